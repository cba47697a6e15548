"""One rank's share of the body at one resolution: its inclusions' cells, and their unknowns.

Indices are places in a state's array. A cell keeps most of its unknowns to itself. The rest are
the skeleton, which every rank knows: the functions of the sides between cells, each cavity's
volume, and all that a constraint links.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.graded.refinement import panel_count
from petsccav.discretisations.voids import sizes
from petsccav.discretisations.voids.cells import Cell
from petsccav.discretisations.voids.elements import Grid
from petsccav.discretisations.voids.groups import Group
from petsccav.discretisations.voids.layout import Layout
from petsccav.discretisations.voids.patches import Patch, arcs_of
from petsccav.discretisations.voids.supports import body_constraints
from petsccav.discretisations.voids.walls import wall_of
from petsccav.mesh.constraints import Constraint
from petsccav.mesh.mesh import Mesh, components
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import Comm

_PANEL_WORK = 15  # a ring's radial panel, or its seam, costs about as much as this many elements


def divided(mesh: Mesh, ranks: int) -> list[range]:
    """Runs of inclusions with equal work. They are sorted by place, so each run is a strip."""
    work = np.diff(mesh.starts)
    for void in mesh.ringed:
        work[void] += _PANEL_WORK * (panel_count(mesh.body.voids.radii[void] / mesh.rims[void]) + 1)
    owners = ((np.cumsum(work) - work / 2) * ranks // work.sum()).astype(int)
    ends = np.searchsorted(owners, np.arange(ranks + 1)).tolist()
    return [range(ends[rank], ends[rank + 1]) for rank in range(ranks)]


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
    rings = np.repeat(np.flatnonzero(mesh.tiling.rims)[: mesh.void_count], np.diff(layout.starts))
    multipliers = np.repeat(mesh.sites, layout.multipliers_each)
    others = np.concatenate([rings, multipliers, 0 * layout.period_places])
    first, last = (np.append(np.repeat(each, 2), others) for each in (first, last))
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
        if supports is None:
            supports = wall_of(layout).supports(problem.outer)
        self.constraints = body_constraints(layout, supports)
        runs = divided(layout.mesh, comm.size)
        self._inclusions = runs[comm.rank]
        self.ringed = layout.mesh.ringed_among(self._inclusions)
        self.mine = layout.mesh.elements_of(self._inclusions)
        self.groups = [Group(layout, *each) for each in layout.by_order(self.mine)]
        self._places = np.concatenate([np.empty(0, int), *(each.places for each in self.groups)])
        self._find_skeleton(runs)
        dense_modes = sizes.dense_modes(layout.resolution, layout.incompressible, layout.section)
        # Whether a factor leaves nothing out.
        self.exact = dense_modes * layout.section.mode_step >= layout.resolution.N + 2
        self.cells = [
            Cell(layout, void, problem.response, tense, dense_modes) for void in self.ringed
        ]
        self.patches = [each for index in range(len(self.groups)) for each in self._patches(index)]
        # The rings' terms hold the values of one evaluation at a time. These were its unknowns.
        self.loaded: Array | None = None

    def _find_skeleton(self, runs: list[range]) -> None:
        """It is sorted by owner. A place's owner is the rank with the first cell that has it."""
        first, last = _first_and_last_sites(self.layout)
        self._shared = (first != last) | self.constraints.linked
        self._shared[self.layout.volume_places] = True
        owners = self.layout.mesh.inclusion_of_site[first]
        self.owned = (owners >= self._inclusions.start) & (owners < self._inclusions.stop)
        skeleton = np.flatnonzero(self._shared & ~self.constraints.fixed)
        self.skeleton = skeleton[np.argsort(owners[skeleton], kind="stable")]
        self.skeleton_ends = np.searchsorted(
            owners[self.skeleton], [0, *(run.stop for run in runs)]
        )

    def _patches(self, group: int) -> Iterator[Patch]:
        sites = self.layout.mesh.sites[self.groups[group].numbers]
        for site in np.unique(sites):
            yield self._patch(site, group, slice(*np.searchsorted(sites, [site, site + 1])))

    def _patch(self, site: int, group: int, elements: slice) -> Patch:
        mesh, fixed, own = self.layout.mesh, self.constraints.fixed, self.groups[group]
        index, panels, trace, of_the_ring = None, [], np.empty(0, int), []
        void = int(mesh.inclusion_of_site[site])
        if mesh.tiling.rims[site] and void in self.layout.rings:
            index = bisect_left(self.ringed, void)
            cell = self.cells[index]
            panels, trace = list(cell.panels(self._shared, fixed)), components(cell.trace)
            of_the_ring = [cell.rim_unknowns, *(panel.rest for panel in panels)]
        arcs = arcs_of(
            own, elements, mesh.sectors[own.numbers[elements]], self._shared, fixed, trace
        )
        left = np.unique(np.concatenate([*(arc.rest for arc in arcs), *of_the_ring]))
        left = left[~fixed[left]]
        is_shared = self._shared[left]
        return Patch(group, elements, index, arcs, panels, left[~is_shared], left[is_shared], trace)

    @cached_property
    def beside_rims(self) -> Grid:
        """Every element that touches a ring, mine or not. Point 1 is the middle of that edge."""
        layout = self.layout
        return Grid(layout.reference(layout.mesh.on_rim), np.array([-1.0, 0.0]), layout.section.dim)

    def summed(self, values: Array) -> Array:
        """Completes, in place, the skeleton's entries of what each rank has added up."""
        if self.comm.size > 1:
            total = np.empty(len(self.skeleton))
            self.comm.Allreduce(values[self.skeleton], total)
            values[self.skeleton] = total
        return values

    def scattered(self, moments: Sequence[Array]) -> Array:
        """From forces on each group's coefficients to an array like a state's."""
        if not self.groups:
            return np.zeros(self.layout.size)
        signed = np.concatenate(list(map(Group.signed, self.groups, moments)))
        return np.bincount(self._places, signed, self.layout.size)
