"""The kinds of body, at the scale gamma = 1. Volumes are in units of the unit ball's."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.errors import InputError
from petsccav.model.regions import UNIT_BALL, Region, in_space
from petsccav.model.voids import Bead, Void, gaps_from

_ON_THE_SURFACE = 1e-9  # relative: a point that rounding has put this far outside still counts


class Shell(NamedTuple):
    """The ring or the spherical shell eps < |x| < 1."""

    eps: float
    dim: int

    @property
    def kind(self) -> str:
        return "ring" if self.dim == 2 else "ball"

    @property
    def radii(self) -> Array:
        return np.array([self.eps])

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


class Circles(NamedTuple):
    """Voids, or beads. They are sorted by place, so the order they came in changes nothing."""

    centres: tuple[complex, ...]
    radii: tuple[float, ...]
    rows: tuple[int, ...]  # each one's index among those given

    @classmethod
    def of(cls, given: Sequence[Void | Bead], gamma: float, region: Region) -> "Circles":
        rows = sorted(range(len(given)), key=lambda row: (given[row].x, given[row].y))
        return cls(
            tuple(complex(given[row].x, given[row].y) / gamma - region.centre for row in rows),
            tuple(given[row].radius / gamma for row in rows),
            tuple(rows),
        )


class Perforated(NamedTuple):
    """A region with inclusions. The voids are numbered first, and then the beads."""

    region: Region
    voids: Circles
    beads: Circles

    @property
    def kind(self) -> str:
        return "body with voids"

    @property
    def dim(self) -> int:
        return self.region.dim

    @property
    def centres(self) -> Array:
        """This and the next are of all inclusions."""
        return np.array(self.voids.centres + self.beads.centres, complex)

    @property
    def radii(self) -> Array:
        return np.array(self.voids.radii + self.beads.radii)

    @property
    def eps(self) -> float:
        return max(self.voids.radii or self.beads.radii)

    @property
    def volume(self) -> float:
        return self.region.volume / UNIT_BALL[self.dim]

    @property
    def defects(self) -> Array:
        return np.power(self.voids.radii, self.dim)

    @property
    def solid(self) -> float:
        """With the beads."""
        return self.volume - float(self.defects.sum())

    def clear_radius(self, inclusion: int) -> float:
        """Of the largest circle about its centre that meets no other inclusion, nor the wall."""
        gap = gaps_from(inclusion, self.centres, self.radii, self.region).min()
        to_wall = self.region.to_wall(self.centres[inclusion])
        return float(min(gap + self.radii[inclusion], to_wall))

    def is_like(self, other: "Perforated") -> bool:
        """Whether it is the same body, whatever order its inclusions were given in."""
        same_inclusions = (self.voids[:2], self.beads[:2]) == (other.voids[:2], other.beads[:2])
        return self.region == other.region and same_inclusions

    def with_hole(self, eps: float) -> "Perforated":
        """All voids scale as the largest does."""
        factor = eps / self.eps
        radii = tuple(radius * factor for radius in self.voids.radii)
        return self._replace(voids=self.voids._replace(radii=radii))

    def name(self, inclusion: int) -> str:
        bead = inclusion - len(self.voids.rows)
        if bead < 0:
            return f"void {self.voids.rows[inclusion] + 1}"
        return f"bead {self.beads.rows[bead] + 1}"

    def growing(self) -> str:
        return "the cavities grow"

    def inside(self, z: Array, gamma: float) -> Array:
        region = self.region
        scaled = z / gamma - region.centre
        outside = ~(np.isfinite(scaled) & (region.to_wall(scaled) >= -_ON_THE_SURFACE))
        _require_none(z, outside, "is outside it")
        # A tiny void's surface is no sharper than the rounding of its centre.
        rounding = 1e-14 * np.maximum(1, np.abs(z / gamma))
        for inclusion, (centre, radius) in enumerate(zip(self.centres, self.radii, strict=True)):
            depths = radius * (1 - _ON_THE_SURFACE) - np.abs(region.shortest(scaled - centre))
            _require_none(z, depths > rounding, f"is in {self.name(inclusion)}")
        return np.abs(z / gamma)

    def wall(self, directions: Array) -> tuple[Array, Array]:
        points, normals = self.region.wall(directions[..., :2] @ [1, 1j])
        return in_space(points + self.region.centre, self.dim), in_space(normals, self.dim)


def _require_none(z: Array, wrong: Array, where: str) -> None:
    if wrong.any():
        point = np.asarray(z)[wrong][0]
        place = f"({point.real:.9g}, {point.imag:.9g})"
        raise InputError(f"points must lie in the reference body, but {place} {where}")


Body = Shell | Perforated
