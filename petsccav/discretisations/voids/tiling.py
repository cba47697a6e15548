"""A cell round each site: its power diagram within the body, with the sides cut into sectors."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.voids.sites import Sites, sites_of
from petsccav.model.voids import Body, gaps_between, to_wall

_SAME_POINT = 1e-12
_SHORT_SIDE = 0.37  # of its distance from a void: it would make a sliver
_SECTOR = 0.57  # the longest side, in distances from the nearest void's centre
_RING_SHARE = 0.25  # of the room between a void and its cell's sides
_WAVES_IN_A_SECTOR = 0.5


class Tiling(NamedTuple):
    sites: Array  # as complex numbers, as are the vertices
    rims: Array  # each site's ring's outer radius; 0 if it is solid
    vertices: Array
    sectors: (
        Array  # rows of (site, first vertex, second vertex, whether on the wall); anticlockwise
    )


def _cross(a: Array, b: Array) -> Array:
    return (np.conj(a) * b).imag


def _polygon(body: Body, centres: Array, site: int, weights: Array) -> Array:
    """The site's cell within the box, or within a square that clears the disc."""
    from scipy.spatial import HalfspaceIntersection

    centre, others = centres[site], np.delete(np.arange(len(weights)), site)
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


def _cells(body: Body, sites: Sites) -> tuple[Array, Array]:
    """Vertices, and sides in the form of sectors."""
    from scipy.spatial import cKDTree

    centres, radii = sites
    # Circles halfway to their neighbours put each side nearer the middle of its gap.
    weights = radii + 0.45 * np.minimum(gaps_between(centres, radii).min(axis=1), 1)
    points, sides = [], []  # type: ignore[var-annotated]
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
    vertices, table = np.array(points), np.array(sides, int)
    places = np.column_stack([vertices.real, vertices.imag])
    first = np.array([min(near) for near in cKDTree(places).query_ball_point(places, 1e-11)])
    table[:, 1:3] = first[table[:, 1:3]]
    return vertices, table[(table[:, 1] != table[:, 2]) | (len(table) == 1)]


def _rooms(body: Body, sites: Sites, vertices: Array, sides: Array) -> Array:
    """For each site, the least distance from its surface to the lines of those of its sides."""
    centres = sites.centres
    rooms = to_wall(centres, 1, body.box)
    site, first, second, _ = sides[sides[:, 3] == 0].T
    along = vertices[second] - vertices[first]
    np.minimum.at(rooms, site, _cross(vertices[first] - centres[site], along) / np.abs(along))
    return rooms - sites.radii


def box_corners(body: Body, vertices: Array) -> Array:
    """Which of the vertices are."""
    corner = complex(*body.box or (np.inf, 0)) / 2
    return np.abs(np.abs(vertices.real) + 1j * np.abs(vertices.imag) - corner) < 1e-9


def _without_slivers(
    body: Body, sites: Sites, vertices: Array, sides: Array
) -> tuple[Array, Array]:
    """Short sides shrink to points, unless that would crowd a void or move the wall."""
    centres, least_rooms = sites.centres, 0.7 * _rooms(body, sites, vertices, sides)
    site, first, second, _ = sides.T
    lengths = np.abs(vertices[second] - vertices[first])
    shortness = lengths / np.abs((vertices[second] + vertices[first]) / 2 - centres[site])
    firmness = box_corners(body, vertices) * 1
    firmness[np.unique(sides[sides[:, 3] == 1, 1:3])] += 1
    moved: set[int] = set()
    for _, a, b, wall in sides[np.argsort(shortness)[: np.sum(shortness < _SHORT_SIDE)]]:
        a, b = (a, b) if firmness[a] >= firmness[b] else (b, a)
        if a == b or {a, b} & moved or firmness[b] > wall:
            continue
        point = vertices[a] if firmness[a] > firmness[b] else (vertices[a] + vertices[b]) / 2
        trial, merged = vertices.copy(), sides.copy()
        trial[a] = point / abs(point) if firmness[a] and body.box is None else point
        merged[:, 1:3][merged[:, 1:3] == b] = a
        merged = merged[merged[:, 1] != merged[:, 2]]
        whole = np.bincount(merged[:, 0], minlength=len(centres)).min() >= 3
        if whole and (_rooms(body, sites, trial, merged) > least_rooms).all():
            vertices, sides, moved = trial, merged, moved | {a, b}
    return vertices, sides


def along_side(start: Array, end: Array, arc: Array, t: Array) -> Array:
    """Points at the shares t of straight sides, or of anticlockwise arcs of the unit circle."""
    turn = 2 * np.pi - np.angle(start * np.conj(end)) % (2 * np.pi)
    return np.where(arc, start * np.exp(1j * turn * t), start + (end - start) * t)


def _cuts(start: Array, end: Array, arc: Array, body: Body, density: float, least: int) -> Array:
    """Points that part a side in proportion to its distance from the nearest void.

    That counts mostly from the surface, since a narrow ligament stretches the most.
    """
    t = np.linspace(0, 1, 65)
    while True:
        z = along_side(start, end, arc, t)
        apart = np.abs(z[:, None] - body.centres)
        weights = np.maximum(1 / (apart * (1 - body.radii / apart) ** 0.7).min(axis=1), density)
        pieces = np.abs(np.diff(z)) * (weights[1:] + weights[:-1]) / 2
        if pieces.max() < 0.2:
            break
        t = np.sort(np.append(t, (t[1:] + t[:-1])[pieces >= 0.2] / 2))
    measure = np.append(0, np.cumsum(pieces))
    count = max(least, int(np.ceil(measure[-1] / _SECTOR)))
    return along_side(
        start, end, arc, np.interp(np.arange(1, count) / count, measure / measure[-1], t)
    )


def tile(body: Body, wavenumber: int) -> Tiling:
    """`wavenumber` is the highest that matters in the boundary data."""
    sites = sites_of(body)
    vertices, sides = _without_slivers(body, sites, *_cells(body, sites))
    corners = box_corners(body, vertices)
    points, chains, sectors = list(vertices), {}, []  # type: ignore[var-annotated]
    for site, first, second, wall in sides:
        if not wall and (second, first) in chains:
            chain = chains[second, first][::-1]
        else:
            cuts = _cuts(
                vertices[first],
                vertices[second],
                wall * (body.box is None),
                body,
                wall * _SECTOR * wavenumber / (2 * np.pi * _WAVES_IN_A_SECTOR),
                1 + (corners[first] and corners[second]),
            )
            chain = [first, *range(len(points), len(points) + len(cuts)), second]
            points += list(cuts)
            chains |= {} if wall else {(first, second): chain}
        sectors += [(site, a, b, wall) for a, b in pairwise(chain)]
    rims = (sites.radii + _RING_SHARE * _rooms(body, sites, vertices, sides)) * (sites.radii > 0)
    return Tiling(sites.centres, rims, np.array(points), np.array(sectors, int))
