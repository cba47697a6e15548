"""Extrapolating a result to infinite resolution, by Wei and Li's error model."""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from petsccav.arrays import Array
from petsccav.errors import InputError

# Beyond these orders a power cannot be told from a logarithm, or from one outlying value.
_LOG_ORDERS = math.log(0.05), math.log(60)
_STARTING_ORDERS = np.log([0.7, 2, 6, 18])  # the misfit has plateaus and several local minima
_DISTINCT = math.log(1.25)  # orders closer than this count as the same answer
_STEP = 1e-4  # of differences: wide, since one term may be ten orders of magnitude below the other


@dataclass(frozen=True)
class ConvergenceFit:
    """q = limit + c1 N^-nu1 + c2 M^-nu2.

    A term whose resolution did not vary is 0 and NaN. What the data do not determine is NaN.
    """

    limit: float
    c1: float
    nu1: float
    c2: float
    nu2: float
    residuals: Array  # the data less the fit
    warnings: tuple[str, ...] = ()

    @property
    def determined(self) -> bool:
        return not self.warnings


class _Candidate(NamedTuple):
    log_orders: Array
    constants: Array  # the limit, then a factor for each order
    residuals: Array

    @property
    def misfit(self) -> float:
        return float(self.residuals @ self.residuals)


class _PowerModel(NamedTuple):
    """data = constant + the sum of factor * base^-order over the rows of `bases`."""

    bases: Array
    data: Array

    def at(self, log_orders: Array) -> _Candidate:
        """For given orders, the other constants follow from linear least squares."""
        log_orders = np.clip(log_orders, *_LOG_ORDERS)
        powers = self.bases ** -np.exp(log_orders)[:, None]
        design = np.column_stack([np.ones(len(self.data)), powers.T])
        constants = np.linalg.lstsq(design, self.data, rcond=None)[0]
        return _Candidate(log_orders, constants, self.data - design @ constants)

    def descend(self, start: Array, held: int | None = None) -> _Candidate:
        """The local minimum from these orders, with one of them perhaps held."""
        free = np.arange(len(start)) != held

        def moved(change: Array) -> _Candidate:
            log_orders = start.copy()
            log_orders[free] += change
            return self.at(log_orders)

        if not free.any():
            return self.at(start)

        def slopes(change: Array) -> Array:
            steps = _STEP * np.eye(len(change))
            rises = [moved(change + h).residuals - moved(change - h).residuals for h in steps]
            return np.transpose(rises) / (2 * _STEP)

        tolerances = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-14)
        found = least_squares(
            lambda change: moved(change).residuals,
            np.zeros(free.sum()),
            slopes,
            method="lm",
            x_scale=100.0,  # makes the first step at most a factor e in the orders
            max_nfev=60,
            **tolerances,
        )
        return moved(found.x)


def _checked(N: ArrayLike, M: ArrayLike, values: ArrayLike) -> tuple[dict[str, Array], Array]:
    """The resolutions that vary, by name, and the values."""
    try:
        *sizes, q = np.broadcast_arrays(*(np.asarray(each, float) for each in (N, M, values)))
    except ValueError:
        raise InputError("N, M and values must be lists of numbers of one length") from None
    if q.ndim != 1 or not np.isfinite([*sizes, q]).all() or np.min(sizes, initial=1) <= 0:
        raise InputError("N and M must be lists of positive numbers, and the values finite")
    varied = {name: size for name, size in zip("NM", sizes, strict=True) if len(set(size)) > 1}
    if not varied or len(q) <= 2 * len(varied) or any(len(set(v)) < 3 for v in varied.values()):
        raise InputError("a fit needs at least three values of each resolution that varies")
    return varied, q


def _best_and_rivals(model: _PowerModel, rounding: float) -> tuple[_Candidate, list[_Candidate]]:
    """The least-squares fit, and others that the data cannot tell from it."""
    axes = range(len(model.bases))
    starts = itertools.product(_STARTING_ORDERS, repeat=len(axes))
    candidates = [model.descend(np.array(start)) for start in starts]
    best = min(candidates, key=lambda candidate: candidate.misfit)
    for axis in axes:
        order = best.log_orders[axis]
        for other in (order - 1.01 * _DISTINCT, order + 1.01 * _DISTINCT, *_LOG_ORDERS):
            start = np.where(np.equal(axes, axis), other, best.log_orders)
            candidates.append(model.descend(start, held=axis))
    spare = max(len(model.data) - 2 * len(axes) - 1, 1)
    variance = max(best.misfit / spare, len(model.data) * rounding**2)
    return best, [each for each in candidates if each.misfit <= best.misfit + 4 * variance]


def fit_convergence(N: ArrayLike, M: ArrayLike, values: ArrayLike) -> ConvergenceFit:
    """Fit Wei and Li's error model, q = limit + c1 N^-nu1 + c2 M^-nu2, by least squares.

    The result has those five attributes, with `residuals`, `determined` and `warnings`.

    Args:
        N, M: The resolutions. Either may be a single number.
        values: The result q at each of them.

    Example:
        >>> M = [16, 24, 32, 48, 64]
        >>> model = petsccav.fit_convergence(16, M, [1 + 3 / each**2 for each in M])
        >>> print(f"{model.limit:.4f} {model.nu2:.2f}")
        1.0000 2.00
    """
    varied, q = _checked(N, M, values)
    spread = np.ptp(q)
    if not spread:
        warning = "the values do not change, so the data do not determine an order"
        return ConvergenceFit(float(q[0]), 0.0, math.nan, 0.0, math.nan, 0 * q, (warning,))
    bases = np.array([size / size.min() for size in varied.values()])
    rounding = 2 * np.finfo(float).eps * np.abs(q).max() / spread
    best, rivals = _best_and_rivals(_PowerModel(bases, (q - q[-1]) / spread), rounding)

    terms = dict.fromkeys("NM", (0.0, math.nan))
    warnings = []
    for axis, (name, size) in enumerate(varied.items()):
        orders = [rival.log_orders[axis] for rival in rivals]
        at_bound = min(orders) <= _LOG_ORDERS[0] or max(orders) >= _LOG_ORDERS[1]
        if at_bound or np.abs(orders - best.log_orders[axis]).max() > _DISTINCT:
            terms[name] = math.nan, math.nan
            warnings.append(f"the data do not determine the order in {name}: others fit as well")
        else:
            order = math.exp(best.log_orders[axis])
            terms[name] = float(spread * best.constants[axis + 1] * size.min() ** order), order
    limit = float(q[-1] + spread * best.constants[0])
    if warnings and np.ptp([rival.constants[0] for rival in rivals]) > 0.1:
        limit = math.nan
        warnings.append("nor do they determine the limit, to a tenth of their own range")
    return ConvergenceFit(limit, *terms["N"], *terms["M"], spread * best.residuals, tuple(warnings))
