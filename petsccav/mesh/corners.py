"""Grading the elements into the corners of a box, where the stress is not smooth.

Where a held face meets a free one, the corner is *singular*: the strain there has no bound. A
higher order gains little against that, so the grading goes as deep as the tolerance needs. It goes
no deeper, since the smallest elements are the first to fold or to lock.
"""

import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array

Quadrilateral = tuple[Array, list[list[Hashable]]]  # 2 x 2 places, and names for their vertices

# The displacement at a singular corner is a power of the distance. An incompressible solid has this
# one, and all others a greater.
SINGULAR_POWER = 0.59
_SINGULAR_RATIO = 0.3
_USUAL_ORDER = 8
LEAST_DEPTH = 2
MOST_DEPTH = 14  # the smallest element is then 1e-8 of the body, and rounding takes over


class Grading(NamedTuple):
    """So many ever smaller copies of an element, each this share of the one before."""

    levels: int
    ratio: float

    @classmethod
    def singular(cls, depth: int) -> "Grading":
        return cls(depth, _SINGULAR_RATIO)

    def of(self, whole: Quadrilateral, j: int) -> Iterator[Quadrilateral]:
        """Towards the vertex [1][j], with two trapezia round each copy."""
        places, names = whole
        tip = names[1][j]
        first = names
        for level in range(self.levels):
            small = places[1, j] + self.ratio * (places - places[1, j])
            inner: list[list[Hashable]] = [
                [(tip, name, level, i) for name in row] for i, row in enumerate(first)
            ]
            inner[0][1 - j] = tip, first[1][1 - j], first[0][j], level, "inside"
            inner[1][j] = tip
            yield np.array([places[0], small[0]]), [names[0], inner[0]]
            beside, beside_names = places.copy(), [list(row) for row in names]
            for i in range(2):
                beside[i, j], beside_names[i][j] = small[i, 1 - j], inner[i][1 - j]
            yield beside, beside_names
            places, names = small, inner
        yield places, names


REGULAR = Grading(3, 0.15)


def singular_error(depth: int, order: int) -> float:
    """What a singular corner leaves in the results. Deeper gradings showed at most half of this."""
    return (_SINGULAR_RATIO ** (SINGULAR_POWER * depth) / order) ** 2 / 3


def depth_for(rtol: float) -> int:
    """At which that is a third of the tolerance."""
    levels = math.log(rtol / 3 / singular_error(0, _USUAL_ORDER), _SINGULAR_RATIO)
    return min(max(math.ceil(levels / (2 * SINGULAR_POWER)), LEAST_DEPTH), MOST_DEPTH)
