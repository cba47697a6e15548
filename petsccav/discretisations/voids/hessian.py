"""The body's Hessian, held as pointwise tangents: its products, and its parts as dense matrices."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Breakdown
from petsccav.discretisations.voids.condensation import Condensation
from petsccav.discretisations.voids.share import Cell
from petsccav.discretisations.voids.solid import Tangent
from petsccav.mesh.constraints import Jacobian
from petsccav.parallel import gathered

if TYPE_CHECKING:
    from petsccav.discretisations.voids.energy import BodyEnergy

_CONTRACTED = 1e-7  # of a normal deviate: about the chance of overlooking an unstable direction
# What may be left of the deviate after each step. Slower than this, a new factor is the quicker.
_PACE = (10.0, 1e-1, 1e-3, 1e-5, 1e-7)


class RingTangent(NamedTuple):
    """The second derivatives that belong to one ring."""

    cell: Cell
    terms: list[Array]  # the pointwise tangent of each
    jacobian: Array  # of the trace, in the cell's `rim_unknowns`
    second: Array  # between those: the trace's curvature under the elements' forces, and the spring

    def panel_matrices(self) -> Iterator[Array]:
        for term, tangent in zip(self.cell.terms, self.terms, strict=True):
            yield from term.matrices(tangent)


class BodyHessian:
    """The protocol's `Hessian`. Its other methods work on arrays like a state's."""

    direct = True

    def __init__(
        self,
        energy: "BodyEnergy",
        tangent: Tangent,
        rings: list[RingTangent],
        jacobian: Jacobian,
        curvatures: tuple[Array, Array],
    ) -> None:
        """The last two are those of the constraints."""
        self.energy = energy
        self.share = energy.share
        self._tangent = tangent
        self.rings = rings
        self.jacobian = jacobian
        self.curvatures = curvatures
        self._bulk = 1 / max(energy.compliance, 1 / energy.penalties.factor)

    def to_traces(self, change: Array) -> None:
        """Fill in, in place, how my rims' traces follow their rings."""
        nodal = self.share.layout.nodal(change)
        for cell, _, jacobian, _ in self.rings:
            nodal[cell.trace] = (jacobian @ change[cell.rim_unknowns]).view(complex)

    def from_traces(self, forces: Array) -> None:
        """The adjoint of `to_traces`."""
        nodal = self.share.layout.nodal(forces)
        for cell, _, jacobian, _ in self.rings:
            forces[cell.rim_unknowns] += nodal[cell.trace].view(float) @ jacobian

    def _slopes(self, change: Array) -> Array:
        return self.share.elements.slopes(self.share.layout.on_elements(change, self.share.mine))

    def _forces(self, on_slopes: Array) -> Array:
        return self.share.scattered(self.share.elements.moments(on_slopes))

    def _swelling(self, slopes: Array) -> Array:
        at_points = (self._tangent.coupling * slopes).sum(axis=(0, 1))
        return at_points @ self.share.elements.multiplier_functions.T

    def _pushing(self, multipliers: Array) -> Array:
        return self._tangent.coupling * (multipliers @ self.share.elements.multiplier_functions)

    def swelling(self, change: Array) -> Array:
        """The change in my elements' moments of det F."""
        return self._swelling(self._slopes(change))

    def pushing(self, multipliers: Array) -> Array:
        """The adjoint of `swelling`."""
        return self._forces(self._pushing(multipliers))

    def penalised(self, swelling: Array) -> Array:
        """The multipliers that it takes to resist, once they are eliminated."""
        return self._bulk * self.share.elements.unweighed(swelling)

    def _of_elements(self, change: Array) -> Array:
        share = self.share
        layout = self.share.layout
        energy = self.energy
        slopes = self._slopes(change)
        on_slopes = np.einsum("acbdep,bdep->acep", self._tangent.stiffness, slopes)
        if not layout.has_multipliers:
            return self._forces(on_slopes)
        swelling = self._swelling(slopes)
        if not energy.mixed:
            return self._forces(on_slopes + self._pushing(self.penalised(swelling)))
        multipliers = layout.multipliers(change)[share.mine]
        forces = self._forces(on_slopes + self._pushing(multipliers))
        yielding = energy.compliance * share.elements.weighed(multipliers)
        layout.multipliers(forces)[share.mine] = swelling - yielding
        return forces

    def _add_ring(self, forces: Array, ring: RingTangent, change: Array) -> None:
        layout, cell = self.share.layout, ring.cell
        forces[cell.rim_unknowns] += ring.second @ change[cell.rim_unknowns]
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

    def element_matrices(self, some: slice) -> Array:
        """With any multipliers eliminated."""
        elements = self.share.elements
        signs = self.share.element_signs[some]
        matrices = elements.matrices(self._tangent.stiffness[..., some, :])
        if self.share.layout.has_multipliers:
            rows = elements.coupling_matrices(self._tangent.coupling[..., some, :])
            matrices += rows.swapaxes(1, 2) @ (self._bulk * elements.inverse_masses[some] @ rows)
        edges = slice(self.share.interior, None)  # only their functions have signs
        matrices[:, edges] *= signs[:, edges, None]
        matrices[:, :, edges] *= signs[:, None, edges]
        return matrices

    def factorise(self) -> Condensation:
        energy = self.energy
        while energy.latest:
            energy.latest.pop().release()
        factor = Condensation(self)
        energy.latest.append(factor)
        energy.definite = factor.definite
        energy.buckles = factor.buckles
        return factor

    def is_near(self, factor: Condensation) -> bool:
        """Whether I - F^-1 H contracts, in which case H has the inertia of F."""
        mine, theirs = self.energy, factor.energy
        alike = theirs.share is mine.share and theirs.mixed == mine.mixed
        if not alike or theirs.constraints.pattern != mine.constraints.pattern:
            return False
        scale = theirs.units / mine.units
        error = self.noise()
        for allowed in _PACE:
            error = error - scale * factor.solve(scale * self.apply(error))
            size = np.max(gathered(np.abs(error).max(initial=0), mine.comm))
            if size < _CONTRACTED or not size < allowed:
                break
        return bool(size < _CONTRACTED)

    def factorised_rows(self) -> tuple[Array, Array, Array]:
        raise Breakdown("with several voids, no matrix is assembled for PETSc's preconditioners")

    def noise(self) -> Array:
        return np.random.default_rng(0).standard_normal(self.share.layout.size)[self.energy.places]
