"""One rank's share of the body at one resolution: its voids' cells, and their unknowns.

Indices are places in a state's array. A cell keeps most of its unknowns to itself. The rest are
the skeleton: the functions of the sides between cells, and each cavity's area.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.voids.elements import Elements, interior_first
from petsccav.discretisations.voids.layout import Layout
from petsccav.discretisations.voids.mesh import Mesh
from petsccav.discretisations.voids.rim import Rim
from petsccav.discretisations.voids.ring_terms import DenseTerm, ring_terms
from petsccav.model.unit_problem import UnitProblem
from petsccav.spectral import hierarchical

_RING_WORK = 8  # in elements


def divided(mesh: Mesh, ranks: int) -> list[range]:
    """Runs of voids with equal work. They are sorted by place, so each run is a strip."""
    work = np.diff(mesh.starts) + _RING_WORK
    owners = ((np.cumsum(work) - work / 2) * ranks // work.sum()).astype(int)
    ends = np.searchsorted(owners, np.arange(ranks + 1)).tolist()
    return [range(ends[rank], ends[rank + 1]) for rank in range(ranks)]


def _components(functions: Array) -> Array:
    """x and y in turn, along the last axis."""
    return (2 * functions[..., None] + [0, 1]).reshape(
        *functions.shape[:-1], 2 * functions.shape[-1]
    )


class Panel(NamedTuple):
    order: Array  # the rows of its matrix that are unknowns, with its own first
    own: Array
    rest: Array


class Cell(NamedTuple):
    """A void's ring, and how it joins the elements."""

    void: int
    terms: list[DenseTerm]
    rim: Rim
    trace: Array  # the elements' functions on the rim
    trace_signs: Array
    rim_unknowns: Array  # the columns of the rim's Jacobian
    panels: list[Panel]


class Patch(NamedTuple):
    """All that belongs to one site."""

    elements: slice  # among this rank's
    cell: int | None  # its index among this rank's, unless the site is solid
    own: Array  # what is eliminated once the elements' and the panels' own are
    rest: Array  # its part of the skeleton


class Share:
    def __init__(self, layout: Layout, problem: UnitProblem, tense: bool, comm: Any) -> None:
        """`tense`: whether the surfaces have tension now, whatever the problem has at last."""
        self.layout, self.comm, self._problem, self._tense = layout, comm, problem, tense
        mesh, order, (_, functions, signs) = layout.mesh, layout.order, layout.numbering
        runs = divided(mesh, comm.size)
        self.voids, self.mine = runs[comm.rank], mesh.elements_of(runs[comm.rank])
        self.elements = Elements(layout.reference(self.mine))
        ordered = interior_first(order)[0]
        flat, flat_signs = (
            each.reshape(len(each), -1)[self.mine][:, ordered] for each in (functions, signs)
        )
        self.element_unknowns = _components(flat)
        self.element_signs = np.repeat(flat_signs, 2, axis=1)
        self.interior = 2 * (order - 1) ** 2
        first, last = self._first_and_last_cells()
        self.free = np.ones(layout.size, bool)
        self.free[_components(functions[mesh.on_rim, 0])] = False
        self.free[_components(functions[mesh.triangles, 0, 2:])] = False
        self.free[_components(functions[mesh.on_wall, 1]) if problem.clamped else mesh.pins] = False
        self._shared = first != last
        self._shared[layout.starts[:-1]] = True
        first = mesh.void_of_site[first]
        skeleton = np.flatnonzero(self._shared & self.free)
        self.skeleton = skeleton[np.argsort(first[skeleton], kind="stable")]
        self.skeleton_ends = np.searchsorted(first[self.skeleton], [0, *(run.stop for run in runs)])
        self.cells = [self._cell(void) for void in self.voids]
        self.patches = [self._patch(site) for site in np.unique(mesh.sites[self.mine])]
        self.owned = (first >= self.voids.start) & (first < self.voids.stop)

    def _first_and_last_cells(self) -> tuple[Array, Array]:
        """For each place, the least and the greatest site whose cell has it."""
        layout, mesh = self.layout, self.layout.mesh
        count, functions, _ = layout.numbering
        first = np.empty(count, int)
        last = np.empty(count, int)
        edges = np.flatnonzero(np.diff(mesh.sites)) + 1
        by_site = list(enumerate(np.split(functions, edges)))
        for (site, own), (other, theirs) in zip(by_site, reversed(by_site), strict=True):
            last[own], first[theirs] = site, other
        rings = np.repeat(np.flatnonzero(mesh.tiling.rims), np.diff(layout.starts))
        multipliers = np.repeat(mesh.sites, (layout.order - 1) ** 2 * layout.has_multipliers)
        first, last = (
            np.concatenate([np.repeat(each, 2), rings, multipliers]) for each in (first, last)
        )
        return first, last

    def _patch(self, site: int) -> Patch:
        mesh = self.layout.mesh
        elements = slice(*np.searchsorted(mesh.sites[self.mine], [site, site + 1]))
        parts, index = [self.element_unknowns[elements, self.interior :].ravel()], None
        if mesh.tiling.rims[site]:
            cell = self.cells[index := int(mesh.void_of_site[site]) - self.voids.start]
            parts += [cell.rim_unknowns, *(panel.rest for panel in cell.panels)]
        left = np.unique(np.concatenate(parts))
        left = left[self.free[left]]
        return Patch(elements, index, left[~self._shared[left]], left[self._shared[left]])

    def _cell(self, void: int) -> Cell:
        layout, mesh, problem = self.layout, self.layout.mesh, self._problem
        (_, functions, signs), radius = layout.numbering, mesh.rims[void]
        places = np.arange(layout.starts[void], layout.starts[void + 1])
        table = places[:-2].reshape(layout.resolution.rings[void].N + 2, -1)
        like = layout.ring(np.broadcast_to(1.0, layout.size), void)
        self.free[table] = like.free_and_units(clamped=False)[0]
        self.free[table[1, -like.resolution.M - 1]] = True  # the ring may turn as a whole
        x = hierarchical.sampling(layout.order, like.resolution.N // 3 + 4)[0]
        round_rim = mesh.on_rim[mesh.voids[mesh.on_rim] == void]
        phi = np.angle(mesh.points(round_rim, x)[:, 0] - mesh.centres[void])
        kept = np.delete(np.arange(layout.order + 1), 1)
        rim = Rim(like, radius, phi, layout.order, problem.response.shear_modulus)
        terms = ring_terms(like, radius, problem.response, self._tense)
        panels = list(self._panels(table, terms, rim))
        rim_unknowns = np.append(places[-2:], table[rim.modes, rim.columns])
        trace, trace_signs = (each[round_rim, 0][:, kept].ravel() for each in (functions, signs))
        return Cell(void, terms, rim, trace, trace_signs, rim_unknowns, panels)

    def _panels(self, table: Array, terms: list[DenseTerm], rim: Rim) -> Iterator[Panel]:
        """A panel's own columns are those that reach neither another panel nor the rim."""
        reached = [columns for term in terms for columns in term.columns]
        uses = np.bincount(np.concatenate([*reached, np.unique(rim.columns), [0]]))
        for columns in reached:
            places = table[:, columns].T.ravel()
            is_own = np.repeat(uses[columns] == 1, len(table))
            own, rest = (np.flatnonzero(self.free[places] & each) for each in (is_own, ~is_own))
            yield Panel(np.append(own, rest), places[own], places[rest])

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
        places = _components(functions[self.mine]).ravel()
        return (
            np.bincount(places, (forces * signs[self.mine]).view(float).ravel(), self.layout.size)
            + 0.0
        )
