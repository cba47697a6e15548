"""The order in which a factor eliminates the places of one site's cell."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.voids.cells import Panel
from petsccav.discretisations.voids.groups import Group

_PLACES_IN_AN_ARC = 180  # fewer cost more in Python's calls than their arithmetic saves


class Arc(NamedTuple):
    """Some neighbouring sectors. They meet the others only along two rays."""

    elements: slice  # within its patch
    own: Array  # the places that nothing else reaches
    rest: Array


class Patch(NamedTuple):
    """All that belongs to one site."""

    group: int
    elements: slice  # within that
    cell: int | None  # its index among this rank's, if the site has a ring
    arcs: list[Arc]
    panels: list[Panel]
    own: Array  # what is eliminated once the arcs' and the panels' own are
    rest: Array  # its part of the skeleton
    trace: Array  # the elements' places that its ring decides


def arcs_of(
    group: Group, elements: slice, sectors: Array, shared: Array, fixed: Array, trace: Array
) -> list[Arc]:
    """Of a patch whose elements lie in these sectors. A small one is one arc that owns nothing."""
    places, local = np.unique(group.unknowns[elements, group.interior :], return_inverse=True)
    local = local.reshape(len(sectors), -1)
    moves = ~fixed[places] | np.isin(places, trace)
    private = ~(shared[places] | fixed[places])
    count = round(private.sum() / _PLACES_IN_AN_ARC)
    if count < 2:
        return [Arc(slice(None), places[:0], places[moves])]
    cuts = sectors.searchsorted(sectors[len(sectors) * np.arange(count) // count])
    slices = [slice(*ends) for ends in pairwise([*np.unique(cuts).tolist(), len(sectors)])]
    reached = [np.unique(local[some]) for some in slices]
    is_own = private & (np.bincount(np.concatenate(reached)) == 1)
    return [
        Arc(some, places[each[is_own[each]]], places[each[(moves & ~is_own)[each]]])
        for some, each in zip(slices, reached, strict=True)
    ]
