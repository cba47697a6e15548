"""A cell round each site: its power diagram within the body, with the sides cut into sectors."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.mesh.sites import Sites, sites_of
from petsccav.model.bodies import Perforated
from petsccav.model.voids import least_gaps, to_wall

_SAME_POINT = 1e-12  # above rounding, and far below the least gap between voids
_SHORT_SIDE = 0.37  # of its distance from a void: it would make a sliver
_SECTOR = 0.85  # the longest side, in distances from the nearest void's centre
_SECTORS_OF_A_CIRCLE = 12  # round a lone void: as many as a cell with corners has
_RING_SHARE = 0.4  # of the room between a void and its cell's sides
_WAVES_IN_A_SECTOR = 0.5  # of the boundary data; the lowest order can follow that
_ROOM_KEPT = 0.7  # of each void's, when slivers are removed
_FINE_PIECE = 0.2  # in the unit of _SECTOR: short enough for the trapezoid rule to measure a side


class Tiling(NamedTuple):
    """The cells, as a saved solution holds them."""

    sites: Array  # as complex numbers, as are the vertices
    rims: Array  # each site's ring's outer radius; 0 if it is solid
    vertices: Array
    sectors: Array  # rows of (site, first vertex, second vertex, 1 if on the wall); anticlockwise


def _cross(a: Array, b: Array) -> Array:
    return (np.conj(a) * b).imag


def _polygon(body: Perforated, centres: Array, site: int, weights: Array) -> Array:
    """The site's cell within the box, or within a square that clears the disc."""
    from scipy.spatial import HalfspaceIntersection

    centre = centres[site]
    others = np.delete(np.arange(len(weights)), site)
    towards = centres[others] - centre
    apart = np.abs(towards)
    walls = 1j ** np.arange(4)
    normals = np.append(towards / apart, walls)
    distances = np.append(
        (apart**2 + weights[site] ** 2 - weights[others] ** 2) / (2 * apart),
        np.tile(body.box or (3.0, 3.0), 2) / 2 - (centre * walls.conj()).real,
    )
    planes = np.column_stack([normals.real, normals.imag, -distances])
    corners = HalfspaceIntersection(planes, np.zeros(2)).intersections @ [1, 1j]
    return centre + corners[np.argsort(np.angle(corners))]


def _within_disc(polygon: Array, centre: complex) -> list[tuple[complex, bool]]:
    """Corners, each with whether the side that follows it is an arc of the wall."""
    corners: list[tuple[complex, bool]] = []
    for start, end in zip(polygon, np.roll(polygon, -1), strict=True):
        if (length := abs(end - start)) < _SAME_POINT:
            continue
        along = (end - start) / length
        foot = start / along
        half = np.sqrt(max(1 - foot.imag**2, 0))
        low, high = max(-half - foot.real, 0), min(half - foot.real, length)
        if high - low > _SAME_POINT:
            corners.append((start + low * along, False))
            if abs(start + high * along) > 1 - _SAME_POINT:
                corners.append((start + high * along, True))
    return corners or [(np.exp(1j * np.angle(centre)), True)]


def _cells(body: Perforated, sites: Sites) -> tuple[Array, Array]:
    """Vertices, and sides in the form of sectors."""
    from scipy.spatial import cKDTree

    centres, radii = sites
    # Circles halfway to their neighbours put each side nearer the middle of its gap.
    weights = radii + 0.45 * np.minimum(least_gaps(centres, radii), 1)
    points: list[complex] = []
    sides = []
    for site, centre in enumerate(centres):
        polygon = _polygon(body, centres, site, weights)
        if body.box is None:
            corners = _within_disc(polygon, centre)
        else:
            on_wall = to_wall((polygon + np.roll(polygon, -1)) / 2, 1, body.box) < _SAME_POINT
            corners = list(zip(polygon, on_wall, strict=True))
        for index, (_, wall) in enumerate(corners):
            sides.append(
                (site, len(points) + index, len(points) + (index + 1) % len(corners), wall)
            )
        points += [point for point, _ in corners]
    vertices = np.array(points)
    table = np.array(sides, int)
    places = np.column_stack([vertices.real, vertices.imag])
    # Each cell has worked out its own copy of a vertex, and the first stands for them all.
    copies = cKDTree(places).query_ball_point(places, 10 * _SAME_POINT)
    first = np.array([min(near) for near in copies])
    table[:, 1:3] = first[table[:, 1:3]]
    return vertices, table[(table[:, 1] != table[:, 2]) | (len(table) == 1)]


def _rooms(body: Perforated, sites: Sites, vertices: Array, sides: Array) -> Array:
    """For each site, the least distance from its surface to the lines of those of its sides."""
    centres = sites.centres
    rooms = to_wall(centres, 1, body.box)
    site, first, second, _ = sides[sides[:, 3] == 0].T
    along = vertices[second] - vertices[first]
    np.minimum.at(rooms, site, _cross(vertices[first] - centres[site], along) / np.abs(along))
    return rooms - sites.radii


def box_corners(body: Perforated, vertices: Array) -> Array:
    """Which of the vertices are."""
    corner = complex(*body.box or (np.inf, 0)) / 2
    return np.abs(np.abs(vertices.real) + 1j * np.abs(vertices.imag) - corner) < 1e-9


