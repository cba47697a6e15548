"""Quadrilaterals between each ring and the sides of its cell.

In a sector, t runs along the side, and s from the ring's rim to the side, evenly in the log of the
distance from the void. In a solid cell it starts at the site, so its elements are triangles with
one edge of no length. An element is a quadrilateral in the plane of s + i t.
"""

from collections.abc import Hashable, Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from petsccav.arrays import Array
from petsccav.mesh.tiling import Tiling, along_side, box_corners
from petsccav.model.bodies import Perforated
from petsccav.model.voids import least_gaps, to_wall

_LAYER = 1.9  # the thickest, in the log of the distance: an element spans under a decade
_CORNER_LEVELS, _CORNER_RATIO = 3, 0.15  # the stress at a box's corner is not smooth

_Quadrilateral = tuple[Array, list[list[Hashable]]]  # 2 x 2 places, and names for their vertices


def components(functions: Array) -> Array:
    """The places of these functions' coefficients: x and y in turn, along the last axis."""
    pairs = 2 * functions[..., None] + [0, 1]
    return pairs.reshape(*functions.shape[:-1], 2 * functions.shape[-1])


def _graded(places: Array, names: list[list[Hashable]], j: int) -> Iterator[_Quadrilateral]:
    """Ever smaller copies towards the vertex [1][j], with two trapezia round each."""
    tip = names[1][j]
    first = names
    for level in range(_CORNER_LEVELS):
        small = places[1, j] + _CORNER_RATIO * (places - places[1, j])
        inner: list[list[Hashable]] = [
            [(tip, name, level, i) for name in row] for i, row in enumerate(first)
        ]
        inner[0][1 - j] = tip, first[1][1 - j], first[0][j], level, "inside"
        inner[1][j] = tip
        yield np.array([places[0], small[0]]), [names[0], inner[0]]
        beside, beside_names = places.copy(), [list(row) for row in names]
        for i in range(2):
            beside[i, j], beside_names[i][j] = small[i, 1 - j], inner[i][1 - j]
        yield beside, beside_names
        places, names = small, inner
    yield places, names


