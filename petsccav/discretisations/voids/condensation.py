"""A factor of the body's Hessian. Each rank condenses its cells, and PETSc solves the skeleton.

The elements' interiors are eliminated first, then each ring's panels, then the rest of each cell.
The constraints transform the dense blocks that this leaves on the skeleton.

Where the Hessian is not definite, the cavities' areas are given a viscosity until it is. A step
then leads where a slow growth of the voids would, which a shift of every unknown would not.
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import blas

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Breakdown
from petsccav.discretisations.tensor.factors import NOT_FINITE, shifted_cholesky
from petsccav.discretisations.voids.cells import Panel
from petsccav.discretisations.voids.interiors import Interiors
from petsccav.discretisations.voids.share import Patch
from petsccav.discretisations.voids.short_modes import ShortModes
from petsccav.mesh.mesh import components
from petsccav.parallel import gathered

if TYPE_CHECKING:
    from petsccav.discretisations.voids.hessian import BodyHessian, RingTangent

Block = tuple[Array, Array]  # places or rows, and the dense matrix between them

# Each series starts where it hardly changes a step, and ends where it outweighs the Hessian.
_FIRST_SHIFT = 1e-8  # of the diagonal, within a cell
_VISCOSITIES = 1e-3 * 3.0 ** np.arange(8)  # of the shear modulus times the cavity's area
_SKELETON_SHIFTS = 10.0 ** np.arange(-5, 4)  # of the diagonal, where no viscosity helps


class _Front:
    """The elimination of some places of a dense matrix, which leaves the rest coupled."""

    def __init__(self, own: Array, rest: Array, lower: Array, beside: Array) -> None:
        """`lower` is the Cholesky factor of their own block, and `beside` the rest's rows."""
        self._own = own
        self._rest = rest
        self._lower = lower
        self.coupling = blas.dtrsm(1.0, lower, beside, side=1, lower=1, trans_a=1)

    def forward(self, values: Array) -> None:
        values[self._own] = half = blas.dtrsv(self._lower, values[self._own], lower=1)
        values[self._rest] -= self.coupling @ half

    def backward(self, values: Array) -> None:
        half = values[self._own] - values[self._rest] @ self.coupling
        values[self._own] = blas.dtrsv(self._lower, half, lower=1, trans=1)