def _without_slivers(
    body: Perforated, sites: Sites, vertices: Array, sides: Array
) -> tuple[Array, Array]:
    """Short sides shrink to points, unless that would crowd a void or move the wall."""
    centres = sites.centres
    least_rooms = _ROOM_KEPT * _rooms(body, sites, vertices, sides)
    site, first, second, _ = sides.T
    lengths = np.abs(vertices[second] - vertices[first])
    shortness = lengths / np.abs((vertices[second] + vertices[first]) / 2 - centres[site])
    # 0 inside, 1 on the wall and 2 at a box's corner. A vertex moves only to one at least as firm.
    firmness = np.where(box_corners(body, vertices), 1, 0)
    firmness[np.unique(sides[sides[:, 3] == 1, 1:3])] += 1
    moved: set[int] = set()
    for _, a, b, wall in sides[np.argsort(shortness)[: np.sum(shortness < _SHORT_SIDE)]]:
        a, b = (a, b) if firmness[a] >= firmness[b] else (b, a)
        may_move = firmness[b] == 0 or (firmness[b] == 1 and wall)
        if a == b or {a, b} & moved or not may_move:
            continue
        point = vertices[a] if firmness[a] > firmness[b] else (vertices[a] + vertices[b]) / 2
        trial, merged = vertices.copy(), sides.copy()
        trial[a] = point / abs(point) if firmness[a] and body.box is None else point
        merged[:, 1:3][merged[:, 1:3] == b] = a
        merged = merged[merged[:, 1] != merged[:, 2]]
        whole = np.bincount(merged[:, 0], minlength=len(centres)).min() >= 3
        if whole and (_rooms(body, sites, trial, merged) > least_rooms).all():
            vertices, sides = trial, merged
            moved |= {a, b}
    return vertices, sides


def along_side(start: Array, end: Array, arc: Array, t: Array) -> Array:
    """Points at the shares t of straight sides, or of anticlockwise arcs of the unit circle."""
    turn = 2 * np.pi - np.angle(start * np.conj(end)) % (2 * np.pi)
    return np.where(arc, start * np.exp(1j * turn * t), start + (end - start) * t)


def _voids_near(body: Perforated, z: Array) -> tuple[Array, Array]:
    """The centres and radii of those that could be the nearest to any point of this side."""
    centres, radii = np.array(body.centres), np.array(body.radii)
    middle = z[len(z) // 2]
    apart = np.abs(centres - middle)
    near = apart - radii <= apart.min() + 2 * np.abs(z - middle).max()
    return centres[near], radii[near]


def _cuts(
    start: Array, end: Array, arc: Array, body: Perforated, density: float, least: int
) -> Array:
    """Points that part a side in proportion to its distance from the nearest void.

    That counts mostly from the surface, since a narrow ligament stretches the most. A distance is
    taken as at most 1 / `density`, and there are at `least` so many parts.
    """
    t = np.linspace(0, 1, 65)
    centres, radii = _voids_near(body, along_side(start, end, arc, t))
    while True:
        z = along_side(start, end, arc, t)
        apart = np.abs(z[:, None] - centres)
        weights = np.maximum(1 / (apart * (1 - radii / apart) ** 0.7).min(axis=1), density)
        pieces = np.abs(np.diff(z)) * (weights[1:] + weights[:-1]) / 2
        if pieces.max() < _FINE_PIECE:
            break
        t = np.sort(np.append(t, (t[1:] + t[:-1])[pieces >= _FINE_PIECE] / 2))
    measure = np.append(0, np.cumsum(pieces))
    count = max(least, int(np.ceil(measure[-1] / _SECTOR)))
    return along_side(
        start, end, arc, np.interp(np.arange(1, count) / count, measure / measure[-1], t)
    )


def tile(body: Perforated, wavenumber: int) -> Tiling:
    """`wavenumber` is the highest that matters in the boundary data."""
    sites = sites_of(body)
    vertices, sides = _without_slivers(body, sites, *_cells(body, sites))
    corners = box_corners(body, vertices)
    wall_density = _SECTOR * wavenumber / (2 * np.pi * _WAVES_IN_A_SECTOR)
    points = list(vertices)
    chains: dict[tuple[int, int], list[int]] = {}  # the vertices along each inner side
    sectors = []
    for site, first, second, wall in sides:
        if not wall and (second, first) in chains:
            chain = chains[second, first][::-1]
        else:
            least = 2 if corners[first] and corners[second] else 1  # one corner to a sector
            cuts = _cuts(
                vertices[first],
                vertices[second],
                np.array(wall and body.box is None),
                body,
                density=wall_density if wall else 0.0,
                least=_SECTORS_OF_A_CIRCLE if first == second else least,
            )
            chain = [first, *range(len(points), len(points) + len(cuts)), second]
            points += list(cuts)
            if not wall:
                chains[first, second] = chain
        sectors += [(site, a, b, wall) for a, b in pairwise(chain)]
    rooms = _rooms(body, sites, vertices, sides)
    rims = np.where(sites.radii > 0, sites.radii + _RING_SHARE * rooms, 0.0)
    return Tiling(sites.centres, rims, np.array(points), np.array(sectors, int))
