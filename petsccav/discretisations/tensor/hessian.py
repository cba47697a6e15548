"""The exact Hessian, held as pointwise tangents: its products, and its blocks between modes."""

from collections.abc import Sequence

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Factor
from petsccav.discretisations.tensor.factors import Factoriser
from petsccav.discretisations.tensor.space import Sampler, Space


class TensorHessian:
    """The protocol's `Hessian`."""

    def __init__(
        self, space: Space, tangents: Sequence[tuple[Sampler, Array]], factoriser: Factoriser
    ) -> None:
        self._space, self._tangents, self._factoriser = space, tangents, factoriser
        self.direct = factoriser.direct or space.modes.count == 1

    def apply(self, direction: Array) -> Array:
        space = self._space
        change, result = space.units * space.spread(direction), np.zeros(space.free.shape)
        for sampler, tangent in self._tangents:
            forces = np.einsum("abcq,bcq->acq", tangent, sampler.synthesise(change))
            result += sampler.analyse(forces)
        return space.collect(result * space.units)

    def blocks(self, offset: int) -> Array:
        """Between each of my modes and the one `offset` after it, going round at the end.

        A fixed coefficient has a one on the diagonal and is otherwise left out.
        """
        space = self._space
        count, width = space.free.shape
        blocks = np.zeros((count, width, width))
        for sampler, tangent in self._tangents:
            sampler.add_blocks(blocks, tangent, offset)
        blocks *= space.units[:, :, None]
        blocks *= np.roll(space.all_units, -offset, axis=0)[space.modes.mine, None]
        if not offset:
            blocks.reshape(count, width * width)[:, :: width + 1] += ~space.free
        return blocks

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
        deviates = np.random.default_rng(0).standard_normal(space.all_free.shape)
        return space.collect(deviates[space.modes.mine])
