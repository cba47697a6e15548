"""A cell round each site: its power diagram within the body, with the sides cut into sectors.

In a periodic body the images of the sites count too, and each cell is kept whole. A body of
revolution keeps what is above its axis, so the sectors round a site on the axis span half a turn.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.mesh.images import SAME_POINT, first_copies
from petsccav.mesh.sites import Sites, sites_of
from petsccav.model.bodies import Perforated
from petsccav.model.regions import Disc, Period, Region
from petsccav.model.voids import least_gaps

_SHORT_SIDE = 0.37  # of its distance from a void: it would make a sliver
# The longest side, by dimension, in distances from the nearest void's centre. About an axis, a
# cavity's poles converge slowly in wide sectors.
_SECTOR = {2: 0.85, 3: 0.5}
_SECTORS_OF_A_CIRCLE = 12  # round a lone void: as many as a cell with corners has
# Of the room between a void and its cell's sides. In 3D an open cavity draws what is round it far
# thinner, which a ring follows better than elements do.
_RING_SHARE = {2: 0.4, 3: 0.65}

_THIN_RING = 2.0  # of its void's radius; the elements would do nearly all of the work anyway
# A smaller void may grow so manyfold that it needs a ring. In the plane this is of a cell's size.
# On an axis, where cells have no one size, it is of the largest void's radius.
_LEAST_BARE = {2: 0.1, 3: 0.4}
_WAVES_IN_A_SECTOR = 0.5  # of the boundary data; the lowest order can follow that
_ROOM_KEPT = 0.7  # of each void's, when slivers are removed
_FINE_PIECE = 0.2  # in the unit of _SECTOR: short enough for the trapezoid rule to measure a side
_NEAREST = 24  # lines, among which are nearly always all of a cell's sides
_AXES = np.array([1, 1j, -1, -1j])
INNER, WALL, AXIS = range(3)  # the kinds of side


class Tiling(NamedTuple):
    """The cells, as a saved solution holds them."""

    sites: Array  # as complex numbers, as are the vertices
    rims: Array  # each site's ring's outer radius, or with no ring its own; 0 if it is solid
    vertices: Array
    sectors: Array  # rows of (site, first vertex, second vertex, kind of side); anticlockwise


def _cross(a: Array, b: Array) -> Array:
    return (np.conj(a) * b).imag


def _bounds(region: Region, centre: complex) -> Array:
    """From a site to the lines of `_AXES`: a box, a square that clears a disc, or half a period."""
    half = region.half_sides * (1.5 if isinstance(region, Disc) else 1)
    reaches = np.tile([half.real, half.imag], 2)
    return reaches if isinstance(region, Period) else reaches - (centre * _AXES.conj()).real


def _polygon(region: Region, centres: Array, site: int, weights: Array) -> Array:
    """The site's cell within its bounds."""
    from scipy.spatial import HalfspaceIntersection

    centre = centres[site]
    others = np.delete(np.arange(len(weights)), site)
    towards = np.add.outer(region.shifts, region.shortest(centres[others] - centre))
    apart = np.abs(towards)
    normals = np.append(towards / apart, _AXES)
    distances = np.append(
        (apart**2 + weights[site] ** 2 - weights[others] ** 2) / (2 * apart),
        _bounds(region, centre),
    )

    def corners_within(lines: Array) -> Array:
        planes = np.column_stack([normals.real[lines], normals.imag[lines], -distances[lines]])
        return HalfspaceIntersection(planes, np.zeros(2)).intersections @ [1, 1j]

    # The nearest lines bound the cell, and only those that cut that bound can matter.
    nearest = np.union1d(np.argsort(distances)[:_NEAREST], len(distances) - 1 - np.arange(4))
    corners = corners_within(distances <= np.abs(corners_within(nearest)).max())
    return centre + corners[np.argsort(np.angle(corners))]


