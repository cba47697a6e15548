"""The first part of a factor of the body's Hessian: each rank's cells, condensed onto the skeleton.

The elements' interiors are eliminated first, then each arc's and each ring's panels',
then the rest of each cell.
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import blas

from petsccav.arrays import Array
from petsccav.discretisations.tensor.factors import shifted_cholesky
from petsccav.discretisations.voids.cells import Panel
from petsccav.discretisations.voids.interiors import Interiors
from petsccav.discretisations.voids.patches import Arc, Patch
from petsccav.discretisations.voids.short_modes import ShortModes

if TYPE_CHECKING:
    from petsccav.discretisations.voids.hessian import BodyHessian, RingTangent

Block = tuple[Array, Array]  # places or rows, and the dense matrix between them

_FIRST_SHIFT = 1e-8  # of the diagonal: it hardly changes a step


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


class CondensedCells:
    """`blocks` is what they leave. `shift` is the largest that any needed; inf if none helped.

    The eliminations `of_elements` come before the rims' traces are folded into their rings, and the
    `fronts` after that.
    """

    def __init__(self, hessian: "BodyHessian") -> None:
        self._rings = hessian.rings
        self._interiors = [Interiors(tangent, hessian.bulk) for tangent in hessian.tangents]
        self.of_elements: list[Interiors | _Front] = [*self._interiors]
        self.fronts: list[_Front | ShortModes] = []
        self.shift = 0.0
        scratch = np.empty(hessian.share.layout.size, int)
        self.blocks: list[Block] = [
            (patch.rest, self._condensed(patch, scratch)) for patch in hessian.share.patches
        ]

    def _cholesky(self, matrix: Array) -> Array:
        lower, shift = shifted_cholesky(matrix, _FIRST_SHIFT)
        if lower is None:
            self.shift = np.inf  # the other ranks must hear of it before any gives up
            return np.eye(len(matrix))
        self.shift = max(self.shift, shift)
        return lower

    def _eliminated(
        self, own: Array, rest: Array, inner: Array, outer: Array, of_elements: bool = False
    ) -> Array:
        """What is left on the rest, whose rows are `outer`. `inner` is the own places' block."""
        if not len(own):
            return outer
        front = _Front(own, rest, self._cholesky(inner), outer[:, : len(own)])
        (self.of_elements if of_elements else self.fronts).append(front)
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
            self.fronts.append(short)
            pairs = rows[cell.short_places]
            matrix[pairs[:, :, None], pairs[:, None]] += short.stiffnesses
        for panel, whole in zip(panels, ring.panel_matrices(), strict=True):
            own, rest = panel.order[: len(panel.own)], panel.order[len(panel.own) :]
            inner = whole.take(own, axis=0).take(own, axis=1)
            outer = whole.take(rest, axis=0).take(panel.order, axis=1)
            remainder = self._eliminated(panel.own, panel.rest, inner, outer)
            matrix[np.ix_(rows[panel.rest], rows[panel.rest])] += remainder

    def _of_an_arc(self, arc: Arc, edges: Array, matrices: Array, rows: Array) -> Array:
        """What its elements' matrices on these edges leave on the rest of its places."""
        size = len(arc.own) + len(arc.rest) + 1  # with a bin for all that is fixed
        rows[edges] = size - 1
        rows[np.append(arc.own, arc.rest)] = np.arange(size - 1)
        entries = (rows[edges][:, :, None] * size + rows[edges][:, None]).ravel()
        matrix = np.bincount(entries, matrices.ravel(), size**2).reshape(size, size)
        own = len(arc.own)
        inner, outer = matrix[:own, :own], matrix[own:-1, :-1]
        return self._eliminated(arc.own, arc.rest, inner, outer, of_elements=True)

    def _condensed(self, patch: Patch, rows: Array) -> Array:
        """Its matrix on its part of the skeleton. `rows` is scratch, from places to rows.

        The rows are its own places, the rest, any ring's trace, and a bin for all that is fixed.
        """
        interiors = self._interiors[patch.group]
        edges = interiors.edges[patch.elements]
        matrices = interiors.eliminate(patch.elements, self._cholesky)
        remainders = [
            self._of_an_arc(arc, edges[arc.elements], matrices[arc.elements], rows)
            for arc in patch.arcs
        ]
        ring = None if patch.cell is None else self._rings[patch.cell]
        places = np.concatenate([patch.own, patch.rest, patch.trace])
        if ring is not None:
            rows[ring.cell.rim_unknowns] = len(places)
        rows[places] = np.arange(len(places))
        matrix = np.zeros((len(places) + 1, len(places) + 1))
        for arc, remainder in zip(patch.arcs, remainders, strict=True):
            matrix[np.ix_(rows[arc.rest], rows[arc.rest])] += remainder
        own = len(patch.own)
        kept = len(places) - len(patch.trace)
        if ring is not None:
            self._add_ring(matrix, ring, patch.panels, rows, slice(kept, -1))
        return self._eliminated(patch.own, patch.rest, matrix[:own, :own], matrix[own:kept, :kept])
