"""The principal axes of a load in 3D, in the order in which the solvers want them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array

_EQUAL = 5e-15  # of the largest singular value: what rounding leaves between two equal ones


class Axes(NamedTuple):
    """Two orthogonal matrices. Their columns are the solver's axes, as the user sees them."""

    reference: Array
    deformed: Array

    @classmethod
    def of_the_user(cls) -> "Axes":
        return cls(np.eye(3), np.eye(3))

    def in_order(self, order: Sequence[int]) -> "Axes":
        return Axes(self.reference[:, order], self.deformed[:, order])


def principal_stretches(matrix: Array) -> tuple[list[float], Axes]:
    """The largest first. Those that differ only by rounding come out equal."""
    left, values, right = np.linalg.svd(matrix)
    groups = np.cumsum(np.append(0, -np.diff(values) > _EQUAL * values[0]))
    return [float(values[groups == group].mean()) for group in groups], Axes(right.T, left)


def odd_one_first(loads: Sequence[float]) -> list[int]:
    """An order that begins with the load that is least like the others, and ends with its opposite.

    A load that is symmetric about an axis then has that axis first. Any permutation of three
    unequal loads gives the very same problem.
    """
    if loads[1] == loads[2]:
        return [0, 1, 2]
    low, middle, high = np.argsort(loads, kind="stable").tolist()
    if loads[high] - loads[middle] >= loads[middle] - loads[low]:
        return [high, middle, low]
    return [low, middle, high]
