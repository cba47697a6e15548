"""The body's Hessian, held as pointwise tangents: its products, and its parts as dense matrices."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Breakdown, Factor
from petsccav.discretisations.voids.condensation import Condensation
from petsccav.discretisations.voids.share import Cell, Share
from petsccav.parallel import gathered

_LEAST_COMPLIANCE = 1e-7  # over the shear modulus: with it, the factor can eliminate multipliers
_CONTRACTED = 1e-7  # of a normal deviate: about the chance of overlooking an unstable direction


class BodyHessian:
    """The protocol's `Hessian`."""

    direct = True

    def __init__(
        self,
        energy: Any,
        tangent: Array,
        dJ: Array,
        rings: list[list[Array]],
        rims: list[tuple[Array, Array]],
        units: Array,
    ) -> None:
        self.energy = energy
        self._tangent = tangent
        self._dJ = dJ
        self._rings = rings
        self.units = units
        self.share: Share = energy.share
        self.rims = [
            (jacobian * np.repeat(cell.trace_signs, 2)[:, None], second)
            for cell, (jacobian, second) in zip(self.share.cells, rims, strict=True)
        ]
        least = _LEAST_COMPLIANCE / energy.response.shear_modulus
        self._penalty = 1 / max(energy.compliance, least)

    def penalised(self, swelling: Array) -> Array:
        """The multipliers that it takes to resist."""
        return self._penalty * self.share.elements.unweighed(swelling)

    def to_trace(self, change: Array, cell: Cell, jacobian: Array) -> None:
        self.share.layout.nodal(change)[cell.trace] = (jacobian @ change[cell.rim_unknowns]).view(
            complex
        )

    def from_trace(self, forces: Array, cell: Cell, jacobian: Array) -> None:
        forces[cell.rim_unknowns] += (
            self.share.layout.nodal(forces)[cell.trace].view(float) @ jacobian
        )

    def _swelling(self, slopes: Array) -> Array:
        return (self._dJ * slopes).sum(axis=(0, 1)) @ self.share.elements.multiplier_functions.T

    def swelling(self, change: Array) -> Array:
        """The change in my constraints."""
        share = self.share
        return self._swelling(share.elements.slopes(share.layout.on_elements(change, share.mine)))

    def pushing(self, multipliers: Array) -> Array:
        """The adjoint of `swelling`."""
        elements = self.share.elements
        return self.share.scattered(
            elements.moments(self._dJ * (multipliers @ elements.multiplier_functions))
        )

    def apply(self, direction: Array) -> Array:
        share, layout, energy = self.share, self.share.layout, self.energy
        change = energy.spread(energy.units * direction)
        for cell, (jacobian, _) in zip(share.cells, self.rims, strict=True):
            self.to_trace(change, cell, jacobian)
        slopes = share.elements.slopes(layout.on_elements(change, share.mine))
        result = share.scattered(share.elements.moments((self._tangent * slopes).sum(axis=(2, 3))))
        if layout.has_multipliers:
            swelling, own = self._swelling(slopes), layout.multipliers(change)[share.mine]
            result += self.pushing(own if energy.mixed else self.penalised(swelling))
            yielding = energy.compliance * share.elements.weighed(own)
            layout.multipliers(result)[share.mine] = swelling - yielding
        for cell, (jacobian, second), tangents in zip(
            share.cells, self.rims, self._rings, strict=True
        ):
            self.from_trace(result, cell, jacobian)
            result[cell.rim_unknowns] += second @ change[cell.rim_unknowns]
            for term, tangent in zip(cell.terms, tangents, strict=True):
                sampled = term.sampler.synthesise(layout.table(change, cell.void))
                forces = np.einsum("abcq,bcq->acq", tangent, sampled)
                layout.table(result, cell.void)[:] += term.sampler.analyse(forces)
        return energy.units * share.summed(result)[energy.places]

    def element_matrices(self, some: slice) -> Array:
        """With any multipliers eliminated."""
        elements, signs = self.share.elements, self.share.element_signs[some]
        matrices = elements.matrices(self._tangent[..., some, :])
        if self.share.layout.has_multipliers:
            rows = elements.constraint_matrices(self._dJ[..., some, :])
            matrices += rows.swapaxes(1, 2) @ (self._penalty * elements.inverse_masses[some] @ rows)
        edges = slice(self.share.interior, None)  # only their functions have signs
        matrices[:, edges] *= signs[:, edges, None]
        matrices[:, :, edges] *= signs[:, None, edges]
        return matrices

    def panel_matrices(self, index: int) -> Iterator[Array]:
        for term, tangent in zip(self.share.cells[index].terms, self._rings[index], strict=True):
            yield from term.matrices(tangent)

    def factorise(self) -> Factor:
        while self.energy.latest:
            self.energy.latest.pop().release()
        factor = Condensation(self)
        self.energy.latest.append(factor)
        self.energy.definite, self.energy.buckles = factor.definite, factor.buckles
        return factor

    def is_near(self, factor: Condensation) -> bool:
        """Whether I - F^-1 H contracts, in which case H has the inertia of F."""
        theirs, energy = factor.energy, self.energy
        if theirs.share is not self.share or theirs.mixed != energy.mixed:
            return False
        scale, error = theirs.units / energy.units, self.noise()
        for step in range(1, 7):
            error = error - scale * factor.solve(scale * self.apply(error))
            size = np.max(gathered(np.abs(error).max(initial=0), energy.comm))
            if size < _CONTRACTED or not size < 10.0 ** (3 - 2 * step):
                break
        return bool(size < _CONTRACTED)

    def factorised_rows(self) -> tuple[Array, Array, Array]:
        raise Breakdown("with several voids, no matrix is assembled for PETSc's preconditioners")

    def noise(self) -> Array:
        return np.random.default_rng(0).standard_normal(self.share.layout.size)[self.energy.places]
