"""The condition on the outer boundary, at the scale gamma = 1. It is either held or pulled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from petsccav.arrays import Array
from petsccav.model.curves import Curve

AT_REST = Curve(np.array([0, 0, 1], complex))  # the unit circle


def _between(origin: Sequence[float], goal: Sequence[float], share: float) -> tuple[float, ...]:
    return tuple(np.average([origin, goal], 0, (1 - share, share)).tolist())


@dataclass(frozen=True, eq=False)
class Held:
    """The unit circle goes to this curve. About an axis, the curve is the meridian."""

    curve: Curve
    clamped: bool = True  # whether it fixes the volume within; not if a face or an axis is free
    free_axes: tuple[bool, bool] = (False, False)  # of a periodic cell: their stretch is found
    moves: ClassVar[bool] = True  # whether the load is a displacement
    traction: ClassVar[tuple[float, ...]] = (0.0, 0.0)

    def positions(self, z: Array) -> Array:
        """The curve's harmonic extension, which for an affine load is A x at any x."""
        series, degree = self.curve.series, self.curve.degree
        outward, inward = series[degree:], series[:degree]
        return np.polyval(outward[::-1], z) + z.conj() * np.polyval(inward, z.conj())

    def linear_part(self, z: Array | complex) -> Array:
        """What the curve's affine part makes of these vectors."""
        shearing, _, turning = self.curve.series[self.curve.degree - 1 : self.curve.degree + 2]
        return turning * z + shearing * np.conj(z)

    @property
    def ellipse(self) -> Sequence[float]:
        """Numbers that are linear in the stretches."""
        return self.curve.series[[self.curve.degree - 1, self.curve.degree + 1]].real.tolist()

    def at_rest(self) -> "Held":
        return replace(self, curve=AT_REST)

    def scaled(self, factor: float) -> "Held":
        return replace(self, curve=self.curve.moved(0, factor))

    def approached(self, origin: "Outer", share: float) -> "Held":
        """This share of the way here from the origin."""
        return replace(self, curve=origin.curve.blended(self.curve, share))

    def rounded(self, dim: int) -> "Held":
        """A round load of the same size."""
        return self.at_rest().scaled(self.dilation(dim) ** (1 / dim))

    def dilation(self, dim: int) -> float:
        """The volume within the boundary, over that at rest."""
        area = self.curve.area() / np.pi
        return area if dim == 2 else area * abs(self.curve.sample(4)[1])

    def departure(self, degree: int, modulus: float) -> Array:
        """From rest, as numbers. The curve is padded to the degree, so that two can be compared."""
        series = np.pad(self.curve.series, degree - self.curve.degree)
        series[degree + 1] -= 1
        return np.concatenate([series.real, series.imag])


@dataclass(frozen=True)
class Ellipsoid:
    """The unit sphere goes to one with these semi-axes: affinely, or each point along its ray."""

    ellipse: tuple[float, ...]
    along_rays: bool = False
    clamped: ClassVar[bool] = True
    moves: ClassVar[bool] = True
    free_axes: ClassVar[tuple[bool, bool]] = (False, False)
    traction: ClassVar[tuple[float, ...]] = (0.0, 0.0, 0.0)

    @property
    def curve(self) -> Curve:
        """Its section by the plane x3 = 0."""
        first, second, _ = self.ellipse
        return Curve(np.array([first - second, 0, first + second], complex) / 2)

    def at_rest(self) -> "Ellipsoid":
        return replace(self, ellipse=(1.0, 1.0, 1.0))

    def scaled(self, factor: float) -> "Ellipsoid":
        return replace(self, ellipse=tuple(factor * each for each in self.ellipse))

    def approached(self, origin: "Outer", share: float) -> "Ellipsoid":
        return replace(self, ellipse=_between(origin.ellipse, self.ellipse, share))

    def rounded(self, dim: int) -> "Ellipsoid":
        return self.at_rest().scaled(self.dilation(dim) ** (1 / 3))

    def dilation(self, dim: int) -> float:
        return math.prod(self.ellipse)

    def departure(self, degree: int, modulus: float) -> Array:
        return np.subtract(self.ellipse, 1)


@dataclass(frozen=True)
class Pulled:
    """By a dead load: the nominal traction along x1 and across it, or along each of three axes.

    Without one it is free.
    """

    traction: tuple[float, ...] = (0.0, 0.0)
    clamped: ClassVar[bool] = False
    moves: ClassVar[bool] = False
    free_axes: ClassVar[tuple[bool, bool]] = (False, False)
    curve: ClassVar[Curve] = AT_REST
    ellipse: ClassVar[tuple[float, ...]] = ()

    def at_rest(self) -> "Pulled":
        return Pulled((0.0,) * len(self.traction))

    def scaled(self, factor: float) -> "Pulled":
        return Pulled(tuple(factor * each for each in self.traction))

    def approached(self, origin: "Outer", share: float) -> "Pulled":
        return Pulled(_between(origin.traction, self.traction, share))

    def rounded(self, dim: int) -> "Pulled":
        first, second = self.traction[:2]
        mean = (first + second + (dim - 2) * self.traction[-1]) / dim
        return Pulled((mean,) * len(self.traction))

    def dilation(self, dim: int) -> float:
        """None is prescribed."""
        return 1.0

    def departure(self, degree: int, modulus: float) -> Array:
        return np.divide(self.traction, modulus)


Outer = Held | Ellipsoid | Pulled