def _above_the_axis(polygon: Array) -> Array:
    heights = np.where(np.abs(polygon.imag) < SAME_POINT, 0, polygon.imag)
    points = polygon.real + 1j * heights
    corners = []
    for start, end in zip(points, np.roll(points, -1), strict=True):
        if start.imag >= 0:
            corners.append(start)
        if start.imag * end.imag < 0:
            corners.append((start + (end - start) * start.imag / (start.imag - end.imag)).real)
    return np.array(corners, complex)


def _within_disc(polygon: Array, centre: complex) -> list[tuple[complex, bool]]:
    """Corners, each with whether the side that follows it is an arc of the wall."""
    corners: list[tuple[complex, bool]] = []
    for start, end in zip(polygon, np.roll(polygon, -1), strict=True):
        if (length := abs(end - start)) < SAME_POINT:
            continue
        along = (end - start) / length
        foot = start / along
        half = np.sqrt(max(1 - foot.imag**2, 0))
        low, high = max(-half - foot.real, 0), min(half - foot.real, length)
        if high - low > SAME_POINT:
            corners.append((start + low * along, False))
            if abs(start + high * along) > 1 - SAME_POINT:
                corners.append((start + high * along, True))
    return corners or [(np.exp(1j * np.angle(centre)), True)]


def _cells(body: Perforated, sites: Sites) -> tuple[Array, Array]:
    """Vertices, and sides in the form of sectors."""
    (centres, radii), region = sites, body.region
    # Circles halfway to their neighbours put each side nearer the middle of its gap.
    weights = radii + 0.45 * np.minimum(least_gaps(centres, radii, region), 1)
    points: list[complex] = []
    sides = []
    for site, centre in enumerate(centres):
        polygon = _polygon(region, centres, site, weights)
        if region.dim == 3:
            polygon = _above_the_axis(polygon)
        if isinstance(region, Disc):
            corners = _within_disc(polygon, centre)
        else:
            on_wall = region.to_wall((polygon + np.roll(polygon, -1)) / 2) < SAME_POINT
            corners = list(zip(polygon, on_wall, strict=True))
        for index, (_, wall) in enumerate(corners):
            sides.append(
                (site, len(points) + index, len(points) + (index + 1) % len(corners), wall)
            )
        points += [point for point, _ in corners]
    vertices = np.array(points)
    table = np.array(sides, int)
    # Each cell has worked out its own copy of a vertex, and the first stands for them all.
    table[:, 1:3] = first_copies(vertices)[table[:, 1:3]]
    if region.dim == 3:
        vertices.imag[vertices.imag < SAME_POINT] = 0
        table[(table[:, 3] == INNER) & ~vertices[table[:, 1:3]].imag.any(axis=1), 3] = AXIS
    return vertices, table[(table[:, 1] != table[:, 2]) | (len(table) == 1)]


def _rooms(body: Perforated, sites: Sites, vertices: Array, sides: Array) -> Array:
    """For each site, the least distance from its surface to the lines of those of its sides."""
    centres = sites.centres
    rooms = body.region.to_wall(centres)
    site, first, second, _ = sides[sides[:, 3] == INNER].T
    along = vertices[second] - vertices[first]
    np.minimum.at(rooms, site, _cross(vertices[first] - centres[site], along) / np.abs(along))
    return rooms - sites.radii


def box_corners(body: Perforated, vertices: Array) -> Array:
    """For each vertex and each of the region's corners, whether they are the same."""
    return np.abs(vertices[:, None] - body.region.corners) < 1e-9


def _collapsed(
    vertices: Array, sides: Array, originals: Array, ends: tuple[int, int], point: complex
) -> tuple[Array, Array]:
    """With the side between these ends shrunk to the point, and each of its images likewise."""
    vertices, sides = vertices.copy(), sides.copy()
    kept, lost = (np.flatnonzero(originals == originals[end]) for end in ends)
    for copies, end in zip((kept, lost), ends, strict=True):
        vertices[copies] += point - vertices[end]
    for vertex in lost:
        for same in kept[np.abs(vertices[kept] - vertices[vertex]) < 100 * SAME_POINT][:1]:
            sides[:, 1:3][sides[:, 1:3] == vertex] = same
    return vertices, sides[sides[:, 1] != sides[:, 2]]