class Condensation:
    """The protocol's `Factor`.

    It is `unshifted` if it is definite under the energy's constraints, a held total area among
    them. It `buckles` if it would not be so even with each area held.
    """

    def __init__(self, hessian: "BodyHessian") -> None:
        self.hessian = hessian
        self.energy = hessian.energy
        self._share = share = hessian.share
        self._interiors = [Interiors(tangent, hessian.bulk) for tangent in hessian.tangents]
        self._fronts: list[_Front | ShortModes] = []
        self._shift = 0.0  # the largest that any of my cells needed; inf if none helped
        scratch = np.empty(share.layout.size, int)
        blocks = [(patch.rest, self._condensed(patch, scratch)) for patch in share.patches]
        shift = max(gathered(self._shift, share.comm))
        if shift == np.inf:
            raise Breakdown(NOT_FINITE)
        failures = self._factorise_skeleton(self._constrained(blocks))
        self.unshifted = shift == 0 and failures == 0
        self.definite = self.unshifted or not share.exact  # else the shift proves nothing
        self.buckles = shift > 0 or failures > len(_VISCOSITIES)

    def release(self) -> None:
        """At once: PETSc's callbacks keep it in a cycle, and the next factor needs the room."""
        del self.hessian, self.energy, self._share
        del self._interiors, self._fronts

    def _cholesky(self, matrix: Array) -> Array:
        lower, shift = shifted_cholesky(matrix, _FIRST_SHIFT)
        if lower is None:
            self._shift = np.inf  # the other ranks must hear of it before any gives up
            return np.eye(len(matrix))
        self._shift = max(self._shift, shift)
        return lower

    def _eliminated(self, own: Array, rest: Array, inner: Array, outer: Array) -> Array:
        """What is left on the rest, whose rows are `outer`. `inner` is the own places' block."""
        if not len(own):
            return outer
        front = _Front(own, rest, self._cholesky(inner), outer[:, : len(own)])
        self._fronts.append(front)
        return outer[:, len(own) :] - front.coupling @ front.coupling.T

    def _add_ring(
        self, matrix: Array, ring: "RingTangent", panels: list[Panel], rows: Array, trace: slice
    ) -> None:
        """Fold the trace's rows and columns into the rim's, and add what the panels leave."""
        cell = ring.cell
        rim = rows[cell.rim_unknowns]
        folded = ring.jacobian.T @ matrix[trace]
        on_rim = cell.lifted(cell.lifted(ring.second + folded[:, trace] @ ring.jacobian).T)
        folded = cell.lifted(folded)
        matrix[rim] += folded
        matrix[:, rim] += folded.T
        matrix[np.ix_(rim, rim)] += on_rim
        if len(cell.short_places):
            short = ShortModes(cell, ring.terms, self._cholesky)
            self._fronts.append(short)
            pairs = rows[cell.short_places]
            matrix[pairs[:, :, None], pairs[:, None]] += short.stiffnesses
        for panel, whole in zip(panels, ring.panel_matrices(), strict=True):
            own, rest = panel.order[: len(panel.own)], panel.order[len(panel.own) :]
            inner = whole.take(own, axis=0).take(own, axis=1)
            outer = whole.take(rest, axis=0).take(panel.order, axis=1)
            remainder = self._eliminated(panel.own, panel.rest, inner, outer)
            matrix[np.ix_(rows[panel.rest], rows[panel.rest])] += remainder

    def _condensed(self, patch: Patch, rows: Array) -> Array:
        """Its matrix on its part of the skeleton. `rows` is scratch, from places to rows.

        The rows are its own places, the rest, any ring's trace, and a bin for all that is fixed.
        """
        ring = None if patch.cell is None else self.hessian.rings[patch.cell]
        trace = np.empty(0, int) if ring is None else components(ring.cell.trace)
        places = np.concatenate([patch.own, patch.rest, trace])
        interiors = self._interiors[patch.group]
        edges = interiors.edges[patch.elements]
        size = len(places) + 1
        rows[edges] = size - 1
        if ring is not None:
            rows[ring.cell.rim_unknowns] = size - 1
        rows[places] = np.arange(size - 1)
        entries = (rows[edges][:, :, None] * size + rows[edges][:, None]).ravel()
        remainders = interiors.eliminate(patch.elements, self._cholesky)
        matrix = np.bincount(entries, remainders.ravel(), size**2)
        matrix = matrix.reshape(size, size)
        own = len(patch.own)
        kept = len(places) - len(trace)
        if ring is not None:
            self._add_ring(matrix, ring, patch.panels, rows, slice(kept, -1))
        return self._eliminated(patch.own, patch.rest, matrix[:own, :own], matrix[own:kept, :kept])

    def _constrained(self, blocks: list[Block]) -> list[Block]:
        """In the reduced array. A place there that holds no unknown gets a one on the diagonal."""
        share = self._share
        blocks = [self.hessian.jacobian.transformed(*block) for block in blocks]
        idle = share.skeleton[~self.energy.constraints.free[share.skeleton]]
        for places, entries in (self.hessian.curvatures, (idle, np.ones(len(idle)))):
            for index in np.flatnonzero(share.owned[places]):
                blocks.append((places[[index]], np.full((1, 1), entries[index])))
        return [block for block in blocks if len(block[0])]

    def _factorise_skeleton(self, blocks: list[Block]) -> int:
        """With a unit diagonal, so that no pivot looks small. Returns how many shifts fail."""
        share, energy = self._share, self.energy
        diagonal = np.zeros(share.layout.size)
        for places, block in blocks:
            diagonal[places] += np.abs(block.diagonal())
        self._scales = scales = share.summed(diagonal)[share.skeleton] ** -0.5
        row_of = np.empty(share.layout.size, int)
        row_of[share.skeleton] = np.arange(len(share.skeleton))
        scaled = []
        for places, block in blocks:
            rows = row_of[places]
            scaled.append((rows, block * scales[rows] * scales[rows, None]))
        energy.cholesky.assemble((share, energy.constraints.pattern), share.skeleton_ends, scaled)
        viscous = energy.area_stiffnesses()[share.skeleton] * scales**2
        if energy.cholesky.factorise(np.zeros(len(scales))):
            return 0
        # If the greatest viscosity does not help, none will.
        if energy.cholesky.factorise(_VISCOSITIES[-1] * viscous):
            ladder, before = [each * viscous for each in _VISCOSITIES], 1
        else:
            ladder, before = [viscous + each for each in _SKELETON_SHIFTS], 1 + len(_VISCOSITIES)
        for failures, shift in enumerate(ladder, before):
            if energy.cholesky.factorise(shift):
                return failures
        raise Breakdown(NOT_FINITE)

    def _forward(self, right: Array, pushes: Array | None = None) -> Array:
        """Eliminate all but the skeleton from forces on the unknowns, and `pushes` on a state's."""
        share = self._share
        values = self.energy.placed(right / self.energy.units)
        # These are reduced already, and what the elimination adds to them is not.
        on_skeleton = values[share.skeleton]
        values[share.skeleton] = 0
        if pushes is not None:
            values += pushes
        for interiors in self._interiors:
            interiors.forward(values)
        self.hessian.from_traces(values)
        for front in self._fronts:
            front.forward(values)
        values[share.constraints.fixed] = 0
        self.hessian.jacobian.pull(values)
        values[share.skeleton] += on_skeleton
        share.summed(values)[share.skeleton] *= self._scales
        return values

    def _backward(self, values: Array, misfits: list[Array] | None = None) -> Array:
        """From the skeleton to all my unknowns; with each group's misfit, to its multipliers."""
        share, hessian = self._share, self.hessian
        values[share.skeleton] = on_skeleton = values[share.skeleton] * self._scales
        hessian.jacobian.push(values)
        for front in reversed(self._fronts):
            front.backward(values)
        hessian.to_traces(values)
        for interiors in self._interiors:
            interiors.backward(values)
        if misfits is not None:
            for tangent, misfit in zip(hessian.tangents, misfits, strict=True):
                left = tangent.swelling(tangent.slopes(values)) - misfit
                values[tangent.group.multipliers] = hessian.bulk * tangent.group.unweighed(left)
        values[share.skeleton] = on_skeleton
        return values[self.energy.places] / self.energy.units

    def solve(self, right: Array) -> Array:
        share = self._share
        energy = self.energy
        hessian = self.hessian
        misfits = pushes = None
        if energy.mixed:  # the multipliers are eliminated first of all
            forces = energy.placed(right / energy.units)
            misfits = [forces[group.multipliers] for group in share.groups]
            pushes = hessian.bulk * share.scattered(
                [
                    each.group.moments(each.pushing(each.group.unweighed(misfit)))
                    for each, misfit in zip(hessian.tangents, misfits, strict=True)
                ]
            )
        values = self._forward(right, pushes)
        values[share.skeleton] = energy.cholesky.solve(values[share.skeleton])
        return self._backward(values, misfits)

    def half_solve(self, right: Array, transposed: bool) -> Array:
        """PETSc's parallel factors have no halves, so the skeleton is only scaled."""
        if transposed:
            return self._backward(self.energy.spread(right))
        return self._forward(right)[self.energy.places]

    def between_halves(self, right: Array) -> Array:
        """The skeleton's solve."""
        values, skeleton = self.energy.spread(right), self._share.skeleton
        values[skeleton] = self.energy.cholesky.solve(values[skeleton])
        return values[self.energy.places]
