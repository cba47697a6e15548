"""Quadrilaterals between each ring, bare void or bead and the sides of its cell.

In a sector, t runs along the side, and s from the rim to the side, evenly in the log of the
distance from the site. In a solid cell it starts at the site, so its elements are triangles with
one edge of no length. An element is a quadrilateral in the plane of s + i t.
"""

import math
from collections.abc import Hashable, Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from petsccav.arrays import Array
from petsccav.mesh import corners
from petsccav.mesh.images import paired
from petsccav.mesh.tiling import WALL, Tiling, along_side, box_corners
from petsccav.model.bodies import Perforated
from petsccav.model.regions import HELD, Disc
from petsccav.model.voids import least_gaps

_LAYER = 1.9  # the thickest, in the log of the distance: an element spans under a decade
# Without a ring, the elements have the steepest part of the field. Their layers are then thinner,
# and thinnest at the surface. Measured: two such layers gain as much as one more order does.
_LAYER_WITHOUT_A_RING, _GRADING = 1.0, 1.7
_ENDS = np.array([-1.0, 1.0])  # of either coordinate in an element


def components(functions: Array) -> Array:
    """The places of these functions' coefficients: x and y in turn, along the last axis."""
    pairs = 2 * functions[..., None] + [0, 1]
    return pairs.reshape(*functions.shape[:-1], 2 * functions.shape[-1])


