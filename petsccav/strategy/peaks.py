"""The maximum of a smooth function that is dear to evaluate, and known only to some digits."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev


def rough_peak(function: Callable[[float], float], low: float, high: float) -> float:
    """To about 0.01, which in the log of a volume gives the value to five digits or so."""
    from scipy.optimize import minimize_scalar

    found = minimize_scalar(
        lambda x: -function(x), bounds=(low, high), method="bounded", options={"xatol": 1e-2}
    )
    return float(found.x)


def exact_peak(function: Callable[[float], float], low: float, high: float) -> float:
    """Comparing values would lose half the digits of the place; an interpolant's slope does not."""
    middle, reach = rough_peak(function, low, high), min(0.15, (high - low) / 2)
    near = Chebyshev.interpolate(
        np.vectorize(function, otypes=[float]), 8, [middle - reach, middle + reach]
    )
    level = near.deriv().roots()
    return float(min(level, key=lambda root: abs(root - middle)).real)
