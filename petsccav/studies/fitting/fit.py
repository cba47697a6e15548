"""`fit`: least squares on a pressure curve, with standard errors."""

import itertools
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from petsccav import parallel
from petsccav.arrays import Array
from petsccav.errors import InputError, ParameterError, require_type
from petsccav.files.atomic import PathLike
from petsccav.files.curve_file import SIZES, read_curve
from petsccav.files.text import suggestion
from petsccav.model.problem import Problem
from petsccav.results.fit_result import Fit
from petsccav.strategy.settings import Settings
from petsccav.studies.fitting.model import Model, ModelFailure

_OF_THE_PROBLEM = ("eps", "gamma", "tension")
_STEP = 1e-4  # of the differences for the Jacobian: far above the solver's noise, far below data's


class _Unknowns:
    """Numbers of size 1 for least squares: the log of what is positive, or else a multiple."""

    def __init__(self, start: Problem, names: Sequence[str]) -> None:
        self._start, modulus = start, start.response.shear_modulus
        given = {name: getattr(start, name) for name in _OF_THE_PROBLEM} | start.material.constants
        self._shapes = {name: np.shape(given[name]) for name in names}
        self.labels = [
            f"{name}[{i}]" if shape else name
            for name, shape in self._shapes.items()
            for i in range(math.prod(shape))
        ]
        owners = [label.partition("[")[0] for label in self.labels]
        self._first = np.hstack([given[name] for name in names])
        signed = {"tension", "mu_i", "alpha_i", *getattr(start.material, "any_sign", ())}
        self._logarithmic = np.array([name not in signed for name in owners]) & (self._first > 0)
        sizes = {"tension": modulus * start.eps} | dict.fromkeys(
            start.material.stiffnesses, modulus
        )
        self._units = np.maximum(
            np.abs(self._first), [0.1 * sizes.get(name, 1.0) for name in owners]
        )
        is_tension = np.array(owners) == "tension"
        self.least = np.where(is_tension, -self._first / self._units - 1e-14, -np.inf)

    def values(self, x: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.where(
                self._logarithmic, self._first * np.exp(x), self._first + self._units * x
            )

    def slopes(self, x: Array) -> Array:
        return np.where(self._logarithmic, self.values(x), self._units)

    def by_name(self, values: Array) -> dict[str, Any]:
        ends = np.cumsum([math.prod(shape) for shape in self._shapes.values()])
        parts = zip(self._shapes.items(), np.split(values, ends[:-1]), strict=True)
        return {name: part.reshape(shape).tolist() for (name, shape), part in parts}

    def problem(self, x: Array) -> Problem:
        constants = self.by_name(self.values(x))
        own: dict[str, Any] = {
            name: max(constants.pop(name), 0.0) for name in _OF_THE_PROBLEM if name in constants
        }
        material = self._start.material
        return replace(
            self._start,
            material=material.with_constants(**constants) if constants else material,
            **own,
        )


def _checked_names(problem: Problem, names: str | Sequence[str]) -> list[str]:
    known = [*problem.material.constants, *_OF_THE_PROBLEM]
    spelt = {name.lower(): name for name in known}
    listed = [str(each).strip() for each in (names.split(",") if isinstance(names, str) else names)]
    for name in listed:
        if name.lower() not in spelt:
            hint = suggestion(name, known) or f"; it has {', '.join(known)}"
            raise ParameterError("fit", f"names {name!r}, which this model does not have{hint}")
    if not listed:
        raise ParameterError("fit", "must name at least one constant, such as mu,eps")
    if problem.incompressible and "lame" in listed:
        raise ParameterError("fit", "names lame, which does nothing in an incompressible material")
    return list(dict.fromkeys(spelt[name.lower()] for name in listed))


def _checked_data(data: Any, fit_range: Any) -> tuple[dict[str, Array], dict[str, str]]:
    if isinstance(data, str | os.PathLike):
        columns, units = read_curve(data)
    else:
        try:
            names = ["pressure", next(name for name in SIZES if name in data)]
            columns = dict(zip(names, np.array([data[name] for name in names], float), strict=True))
            units = {}
        except (TypeError, KeyError, ValueError, StopIteration):
            raise InputError(
                "data must be a file, or map pressure and radius or volume to lists of one length"
            ) from None
    pressure, size = columns.values()
    if size.ndim != 1 or not np.isfinite([pressure, size]).all():
        raise InputError("the data must be lists of finite numbers")
    if fit_range is not None and not (np.shape(fit_range) == (2,) and fit_range[0] < fit_range[1]):
        raise ParameterError("fit_range", "needs two numbers, the smaller first")
    low, high = (-np.inf, np.inf) if fit_range is None else fit_range
    kept = (size >= low) & (size <= high)
    if not (size[kept] > 0).all():
        name = list(columns)[1]
        raise InputError(
            f"the {name} must be positive: it is that of the whole deformed cavity, not what was "
            "injected. A range of the data can leave such points out"
        )
    return {name: column[kept] for name, column in columns.items()}, units


def _doubts(
    labels: list[str], values: Array, covariance: Array, inverse: Array, residuals: Array
) -> list[str]:
    """`residuals` are in order of size."""
    errors, spread = np.sqrt(np.diag(covariance)), np.sqrt(np.diag(inverse))
    loose, warnings, paired = ~(errors <= 0.2 * np.abs(values)), [], set()
    for i, j in itertools.combinations(range(len(labels)), 2):
        correlation = inverse[i, j] / (spread[i] * spread[j])
        if abs(correlation) > (0.9 if loose[i] or loose[j] else 0.998):
            paired |= {i, j}
            warnings.append(
                f"the data cannot separate {labels[i]} and {labels[j]} (correlation "
                f"{correlation:.4f}); fix one of them, or measure a wider range"
            )
    warnings += [
        f"the data hardly determine {labels[i]}" for i in np.flatnonzero(loose) if i not in paired
    ]
    if len(residuals) >= 20 and residuals[1:] @ residuals[:-1] > 0.5 * residuals @ residuals:
        warnings.append(
            "neighbouring residuals are alike: the model misses a trend in the data, and the "
            "standard errors are too small"
        )
    return warnings


def _fitted(
    data: dict[str, Array], problem: Problem, names: list[str], model: Model, rtol: float
) -> dict[str, Any]:
    measured, size = data.values()
    unknowns = _Unknowns(model.first_guess(problem, names, measured), names)
    scale = np.abs(measured).max()
    known: dict[bytes, Array] = {}

    def misfit(x: Array) -> Array:
        if x.tobytes() not in known:
            try:
                known[x.tobytes()] = (measured - model.pressures(unknowns.problem(x))) / scale
            except (ModelFailure, InputError):
                if not known:
                    raise
                known[x.tobytes()] = np.full(
                    len(measured), np.nan
                )  # SciPy then takes a shorter step
        return known[x.tobytes()]

    def jacobian(x: Array) -> Array:
        columns = [(misfit(x + step) - misfit(x)) / _STEP for step in _STEP * np.eye(len(x))]
        return np.nan_to_num(np.transpose(columns))

    # Offset by one, since SciPy's first step is as long as its start.
    found = least_squares(
        lambda y: misfit(y - 1),
        np.ones(len(unknowns.labels)),
        lambda y: jacobian(y - 1),
        bounds=(unknowns.least + 1, np.inf),
        xtol=10 * rtol,
        ftol=1e-7,
        gtol=None,
        max_nfev=60,
    )
    x, residuals = found.x - 1, scale * found.fun
    _, singular, axes = np.linalg.svd(found.jac, full_matrices=False)
    # A direction that changes the curve less than the solver's own noise does is undetermined.
    noise = 1e-2 * rtol / _STEP * math.sqrt(len(measured))
    singular = np.where(singular > noise, singular, 1e-12 * noise)
    inverse = (axes.T / singular**2) @ axes * np.outer(*[unknowns.slopes(x)] * 2)
    covariance = inverse * max(2 * found.cost / (len(measured) - len(x)), rtol**2)
    best = unknowns.problem(x)
    model.pressures(best)
    exact = np.abs(found.fun).max() < 100 * rtol
    warnings = _doubts(
        unknowns.labels,
        unknowns.values(x),
        covariance,
        inverse,
        residuals[np.argsort(size)] * (not exact),
    )
    warnings += ["part of the fitted curve is unstable, even with its volume held"] * model.unstable
    return {
        "constants": unknowns.by_name(unknowns.values(x)),
        "standard_errors": unknowns.by_name(np.sqrt(np.diag(covariance))),
        "rms": float(np.sqrt(np.mean(residuals**2))),
        "converged": found.status > 0,
        "reason": "least squares converged"
        if found.status > 0
        else "least squares reached its limit on steps",
        **{"warnings": tuple(warnings), "problem": best, "residuals": residuals},
    }


def fit(
    data: PathLike | Mapping[str, ArrayLike],
    problem: Problem,
    fit: str | Sequence[str] = ("mu", "eps"),
    *,
    fit_range: Sequence[float] | None = None,
    rtol: float = 1e-8,
    comm: Any = None,
    options_prefix: str | None = None,
) -> Fit:
    """Find the constants named in `fit` from the cavity's pressure and its radius or volume.

    `problem` states the rest of the model. `fit_range` keeps the points whose radius or volume
    lies within it. Every rank gets the result; check its `converged` and `warnings`.
    """
    names = _checked_names(require_type("problem", problem, Problem), fit)
    rtol, comm = Settings(rtol).rtol, parallel.communicator(comm)
    if problem.volume is not None or problem.pressure:
        raise InputError("a fit takes the pressure and the volume from the data; leave them out")
    replace(problem, volume=1.0)  # refuses a model in which the volume cannot change

    def work() -> Fit:
        columns, units = _checked_data(data, fit_range)
        (measured, size), count = columns.values(), len(_Unknowns(problem, names).labels)
        if len(set(size)) <= count or not measured.any():
            raise InputError(
                f"fitting {count} constants needs more than {count} different points with a "
                f"pressure, and {len(set(size)) * measured.any()} are given or in the range"
            )
        volumes = size if "volume" in columns else problem.response.ball * size**problem.dim
        try:
            outcome = _fitted(columns, problem, names, Model(volumes, rtol, options_prefix), rtol)
        except ModelFailure as failure:
            unknown = dict.fromkeys(names, math.nan)
            reason = f"the model could not be solved over the data's range: {failure}"
            return Fit(
                unknown,
                unknown,
                math.nan,
                False,
                reason,
                (),
                problem,
                columns,
                measured * math.nan,
                units,
            )
        return Fit(**outcome, data=columns, units=units)

    with parallel.abort_on_failure(comm):
        return parallel.on_first_rank(comm, work, idle=True)
