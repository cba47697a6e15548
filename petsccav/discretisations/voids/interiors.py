"""The elimination of the functions inside the elements, which leaves matrices on their edges."""

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.tensor.factors import Cholesky, inverse_factors
from petsccav.discretisations.voids.solid import Tangent

_ENTRIES_AT_ONCE = 300_000  # of the elements' matrices, so that they stay in cache


class Interiors:
    """Eliminate every element, in any runs. Then `forward` and `backward` serve."""

    def __init__(self, tangent: Tangent, bulk: float) -> None:
        self._tangent = tangent
        self._bulk = bulk
        self._count = count = tangent.group.interior
        self._inside, self.edges = np.split(tangent.group.unknowns, [count], axis=1)
        self._inverses = np.empty((*self._inside.shape, count))
        self._couplings = np.empty((*self._inside.shape, self.edges.shape[1]))

    def eliminate(self, elements: slice, cholesky: Cholesky) -> Array:
        """Returns their matrices on their edges."""
        count = self._count
        stride = max(1, _ENTRIES_AT_ONCE // (count + self.edges.shape[1]) ** 2)
        remainders = []
        for first in range(elements.start, elements.stop, stride):
            some = slice(first, min(first + stride, elements.stop))
            matrices = self._tangent.matrices(some, self._bulk)
            self._inverses[some] = inverse_factors(matrices[:, :count, :count], cholesky)
            self._couplings[some] = couplings = self._inverses[some] @ matrices[:, :count, count:]
            remainders.append(matrices[:, count:, count:] - couplings.swapaxes(1, 2) @ couplings)
        return np.concatenate(remainders)

    def forward(self, values: Array) -> None:
        values[self._inside] = half = (self._inverses @ values[self._inside][:, :, None])[:, :, 0]
        on_edges = (half[:, None] @ self._couplings).ravel()
        values -= np.bincount(self.edges.ravel(), on_edges, len(values))

    def backward(self, values: Array) -> None:
        half = values[self._inside] - (self._couplings @ values[self.edges][:, :, None])[:, :, 0]
        values[self._inside] = (half[:, None] @ self._inverses)[:, 0]
