"""The pressure that a problem predicts at the measured volumes, and a first guess at it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from petsccav.arrays import Array
from petsccav.errors import InputError
from petsccav.model.problem import Problem
from petsccav.runtime import MPI
from petsccav.studies.sweep import sweep

_COUNTS = (9, 17, 33, 65)  # Chebyshev points; each set holds the one before


class ModelFailure(Exception):
    """The model has no curve for these constants. The message says why."""


class Model:
    """A few solves, interpolated in the log of the volume, serve any number of points."""

    def __init__(self, volumes: Array, rtol: float, options_prefix: str | None) -> None:
        self._log_volumes, self._rtol = np.log(volumes), rtol
        self._keywords: dict[str, Any] = {
            "rtol": rtol,
            "comm": MPI.COMM_SELF,
            "options_prefix": options_prefix,
        }
        self.unstable = False  # whether the last curve had such a state

    def _rows(self, problem: Problem, volumes: Array) -> list[dict[str, Any]]:
        defect = problem.response.ball * problem.eps**problem.dim
        return sweep(replace(problem, volume=1.0), volume=volumes / defect, **self._keywords)

    def pressures(self, problem: Problem) -> Array:
        """Raises ModelFailure."""
        domain = [self._log_volumes.min(), self._log_volumes.max()]
        values, self.unstable = np.empty(0), False
        for count in _COUNTS:
            x = np.interp(chebyshev.chebpts2(count), [-1, 1], domain)
            try:
                rows = self._rows(problem, np.exp(x[1::2] if len(values) else x))
            except InputError as error:
                raise ModelFailure(str(error)) from None
            for failed in (row for row in rows if not row["converged"]):
                raise ModelFailure(failed["reason"])
            self.unstable |= any(row["stable"] is False for row in rows)
            new = [row["pressure"] for row in rows]
            values = (
                np.insert(values, np.arange(1, len(values)), new) if len(values) else np.array(new)
            )
            series = Chebyshev.fit(x, values, count - 1, domain)
            if np.abs(series.coef[-2:]).max() <= 10 * self._rtol * np.abs(values).max():
                return series(self._log_volumes)
        raise ModelFailure("the pressure is not a smooth function of the volume over this range")

    def first_guess(self, problem: Problem, names: Sequence[str], measured: Array) -> Problem:
        """The shape of a curve depends on R / eps, and its height on the stiffnesses.

        So one curve, shifted and scaled, shows where eps and those lie, in any units.
        """
        n, ball = problem.dim, problem.response.ball
        radii = (np.exp(self._log_volumes) / ball) ** (1 / n)
        stiffnesses = [name for name in names if name in problem.material.stiffnesses]
        problem = _stiffened(
            problem, stiffnesses, np.abs(measured).max() / (2 * problem.response.shear_modulus)
        )
        candidates = np.array([problem.eps])
        if "eps" in names:
            candidates = radii.min() / np.geomspace(0.7, 300, 400)
            candidates = candidates[candidates < 0.95 * problem.gamma]
            if not len(candidates):
                raise ModelFailure(f"the cavity is far larger than gamma = {problem.gamma:g}")
        bare = replace(problem, eps=candidates[len(candidates) // 10], tension=0.0)
        stretches = np.geomspace(radii.min() / candidates.max(), radii.max() / candidates.min(), 40)
        # A thick shell's curve stands for all the candidates.
        if "eps" in names and problem.boundary is None:
            bare = replace(
                bare,
                gamma=max(problem.gamma, bare.eps * stretches[-1] * problem.gamma / radii.max()),
            )
        try:
            rows = self._rows(bare, ball * (bare.eps * stretches) ** n)
        except InputError as error:
            raise ModelFailure(str(error)) from None
        curve = np.array([row["pressure"] if row["converged"] else np.nan for row in rows])
        surface, trials = (n - 1) / radii, []
        for eps in candidates:
            elastic = np.interp(np.log(radii / eps), np.log(stretches), curve)
            if np.isfinite(elastic).all():
                # Linear in the factor on the stiffnesses, and in the tension.
                basis, known = np.column_stack([elastic, surface]), np.array([1, problem.tension])
                free = np.array([bool(stiffnesses), "tension" in names])
                change = np.zeros(2)
                change[free] = np.linalg.lstsq(
                    basis[:, free], measured - basis @ known, rcond=None
                )[0]
                factor, tension = np.maximum(known + change, [1e-6, 0])
                trials.append(
                    (np.linalg.norm(basis @ [factor, tension] - measured), eps, factor, tension)
                )
        if not trials:
            raise ModelFailure(next(row["reason"] for row in rows if not row["converged"]))
        _, eps, factor, tension = min(trials)
        return replace(_stiffened(problem, stiffnesses, factor), eps=eps, tension=tension)


def _stiffened(problem: Problem, names: Sequence[str], factor: float) -> Problem:
    constants = {
        name: np.multiply(problem.material.constants[name], factor).tolist() for name in names
    }
    return (
        replace(problem, material=problem.material.with_constants(**constants))
        if names
        else problem
    )
