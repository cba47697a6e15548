"""The exact Hessian, held as pointwise tangents: its products, and its blocks between modes."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Factor
from petsccav.discretisations.tensor.factors import Factoriser
from petsccav.discretisations.tensor.space import Sampler, Space

ALL = slice(None)


@cache
def _first_deviates() -> Array:
    return np.random.default_rng(0).standard_normal(20_000)  # as many as a small solve has


def normal_deviates(count: int) -> Array:
    """Always the same. Seeding costs more than a small solve's products do."""
    first = _first_deviates()
    return first[:count] if count <= len(first) else np.random.default_rng(0).standard_normal(count)


class BlockHessian:
    """The protocol's `Hessian`, for a table of coefficients. A subclass adds `apply`."""

    def __init__(self, space: Space, factoriser: Factoriser) -> None:
        self._space = space
        self._factoriser = factoriser
        self.direct = factoriser.direct

    def blocks(self, offset: int, rows: Array | slice = ALL) -> Array:
        """Between these of my modes and those `offset` after them, going round at the end.

        A fixed coefficient has a one on the diagonal and is otherwise left out.
        """
        raise NotImplementedError

    def factorise(self) -> Factor:
        return self._factoriser.factorise(self._space, self.blocks)

    def factorised_rows(self) -> tuple[Array, Array, Array]:
        from scipy.sparse import csr_matrix

        space = self._space
        numbers = np.cumsum(space.all_free).reshape(space.all_free.shape) - 1
        own = np.cumsum(space.free).reshape(space.free.shape) - 1
        entries = []
        for offset in range(space.modes.count if self._factoriser.couples_modes else 1):
            free, columns = (
                np.roll(table, -offset, axis=0)[space.modes.mine]
                for table in (space.all_free, numbers)
            )
            mode, i, j = np.nonzero(space.free[:, :, None] & free[:, None])
            entries.append((self.blocks(offset)[mode, i, j], own[mode, i], columns[mode, j]))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        matrix = csr_matrix((values, (rows, columns)), (space.local_size, space.all_free.sum()))
        return matrix.indptr, matrix.indices, matrix.data

    def noise(self) -> Array:
        space = self._space
        deviates = normal_deviates(space.all_free.size).reshape(space.all_free.shape)
        return space.collect(deviates[space.modes.mine])


class TensorHessian(BlockHessian):
    def __init__(
        self, space: Space, tangents: Sequence[tuple[Sampler, Array]], factoriser: Factoriser
    ) -> None:
        super().__init__(space, factoriser)
        self._tangents = tangents

    def apply(self, direction: Array) -> Array:
        space = self._space
        change = space.units * space.spread(direction)
        results = [
            sampler.analyse(np.einsum("abcq,b...cq->a...cq", tangent, sampler.synthesise(change)))
            for sampler, tangent in self._tangents
        ]
        return space.collect(sum(results[1:], results[0]) * space.units)

    def blocks(self, offset: int, rows: Array | slice = ALL) -> Array:
        space = self._space
        units = space.units[rows]
        count, width = units.shape
        blocks = np.zeros((count, width, width))
        for sampler, tangent in self._tangents:
            sampler.add_blocks(blocks, tangent, offset, rows)
        theirs = (
            np.roll(space.all_units, -offset, axis=0)[space.modes.mine][rows] if offset else units
        )
        blocks *= units[:, :, None] * theirs[:, None]
        if not offset:
            diagonals = blocks.reshape(count, width * width)[:, :: width + 1]
            diagonals[~space.free[rows]] = 1
        return blocks
