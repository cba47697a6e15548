"""The body's Hessian, held as pointwise tangents: its products, and its parts as dense matrices."""

import copy
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Breakdown
from petsccav.discretisations.voids.cells import Cell
from petsccav.discretisations.voids.condensation import Condensation
from petsccav.discretisations.voids.solid import Tangent
from petsccav.mesh.constraints import Constraints, Jacobian

if TYPE_CHECKING:
    from petsccav.discretisations.voids.energy import BodyEnergy


class RingTangent(NamedTuple):
    """The second derivatives that belong to one ring."""

    cell: Cell
    terms: list[Array]  # the pointwise tangent of each
    jacobian: Array  # of the trace, in what the cell has `on_rim`
    second: Array  # between those: the trace's curvature under the elements' forces, and the spring

    def panel_matrices(self) -> Iterator[Array]:
        for term, tangent in zip(self.cell.terms, self.terms, strict=True):
            yield from term.matrices(tangent)


class BodyHessian:
    """The protocol's `Hessian`. Its other methods work on arrays like a state's."""

    def __init__(
        self,
        energy: "BodyEnergy",
        tangents: list[Tangent],
        rings: list[RingTangent],
        jacobian: Jacobian,
        curvatures: tuple[Array, Array],
    ) -> None:
        """The last two are those of the constraints."""
        self.energy = energy
        self.share = energy.share
        self.tangents = tangents
        self.direct = self.share.exact
        self._mixed = energy.mixed
        self._borrowed: Condensation | None = None
        self.rings = rings
        self.jacobian = jacobian
        self.curvatures = curvatures
        self.bulk = 1 / max(energy.compliance, 1 / energy.penalties.factor)

    def to_traces(self, change: Array) -> None:
        """Fill in, in place, how my rims' traces follow their rings."""
        nodal = self.share.layout.nodal(change)
        for cell, _, jacobian, _ in self.rings:
            nodal[cell.trace] = (jacobian @ cell.on_rim(change)).view(complex)

    def from_traces(self, forces: Array) -> None:
        """The adjoint of `to_traces`."""
        nodal = self.share.layout.nodal(forces)
        for cell, _, jacobian, _ in self.rings:
            cell.add_from_rim(forces, nodal[cell.trace].view(float) @ jacobian)

    def _of_group(self, tangent: Tangent, change: Array) -> tuple[Array, Array | float]:
        """The forces on its coefficients, and on its multipliers."""
        group, slopes = tangent.group, tangent.slopes(change)
        on_slopes = np.einsum("acbdep,bdep->acep", tangent.stiffness, slopes)
        if not self.share.layout.has_multipliers:
            return group.moments(on_slopes), 0.0
        swelling = tangent.swelling(slopes)
        if not self._mixed:  # any multipliers among the unknowns are then left to themselves
            pushes = tangent.pushing(self.bulk * group.unweighed(swelling))
            return group.moments(on_slopes + pushes), change[group.multipliers]
        multipliers = change[group.multipliers]
        yielding = self.energy.compliance * group.weighed(multipliers)
        return group.moments(on_slopes + tangent.pushing(multipliers)), swelling - yielding

    def _of_elements(self, change: Array) -> Array:
        found = [self._of_group(tangent, change) for tangent in self.tangents]
        for tangent, (moments, _) in zip(self.tangents, found, strict=True):
            if tangent.edges is not None:
                tangent.edges.add_product(moments, tangent.group.coefficients(change))
        forces = self.share.scattered([moments for moments, _ in found])
        for group, (_, misfit) in zip(self.share.groups, found, strict=True):
            forces[group.multipliers] = misfit
        return forces

    def _add_ring(self, forces: Array, ring: RingTangent, change: Array) -> None:
        layout, cell = self.share.layout, ring.cell
        cell.add_from_rim(forces, ring.second @ cell.on_rim(change))
        for term, tangent in zip(cell.terms, ring.terms, strict=True):
            sampled = term.sampler.synthesise(layout.table(change, cell.void))
            pulls = np.einsum("abcq,bcq->acq", tangent, sampled)
            layout.table(forces, cell.void)[:] += term.sampler.analyse(pulls)

    def apply(self, direction: Array) -> Array:
        energy = self.energy
        change = energy.spread(energy.units * direction)
        angles, curvatures = self.curvatures
        turning = curvatures * change[angles]
        self.jacobian.push(change)
        self.to_traces(change)
        forces = self._of_elements(change)
        self.from_traces(forces)
        for ring in self.rings:
            self._add_ring(forces, ring, change)
        self.jacobian.pull(self.share.summed(forces))
        forces[angles] += turning
        return energy.units * forces[energy.places]

    def for_the_test_of_stability(self) -> "BodyHessian":
        """With any multipliers eliminated. Without them, the last factor may precondition it.

        Their bulk modulus is so great that a factor from even a nearby state would not do.
        A shifted factor serves too, unless its shift is itself the verdict on its own state.
        """
        self._mixed = False
        mine = self.energy
        for factor in [] if mine.mixed else mine.latest:
            theirs = factor.energy
            alike = theirs.share is mine.share and np.array_equal(theirs.shears, mine.shears)
            if alike and factor.definite and theirs.constraints.pattern == mine.constraints.pattern:
                self._borrowed = factor
                self.direct = False
        return self

    def for_a_pattern(self, constraints: Constraints, values: Array) -> "BodyHessian":
        """In the perturbations that these constraints allow, of the state with this array."""
        other = copy.copy(self)
        other._mixed = False
        other.energy = self.energy.constrained(constraints)
        other.jacobian = constraints.jacobian(constraints.reduced(values))
        return other

    def factorise(self) -> Condensation:
        if self._borrowed is not None:
            return self._borrowed
        energy = self.energy
        # Two that differ only in their constraints have the same cells.
        same = [each.cells for each in energy.latest if each.hessian.tangents is self.tangents]
        while energy.latest:
            energy.latest.pop().release()
        factor = Condensation(self, *same)
        energy.latest.append(factor)
        energy.definite = factor.unshifted
        energy.buckles = factor.buckles
        return factor

    def factorised_rows(self) -> tuple[Array, Array, Array]:
        raise Breakdown("with several voids, no matrix is assembled for PETSc's preconditioners")

    def noise(self) -> Array:
        return np.random.default_rng(0).standard_normal(self.share.layout.size)[self.energy.places]
