"""The points that the cells grow from: the voids and beads, and solid sites round the crowded ones.

A tiny void next to another, or to the wall, would have a cell that reaches from that gap to the
scale of the body. Circles of solid cells, each larger than the last, take over that span.
A slender strip gets a row of solid cells, since long slivers could not bend.
A body of revolution has sites on its axis and above it.
"""

import math
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.model.bodies import Perforated
from petsccav.model.regions import FREE, Box, Cylinder, Region
from petsccav.model.voids import gaps_from, least_gaps

# By dimension, in the usual spacing of inclusions: a nearest neighbour that is closer than the
# first is crowded, and the second is about as far as an ordinary cell reaches.
_CROWDED, _LAST_CIRCLE = {2: 1 / 30, 3: 1 / 14}, {2: 0.5, 3: 0.8}
_FIRST_CIRCLE = 5.0  # times the distance to that neighbour, so that it goes round them both
_GROWTH, _ON_A_CIRCLE = 2.6, 6  # these make cells about as long as they are wide
_MOST_CIRCLES = 25  # enough to grow from the least radius to the body's size
_STRIP_CELL = 1.5  # its length, in thicknesses
_CYLINDER_CLEARANCE = 0.8  # of its thickness: how far those keep from other sites
_CLEARANCE = 0.45  # of its circle's radius: how far a solid site keeps from all else


class Sites(NamedTuple):
    """Each inclusion, followed by its solid sites."""

    centres: Array
    radii: Array  # 0 where solid


def _in_the_mesh(points: Array, region: Region) -> Array:
    """Those that are. The points lie round a centre on the axis, if there is one."""
    if region.dim == 2:
        return points
    on_axis = np.abs(points.imag) <= 1e-9 * np.abs(points.imag).max(initial=0)
    return np.where(on_axis, points.real, points)[on_axis | (points.imag > 0)]


def _along_a_strip(region: Region, taken: Array) -> Array:
    """Solid sites on its middle line, wherever no other site is near. A held box needs none."""
    if not (isinstance(region, Box) and FREE in region.faces):
        return np.empty(0, complex)
    thickness, length = sorted((region.width, region.height))
    count = int(length / (_STRIP_CELL * thickness))
    along = length * ((np.arange(count) + 0.5) / count - 0.5)
    points = along * (1 + 0j if region.width > region.height else 1j)
    return points[np.abs(points[:, None] - taken).min(axis=1) > _STRIP_CELL * thickness]


def _along_a_cylinder(region: Region, taken: Array) -> Array:
    """The same on its axis, or in the middle plane of a chip. The cells at its ends are square."""
    half = region.half_sides
    thickness, length = sorted((2 * half.real, 2 * half.imag))
    count = math.ceil((length - thickness) / (_STRIP_CELL * thickness)) + 1
    points = np.linspace(-1, 1, count) * (length - thickness) / 2
    points = _in_the_mesh(points * (1 + 0j if half.real > half.imag else 1j), region)
    return points[np.abs(points[:, None] - taken).min(axis=1) > _CYLINDER_CLEARANCE * thickness]


def sites_of(body: Perforated) -> Sites:
    """The most crowded voids have the first choice of room."""
    centres, radii, region = body.centres, body.radii, body.region
    walls = region.to_wall(centres) - radii
    nearest = radii + np.minimum(least_gaps(centres, radii, region) / 2, walls)
    groups = [[centre] for centre in centres]
    solid: list[complex] = []
    # Inclusions that lie on an axis leave the rest of the section empty, however many they are.
    spacing = len(radii) ** -0.5 if region.dim == 2 else 1.0
    for void in np.argsort(nearest, kind="stable"):
        if nearest[void] > _CROWDED[region.dim] * spacing:
            break
        # Turned towards a neighbour, so that the pattern turns with the body.
        neighbour = gaps_from(void, centres, radii, region).argmin()
        towards = region.shortest(centres[neighbour] - centres[void]) or centres[void]
        directions = np.exp(
            1j * (np.angle(towards) + 2 * np.pi * np.arange(_ON_A_CIRCLE) / _ON_A_CIRCLE)
        )
        for reach in _FIRST_CIRCLE * nearest[void] * _GROWTH ** np.arange(_MOST_CIRCLES):
            if reach > _LAST_CIRCLE[region.dim] * spacing:
                break
            for point in _in_the_mesh(centres[void] + reach * directions, region):
                apart = np.abs(region.shortest(np.append(centres, solid) - point))
                apart[: len(radii)] -= 1.5 * radii
                if min(apart.min(), 2 * float(region.to_wall(point))) > _CLEARANCE * reach:
                    solid.append(point)
                    groups[void].append(point)
    along = _along_a_cylinder if isinstance(region, Cylinder) else _along_a_strip
    for point in along(region, np.append(centres, solid)):
        groups[np.abs(centres - point).argmin()].append(point)
    sizes = [
        [radius] + [0.0] * (len(group) - 1) for radius, group in zip(radii, groups, strict=True)
    ]
    return Sites(np.concatenate(groups), np.concatenate(sizes))
