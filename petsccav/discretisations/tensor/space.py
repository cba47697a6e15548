"""The unknowns, and the way from them to the variables at quadrature points and back."""

from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.tensor.layout import Split, transpose
from petsccav.parallel import Comm
from petsccav.spectral.transforms import Transform

_WORK_ARRAY = 200_000  # numbers in a temporary array, so that it stays in cache
_FEW_PRODUCTS = 3e6  # below this, sorting them by panel costs more than it saves


class Space:
    """A table of coefficients, with a row for each mode. Each rank owns some rows.

    The unknowns are the free coefficients, each in its own unit. The others keep their values.
    """

    def __init__(self, free: Array, units: Array, comm: Comm) -> None:
        self.comm = comm
        self.modes = Split(len(free), comm)
        self.all_free = free
        self.free = free[self.modes.mine]
        self.all_units = np.where(free, units, 0.0)
        self.units = self.all_units[self.modes.mine]
        self._places = self.free.ravel().nonzero()[0]
        self.local_size = len(self._places)
        self._sources = np.zeros(self.free.shape, int)
        self._sources.ravel()[self._places] = np.arange(self.local_size)

    def spread(self, unknowns: Array) -> Array:
        """As my rows of a table. The fixed places, whose unit is 0, repeat the first unknown."""
        return unknowns.take(self._sources) if self.local_size else np.zeros(self.free.shape)

    def collect(self, table: Array) -> Array:
        """My unknowns, from my rows of a table."""
        return table.take(self._places)

    def grouped(self, firsts: Array | None) -> tuple[Array, Array]:
        """Indices that spread to a table shaped (groups, modes, columns), and that collect from it.

        A group runs from one of `firsts` to the next, and is padded with modes that are ignored.
        """
        count, width = self.free.shape
        if not self.local_size:
            return np.zeros((count if firsts is None else len(firsts), 0, width), int), self._places
        if firsts is None:
            return self._sources[:, None], self._places
        sizes = np.diff(firsts, append=count)
        members = firsts[:, None] + np.arange(sizes.max())
        rows = (members < (firsts + sizes)[:, None]).ravel().nonzero()[0]
        places = self.collect(rows[:, None] * width + np.arange(width))
        return self._sources.take(members, axis=0, mode="clip"), places


class Sampler:
    """Each variable is a sum of coefficients times a radial and an angular function.

    Ranks own modes for the radial sum and circles for the angular one, with a transpose between.
    """

    def __init__(
        self, radial: Array, panels: tuple[int, ...], transform: Transform, modes: Split
    ) -> None:
        """`radial` is shaped (variables, circles, columns), and `panels` counts the circles."""
        self._radial = radial
        self._panel_sizes = panels
        self._transform = transform
        self._stacked = radial.reshape(-1, radial.shape[2])
        self._modes = modes
        self.circles = Split(radial.shape[1], modes.comm)

    def synthesise(self, coefficients: Array) -> Array:
        """From my modes to the variables on my circles: (variables, circles, angles)."""
        profiles = (self._stacked @ coefficients.T.copy()).reshape(*self._radial.shape[:2], -1)
        mine = transpose(profiles.swapaxes(0, 1), self.circles, self._modes)
        return self._transform.synthesise(mine.swapaxes(0, 1))

    def analyse(self, forces: Array) -> Array:
        """The adjoint of `synthesise`."""
        moments = self._transform.analyse(forces).transpose(2, 0, 1)
        mine = transpose(moments, self._modes, self.circles)
        return mine.reshape(len(mine), len(self._stacked)) @ self._stacked

    @cached_property
    def panels(self) -> list[tuple[slice, Array]]:
        """Each one's circles, and the columns that reach it."""
        ends = list(accumulate(self._panel_sizes, initial=0))
        reached = np.logical_or.reduceat(self._radial.any(axis=0), ends[:-1])
        return [
            (slice(*span), row.nonzero()[0])
            for span, row in zip(pairwise(ends), reached, strict=True)
        ]

    def add_blocks(self, blocks: Array, tangent: Array, offset: int, rows: Array | slice) -> None:
        """Add the second derivatives between these of my modes and those `offset` after them."""
        count = len(self._radial)
        width = blocks.shape[1]
        moments = self._transform.products(tangent, offset)
        moments = moments.reshape(count**2, *moments.shape[2:]).transpose(2, 0, 1)
        moments = transpose(moments, self._modes, self.circles)[rows]
        moments = moments.reshape(len(moments), count, count, self.circles.count)
        if len(self._panel_sizes) == 1 or blocks.size * len(self._stacked) < _FEW_PRODUCTS:
            add_products(blocks, moments, self._radial)
            return
        for circles, columns in self.panels:
            own = np.zeros((len(blocks), len(columns), len(columns)))
            add_products(own, moments[..., circles], self._radial[:, circles, columns])
            places = (columns[:, None] * width + columns).ravel()
            blocks.reshape(len(blocks), width**2)[:, places] += own.reshape(len(own), len(places))


def add_products(blocks: Array, moments: Array, functions: Array) -> None:
    """The sum over circles of functions[a] moments[mode, a, b] functions[b]."""
    count, circles, width = functions.shape
    functions = np.ascontiguousarray(functions.swapaxes(0, 1))
    stride = max(1, _WORK_ARRAY // functions.size)
    for first in range(0, len(moments), stride):
        part = moments[first : first + stride].transpose(3, 1, 0, 2)
        right = part.reshape(circles, -1, count) @ functions
        entries = functions.reshape(-1, width).T @ right.reshape(circles * count, -1)
        blocks[first : first + stride] += entries.reshape(width, -1, width).swapaxes(0, 1)