class Mesh:
    """The elements, sorted by site. Most attributes have an entry for each.

    sectors, sites, voids: those that it belongs to.
    places, vertices: its 2 x 2 corners, as s + i t and by number. s goes with the first index.
    edges, runs_against: the numbers of its four, and whether it runs against each.
    starts: for each void, its first element; and then their count.
    on_rim, on_wall, triangles: the elements that are so.
    """

    def __init__(self, body: Perforated, tiling: Tiling) -> None:
        self.body = body
        self.tiling = tiling
        self.centres = np.array(body.centres)
        self.rims = tiling.rims[tiling.rims > 0]  # the radius of each void's ring
        numbers: dict[Hashable, int] = {}
        sectors = []
        places = []
        vertices = []
        for sector, (own_places, names) in self._quadrilaterals():
            sectors.append(sector)
            places.append(own_places)
            vertices.append([[numbers.setdefault(n, len(numbers)) for n in row] for row in names])
        self.sectors, self.places, self.vertices = map(np.array, (sectors, places, vertices))
        self.vertex_count = len(numbers)
        self.sites = tiling.sectors[self.sectors, 0]
        self.void_of_site = np.cumsum(tiling.rims > 0) - 1
        self.voids = self.void_of_site[self.sites]
        self.starts = np.searchsorted(self.voids, np.arange(len(self.centres) + 1))

        ends = np.concatenate([self.vertices, self.vertices.swapaxes(1, 2)], axis=1)
        edges = np.unique(np.sort(ends).reshape(-1, 2), axis=0, return_inverse=True)[1]
        self.edges = edges.reshape(-1, 4)
        self.runs_against = ends[..., 0] > ends[..., 1]

        innermost = (self.places[:, 0].real == 0).all(axis=1)
        outermost = (self.places[:, 1].real == 1).all(axis=1)
        solid = tiling.rims[self.sites] == 0
        self.on_rim = np.flatnonzero(innermost & ~solid)
        self.triangles = np.flatnonzero(innermost & solid)
        self.on_wall = np.flatnonzero(outermost & (tiling.sectors[self.sectors, 3] == 1))
        self.rim_sectors = np.bincount(self.voids[self.on_rim])  # for each void

    def _quadrilaterals(self) -> Iterator[tuple[int, _Quadrilateral]]:
        """Each with its sector. A vertex has the same name in all that share it."""
        sites, rims, vertices, sectors = self.tiling
        corners = box_corners(self.body, vertices)
        site_of = sectors[:, 0]
        reach = np.abs(vertices[sectors[:, 1]] - sites[site_of])
        depths = np.full(len(rims), _LAYER / 2)
        np.maximum.at(
            depths, site_of, np.log(reach / np.where(rims[site_of], rims[site_of], reach))
        )
        for sector, (site, *ends, _) in enumerate(sectors.tolist()):
            for layer in pairwise(np.linspace(0, 1, 1 + int(np.ceil(depths[site] / _LAYER)))):
                places = np.array(layer)[:, None] + [0, 1j]
                names: list[list[Hashable]] = [
                    [end if s == 1 else (site, end if rims[site] else None, s) for end in ends]
                    for s in layer
                ]
                tips = [j for j in range(2) if layer[1] == 1 and corners[ends[j]]]
                for each in _graded(places, names, tips[0]) if tips else [(places, names)]:
                    yield sector, each

    def elements_of(self, voids: range) -> slice:
        return slice(self.starts[voids.start], self.starts[voids.stop])

    def round_rim(self, void: int) -> Array:
        """The elements that touch its ring, one in each sector."""
        return self.on_rim[slice(*self.on_rim.searchsorted(self.starts[void : void + 2]))]

    def greatest_beside(self, values: Array) -> Array:
        """For each void, the greatest of these values over its own cell and those that touch it."""
        on_edges = np.full(self.edges.max() + 1, -np.inf)
        np.maximum.at(on_edges, self.edges, values[self.voids, None])
        return np.maximum.reduceat(on_edges[self.edges].max(axis=1), self.starts[:-1])

    def side_ends(self, sectors: Array) -> tuple[Array, Array, Array]:
        """The arguments of `along_side`."""
        _, first, second, wall = self.tiling.sectors[sectors].T
        arc = (wall == 1) & (self.body.box is None)
        return self.tiling.vertices[first], self.tiling.vertices[second], arc

    def points(self, elements: Array | slice, x: Array) -> Array:
        """The exact images of the grid x by x: (elements, len(x), len(x))."""
        hats = np.column_stack([1 - x, 1 + x]) / 2
        place = hats @ self.places[elements] @ hats.T
        sites = self.sites[elements, None, None]
        start, end, arc = (each[:, None, None] for each in self.side_ends(self.sectors[elements]))
        centres, rims = self.tiling.sites[sites], self.tiling.rims[sites]
        ray = along_side(start, end, arc, place.imag) - centres
        return centres + ray * np.where(rims, (rims / np.abs(ray)) ** (1 - place.real), place.real)

    @cached_property
    def wall_depths(self) -> Array:
        """For each void, in log r: from its surface to the nearest other void or to the wall."""
        radii = np.array(self.body.radii)
        to_others = least_gaps(self.centres, radii)
        gaps = np.minimum(to_others, to_wall(self.centres, 1, self.body.box) - radii)
        return np.log1p(gaps / radii)

    @cached_property
    def pins(self) -> Array:
        """Three components of vertices, counted with x and y in turn, that stop rigid motions."""
        vertices = self.vertices[self.on_wall, 1, 0]
        points = self.points(self.on_wall, np.array([-1.0, 1.0]))[:, 1, 0]
        apart = points - points[0]
        far = np.abs(apart).argmax()
        across = 1 if abs(apart[far].real) > abs(apart[far].imag) else 0  # y, or else x
        return np.array([2 * vertices[0], 2 * vertices[0] + 1, 2 * vertices[far] + across])
