"""The kinds of body, at the scale gamma = 1. Volumes are in units of the unit ball's."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.errors import InputError
from petsccav.model.voids import Void, to_wall

_ON_THE_SURFACE = 1e-9  # relative: a point that rounding has put this far outside still counts


class Shell(NamedTuple):
    """The ring or the spherical shell eps < |x| < 1."""

    eps: float
    dim: int

    @property
    def kind(self) -> str:
        return "ring" if self.dim == 2 else "ball"

    @property
    def volume(self) -> float:
        """With the voids."""
        return 1.0

    @property
    def defects(self) -> Array:
        """The volume of each void at rest."""
        return np.array([self.eps**self.dim])

    @property
    def solid(self) -> float:
        """The volume of the material."""
        return -math.expm1(self.dim * math.log(self.eps))

    def with_hole(self, eps: float) -> "Shell":
        return Shell(eps, self.dim)

    def name(self, void: int) -> str:
        return "the cavity"

    def growing(self) -> str:
        """The start of a sentence."""
        return "the cavity grows"

    def inside(self, z: Array, gamma: float) -> Array:
        """The points' radii. Raises InputError unless all are in the material.

        Points are complex numbers at the user's scale, in the plane or in a half-plane through x1.
        """
        r = np.abs(z) / gamma
        within = (r >= self.eps * (1 - _ON_THE_SURFACE)) & (r <= 1 + _ON_THE_SURFACE)
        if not within.all():
            raise InputError(
                f"points must lie in the reference {self.kind} {self.eps * gamma:g} <= |x| <= "
                f"{gamma:g}, but one has |x| = {np.abs(z)[~within][0]:.9g}"
            )
        return np.clip(r, self.eps, 1)

    def wall(self, directions: Array) -> tuple[Array, Array]:
        """The points of the outer boundary in these directions, and its normals there."""
        return directions, directions


class Perforated(NamedTuple):
    """A disc or a box with voids. They are sorted by place, so their order changes nothing."""

    centres: tuple[complex, ...]
    radii: tuple[float, ...]
    box: tuple[float, float] | None
    rows: tuple[int, ...]  # each void's index among those given

    @classmethod
    def of(cls, voids: Sequence[Void], gamma: float, box: Sequence[float] | None) -> "Perforated":
        rows = sorted(range(len(voids)), key=lambda row: (voids[row].x, voids[row].y))
        return cls(
            tuple(complex(voids[row].x, voids[row].y) / gamma for row in rows),
            tuple(voids[row].radius / gamma for row in rows),
            None if box is None else (box[0] / gamma, box[1] / gamma),
            tuple(rows),
        )

    @property
    def kind(self) -> str:
        return "body with voids"

    @property
    def eps(self) -> float:
        return max(self.radii)

    @property
    def area(self) -> float:
        return math.pi if self.box is None else self.box[0] * self.box[1]

    @property
    def volume(self) -> float:
        return self.area / math.pi

    @property
    def defects(self) -> Array:
        return np.square(self.radii)

    @property
    def solid(self) -> float:
        return self.volume - float(self.defects.sum())

    def with_hole(self, eps: float) -> "Perforated":
        """All voids scale as the largest does."""
        return self._replace(radii=tuple(radius * (eps / self.eps) for radius in self.radii))

    def name(self, void: int) -> str:
        return f"void {self.rows[void] + 1}"

    def growing(self) -> str:
        return "the cavities grow"

    def inside(self, z: Array, gamma: float) -> Array:
        scaled = z / gamma
        _require_none(z, ~(to_wall(scaled, 1, self.box) >= -_ON_THE_SURFACE), "is outside it")
        for void, (centre, radius) in enumerate(zip(self.centres, self.radii, strict=True)):
            # A tiny void's surface is no sharper than the rounding of its centre.
            within = np.abs(scaled - centre) < radius * (1 - _ON_THE_SURFACE) - 1e-14
            _require_none(z, within, f"is in {self.name(void)}")
        return np.abs(scaled)

    def wall(self, directions: Array) -> tuple[Array, Array]:
        if self.box is None:
            return directions, directions
        reach = 2 * np.abs(directions) / self.box
        points = directions / reach.max(axis=-1, keepdims=True)
        return points, np.sign(directions) * np.eye(2)[reach.argmax(axis=-1)]


def _require_none(z: Array, wrong: Array, where: str) -> None:
    if wrong.any():
        point = np.asarray(z)[wrong][0]
        place = f"({point.real:.9g}, {point.imag:.9g})"
        raise InputError(f"points must lie in the reference body, but {place} {where}")


Body = Shell | Perforated
