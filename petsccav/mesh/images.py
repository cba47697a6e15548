"""Which vertices and edges of a periodic mesh are images of each other.

The mesh is made of whole cells, one round each site, so its outline is jagged. Each side on that
outline has its image on the other side of the mesh, whole periods away.
"""

from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.model.regions import Period, Region

SAME_POINT = 1e-12  # above rounding, and far below the least gap between voids


def first_copies(points: Array, region: Region | None = None) -> Array:
    """For each point, the first that is in the same place, or else is its image in the region."""
    from scipy.spatial import cKDTree

    places, sides = np.column_stack([points.real, points.imag]), None
    if isinstance(region, Period):
        sides = [region.width, region.height]
        places = places % sides % sides  # the first remainder may round up to a whole side
    copies = cKDTree(places, boxsize=sides).query_ball_point(places, 10 * SAME_POINT)
    return np.array([min(near) for near in copies], int)


class Pairs(NamedTuple):
    """Each of the `images` lies so many of the two periods from its original."""

    images: Array
    originals: Array
    counts: Array


def paired(names: Array, points: Array, region: Region) -> Pairs:
    """Of things with these names and places. One may be listed more than once."""
    if not isinstance(region, Period):
        return Pairs(names[:0], names[:0], np.empty((0, 2)))
    firsts = first_copies(points, region)
    counts = region.counts(points - points[firsts])
    once = np.unique(names, return_index=True)[1]
    images = once[counts[once].any(axis=1)]
    return Pairs(names[images], names[firsts[images]], counts[images])
