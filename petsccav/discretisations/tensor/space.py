"""The unknowns, and the way from them to the variables at quadrature points and back."""

from functools import cached_property
from typing import Any

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.tensor.layout import Split, transpose
from petsccav.spectral.transforms import Transform

_WORK_ARRAY = 200_000  # numbers in a temporary array, so that it stays in cache


class Space:
    """A table of coefficients, with a row for each mode. Each rank owns some rows.

    The unknowns are the free coefficients, each in its own unit. The others keep their values.
    """

    def __init__(self, free: Array, units: Array, comm: Any) -> None:
        self.comm, self.modes = comm, Split(len(free), comm)
        self.all_free, self.free = free, free[self.modes.mine]
        self.all_units = np.where(free, units, 0.0)
        self.units = self.all_units[self.modes.mine]
        self._places = np.flatnonzero(self.free)
        self.local_size = len(self._places)

    def spread(self, unknowns: Array) -> Array:
        """As my rows of a table, with zeros in the fixed places."""
        table = np.zeros(self.free.shape)
        table.ravel()[self._places] = unknowns
        return table

    def collect(self, table: Array) -> Array:
        return table.take(self._places)


class Sampler:
    """Each variable is a sum of coefficients times a radial and an angular function.

    Ranks own modes for the radial sum and circles for the angular one, with a transpose between.
    """

    def __init__(
        self, radial: Array, panels: tuple[int, ...], transform: Transform, modes: Split
    ) -> None:
        """`radial` is shaped (variables, circles, columns), and `panels` counts the circles."""
        self._radial, self._panel_sizes, self._transform = radial, panels, transform
        self._stacked = radial.reshape(-1, radial.shape[2])
        self._modes, self.circles = modes, Split(radial.shape[1], modes.comm)

    def synthesise(self, coefficients: Array) -> Array:
        """From my modes to the variables on my circles: (variables, circles, angles)."""
        profiles = (self._stacked @ coefficients.T).reshape(*self._radial.shape[:2], -1)
        mine = transpose(profiles.swapaxes(0, 1), self.circles, self._modes)
        return self._transform.synthesise(mine.swapaxes(0, 1))

    def analyse(self, forces: Array) -> Array:
        """The adjoint of `synthesise`."""
        moments = self._transform.analyse(forces).transpose(2, 0, 1)
        mine = transpose(moments, self._modes, self.circles)
        return mine.reshape(len(mine), len(self._stacked)) @ self._stacked

    @cached_property
    def _panels(self) -> list[tuple[slice, Array, Array]]:
        """Each panel's circles, the columns that reach it, and their functions there."""
        panels, first = [], 0
        for size in self._panel_sizes:
            circles, first = slice(first, first + size), first + size
            columns = np.flatnonzero(self._radial[:, circles].any(axis=(0, 1)))
            functions = np.ascontiguousarray(self._radial[:, circles, columns].swapaxes(0, 1))
            panels.append((circles, columns, functions))
        return panels

    def add_blocks(self, blocks: Array, tangent: Array, offset: int) -> None:
        """Add the second derivatives between each of my modes and the one `offset` after it."""
        count = len(self._radial)
        moments = self._transform.products(tangent, offset)
        moments = moments.reshape(count**2, *moments.shape[2:]).transpose(2, 0, 1)
        moments = transpose(moments, self._modes, self.circles)
        moments = moments.reshape(len(moments), count, count, self.circles.count)
        for circles, columns, functions in self._panels:
            size, _, width = functions.shape
            stride = max(1, _WORK_ARRAY // functions.size)
            for first in range(0, len(moments), stride):
                part = moments[first : first + stride, :, :, circles].transpose(3, 1, 0, 2)
                right = part.reshape(size, -1, count) @ functions
                entries = functions.reshape(-1, width).T @ right.reshape(size * count, -1)
                entries = entries.reshape(width, -1, width).swapaxes(0, 1)
                if width == blocks.shape[1]:
                    blocks[first : first + stride] += entries
                else:
                    blocks[first : first + stride, columns[:, None], columns] += entries
