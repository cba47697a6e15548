"""A factor of the body's Hessian. Each rank condenses its cells, and PETSc solves the skeleton.

The constraints transform the dense blocks that the cells leave on the skeleton.

Where the Hessian is not definite, the cavities' volumes are given a viscosity until it is. A step
then leads where a slow growth of the voids would, which a shift of every unknown would not.
"""

from typing import TYPE_CHECKING

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Breakdown
from petsccav.discretisations.tensor.factors import NOT_FINITE
from petsccav.discretisations.voids.condensed_cells import Block, CondensedCells
from petsccav.parallel import gathered

if TYPE_CHECKING:
    from petsccav.discretisations.voids.hessian import BodyHessian

# Each series starts where it hardly changes a step, and ends where it outweighs the Hessian.
_VISCOSITIES = 1e-3 * 3.0 ** np.arange(8)  # of the shear modulus times the cavity's volume
_SKELETON_SHIFTS = 10.0 ** np.arange(-5, 4)  # of the diagonal, where no viscosity helps


class Condensation:
    """The protocol's `Factor`.

    It is `unshifted` if it is definite under the energy's constraints, a held total volume among
    them. It `buckles` if it would not be so even with each volume held.
    """

    def __init__(self, hessian: "BodyHessian", cells: CondensedCells | None = None) -> None:
        """`cells` are this Hessian's, if they have been condensed already."""
        self.hessian = hessian
        self.energy = hessian.energy
        self._share = share = hessian.share
        self.cells = cells or CondensedCells(hessian)
        shift = max(gathered(self.cells.shift, share.comm))
        if shift == np.inf:
            raise Breakdown(NOT_FINITE)
        failures = self._factorise_skeleton(self._constrained(self.cells.blocks))
        self.unshifted = shift == 0 and failures == 0
        self.definite = self.unshifted or not share.exact  # else the shift proves nothing
        self.buckles = shift > 0 or failures > len(_VISCOSITIES)

    def release(self) -> None:
        """At once: PETSc's callbacks keep it in a cycle, and the next factor needs the room."""
        del self.hessian, self.energy, self._share, self.cells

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
        viscous = energy.volume_stiffnesses()[share.skeleton] * scales**2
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
        for elimination in self.cells.of_elements:
            elimination.forward(values)
        self.hessian.from_traces(values)
        for front in self.cells.fronts:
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
        for front in reversed(self.cells.fronts):
            front.backward(values)
        hessian.to_traces(values)
        for elimination in reversed(self.cells.of_elements):
            elimination.backward(values)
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
