"""Spherical harmonics along a meridian, with their first and second derivatives on the sphere.

theta is the angle from x1, and phi the azimuth from x2. Derivatives are in the unit vectors e1 of
theta and e2 of phi. All come from Wigner's functions d, so that nothing is divided by sin(theta).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from petsccav.arrays import Array


class Meridian(NamedTuple):
    """Of the harmonic Y(theta) cos(m phi). Those with one index 2 are factors of sin(m phi).

    The mean of Y^2 over the sphere is 1.
    """

    Y: Array
    Y_1: Array
    Y_2: Array
    Y_11: Array
    Y_12: Array
    Y_22: Array


def _wigner(l: Array, m: Array, spin: int, theta: Array) -> Array:  # noqa: E741
    """By Jacobi's polynomials. It is 0 where l is less than m or |spin|."""
    top, bottom = np.maximum(m, abs(spin)), np.minimum(m, abs(spin))
    degree = np.maximum(l, top)
    a, b = np.abs(m - spin), np.abs(m + spin)
    logs = special.gammaln(degree + np.array([top, -top, bottom, -bottom]) + 1)
    norm = np.exp((logs[0] + logs[1] - logs[2] - logs[3]) / 2) * (l >= top)
    sign = np.where(spin > m, (-1.0) ** a, 1)
    ends = np.sin(theta / 2) ** a * np.cos(theta / 2) ** b
    return sign * norm * ends * special.eval_jacobi(degree - top, a, b, np.cos(theta))


def meridian(l: Array, m: Array, theta: Array) -> Meridian:  # noqa: E741
    """The degrees l and the orders m have one shape, and are broadcast with the angles."""
    k = l * (l + 1)
    norm = np.sqrt(2 * l + 1)
    Y = norm * _wigner(l, m, 0, theta)
    once, twice = norm * np.sqrt(k) / 2, norm * np.sqrt(k * (k - 2)) / 4
    up, down = (once * _wigner(l, m, spin, theta) for spin in (1, -1))
    up_2, down_2 = (twice * _wigner(l, m, spin, theta) for spin in (2, -2))
    mean, deviator = -k * Y / 2, up_2 + down_2
    return Meridian(Y, up - down, -up - down, mean + deviator, down_2 - up_2, mean - deviator)
