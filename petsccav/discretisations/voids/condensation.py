"""A factor of the body's Hessian. Each rank condenses its cells, and PETSc solves the skeleton.

Where the Hessian is not definite, the cavities' areas are given a viscosity until it is. A step
then leads where a slow growth of the voids would, which a shift of every unknown would not.
"""

from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Breakdown
from petsccav.discretisations.tensor.factors import shifted_cholesky
from petsccav.discretisations.voids.share import Patch, Share
from petsccav.parallel import gathered

_FIRST_SHIFT = 1e-8  # of the diagonal
_VISCOSITIES = 1e-3 * 3.0 ** np.arange(8)  # of the shear modulus times the cavity's area
_ENTRIES_AT_ONCE = 300_000


class _Front:
    """Eliminates the first unknowns of a dense matrix, and leaves `remainder` on the rest."""

    def __init__(
        self, matrix: Array, own: Array, rest: Array, shifts: list[float], order: Array | None
    ) -> None:
        """With an `order`, those rows and columns of the matrix take the place of the whole."""
        self._own, self._rest, count = own, rest, len(own)
        if order is None:
            inner, outer = matrix[:count, :count], matrix[count:]
        else:
            inner = matrix.take(order[:count], axis=0).take(order[:count], axis=1)
            outer = matrix.take(order[count:], axis=0).take(order, axis=1)
        self.remainder = outer[:, count:]
        if count:
            self._lower = _cholesky(inner, shifts)
            self._coupling = blas.dtrsm(
                1.0, self._lower, outer[:, :count], side=1, lower=1, trans_a=1
            )
            self.remainder = self.remainder - self._coupling @ self._coupling.T

    def forward(self, values: Array) -> None:
        if len(self._own):
            values[self._own] = half = blas.dtrsv(self._lower, values[self._own], lower=1)
            values[self._rest] -= self._coupling @ half

    def backward(self, values: Array) -> None:
        if len(self._own):
            half = values[self._own] - values[self._rest] @ self._coupling
            values[self._own] = blas.dtrsv(self._lower, half, lower=1, trans=1)

    def take_remainder(self) -> Array:
        return vars(self).pop("remainder")


def _cholesky(matrix: Array, shifts: list[float]) -> Array:
    """Notes any shift that it took, or inf if none helped."""
    lower, shift = shifted_cholesky(matrix, _FIRST_SHIFT)
    if lower is None or shift:
        shifts.append(np.inf if lower is None else shift)
    return np.eye(len(matrix)) if lower is None else lower


