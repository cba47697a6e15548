"""A body with several voids: as a user states it, at the scale gamma = 1, and its loads."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.errors import ParameterError, require_number
from petsccav.model.curves import Curve

MOST_VOIDS = 500
_LEAST_RADIUS = 1e-8  # of the body's size
_LEAST_GAP = 1e-3  # of the smaller radius
_GAP_RULE = f" (a gap must be at least {_LEAST_GAP:g} of the radius)"
AT_REST = Curve(np.array([0, 0, 1], complex))


@dataclass(frozen=True)
class Void:
    """A circular hole in the reference body. Without a `pressure` it has the problem's."""

    x: float
    y: float
    radius: float
    pressure: float | None = None

    def __post_init__(self) -> None:
        for name in ("x", "y", "radius", *["pressure"] * (self.pressure is not None)):
            least = 0 if name == "radius" else -math.inf
            vars(self)[name] = require_number(name, getattr(self, name), least)


def as_voids(voids: Any) -> tuple[Void, ...]:
    """From Voids, or from rows of their arguments."""
    wanted = "must be a list of Void(x, y, radius)"
    if isinstance(voids, str) or not isinstance(voids, Iterable):
        raise ParameterError("voids", f"{wanted}, not {voids!r}")
    listed = list(voids)
    if len(listed) > MOST_VOIDS:
        raise ParameterError("voids", f"has {len(listed):,} voids; the limit is {MOST_VOIDS}")
    try:
        return tuple(each if isinstance(each, Void) else Void(*each) for each in listed)
    except TypeError:
        raise ParameterError("voids", wanted) from None


def as_box(box: Any) -> tuple[float, float]:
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


def gaps_between(centres: Array, radii: Array) -> Array:
    """Infinite from a void to itself."""
    gaps = np.abs(centres[:, None] - centres) - radii[:, None] - radii
    np.fill_diagonal(gaps, np.inf)
    return gaps


def require_apart(voids: Sequence[Void], gamma: float, box: Sequence[float] | None) -> None:
    """Rows count from 1, in the order given."""
    centres = np.array([complex(void.x, void.y) for void in voids])
    radii = np.array([void.radius for void in voids])
    body = f"the disc of radius gamma = {gamma:g}" if box is None else "the box"
    for row in np.flatnonzero(to_wall(centres, gamma, box) < radii * (1 + _LEAST_GAP)):
        raise ParameterError(
            "voids", f"has a void in row {row + 1} that leaves or touches {body}{_GAP_RULE}"
        )
    too_near = gaps_between(centres, radii) < _LEAST_GAP * np.minimum(radii[:, None], radii)
    for first, second in np.argwhere(too_near) + 1:
        raise ParameterError(
            "voids", f"has voids in rows {first} and {second} that overlap or touch{_GAP_RULE}"
        )
    for row in np.flatnonzero(radii < _LEAST_RADIUS * gamma):
        raise ParameterError(
            "voids", f"has a radius in row {row + 1} below {_LEAST_RADIUS:g} of the body's size"
        )


class Body(NamedTuple):
    """The voids are sorted by place, so that the order in which they were given changes nothing."""

    centres: tuple[complex, ...]
    radii: tuple[float, ...]
    box: tuple[float, float] | None
    rows: tuple[int, ...]  # each void's index among those given

    @classmethod
    def of(cls, voids: Sequence[Void], gamma: float, box: Sequence[float] | None) -> "Body":
        rows = sorted(range(len(voids)), key=lambda row: (voids[row].x, voids[row].y))
        return cls(
            tuple(complex(voids[row].x, voids[row].y) / gamma for row in rows),
            tuple(voids[row].radius / gamma for row in rows),
            None if box is None else (box[0] / gamma, box[1] / gamma),
            tuple(rows),
        )

    @property
    def area(self) -> float:
        """With the voids."""
        return math.pi if self.box is None else self.box[0] * self.box[1]

    @property
    def void_area(self) -> float:
        return math.pi * math.fsum(radius**2 for radius in self.radii)

    def name(self, void: int) -> str:
        return f"void {self.rows[void] + 1}"


class Loads(NamedTuple):
    """All that acts on such a body, at one point of the way from rest."""

    curve: Curve | None  # the image of the unit circle; None if the boundary is free
    pressures: Array
    tension: float
    compliance: float = 0.0  # the change in volume for each unit of stress, if incompressible

    def positions(self, z: Array) -> Array:
        """The curve's harmonic extension, which for an affine load is A x at any x."""
        curve = self.curve or AT_REST
        outward, inward = curve.series[curve.degree :], curve.series[: curve.degree]
        return np.polyval(outward[::-1], z) + z.conj() * np.polyval(inward, z.conj())

    def blended(self, goal: "Loads", share: float, even_area: bool) -> "Loads":
        """With `even_area`, the area within the boundary changes in proportion too."""
        if share == 1:
            return goal
        curve = None
        if self.curve and goal.curve:
            curve = self.curve.blended(goal.curve, share)
            area = (1 - share) * self.curve.area() + share * goal.curve.area()
            curve = curve.moved(0, math.sqrt(area / curve.area())) if even_area else curve
        pairs: Any = zip(self[1:], goal[1:], strict=True)
        return Loads(curve, *((1 - share) * a + share * b for a, b in pairs))

    def offset(self, degree: int) -> Array:
        """From rest, as numbers, but for the tension. Its curve is padded to the degree."""
        curve = self.curve or AT_REST
        series = np.pad(curve.series, degree - curve.degree) - np.pad(AT_REST.series, degree - 1)
        return np.concatenate([series.real, series.imag, self.pressures])

    def same_as(self, other: "Loads") -> bool:
        degree = max((each.curve or AT_REST).degree for each in (self, other))
        return self[2:] == other[2:] and np.array_equal(self.offset(degree), other.offset(degree))

    def share_of(self, goal: "Loads") -> float | None:
        """How far these are along the straight way from rest to the goal, if they are on it."""
        degree = max((each.curve or AT_REST).degree for each in (self, goal))
        mine, theirs = self.offset(degree), goal.offset(degree)
        share = float(mine @ theirs / (theirs @ theirs or 1))
        in_line = np.abs(mine - share * theirs).max() <= 1e-12 * np.abs(theirs).max()
        alike = self.tension == goal.tension and (self.curve is None) == (goal.curve is None)
        return share if alike and in_line and 0 <= share <= 1 else None
