"""The outline of a body with voids: a disc, a box, a periodic cell, a ball or a cylinder.

Points are complex numbers, measured from the region's centre at the scale gamma = 1. A ball and a
cylinder are given by their sections through the axis x1, which are a disc and a box.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from petsccav.arrays import Array
from petsccav.errors import ParameterError, require_count, require_number

HELD, SLIDING, FREE = CONDITIONS = ("held", "sliding", "free")
PERIODIC = "periodic"
UNIT_BALL = {2: math.pi, 3: 4 * math.pi / 3}  # its volume, by dimension; in the plane, an area
LEFT, RIGHT, BOTTOM, TOP = range(4)
NORMALS = np.array([-1, 1, -1j, 1j])  # of those faces
_OF_A_CYLINDER = "three words in 3D, low,high,side"
_FARTHEST = 1e6  # of a box's size; its distance from the origin would then cost six digits


@dataclass(frozen=True)
class Disc:
    faces: tuple[str, ...] = (HELD,)  # the condition on its one face
    name: ClassVar[str] = "disc"
    dim: ClassVar[int] = 2
    centre: ClassVar[complex] = 0j  # where the user has it
    volume: ClassVar[float] = UNIT_BALL[2]
    half_sides: ClassVar[complex] = 1 + 1j  # of the least box round it
    corners: ClassVar[Array] = np.empty(0, complex)
    rough: ClassVar[Array] = np.empty(0, bool)
    singular: ClassVar[Array] = np.empty(0, bool)
    periods: ClassVar[Array] = np.empty(0, complex)
    shifts: ClassVar[Array] = np.zeros(1, complex)

    def to_wall(self, z: Array) -> Array:
        """The distance to the outer boundary; negative beyond it."""
        return 1 - np.abs(z)

    def shortest(self, way: Array) -> Array:
        """From one point to the nearest image of another. Here each is its only image."""
        return way

    def face_at(self, z: Array) -> Array:
        """The number of the face that each of these points of the wall is on."""
        return np.zeros(z.shape, int)

    def wall(self, directions: Array) -> tuple[Array, Array]:
        """The points of the outline in these directions, and its normals there."""
        return directions, directions


@dataclass(frozen=True)
class Ball(Disc):
    name: ClassVar[str] = "ball"
    dim: ClassVar[int] = 3
    volume: ClassVar[float] = UNIT_BALL[3]


@dataclass(frozen=True)
class _Rectangle:
    width: float
    height: float
    centre: complex
    dim: ClassVar[int] = 2

    @property
    def volume(self) -> float:
        return self.width * self.height

    @property
    def half_sides(self) -> complex:
        return complex(self.width, self.height) / 2

    def _to_faces(self, z: Array) -> Array:
        """Along a new last axis."""
        reaches = np.repeat([self.width, self.height], 2) / 2
        return reaches - (np.asarray(z)[..., None] * NORMALS.conj()).real

    def face_at(self, z: Array) -> Array:
        return self._to_faces(z).argmin(axis=-1)

    def wall(self, directions: Array) -> tuple[Array, Array]:
        reach = np.maximum(
            2 * np.abs(directions.real) / self.width, 2 * np.abs(directions.imag) / self.height
        )
        return directions / reach, NORMALS[self.face_at(directions / reach)]


@dataclass(frozen=True)
class Box(_Rectangle):
    faces: tuple[str, ...]  # the conditions on its left, right, bottom and top
    name: ClassVar[str] = "box"
    periods: ClassVar[Array] = Disc.periods
    shifts: ClassVar[Array] = Disc.shifts

    @property
    def end(self) -> float:
        """The size of its right face."""
        return self.height

    @property
    def corners(self) -> Array:
        """Bottom left, top left, bottom right, top right."""
        return np.add.outer(NORMALS[:2] * self.width, NORMALS[2:] * self.height).ravel() / 2

    @property
    def _meetings(self) -> list[set[str]]:
        return [{side, end} for side in self.faces[:2] for end in self.faces[2:]]

    @property
    def rough(self) -> Array:
        """For each corner: whether the stress is not smooth. A face that slides is a mirror."""
        return np.array([SLIDING not in pair for pair in self._meetings])

    @property
    def singular(self) -> Array:
        """For each corner: whether a held face meets a free one, so the strain has no bound."""
        return np.array([pair == {HELD, FREE} for pair in self._meetings])

    def to_wall(self, z: Array) -> Array:
        return self._to_faces(z).min(axis=-1)

    def shortest(self, way: Array) -> Array:
        return way


@dataclass(frozen=True)
class Cylinder(Box):
    """The section's width is along the axis, and its height is the diameter."""

    name: ClassVar[str] = "cylinder"
    dim: ClassVar[int] = 3

    @property
    def end(self) -> float:
        return math.pi * self.height**2 / 4

    @property
    def volume(self) -> float:
        return self.end * self.width