def _without_slivers(
    body: Perforated, sites: Sites, vertices: Array, sides: Array
) -> tuple[Array, Array]:
    """Short sides shrink to points, unless that would crowd a void or move the wall."""
    centres = sites.centres
    least_rooms = _ROOM_KEPT * _rooms(body, sites, vertices, sides)
    site, first, second, _ = sides.T
    lengths = np.abs(vertices[second] - vertices[first])
    with np.errstate(divide="ignore"):  # a site may be in the middle of a side on the axis
        shortness = lengths / np.abs((vertices[second] + vertices[first]) / 2 - centres[site])
    # 0 inside, 1 on the wall or the axis, and 2 where those meet or the wall has a corner.
    # A vertex moves only to one at least as firm.
    firmness = box_corners(body, vertices).sum(axis=1)
    on_wall, on_axis = (np.unique(sides[sides[:, 3] == kind, 1:3]) for kind in (WALL, AXIS))
    firmness[on_wall] += 1
    firmness[on_axis] += 1
    originals = first_copies(vertices, body.region)
    moved: set[int] = set()  # of those
    for _, a, b, kind in sides[np.argsort(shortness)[: np.sum(shortness < _SHORT_SIDE)]]:
        a, b = (a, b) if firmness[a] >= firmness[b] else (b, a)
        may_move = firmness[b] == 0 or (firmness[b] == 1 and kind != INNER)
        pair = {originals[a], originals[b]}
        if len(pair) == 1 or pair & moved or not may_move:
            continue
        point = vertices[a] if firmness[a] > firmness[b] else (vertices[a] + vertices[b]) / 2
        if a in on_wall and isinstance(body.region, Disc):
            point /= abs(point)
        trial, merged = _collapsed(vertices, sides, originals, (a, b), point)
        whole = np.bincount(merged[:, 0], minlength=len(centres)).min() >= 3
        if whole and (_rooms(body, sites, trial, merged) > least_rooms).all():
            vertices, sides = trial, merged
            moved |= pair
    return vertices, sides


def _from_the_axis(sites: Sites, vertices: Array, sides: Array) -> Array:
    """Without the side that runs through a site on the axis. Its others start from the angle 0."""
    sides = sides[(sides[:, 3] != AXIS) | (sites.centres[sides[:, 0]].imag > 0)]
    angles = np.angle(vertices[sides[:, 1]] - sites.centres[sides[:, 0]])
    return sides[np.lexsort((angles, sides[:, 0]))]


def along_side(start: Array, end: Array, arc: Array, t: Array) -> Array:
    """Points at the shares t of straight sides, or of anticlockwise arcs of the unit circle."""
    turn = 2 * np.pi - np.angle(start * np.conj(end)) % (2 * np.pi)
    return np.where(arc, start * np.exp(1j * turn * t), start + (end - start) * t)