class Condensation:
    """The protocol's `Factor`."""

    def __init__(self, hessian: Any) -> None:
        self._hessian, self.energy = hessian, hessian.energy
        share: Share = hessian.share
        self._share, self._shifts = share, [0.0]
        self._inside, self._edges = np.split(share.element_unknowns, [share.interior], axis=1)
        self._inverses = np.empty((*self._inside.shape, share.interior))
        self._couplings = np.empty((*self._inside.shape, self._edges.shape[1]))
        self._fronts: list[_Front] = []
        rows = np.empty(share.layout.size, int)
        remainders = [self._condensed(patch, rows) for patch in share.patches]
        if (shift := max(gathered(max(self._shifts), share.comm))) == np.inf:
            raise Breakdown("the Hessian is not finite")
        rows[share.skeleton] = np.arange(len(share.skeleton))
        blocks = [(rows[c.rest], block) for c, block in zip(share.patches, remainders, strict=True)]
        attempt = self._factorise_skeleton(blocks, rows[share.layout.starts[:-1]])
        self.definite = not (shift or attempt)
        self.buckles = bool(shift) or attempt > len(_VISCOSITIES)

    def release(self) -> None:
        """At once: PETSc's callbacks keep it in a cycle, and the next factor needs the room."""
        vars(self).clear()

    def _element_remainders(self, elements: slice) -> Array:
        count, size = self._share.interior, self._share.element_unknowns.shape[1]
        stride, remainders = max(1, _ENTRIES_AT_ONCE // size**2), []
        for first in range(elements.start, elements.stop, stride):
            some = slice(first, min(first + stride, elements.stop))
            matrices = self._hessian.element_matrices(some)
            for inverse, matrix in zip(self._inverses[some], matrices, strict=True):
                lower = _cholesky(matrix[:count, :count], self._shifts)
                inverse[:] = lapack.dtrtri(lower, lower=True, overwrite_c=True)[0]
            self._couplings[some] = couplings = self._inverses[some] @ matrices[:, :count, count:]
            remainders.append(matrices[:, count:, count:] - couplings.swapaxes(1, 2) @ couplings)
        return np.concatenate(remainders)

    def _eliminated(
        self, matrix: Array, own: Array, rest: Array, order: Array | None = None
    ) -> Array:
        self._fronts.append(_Front(matrix, own, rest, self._shifts, order))
        return self._fronts[-1].take_remainder()

    def _add_ring(self, matrix: Array, index: int, rows: Array, trace: slice) -> None:
        cell, (jacobian, second) = self._share.cells[index], self._hessian.rims[index]
        rim, folded = rows[cell.rim_unknowns], jacobian.T @ matrix[trace]
        matrix[rim] += folded
        matrix[:, rim] += folded.T
        matrix[np.ix_(rim, rim)] += second + folded[:, trace] @ jacobian
        for panel, whole in zip(cell.panels, self._hessian.panel_matrices(index), strict=True):
            remainder = self._eliminated(whole, panel.own, panel.rest, panel.order)
            matrix[np.ix_(*[rows[panel.rest]] * 2)] += remainder

    def _condensed(self, patch: Patch, rows: Array) -> Array:
        """Its matrix on its part of the skeleton. `rows` is scratch."""
        trace = np.empty(0, int) if patch.cell is None else self._share.cells[patch.cell].trace
        places = np.concatenate([patch.own, patch.rest, (2 * trace[:, None] + [0, 1]).ravel()])
        edges = self._edges[patch.elements]
        kept = len(places) - 2 * len(trace)
        size = len(places) + 1
        rows[edges] = size - 1  # a bin for what is fixed
        if patch.cell is not None:
            rows[self._share.cells[patch.cell].rim_unknowns] = size - 1
        rows[places] = np.arange(size - 1)
        entries = (rows[edges][:, :, None] * size + rows[edges][:, None]).ravel()
        matrix = np.bincount(entries, self._element_remainders(patch.elements).ravel(), size**2)
        matrix = matrix.reshape(size, size)
        if patch.cell is not None:
            self._add_ring(matrix, patch.cell, rows, slice(kept, -1))
        return self._eliminated(matrix[:kept, :kept], patch.own, patch.rest)

    def _factorise_skeleton(self, blocks: list[tuple[Array, Array]], areas: Array) -> int:
        """With a unit diagonal, so that no pivot looks small. Returns the attempts that failed."""
        share, layout, cholesky = self._share, self._share.layout, self.energy.cholesky
        diagonal = np.zeros(layout.size)
        for rows, block in blocks:
            diagonal[share.skeleton[rows]] += np.abs(block.diagonal())
        self._scales = scales = share.summed(diagonal)[share.skeleton] ** -0.5
        scaled = [(rows, block * scales[rows] * scales[rows, None]) for rows, block in blocks]
        cholesky.assemble(share, share.skeleton_ends, scaled)
        viscous, moduli = np.zeros(len(scales)), self.energy.response.shear_modulus * np.pi
        sizes = self._hessian.units[layout.starts[:-1]]
        viscous[areas] = moduli * (layout.mesh.rims * scales[areas]) ** 2 / sizes
        shifts = [0 * viscous, *(each * viscous for each in _VISCOSITIES)]
        shifts += [viscous + each for each in 10.0 ** np.arange(-5, 4)]
        for attempt, shift in enumerate(shifts):
            if cholesky.factorise(shift):
                return attempt
        raise Breakdown("the Hessian is not finite")

    def _forward(self, values: Array) -> Array:
        share, hessian = self._share, self._hessian
        values[self._inside] = half = (self._inverses @ values[self._inside][:, :, None])[:, :, 0]
        values -= np.bincount(
            self._edges.ravel(), (half[:, None] @ self._couplings).ravel(), len(values)
        )
        for cell, (jacobian, _) in zip(share.cells, hessian.rims, strict=True):
            hessian.from_trace(values, cell, jacobian)
        for front in self._fronts:
            front.forward(values)
        values[~share.free] = 0
        share.summed(values)[share.skeleton] *= self._scales
        return values

    def _backward(self, values: Array) -> Array:
        share, hessian = self._share, self._hessian
        values[share.skeleton] *= self._scales
        for front in reversed(self._fronts):
            front.backward(values)
        for cell, (jacobian, _) in zip(share.cells, hessian.rims, strict=True):
            hessian.to_trace(values, cell, jacobian)
        half = values[self._inside] - (self._couplings @ values[self._edges][:, :, None])[:, :, 0]
        values[self._inside] = (half[:, None] @ self._inverses)[:, 0]
        return values

    def _placed(self, mine: Array) -> Array:
        values = np.zeros(self._share.layout.size)
        values[self.energy.places] = mine
        return values

    def solve(self, right: Array) -> Array:
        share, energy, hessian = self._share, self.energy, self._hessian
        values = self._placed(right / energy.units)
        if energy.mixed:
            misfit = share.layout.multipliers(values)[share.mine].copy()
            values += hessian.pushing(hessian.penalised(misfit))
        values = self._forward(values)
        values[share.skeleton] = energy.cholesky.solve(values[share.skeleton])
        values = self._backward(values)
        if energy.mixed:
            left = hessian.swelling(values) - misfit
            share.layout.multipliers(values)[share.mine] = hessian.penalised(left)
        return values[energy.places] / energy.units

    def half_solve(self, right: Array, transposed: bool) -> Array:
        """PETSc's parallel factors have no halves, so the skeleton is only scaled."""
        energy = self.energy
        if transposed:
            return self._backward(energy.spread(right))[energy.places] / energy.units
        return self._forward(self._placed(right / energy.units))[energy.places]
