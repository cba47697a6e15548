"""A void's ring at one resolution: its terms, its seam, and its places in a state's array."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.voids.layout import Layout
from petsccav.discretisations.voids.ring_terms import ring_terms
from petsccav.discretisations.voids.seam import Seam
from petsccav.model.response import Response


class Panel(NamedTuple):
    """The places in one radial panel of a ring's dense modes."""

    order: Array  # the rows of its matrix that are unknowns, with its own first
    own: Array  # those that nothing else reaches
    rest: Array


class Cell:
    """The attributes that are places:

    table, centre: the ring's coefficients, and the x and y of its rim's centre.
    trace: the elements' functions on the rim, with their `trace_signs`.
    rim_unknowns: those that a factor has left when it comes to the seam. They are the centre, the
        dense modes' coefficients that reach the rim, and then the `short_places`.
    """

    def __init__(
        self, layout: Layout, void: int, response: Response, tense: bool, dense_modes: int
    ) -> None:
        """A factor couples so many of the ring's modes with each other."""
        mesh, ring = layout.mesh, layout.blank_ring(void)
        self.void = void
        places = np.arange(layout.starts[void], layout.starts[void + 1])
        self.table, self.centre = places[:-2].reshape(-1, ring.coefficients.shape[1]), places[-2:]
        self.dense_modes = min(dense_modes, len(self.table))
        self.terms = ring_terms(ring, mesh.rims[void], response, tense, self.dense_modes)
        round_rim, order = mesh.touching(void), layout.resolution.orders[void]
        self.seam = Seam(ring, mesh, void, round_rim, order)
        self.trace, self.trace_signs = (
            self.seam.in_trace(each[round_rim, 0, : order + 1]) for each in layout.numbering[1:]
        )
        self.short_places = self.table[self.dense_modes :, self.seam.rim_columns]
        self._find_rim_unknowns()

    def _find_rim_unknowns(self) -> None:
        seam = self.seam
        dense = np.flatnonzero(seam.modes < self.dense_modes)
        amplitudes, columns = np.nonzero(seam.rows[seam.variables[dense]])
        places = self.table[seam.modes[dense[amplitudes]], columns]
        reaching, numbers = np.unique(places, return_inverse=True)
        self._lift = np.zeros((len(dense), len(reaching)))
        self._lift[amplitudes, numbers] = seam.rows[seam.variables[dense[amplitudes]], columns]
        self.rim_unknowns = np.concatenate([self.centre, reaching, self.short_places.ravel()])

    def lifted(self, rows: Array) -> Array:
        """From rows for the centre and the seam's amplitudes, to rows for the `rim_unknowns`."""
        end = 2 + len(self._lift)
        return np.concatenate([rows[:2], self._lift.T @ rows[2:end], rows[end:]])

    def on_rim(self, change: Array) -> Array:
        """The centre and the seam's amplitudes, from an array like a state's."""
        return np.append(change[self.centre], self.seam.amplitudes(change[self.table]))

    def add_from_rim(self, forces: Array, on_rim: Array) -> None:
        """The adjoint of `on_rim`."""
        forces[self.centre] += on_rim[:2]
        forces[self.table] += self.seam.to_table(on_rim[2:])

    def panels(self, shared: Array, fixed: Array) -> Iterator[Panel]:
        """A panel's own columns reach no other panel, nor the rim, nor the cavity's outline."""
        reached = [columns for term in self.terms for columns in term.columns]
        on_rim = np.flatnonzero(self.seam.rows.any(axis=0))
        uses = np.bincount(np.concatenate([*reached, on_rim, [0]]))
        for columns in reached:
            places = self.table[: self.dense_modes, columns].T.ravel()
            is_own = np.repeat(uses[columns] == 1, self.dense_modes) & ~shared[places]
            moves = ~fixed[places]
            own, rest = np.flatnonzero(moves & is_own), np.flatnonzero(moves & ~is_own)
            yield Panel(np.append(own, rest), places[own], places[rest])
