"""Voids as a user states them, and the checks that they fit into the body."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from petsccav.arrays import Array
from petsccav.errors import ParameterError, require_number

MOST_VOIDS = 2000
_LEAST_RADIUS = 1e-8  # of the body's size
_LEAST_GAP = 1e-3  # of the smaller radius
_GAP_RULE = f" (a gap must be at least {_LEAST_GAP:g} of the radius)"


@dataclass(frozen=True)
class Void:
    """A circular hole in the reference body. Without a `pressure` it has the problem's."""

    x: float
    y: float
    radius: float
    pressure: float | None = None

    def __post_init__(self) -> None:
        bounds = {"x": -math.inf, "y": -math.inf, "radius": 0.0}
        if self.pressure is not None:
            bounds["pressure"] = -math.inf
        for name, least in bounds.items():
            object.__setattr__(self, name, require_number(name, getattr(self, name), least))


def as_voids(voids: object) -> tuple[Void, ...]:
    """From Voids, or from rows of their arguments."""
    wanted = "must be a list of Void(x, y, radius)"
    if isinstance(voids, str) or not isinstance(voids, Iterable):
        raise ParameterError("voids", f"{wanted}, not {voids!r}")
    listed = list(voids)
    if len(listed) > MOST_VOIDS:
        raise ParameterError("voids", f"has {len(listed):,} voids; the limit is {MOST_VOIDS:,}")
    try:
        return tuple(each if isinstance(each, Void) else Void(*each) for each in listed)
    except TypeError:
        raise ParameterError("voids", wanted) from None


def as_box(box: Sequence[float]) -> tuple[float, float]:
    if np.shape(box) != (2,):
        raise ParameterError("box", "needs two numbers, the width and the height")
    width, height = (require_number("box", each) for each in box)
    if not 1e-2 <= width / height <= 1e2:
        raise ParameterError("box", "must have sides within a factor 100 of each other")
    return width, height


def to_wall(z: Array, gamma: float, box: Sequence[float] | None) -> Array:
    """The distance to the outer boundary; negative beyond it."""
    if box is None:
        return gamma - np.abs(z)
    return np.minimum(box[0] / 2 - np.abs(z.real), box[1] / 2 - np.abs(z.imag))


def gaps_from(void: int, centres: Array, radii: Array) -> Array:
    """To each void; infinite to itself. A table of all pairs would outgrow the solve's memory."""
    gaps = np.abs(centres[void] - centres) - radii[void] - radii
    gaps[void] = np.inf
    return gaps


def least_gaps(centres: Array, radii: Array) -> Array:
    """From each void to any other."""
    return np.array([gaps_from(void, centres, radii).min() for void in range(len(radii))])


def require_apart(voids: Sequence[Void], gamma: float, box: Sequence[float] | None) -> None:
    """Rows count from 1, in the order given."""
    centres = np.array([complex(void.x, void.y) for void in voids])
    radii = np.array([void.radius for void in voids])
    body = f"the disc of radius gamma = {gamma:g}" if box is None else "the box"
    for row in np.flatnonzero(to_wall(centres, gamma, box) < radii * (1 + _LEAST_GAP)):
        raise ParameterError(
            "voids", f"has a void in row {row + 1} that leaves or touches {body}{_GAP_RULE}"
        )
    for row, radius in enumerate(radii):
        too_near = gaps_from(row, centres, radii) < _LEAST_GAP * np.minimum(radius, radii)
        for other in np.flatnonzero(too_near):
            raise ParameterError(
                "voids",
                f"has voids in rows {row + 1} and {other + 1} that overlap or touch{_GAP_RULE}",
            )
    for row in np.flatnonzero(radii < _LEAST_RADIUS * gamma):
        raise ParameterError(
            "voids", f"has a radius in row {row + 1} below {_LEAST_RADIUS:g} of the body's size"
        )