@dataclass(frozen=True)
class Period(_Rectangle):
    """It has no wall. A point stands for all its images, which lie whole periods away."""

    name: ClassVar[str] = "periodic cell"
    faces: ClassVar[tuple[str, ...]] = ()
    corners: ClassVar[Array] = Disc.corners
    rough: ClassVar[Array] = Disc.rough
    singular: ClassVar[Array] = Disc.singular

    @classmethod
    def of(cls, box: Sequence[float]) -> "Period":
        """At the user's scale."""
        centre, width, height = measured(box)
        return cls(width, height, centre)

    @property
    def periods(self) -> Array:
        return np.array([self.width, 1j * self.height])

    @property
    def shifts(self) -> Array:
        """From an image to itself, and then to the eight round it."""
        steps = np.array([0, -1, 1])
        return np.add.outer(self.width * steps, 1j * self.height * steps).ravel()

    def to_wall(self, z: Array) -> Array:
        return np.full(np.shape(z), np.inf)

    def counts(self, way: Array) -> Array:
        """The nearest whole numbers of the two periods, along a new last axis."""
        return np.rint(np.stack([way.real / self.width, way.imag / self.height], axis=-1))

    def shortest(self, way: Array) -> Array:
        return way - self.counts(np.asarray(way)) @ self.periods


Region = Disc | Box | Period


def region_about_an_axis(
    cylinder: Sequence[float] | None, gamma: float, faces: tuple[str, ...]
) -> Region:
    if cylinder is None:
        return Ball(faces[:1])
    (radius, height), (low, high, side, *_) = cylinder, faces
    return Cylinder(height / gamma, 2 * radius / gamma, 0j, (low, high, side, side))


def region_of(
    box: Sequence[float] | None,
    gamma: float,
    faces: tuple[str, ...],
    periodic: bool,
    repeat: tuple[int, int] | None = None,
) -> Region:
    """The copies of a periodic cell lie to the right of it, and above."""
    if box is None:
        return Disc(faces[:1])
    centre, width, height = measured(box)
    centre, width, height = centre / gamma, width / gamma, height / gamma
    if not periodic:
        return Box(width, height, centre, faces)
    nx, ny = repeat or (1, 1)
    return Period(
        nx * width, ny * height, centre + complex((nx - 1) * width, (ny - 1) * height) / 2
    )


def as_box(box: Sequence[float]) -> tuple[float, ...]:
    """A width and a height, or the places x0, x1, y0 and y1 of its sides."""
    if np.shape(box) not in ((2,), (4,)):
        raise ParameterError(
            "box", "needs two numbers, the width and the height, or four: x0,x1,y0,y1"
        )
    checked = tuple(require_number("box", each, 0 if len(box) == 2 else -math.inf) for each in box)
    centre, width, height = measured(checked)
    if not (width > 0 and height > 0):
        raise ParameterError("box", "needs x0 < x1 and y0 < y1, in the order x0,x1,y0,y1")
    if not 1e-2 <= width / height <= 1e2:
        raise ParameterError("box", "must have sides within a factor 100 of each other")
    if abs(centre) > _FARTHEST * max(width, height):
        raise ParameterError("box", f"must be within {_FARTHEST:g} of its sizes from the origin")
    return checked


def as_cylinder(cylinder: Sequence[float]) -> tuple[float, float]:
    if np.shape(cylinder) != (2,):
        raise ParameterError("cylinder", "needs two numbers, the radius and the height")
    radius, height = (require_number("cylinder", each) for each in cylinder)
    if not 1e-2 <= height / (2 * radius) <= 1e2:
        raise ParameterError(
            "cylinder", "must have a diameter and a height within a factor 100 of each other"
        )
    return radius, height


def measured(box: Sequence[float]) -> tuple[complex, float, float]:
    """Its centre, width and height."""
    if len(box) == 2:
        return 0j, box[0], box[1]
    x0, x1, y0, y1 = box
    return complex(x0 + x1, y0 + y1) / 2, x1 - x0, y1 - y0


def as_faces(faces: Sequence[str], dim: int) -> tuple[str, ...]:
    listed = faces.split(",") if isinstance(faces, str) else np.ravel(faces).tolist()
    words = tuple(str(each).strip().lower() for each in listed)
    count, wanted = (4, "four words, left,right,bottom,top") if dim == 2 else (3, _OF_A_CYLINDER)
    if len(words) != count:
        raise ParameterError("faces", f"needs {wanted}, not {len(words)}")
    for word in words:
        if word not in CONDITIONS:
            raise ParameterError("faces", f"must each be held, sliding or free, not {word!r}")
    return words


def as_repeat(repeat: Sequence[int]) -> tuple[int, int]:
    if np.shape(repeat) != (2,):
        raise ParameterError("repeat", "needs two whole numbers, nx,ny")
    nx, ny = (require_count("repeat", each, 1) for each in np.array(repeat, object))
    return nx, ny


def in_space(z: Array, dim: int) -> Array:
    """From complex numbers to coordinates on a last axis. In 3D, they lie in the plane x3 = 0."""
    return np.stack([z.real, z.imag, 0 * z.real][:dim], axis=-1)
