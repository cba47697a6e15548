"""One rank's share of the body at one resolution: its voids' cells, and their unknowns.

Indices are places in a state's array. A cell keeps most of its unknowns to itself. The rest are
the skeleton, which every rank knows: the functions of the sides between cells, each cavity's area,
and all that a constraint links.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.voids.elements import Elements, Grid, interior_first
from petsccav.discretisations.voids.layout import Layout
from petsccav.discretisations.voids.ring_terms import DenseTerm, ring_terms
from petsccav.discretisations.voids.seam import Seam
from petsccav.discretisations.voids.supports import body_constraints, wall_support
from petsccav.mesh.constraints import Constraint
from petsccav.mesh.mesh import Mesh, components
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import Comm

_RING_WORK = 8  # a ring costs about as much as this many elements


def divided(mesh: Mesh, ranks: int) -> list[range]:
    """Runs of voids with equal work. They are sorted by place, so each run is a strip."""
    work = np.diff(mesh.starts) + _RING_WORK
    owners = ((np.cumsum(work) - work / 2) * ranks // work.sum()).astype(int)
    ends = np.searchsorted(owners, np.arange(ranks + 1)).tolist()
    return [range(ends[rank], ends[rank + 1]) for rank in range(ranks)]


class Panel(NamedTuple):
    """The places in one radial panel of a ring."""

    order: Array  # the rows of its matrix that are unknowns, with its own first
    own: Array  # those that nothing else reaches
    rest: Array


class Cell(NamedTuple):
    """A void's ring, and how it joins the elements."""

    void: int
    terms: list[DenseTerm]
    seam: Seam
    trace: Array  # the elements' functions on the rim
    trace_signs: Array
    rim_unknowns: Array  # the columns of the trace's Jacobian
    panels: list[Panel]


class Patch(NamedTuple):
    """All that belongs to one site."""

    elements: slice  # among this rank's
    cell: int | None  # its index among this rank's, unless the site is solid
    own: Array  # what is eliminated once the elements' and the panels' own are
    rest: Array  # its part of the skeleton


def _first_and_last_sites(layout: Layout) -> tuple[Array, Array]:
    """For each place, the least and the greatest site whose cell has it."""
    mesh = layout.mesh
    count, functions, _ = layout.numbering
    first, last = np.empty((2, count), int)
    by_site = list(enumerate(np.split(functions, np.flatnonzero(np.diff(mesh.sites)) + 1)))
    for site, own in by_site:
        last[own] = site
    for site, own in reversed(by_site):
        first[own] = site
    rings = np.repeat(np.flatnonzero(mesh.tiling.rims), np.diff(layout.starts))
    multipliers = np.repeat(mesh.sites, layout.multipliers_each)
    first, last = (
        np.concatenate([np.repeat(each, 2), rings, multipliers]) for each in (first, last)
    )
    return first, last


