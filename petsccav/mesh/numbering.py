"""The scalar functions of a mesh whose elements each have their own order."""

from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.mesh.mesh import Mesh
from petsccav.spectral import hierarchical


class Numbering(NamedTuple):
    """Those of the vertices come first, then the edges', then the interiors'.

    The tables are shaped (elements, highest order + 1, highest order + 1). Where an element lacks a
    function, its sign is 0, and its number is that of one last function, which is always zero.
    """

    count: int  # type: ignore[assignment]
    functions: Array
    signs: Array


def _runs(first: int, lengths: Array) -> Array:
    """Where each run of numbers starts, and then where the last one ends."""
    return first + np.append(0, np.cumsum(lengths))


def numbered(mesh: Mesh, orders: Array) -> Numbering:
    """An edge has the lower order of its two elements, also across a period.

    Its odd functions change sign in an element that runs against it.
    """
    bubbles = np.arange(orders.max() - 1)
    on_edges = np.full(mesh.edges.max() + 1, len(bubbles))
    np.minimum.at(on_edges, mesh.joined_edges, orders[:, None] - 1)
    on_edges[mesh.edges] = on_edges[mesh.joined_edges]
    edge_starts = _runs(mesh.vertex_count, on_edges)
    inner = (orders - 1)[:, None, None]
    interior_starts = _runs(edge_starts[-1], inner.ravel() ** 2)

    functions = np.empty((len(orders), len(bubbles) + 2, len(bubbles) + 2), int)
    signs = np.ones(functions.shape, np.int8)
    numbers = edge_starts[mesh.edges, None] + bubbles
    flips = np.where(mesh.runs_against[..., None], (-1) ** bubbles, 1)
    for table, values in (
        (functions, numbers),
        (signs, flips * (bubbles < on_edges[mesh.edges, None])),
    ):
        table[:, :2, 2:] = values[:, :2]
        table[:, 2:, :2] = values[:, 2:].swapaxes(1, 2)
    functions[:, :2, :2] = mesh.vertices
    functions[:, 2:, 2:] = interior_starts[:-1, None, None] + inner * bubbles[:, None] + bubbles
    signs[:, 2:, 2:] = np.maximum(bubbles[:, None], bubbles) < inner
    count = int(interior_starts[-1])
    functions[signs == 0] = count
    return Numbering(count if signs.all() else count + 1, functions, signs)


def shape_of(mesh: Mesh, numbering: Numbering) -> Array:
    """The coefficients of the reference body. With them, any affine state is exact."""
    count, functions, signs = numbering
    x, projection = hierarchical.sampling(functions.shape[1] - 1)
    shape = np.empty(count, complex)
    for some in np.array_split(np.arange(len(functions)), 1 + len(functions) // 1000):  # for memory
        shape[functions[some]] = signs[some] * (projection @ mesh.points(some, x) @ projection.T)
    return shape


def renumbered(coefficients: Array, old: Numbering, new: Numbering) -> Array:
    """The same function, as far as the new orders have it."""
    if old is new:
        return coefficients
    size = min(old.functions.shape[1], new.functions.shape[1])
    before, after = (each.functions[:, :size, :size] for each in (old, new))
    result = np.zeros(new.count, complex)
    result[after] = coefficients[before] * np.abs(new.signs[:, :size, :size])
    return result
