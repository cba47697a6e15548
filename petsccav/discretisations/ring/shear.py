"""The constant matrix B in u = B v, where a ring's unknowns describe v.

Most of the angular modes of an oval ring only describe an ellipse in polar coordinates. With that
shear taken out, v is nearly round. B is symmetric and has the determinant 1, so it changes neither
det F nor any volume.
"""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.graded import guessing
from petsccav.model.curves import Curve


@dataclass(frozen=True)
class Shear:
    """B takes a circle to an ellipse. About an axis, that is the meridian, and `strain` is real."""

    strain: complex = 0j  # the log of the ratio of its axes, times exp(2 i its direction)
    dim: int = 2

    @classmethod
    def for_linear_map(cls, turning: complex, shearing: complex, dim: int) -> "Shear":
        """For a boundary that is about turning z + shearing conj(z), of the unit circle's z."""
        along, against = abs(turning), abs(shearing)
        if not 0 < against < along:
            return cls(0j, dim)
        direction = turning * shearing / (along * against)
        return cls(guessing.SHEAR_SHARE * 2 * math.atanh(against / along) * direction, dim)

    @cached_property
    def _parts(self) -> tuple[float, complex]:
        """B z = mean z + deviator conj(z)."""
        size = abs(self.strain)
        scale = 1.0 if self.dim == 2 else math.exp(self.strain.real / 6)
        direction = cmath.exp(1j * cmath.phase(self.strain)) if self.strain.imag else 1.0
        half = size / 2 if self.strain.imag else self.strain.real / 2
        return scale * math.cosh(half), scale * math.sinh(half) * direction

    @property
    def hoop(self) -> float:
        """Its stretch round the axis; 1 in the plane."""
        return 1.0 if self.dim == 2 else math.exp(-self.strain.real / 3)

    @property
    def along_axes(self) -> tuple[float, float]:
        """Its diagonal within the plane."""
        mean, deviator = self._parts
        return mean + deviator.real, mean - deviator.real

    @property
    def inverse(self) -> "Shear":
        return Shear(-self.strain, self.dim)

    def __call__(self, z: Array) -> Array:
        """Of points or forces, as complex numbers."""
        mean, deviator = self._parts
        return mean * z + deviator * np.conj(z) if self.strain else z

    def of_curve(self, curve: Curve) -> Curve:
        mean, deviator = self._parts
        return Curve(mean * curve.series + deviator * curve.series[::-1].conj())

    def in_polar(self, cos: Array, sin: Array) -> tuple[Array, Array, Array]:
        """The components rr, rt and tt, in the polar frames at these angles."""
        mean, deviator = self._parts
        turned = deviator * (cos - 1j * sin) ** 2
        return mean + turned.real, turned.imag, mean - turned.real

    def squared_lengths(self, angles: Array) -> Array:
        """Of the images of the unit vectors."""
        mean, deviator = self._parts
        return mean**2 + abs(deviator) ** 2 + 2 * mean * (deviator * np.exp(-2j * angles)).real

    def refitted(self, ellipse: complex) -> "Shear":
        """For a boundary whose v is an ellipse with this `strain`."""
        first, second = self._parts, Shear(ellipse, self.dim)._parts
        turning = first[0] * second[0] + first[1] * second[1].conjugate()
        shearing = first[0] * second[1] + first[1] * second[0]
        return Shear.for_linear_map(turning, shearing, self.dim)
