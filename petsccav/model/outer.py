"""The condition on the outer boundary, at the scale gamma = 1. It is either held or pulled."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from petsccav.arrays import Array
from petsccav.model.curves import Curve

AT_REST = Curve(np.array([0, 0, 1], complex))  # the unit circle


@dataclass(frozen=True, eq=False)
class Held:
    """The unit circle goes to this curve. About an axis, the curve is the meridian."""

    curve: Curve
    clamped: ClassVar[bool] = True
    traction: ClassVar[tuple[float, float]] = (0.0, 0.0)

    def positions(self, z: Array) -> Array:
        """The curve's harmonic extension, which for an affine load is A x at any x."""
        series, degree = self.curve.series, self.curve.degree
        outward, inward = series[degree:], series[:degree]
        return np.polyval(outward[::-1], z) + z.conj() * np.polyval(inward, z.conj())

    def at_rest(self) -> "Held":
        return Held(AT_REST)

    def scaled(self, factor: float) -> "Held":
        return Held(self.curve.moved(0, factor))

    def approached(self, origin: "Outer", share: float) -> "Held":
        """This share of the way here from the origin."""
        return Held(origin.curve.blended(self.curve, share))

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
class Pulled:
    """By a dead load: the nominal traction along x1 and across it. Without one it is free."""

    traction: tuple[float, float] = (0.0, 0.0)
    clamped: ClassVar[bool] = False
    curve: ClassVar[Curve] = AT_REST

    def at_rest(self) -> "Pulled":
        return Pulled()

    def scaled(self, factor: float) -> "Pulled":
        along, across = self.traction
        return Pulled((factor * along, factor * across))

    def approached(self, origin: "Outer", share: float) -> "Pulled":
        along, across = np.average([origin.traction, self.traction], 0, (1 - share, share)).tolist()
        return Pulled((along, across))

    def rounded(self, dim: int) -> "Pulled":
        along, across = self.traction
        mean = (along + (dim - 1) * across) / dim
        return Pulled((mean, mean))

    def dilation(self, dim: int) -> float:
        """None is prescribed."""
        return 1.0

    def departure(self, degree: int, modulus: float) -> Array:
        return np.divide(self.traction, modulus)


Outer = Held | Pulled
