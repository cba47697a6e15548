"""Cholesky factors of a Hessian: of each mode's own block, or of the whole."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Breakdown, Factor
from petsccav.discretisations.tensor.space import Space
from petsccav.parallel import everywhere

Blocks = Callable[..., Array]  # see BlockHessian.blocks
Cholesky = Callable[[Array], Array]  # gives L, of a shifted matrix if need be
# Shifts are shares of the diagonal.
_LARGEST_SHIFT = 1e6  # a finite matrix is definite long before this
_BLOCK_SHIFT = 1e-4  # the first for a mode's block, which only preconditions
_LEAST_SHIFT = 1e-14  # for the whole Hessian; rounding hides a smaller one
NOT_FINITE = "the Hessian is not finite"


def shifted_cholesky(symmetric: Array, first_shift: float) -> tuple[Array | None, float]:
    """L for the matrix plus shift |diagonal|, with no shift if possible. None if none helps."""
    shift = 0.0
    while shift < _LARGEST_SHIFT:
        trial = symmetric.copy()
        if shift:
            trial.ravel()[:: len(trial) + 1] += shift * np.abs(symmetric.diagonal())
        lower, info = lapack.dpotrf(trial.T, lower=True, overwrite_a=True)
        if not np.isfinite(lower.diagonal()).all():
            break
        if info == 0:
            return lower, shift
        shift = 10 * shift if shift else first_shift
    return None, shift


def inverse_factors(matrices: Array, cholesky: Cholesky) -> Array:
    """The inverse of L, for each of a stack of symmetric matrices."""
    inverses = matrices.copy()
    for matrix, inverse in zip(matrices, inverses.swapaxes(1, 2), strict=True):
        if lapack.dpotrf(inverse, lower=1, overwrite_a=1)[1] or not inverse[-1, -1] < np.inf:
            inverse[:] = cholesky(matrix)
        lapack.dtrtri(inverse, lower=1, overwrite_c=1)
    return inverses.swapaxes(1, 2)


class BlockFactor:
    """Each rank keeps the inverse factors of its own modes, so applying it sends nothing."""

    between_halves = None

    def __init__(self, space: Space, blocks: Array, firsts: Array | None = None) -> None:
        """If my modes have not a block each, one serves from each of `firsts` up to the next."""
        self._sources, self._places = space.grouped(firsts)
        self.definite = True
        inverses = inverse_factors(blocks, self._shifted)
        self._inverses = inverses.swapaxes(1, 2)
        self.definite = everywhere(self.definite, space.comm)
        if not everywhere(math.isfinite(inverses.trace(axis1=1, axis2=2).sum()), space.comm):
            raise Breakdown(NOT_FINITE)

    def _shifted(self, block: Array) -> Array:
        self.definite = False
        lower = shifted_cholesky(block, _BLOCK_SHIFT)[0]
        return np.full(block.shape, np.nan) if lower is None else lower

    def half_solve(self, right: Array, transposed: bool) -> Array:
        inverses = self._inverses.swapaxes(1, 2) if transposed else self._inverses
        return (right.take(self._sources) @ inverses).take(self._places)

    def solve(self, right: Array) -> Array:
        half = right.take(self._sources) @ self._inverses
        return (half @ self._inverses.swapaxes(1, 2)).take(self._places)


class DenseFactor:
    """LAPACK's factor of the whole Hessian, on the first rank. All ranks share the assembly."""

    between_halves = None

    def __init__(self, space: Space, blocks: Blocks, first_shift: float) -> None:
        self._space = space
        comm = space.comm
        count, width = space.all_free.shape
        whole = np.empty(0)
        failure = None
        self.shift = 0.0
        too_large = f"there is no memory to factorise the Hessian of {count * width:,} unknowns"
        try:
            whole = np.empty((count, width, count, width) if comm.rank == 0 else 0)
        except MemoryError:
            failure = too_large
        if failure := comm.bcast(failure):
            raise Breakdown(failure)
        modes = np.arange(count)
        for offset in range(count // 2 + 1):
            gathered = space.modes.gather_on_first(blocks(offset))
            partners = np.roll(modes, -offset)
            if comm.rank == 0:
                whole[modes, :, partners] = gathered
                whole[partners, :, modes] = gathered.swapaxes(1, 2)
        if comm.rank == 0:
            try:
                square = whole.reshape(count * width, -1)
                self._lower, self.shift = shifted_cholesky(square, first_shift)
                failure = NOT_FINITE if self._lower is None else None
            except MemoryError:
                failure = too_large
        failure, self.shift = comm.bcast((failure, self.shift))
        if failure:
            raise Breakdown(failure)
        self.definite = not self.shift

    def _triangular(self, right: Array, *transposes: bool) -> Array:
        space = self._space
        whole = space.modes.gather_on_first(space.spread(right)).ravel()
        if space.comm.rank == 0:
            for transposed in transposes:
                whole = blas.dtrsv(self._lower, whole, lower=1, trans=transposed)
        if space.comm.size > 1:
            whole = space.comm.bcast(whole)
        return space.collect(whole.reshape(space.all_free.shape)[space.modes.mine])

    def half_solve(self, right: Array, transposed: bool) -> Array:
        return self._triangular(right, transposed)

    def solve(self, right: Array) -> Array:
        return self._triangular(right, False, True)


class ByMode:
    """Factorises each mode's block. That is `direct` if the modes are known not to couple."""

    couples_modes = False

    def __init__(
        self, direct: bool = False, kinds: Array | None = None, shelf: list[Factor] | None = None
    ) -> None:
        """Modes of one kind are so alike that the first one's block will do for all.

        A factor on the `shelf` is of a Hessian so near that it serves once in place of a new one.
        """
        self.direct = direct
        self._kinds = kinds
        self._shelf = [] if shelf is None else shelf
        self._lent = [factor for factor in self._shelf if factor.definite and not direct]

    def factorise(self, space: Space, blocks: Blocks) -> Factor:
        self._shelf.clear()  # first, to make room
        factor = self._lent.pop() if self._lent else self._new(space, blocks)
        self._shelf.append(factor)
        return factor

    def _new(self, space: Space, blocks: Blocks) -> Factor:
        if self._kinds is None:
            return BlockFactor(space, blocks(0))
        kinds = self._kinds[space.modes.mine]
        first = np.ones(len(kinds), bool)
        first[1:] = kinds[1:] != kinds[:-1]
        return BlockFactor(space, blocks(0, first), first.nonzero()[0])


class Whole:
    """Factorises everything. A shift starts from the last one, to save attempts."""

    couples_modes = direct = True

    def __init__(self) -> None:
        self._shift = 0.0

    def factorise(self, space: Space, blocks: Blocks) -> Factor:
        factor = DenseFactor(space, blocks, max(self._shift / 100, _LEAST_SHIFT))
        self._shift = factor.shift
        return factor


Factoriser = ByMode | Whole
