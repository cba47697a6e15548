"""The points of a measured curve, and what they say of the cavity's volume."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from petsccav.arrays import Array
from petsccav.model.regions import UNIT_BALL

QUANTITIES = ("radius", "volume", "diameter", "area")


def is_a_volume(quantity: str, dim: int) -> bool:
    """In the plane, an area is one."""
    return quantity == "volume" or (quantity == "area" and dim == 2)


@dataclass(frozen=True, eq=False)
class MeasuredCurve:
    """The numbers are as they were given, and in that order."""

    pressure: Array
    size: Array
    quantity: str  # what the size is; in 3D, an area is that of the cavity's outline in a picture
    dim: int
    injected: bool = False  # whether the size is a volume that was added to the defect's
    factor: float = 1.0  # takes the size to a power of the unit of length, as from nL to mm^3
    units: dict[str, str] = field(default_factory=dict)  # of the pressure, the quantity and length
    says_absolute: bool = False  # whether the pressure's heading does
    warnings: tuple[str, ...] = ()

    def kept(self, chosen: NDArray[np.bool_]) -> "MeasuredCurve":
        return replace(self, pressure=self.pressure[chosen], size=self.size[chosen])

    def with_warning(self, warning: str) -> "MeasuredCurve":
        return replace(self, warnings=(*self.warnings, warning))

    def in_words(self, value: float, unit_of: str) -> str:
        """A number with its unit, if that is known."""
        return f"{value:.4g} {self.units.get(unit_of, '')}".rstrip()

    @property
    def volume_values(self) -> str | None:
        if not is_a_volume(self.quantity, self.dim):
            return None
        return "injected" if self.injected else "total"

    @property
    def _ball(self) -> float:
        return UNIT_BALL[self.dim]

    def volumes(self, eps: float) -> Array:
        """Of the whole cavity, if the defect has this radius."""
        size = self.factor * self.size
        if is_a_volume(self.quantity, self.dim):
            return size + self._ball * eps**self.dim if self.injected else size
        if self.quantity == "area":
            return self._ball * (size / math.pi) ** (self.dim / 2)
        radius = size / 2 if self.quantity == "diameter" else size
        return self._ball * radius**self.dim

    def radii(self, eps: float) -> Array:
        """Of a round cavity with those volumes, or 0 where more was withdrawn than it held."""
        return (np.maximum(self.volumes(eps), 0) / self._ball) ** (1 / self.dim)
