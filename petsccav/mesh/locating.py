"""From reference points to the ring or the element that holds each."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.mesh.mesh import Mesh
from petsccav.mesh.tiling import along_side
from petsccav.spectral import hierarchical


class Located(NamedTuple):
    """Where each of some points is."""

    z: Array  # themselves, or in a periodic body their images within the mesh
    inclusions: Array  # whose cell
    elements: Array  # -1 within the ring
    xi: Array  # the element's two coordinates, along the first axis


def evaluated(coefficients: Array, xi: Array) -> tuple[Array, Array]:
    """Values and the two slopes, each point with its own element's coefficients."""
    (A, dA), (B, dB) = (hierarchical.tabulate(coefficients.shape[-1] - 1, x) for x in xi)
    half, other = (np.einsum("pij,pj->pi", coefficients, each) for each in (B, dB))
    return (A * half).sum(axis=1), np.array([(dA * half).sum(axis=1), (A * other).sum(axis=1)])


def _inverted(coefficients: Array, z: Array, xi: Array, steps: int) -> Array:
    """Newton's method for the coordinates at which the coefficients give z."""
    for _ in range(steps):
        value, (first, second) = evaluated(coefficients, xi)
        miss = z - value
        jacobian = (first.conj() * second).imag
        step = np.array([(miss.conj() * second).imag, (first.conj() * miss).imag]) / jacobian
        # At the tip of a triangle the second coordinate means nothing.
        xi = xi + np.where(np.abs(second) > 1e-5 * np.abs(first), step, 0)
    return xi


def _in_cell(mesh: Mesh, site: int, z: Array) -> tuple[Array, Array]:
    """The sector that faces each point, and its s + i t there."""
    sectors = np.flatnonzero(mesh.tiling.sectors[:, 0] == site)
    centre = mesh.tiling.sites[site]
    starts = mesh.side_ends(sectors)[0] - centre
    ray = np.where(z == centre, starts[0] * 1e-9, z - centre)  # the site itself needs a direction
    facing = sectors[(np.angle(ray[:, None] / starts) % (2 * np.pi)).argmin(axis=1)]
    start, end, arc = mesh.side_ends(facing)
    direction = ray / np.abs(ray)
    foot = centre / direction
    on_circle = direction * (np.sqrt(np.abs(1 - foot.imag**2)) + 1j * foot.imag)
    t = np.where(
        arc,
        np.angle(on_circle / start) / np.angle(end / start),
        ((centre - start) / direction).imag / ((end - start) / direction).imag,
    )
    rim = mesh.tiling.rims[site]
    reach = np.abs(along_side(start, end, arc, t) - centre)
    s = np.log(np.abs(ray) / rim) / np.log(reach / rim) if rim else np.abs(ray) / reach
    return facing, s + 1j * t


def _holding(mesh: Mesh, sectors: Array, places: Array) -> Array:
    """Of each sector's elements, the one that the place is deepest in."""
    first, end = (np.searchsorted(mesh.sectors, sectors, side) for side in ("left", "right"))
    choices = np.minimum(first[:, None] + np.arange((end - first).max(initial=1)), end[:, None] - 1)
    corners = mesh.places[choices][..., [0, 1, 1, 0], [0, 0, 1, 1]]
    sides = np.roll(corners, -1, axis=-1) - corners
    depths = ((places[:, None, None] - corners) * sides.conj() / np.abs(sides)).imag.min(axis=-1)
    return choices[np.arange(len(places)), depths.argmax(axis=1)]


def _best_sectors(mesh: Mesh, z: Array) -> tuple[Array, Array, Array]:
    """A point is in the cell where its s is least. Returns its image there, sector and place."""
    (sites, _, vertices, table), region = mesh.tiling, mesh.body.region
    reaches = np.zeros(len(sites))
    np.maximum.at(reaches, table[:, 0], np.abs(vertices[table[:, 1]] - sites[table[:, 0]]))
    reaches *= 1.3  # an arc of the wall may bulge beyond the farthest vertex
    images = z.copy()
    sectors = np.zeros(len(z), int)
    places = np.full(len(z), np.inf, complex)
    for site, (centre, reach) in enumerate(zip(sites, reaches, strict=True)):
        ways = region.shortest(z - centre)
        around = np.flatnonzero(np.abs(ways) < reach)
        for shift in region.shifts:
            if len(near := around[np.abs(ways[around] + shift) < reach]):
                # Whole periods are added to z, which keeps the digits of a point near a tiny void.
                there = z[near] + (ways[near] - (z[near] - centre) + shift)
                facing, found = _in_cell(mesh, site, there)
                better = found.real < places[near].real
                chosen = near[better]
                images[chosen], sectors[chosen] = there[better], facing[better]
                places[chosen] = found[better]
    return images, sectors, places


def locate(mesh: Mesh, reference: Callable[[Array], Array], z: Array) -> Located:
    """`reference` gives elements' coefficients."""
    z, sectors, places = _best_sectors(mesh, z)
    inclusions = mesh.inclusion_of_site[mesh.tiling.sectors[sectors, 0]]
    outside = (places.real > 0) | ~np.isin(inclusions, mesh.ringed)
    elements = np.full(len(z), -1)
    xi = np.zeros((2, len(z)))
    elements[outside] = chosen = _holding(mesh, sectors[outside], places[outside])
    # First in the plane of s + i t, which is exact but for the order's error in the shape.
    rough = _inverted(mesh.places[chosen], places[outside], xi[:, outside], 7)
    xi[:, outside] = _inverted(reference(chosen), z[outside], rough, 3)
    return Located(z, inclusions, elements, xi)
