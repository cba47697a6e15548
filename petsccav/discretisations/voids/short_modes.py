"""A fine ring's higher modes in a factor, each by its own block.

Those modes hardly couple within the ring, so the factor leaves that coupling out. Each mode is then
eliminated by itself, down to two unknowns on the rim, where it meets the elements exactly.
"""

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.tensor.factors import Cholesky, inverse_factors
from petsccav.discretisations.voids.cells import Cell


class ShortModes:
    """`stiffnesses` has each mode's matrix on the cell's `short_places`."""

    def __init__(self, cell: Cell, tangents: list[Array], cholesky: Cholesky) -> None:
        self._places = cell.table[cell.dense_modes :]
        self._forth = cell.seam.from_rim_values
        self._rim = cell.seam.rim_columns
        count, width = self._places.shape
        self._inside = np.delete(np.arange(width), self._rim)
        blocks = np.zeros((count, width, width))
        for term, tangent in zip(cell.terms, tangents, strict=True):
            term.sampler.add_blocks(blocks, tangent, 0, slice(cell.dense_modes, None))
        if self._forth is not None:
            blocks = self._forth.T @ blocks @ self._forth
        rows = blocks[:, self._inside]
        self._inverses = inverse_factors(rows[:, :, self._inside], cholesky)
        self._couplings = self._inverses @ rows[:, :, self._rim]
        on_rim = blocks[:, self._rim][:, :, self._rim]
        self.stiffnesses = on_rim - self._couplings.swapaxes(1, 2) @ self._couplings

    def forward(self, values: Array) -> None:
        table = values[self._places]
        if self._forth is not None:
            table = table @ self._forth
        table[:, self._inside] = half = (self._inverses @ table[:, self._inside, None])[:, :, 0]
        table[:, self._rim] -= (half[:, None] @ self._couplings)[:, 0]
        values[self._places] = table

    def backward(self, values: Array) -> None:
        table = values[self._places]
        half = table[:, self._inside] - (self._couplings @ table[:, self._rim, None])[:, :, 0]
        table[:, self._inside] = (half[:, None] @ self._inverses)[:, 0]
        values[self._places] = table if self._forth is None else table @ self._forth.T
