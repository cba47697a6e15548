"""Polynomials on -1 <= x <= 1 for finite elements: two hats, then the bubbles P_k - P_(k-2).

Raising the order only appends functions, and dropping the last ones is the projection that keeps
the ends and fits the derivative best.
"""

import numpy as np
from numpy.polynomial import chebyshev, legendre

from petsccav.arrays import Array
from petsccav.caches import kept


def tabulate(order: int, x: Array) -> tuple[Array, Array]:
    """Values and derivatives, each shaped (points, order + 1)."""
    P = legendre.legvander(x, order)
    k = np.arange(2, order + 1)
    values = np.column_stack([(1 - x) / 2, (1 + x) / 2, P[:, 2:] - P[:, :-2]])
    return values, np.column_stack([-P[:, 0] / 2, P[:, 0] / 2, (2 * k - 1) * P[:, 1:-1]])


@kept(64)
def sampling(order: int, least: int = 0) -> tuple[Array, Array]:
    """Points half as dense again as the order, ends included, and the projection from there."""
    x = chebyshev.chebpts2(max(3 * order // 2 + 4, least))
    projection = np.linalg.inv(tabulate(len(x) - 1, x)[0])[: order + 1]
    projection[:2] = np.eye(len(x))[[0, -1]]
    return x, projection


def multiplier_functions(order: int, x: Array) -> Array:
    """Legendre's to order - 2, with mean square 1: pressures that the order can always balance."""
    return legendre.legvander(x, order - 2) * np.sqrt(2 * np.arange(order - 1) + 1)