class Share:
    """What stays the same under any loads."""

    def __init__(
        self,
        layout: Layout,
        problem: UnitProblem,
        tense: bool,
        comm: Comm,
        supports: Sequence[Constraint] | None = None,
    ) -> None:
        """`tense`: whether the surfaces have tension now, whatever the problem has at last.

        Any `supports` take the place of the problem's own on the wall.
        """
        self.layout = layout
        self.comm = comm
        self._response = problem.response
        self._tense = tense
        if supports is None:
            supports = [wall_support(layout, problem.clamped)]
        self.constraints = body_constraints(layout, supports)
        runs = divided(layout.mesh, comm.size)
        self.voids = runs[comm.rank]
        self._find_elements()
        self._find_skeleton(runs)
        self.cells = [self._cell(void) for void in self.voids]
        self.patches = [self._patch(site) for site in np.unique(layout.mesh.sites[self.mine])]
        # The rings' terms hold the values of one evaluation at a time. These were its unknowns.
        self.loaded: Array | None = None

    def _find_elements(self) -> None:
        layout = self.layout
        self.mine = layout.mesh.elements_of(self.voids)
        self.elements = Elements(layout.reference(self.mine))
        ordered = interior_first(layout.order)[0]
        functions, signs = (
            each.reshape(len(each), -1)[self.mine][:, ordered] for each in layout.numbering[1:]
        )
        self.element_unknowns = components(functions)  # in the order of an element's matrix
        self.element_signs = np.repeat(signs, 2, axis=1)
        self.interior = 2 * (layout.order - 1) ** 2  # how many of them are its own

    def _find_skeleton(self, runs: list[range]) -> None:
        """It is sorted by owner. A place's owner is the rank with the first cell that has it."""
        first, last = _first_and_last_sites(self.layout)
        self._shared = (first != last) | self.constraints.linked
        self._shared[self.layout.area_places] = True
        voids = self.layout.mesh.void_of_site[first]
        self.owned = (voids >= self.voids.start) & (voids < self.voids.stop)
        skeleton = np.flatnonzero(self._shared & ~self.constraints.fixed)
        self.skeleton = skeleton[np.argsort(voids[skeleton], kind="stable")]
        self.skeleton_ends = np.searchsorted(voids[self.skeleton], [0, *(run.stop for run in runs)])

    def _patch(self, site: int) -> Patch:
        mesh = self.layout.mesh
        elements = slice(*np.searchsorted(mesh.sites[self.mine], [site, site + 1]))
        parts = [self.element_unknowns[elements, self.interior :].ravel()]
        index = None
        if mesh.tiling.rims[site]:
            index = int(mesh.void_of_site[site]) - self.voids.start
            cell = self.cells[index]
            parts += [cell.rim_unknowns, *(panel.rest for panel in cell.panels)]
        left = np.unique(np.concatenate(parts))
        left = left[~self.constraints.fixed[left]]
        return Patch(elements, index, left[~self._shared[left]], left[self._shared[left]])

    def _cell(self, void: int) -> Cell:
        layout, mesh = self.layout, self.layout.mesh
        ring = layout.blank_ring(void)
        places = np.arange(layout.starts[void], layout.starts[void + 1])
        table = places[:-2].reshape(ring.coefficients.shape)
        round_rim = mesh.on_rim[mesh.voids[mesh.on_rim] == void]
        seam = Seam(ring, mesh, void, round_rim, layout.order)
        terms = ring_terms(ring, mesh.rims[void], self._response, self._tense)
        panels = list(self._panels(table, terms, seam))
        rim_unknowns = np.append(places[-2:], table[seam.modes, seam.columns])
        trace, trace_signs = (
            np.delete(each[round_rim, 0], 1, axis=1).ravel() for each in layout.numbering[1:]
        )
        return Cell(void, terms, seam, trace, trace_signs, rim_unknowns, panels)

    def _panels(self, table: Array, terms: list[DenseTerm], seam: Seam) -> Iterator[Panel]:
        """A panel's own columns reach no other panel, nor the rim, nor the cavity's outline."""
        reached = [columns for term in terms for columns in term.columns]
        uses = np.bincount(np.concatenate([*reached, np.unique(seam.columns), [0]]))
        for columns in reached:
            places = table[:, columns].T.ravel()
            is_own = np.repeat(uses[columns] == 1, len(table)) & ~self._shared[places]
            moves = ~self.constraints.fixed[places]
            own, rest = np.flatnonzero(moves & is_own), np.flatnonzero(moves & ~is_own)
            yield Panel(np.append(own, rest), places[own], places[rest])

    @cached_property
    def beside_rims(self) -> Grid:
        """Every element that touches a ring, mine or not. Point 1 is the middle of that edge."""
        return Grid(self.layout.reference(self.layout.mesh.on_rim), np.array([-1.0, 0.0]))

    def summed(self, values: Array) -> Array:
        """Completes, in place, the skeleton's entries of what each rank has added up."""
        if self.comm.size > 1:
            total = np.empty(len(self.skeleton))
            self.comm.Allreduce(values[self.skeleton], total)
            values[self.skeleton] = total
        return values

    def scattered(self, forces: Array) -> Array:
        """From the functions of my elements to an array like a state's."""
        _, functions, signs = self.layout.numbering
        places = components(functions[self.mine]).ravel()
        signed = (forces * signs[self.mine]).view(float).ravel()
        # Without any elements, the count would come as integers.
        return np.bincount(places, signed, self.layout.size).astype(float, copy=False)
