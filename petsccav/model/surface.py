"""The energy of a cavity's surface. A new kind is a field of `Surface`, and a term in `energy`."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import symengine

from petsccav.arrays import Array
from petsccav.errors import ParameterError, require_number
from petsccav.kernels import Expression, Kernel


class Surface(NamedTuple):
    """Each field is an energy for each unit of area, is not negative, and does nothing at 0.

    `Problem`, the options and a sweep's columns have the same names.
    """

    tension: float = 0.0

    def energy(self, stretch: Expression) -> Expression:
        """For each unit of reference area, as a formula.

        `stretch` is the deformed area over the reference area, and in the plane length over length.
        """
        return self.tension * stretch

    def law(self, stretch: Array) -> Array:
        """From a column of stretches to rows of the energy, its slope and its curvature."""
        return _compiled()(np.column_stack([stretch, np.tile(self, (len(stretch), 1))]))

    def tension_at(self, stretch: Array) -> Array:
        """The force for each unit of deformed length, at points in any arrangement."""
        if not any(self):
            return np.zeros(stretch.shape)
        return self.law(stretch.reshape(-1, 1))[:, 1].reshape(stretch.shape)

    def checked(self) -> "Surface":
        """Of a user's values."""
        values = [require_number(name, value, -math.inf) for name, value in self._asdict().items()]
        for name, value in zip(self._fields, values, strict=True):
            if value < 0:
                raise ParameterError(name, f"must not be negative, as {value:g} is")
        return Surface(*values)

    def scaled(self, factor: float) -> "Surface":
        """As when every length is multiplied by the factor."""
        return Surface(*(factor * value for value in self))

    def blended(self, goal: "Surface", share: float) -> "Surface":
        return Surface(*np.average([self, goal], 0, (1 - share, share)).tolist())


SURFACE_LOADS = Surface._fields


@cache
def _compiled() -> Kernel:
    stretch, *constants = map(symengine.Symbol, ("stretch", *SURFACE_LOADS))
    energy = Surface(*constants).energy(stretch)
    slope = energy.diff(stretch)
    return Kernel([stretch, *constants], [energy, slope, slope.diff(stretch)])