def _inclusions_near(body: Perforated, z: Array) -> tuple[Array, Array]:
    """The centres and radii of those that could be the nearest to any point of this side."""
    region, middle = body.region, z[len(z) // 2]
    centres = np.add.outer(region.shifts, middle + region.shortest(body.centres - middle)).ravel()
    radii = np.tile(body.radii, len(region.shifts))
    apart = np.abs(centres - middle)
    near = apart - radii <= apart.min() + 2 * np.abs(z - middle).max()
    return centres[near], radii[near]


def _cuts(
    start: Array, end: Array, arc: Array, body: Perforated, density: float, least: int
) -> Array:
    """Points that part a side in proportion to its distance from the nearest inclusion.

    That counts mostly from the surface, since a narrow ligament stretches the most. A distance is
    taken as at most 1 / `density`, and there are at `least` so many parts. They also shrink to the
    body's thickness at a singular corner.
    """
    t, region = np.linspace(0, 1, 65), body.region
    singular, thinnest = (
        region.corners[region.singular],
        min(region.half_sides.real, region.half_sides.imag),
    )
    centres, radii = _inclusions_near(body, along_side(start, end, arc, t))
    while True:
        z = along_side(start, end, arc, t)
        apart = np.abs(z[:, None] - centres)
        weights = np.maximum(1 / (apart * (1 - radii / apart) ** 0.7).min(axis=1), density)
        weights = np.maximum(
            weights, 1 / (np.abs(z[:, None] - singular).min(axis=1, initial=np.inf) + thinnest)
        )
        pieces = np.abs(np.diff(z)) * (weights[1:] + weights[:-1]) / 2
        if pieces.max() < _FINE_PIECE:
            break
        t = np.sort(np.append(t, (t[1:] + t[:-1])[pieces >= _FINE_PIECE] / 2))
    measure = np.append(0, np.cumsum(pieces))
    count = max(least, int(np.ceil(measure[-1] / _SECTOR[body.dim])))
    return along_side(
        start, end, arc, np.interp(np.arange(1, count) / count, measure / measure[-1], t)
    )


def _sectors(
    body: Perforated, vertices: Array, sides: Array, wall_density: float
) -> tuple[Array, Array]:
    """The vertices with the cuts added, and the sides' pieces."""
    corners = np.asarray(box_corners(body, vertices).any(axis=1))
    # An inner side is listed again from the cell beyond it, perhaps as an image.
    middles = vertices[sides[:, 1:3]].mean(axis=1)
    inner = np.flatnonzero(sides[:, 3] == INNER)
    twins = np.arange(len(sides))
    twins[inner] = inner[first_copies(middles[inner], body.region)]
    points = list(vertices)
    chains: list[list[int]] = []  # the vertices along each side
    for twin, (_, first, second, kind) in zip(twins, sides, strict=True):
        if twin == len(chains):
            least = 2 if corners[first] and corners[second] else 1  # one corner to a sector
            if len(sides) == 1:  # the whole circle, or the half of it above an axis
                least = _SECTORS_OF_A_CIRCLE // (body.dim - 1)
            cuts = _cuts(
                vertices[first],
                vertices[second],
                np.array(kind == WALL and isinstance(body.region, Disc)),
                body,
                density=wall_density if kind == WALL else 0.0,
                least=least,
            )
        elif chains[twin][-1] == first:
            chains.append(chains[twin][::-1])
            continue
        else:
            shift = vertices[first] - points[chains[twin][-1]]
            cuts = shift + np.array([points[each] for each in chains[twin][-2:0:-1]], complex)
        chains.append([first, *range(len(points), len(points) + len(cuts)), second])
        points += list(cuts)
    sectors = [
        (site, a, b, kind)
        for (site, _, _, kind), chain in zip(sides, chains, strict=True)
        for a, b in pairwise(chain)
    ]
    return np.array(points), np.array(sectors, int)


def tile(body: Perforated, wavenumber: int, all_ringed: bool) -> Tiling:
    """`wavenumber` is the highest that matters in the boundary data.

    A void gets no ring if that would be thin, unless it is tiny or `all_ringed` asks for one.
    """
    sites = sites_of(body)
    vertices, sides = _without_slivers(body, sites, *_cells(body, sites))
    if body.dim == 3:
        sides = _from_the_axis(sites, vertices, sides)
    wall_density = _SECTOR[body.dim] * wavenumber / (2 * np.pi * _WAVES_IN_A_SECTOR)
    voids = np.flatnonzero(sites.radii)[: len(body.defects)]
    rims = sites.radii.copy()
    rims[voids] += _RING_SHARE[body.dim] * _rooms(body, sites, vertices, sides)[voids]
    if not all_ringed:
        scale = len(body.radii) ** -0.5 if body.dim == 2 else body.eps
        is_large = sites.radii > _LEAST_BARE[body.dim] * scale
        rims = np.where(is_large & (rims < _THIN_RING * sites.radii), sites.radii, rims)
    return Tiling(sites.centres, rims, *_sectors(body, vertices, sides, wall_density))