class Mesh:
    """The elements, sorted by site. Most attributes have an entry for each.

    sectors, sites, inclusions: those that it belongs to.
    places, vertices: its 2 x 2 corners, as s + i t and by number. s goes with the first index.
    edges, runs_against: the numbers of its four, and whether it runs against each.
    starts: for each inclusion, its first element; and then their count.
    on_rim, on_cavity, on_bead, on_wall, triangles: the elements that are so.
    ringed, bare: the voids that have a ring, and those whose cavity the elements bound.
    """

    def __init__(self, body: Perforated, tiling: Tiling, corner_depth: int) -> None:
        """`corner_depth` is that of the grading into any singular corners."""
        self.body = body
        self.corner_depth = corner_depth if body.region.singular.any() else 0
        self.tiling = tiling
        self.void_count = len(body.defects)
        self.centres = body.centres[: self.void_count]
        self.inner_radii = tiling.rims[tiling.rims > 0]  # where each inclusion's elements begin
        self.rims = self.inner_radii[
            : self.void_count
        ]  # the radius of each void's ring, or its own
        has_ring = self.rims > (1 + 1e-9) * np.array(body.voids.radii)
        self.ringed, self.bare = np.flatnonzero(has_ring), np.flatnonzero(~has_ring)
        self.inclusion_of_site = np.cumsum(tiling.rims > 0) - 1
        self._make_elements()
        self._find_the_surfaces()
        self._pair_the_images()

    def _make_elements(self) -> None:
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
        self.sites = self.tiling.sectors[self.sectors, 0]
        self.inclusions = self.inclusion_of_site[self.sites]
        self.starts = np.searchsorted(self.inclusions, np.arange(len(self.inner_radii) + 1))

        ends = np.concatenate([self.vertices, self.vertices.swapaxes(1, 2)], axis=1)
        edges = np.unique(np.sort(ends).reshape(-1, 2), axis=0, return_inverse=True)[1]
        self.edges = edges.reshape(-1, 4)
        self.runs_against = ends[..., 0] > ends[..., 1]

    def _find_the_surfaces(self) -> None:
        innermost = (self.places[:, 0].real == 0).all(axis=1)
        solid = self.tiling.rims[self.sites] == 0
        self._innermost = inner = np.flatnonzero(innermost & ~solid)
        self.on_rim = inner[np.isin(self.inclusions[inner], self.ringed)]
        self.on_cavity = inner[np.isin(self.inclusions[inner], self.bare)]
        self.on_bead = inner[self.inclusions[inner] >= self.void_count]
        self.triangles = np.flatnonzero(innermost & solid)
        self._outermost = np.flatnonzero((self.places[:, 1].real == 1).all(axis=1))
        self.on_wall = self._outermost[
            self.tiling.sectors[self.sectors[self._outermost], 3] == WALL
        ]
        self.sectors_round = np.bincount(self.inclusions[inner])  # each inclusion

    def _pair_the_images(self) -> None:
        """Of vertices, and of elements by their outer edges. Only a periodic body has any."""
        outermost, region = self._outermost, self.body.region
        ends = self.points(outermost, _ENDS)[:, 1]
        self.vertex_images = paired(self.vertices[outermost, 1].ravel(), ends.ravel(), region)
        self.edge_images = images, originals, _ = paired(outermost, ends.mean(axis=1), region)
        self.joined_edges = self.edges.copy()  # in which an image has its original's number
        self.joined_edges[images, 1] = self.edges[originals, 1]

    def _layers(self) -> Iterator[Array]:
        """For each site, the values of s at which they meet."""
        sites, rims, vertices, sectors = self.tiling
        site_of = sectors[:, 0]
        reach = np.abs(vertices[sectors[:, 1]] - sites[site_of])
        depths = np.full(len(rims), 1e-3)
        np.maximum.at(
            depths, site_of, np.log(reach / np.where(rims[site_of], rims[site_of], reach))
        )
        region = self.body.region
        thickest = _LAYER * 2 / region.dim  # the same ratio of volumes
        # A triangle cannot be graded into a corner, so it gets a layer outside it. In a held box
        # it has none, since saved solutions of format 2 rely on that.
        if region.dim == 3 or set(region.faces) != {HELD}:
            at_corners = box_corners(self.body, vertices) @ region.rough
            in_corners = site_of[at_corners[sectors[:, 1]]]
            depths[np.intersect1d(in_corners, np.flatnonzero(rims == 0))] = 1.5 * thickest
        has_ring = np.isin(self.inclusion_of_site, self.ringed)
        for depth, is_even in zip(depths, has_ring | (rims == 0), strict=True):
            if is_even:
                yield np.linspace(0, 1, 1 + math.ceil(depth / thickest))
            else:
                yield (
                    np.linspace(0, 1, 1 + max(2, math.ceil(depth / _LAYER_WITHOUT_A_RING)))
                    ** _GRADING
                )

    def _quadrilaterals(self) -> Iterator[tuple[int, corners.Quadrilateral]]:
        """Each with its sector. A vertex has the same name in all that share it."""
        _, rims, vertices, sectors = self.tiling
        layers, at_corners = list(self._layers()), box_corners(self.body, vertices)
        gradings = {
            vertex: corners.Grading.singular(self.corner_depth)
            if self.body.region.singular[corner]
            else corners.REGULAR
            for vertex, corner in np.argwhere(at_corners & self.body.region.rough).tolist()
        }
        for sector, (site, *ends, _) in enumerate(sectors.tolist()):
            for layer in pairwise(layers[site]):
                places = np.array(layer)[:, None] + [0, 1j]
                names: list[list[Hashable]] = [
                    [end if s == 1 else (site, end if rims[site] or s else None, s) for end in ends]
                    for s in layer
                ]
                tips = [j for j in range(2) if layer[1] == 1 and ends[j] in gradings]
                whole = places, names
                for each in gradings[ends[tips[0]]].of(whole, tips[0]) if tips else [whole]:
                    yield sector, each

    def elements_of(self, inclusions: range) -> slice:
        return slice(self.starts[inclusions.start], self.starts[inclusions.stop])

    def ringed_among(self, inclusions: range) -> list[int]:
        return [void for void in self.ringed.tolist() if void in inclusions]

    def touching(self, inclusion: int) -> Array:
        """The elements on its ring's rim, or with no ring on itself: one in each sector."""
        inner = self._innermost
        return inner[slice(*inner.searchsorted(self.starts[inclusion : inclusion + 2]))]

    @cached_property
    def wall_faces(self) -> Array:
        """The number of the face that each element `on_wall` is on."""
        return self.body.region.face_at(self.points(self.on_wall, _ENDS)[:, 1].mean(axis=1))

    @cached_property
    def on_axis(self) -> Array:
        """For the 2 x 2 corners of each element: whether it is on the axis of a body in 3D."""
        heights = self.points(slice(None), _ENDS).imag
        return (self.body.dim == 3) & (heights < 1e-12 * heights.max(axis=(1, 2), keepdims=True))

    def on_faces(self, condition: str) -> Array:
        """The elements on the faces that have it."""
        return self.on_wall[np.array(self.body.region.faces, str)[self.wall_faces] == condition]

    @cached_property
    def motions(self) -> Array:
        """For each element: 1, or at a singular corner how much less it moves than its sector."""
        region = self.body.region
        at_corner = box_corners(self.body, self.tiling.vertices) @ region.singular
        in_its_sector = at_corner[self.tiling.sectors[self.sectors, 1:3]].any(axis=1)
        widths = np.ptp(self.places.imag, axis=(1, 2))
        return np.where(in_its_sector & (widths < 0.5), widths**corners.SINGULAR_POWER, 1.0)

    @property
    def at_a_singularity(self) -> Array:
        """For each element: whether it is one of those that are graded into such a corner."""
        return self.motions < 1

    def greatest_beside(self, values: Array) -> Array:
        """For each inclusion, the greatest of these over its own cell and those that touch it."""
        on_edges = np.full(self.edges.max() + 1, -np.inf)
        np.maximum.at(on_edges, self.joined_edges, values[self.inclusions, None])
        return np.maximum.reduceat(on_edges[self.joined_edges].max(axis=1), self.starts[:-1])

    def side_ends(self, sectors: Array) -> tuple[Array, Array, Array]:
        """The arguments of `along_side`."""
        _, first, second, kind = self.tiling.sectors[sectors].T
        arc = (kind == WALL) & isinstance(self.body.region, Disc)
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
        """For each inclusion, in log r: from its surface to the nearest other one or the wall."""
        centres, radii, region = self.body.centres, self.body.radii, self.body.region
        gaps = np.minimum(least_gaps(centres, radii, region), region.to_wall(centres) - radii)
        return np.log1p(gaps / radii)
