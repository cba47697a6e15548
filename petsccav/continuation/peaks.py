"""The maximum of a smooth function that is dear to evaluate, and known only to some digits.

Its argument is the log of a volume, in which a peak is a few units wide.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.polynomial import Chebyshev

_ROUGHLY = 1e-2  # in the place, which gives the value to five digits or so
_REACH, _DEGREE = 0.15, 8  # of an interpolant that is good to rounding


def first_peak(values: Sequence[float]) -> int | None:
    """The index of the first value that stands above both its neighbours by more than rounding."""
    margin = 1e-9 * np.abs(values).max()
    rises = (i for i in range(1, len(values) - 1) if values[i] >= values[i - 1])
    return next((i for i in rises if values[i] > values[i + 1] + margin), None)


def first_bracket(
    function: Callable[[float], float], places: Iterable[float]
) -> tuple[float, float] | None:
    """The places either side of the first peak. The search ends there, or at a value of NaN."""
    visited, values = [], []
    for x in places:
        visited.append(float(x))
        values.append(function(visited[-1]))
        if np.isnan(values[-1]):
            break
        if (index := first_peak(values)) is not None:
            return visited[index - 1], visited[index + 1]
    return None


def rough_peak(function: Callable[[float], float], low: float, high: float) -> float:
    from scipy.optimize import minimize_scalar

    found = minimize_scalar(
        lambda x: -function(x), bounds=(low, high), method="bounded", options={"xatol": _ROUGHLY}
    )
    return float(found.x)


def exact_peak(function: Callable[[float], float], low: float, high: float) -> float:
    """Comparing values would lose half the digits of the place; an interpolant's slope does not."""
    middle, reach = rough_peak(function, low, high), min(_REACH, (high - low) / 2)
    near = Chebyshev.interpolate(
        np.vectorize(function, otypes=[float]), _DEGREE, [middle - reach, middle + reach]
    )
    level = np.asarray(near.deriv().roots(), complex)
    return float(min(level, key=lambda root: abs(root - middle)).real)
