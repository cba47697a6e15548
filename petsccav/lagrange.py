"""Polynomial extrapolation, as weights on the values."""

import numpy as np

from petsccav.arrays import Array


def extrapolation_rules(places: Array) -> Array:
    """Row i holds Lagrange's weights for the value at 0 from the first i + 1 places."""
    same = np.eye(len(places))
    factors = np.where(same, 1, places[:, None] / (places[:, None] - places + same))
    return np.tril(np.cumprod(factors, axis=0))
