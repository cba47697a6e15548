"""The constraints on a body: what is no unknown, the beads, an axis, and a held total volume."""

from collections.abc import Sequence

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.voids.layout import Layout
from petsccav.mesh.constraints import Constraint, Constraints, Fix, Rigid, Tie
from petsccav.mesh.mesh import components


def rigid(layout: Layout, functions: Array) -> Rigid:
    """These of the elements' functions keep the shape that they have at rest."""
    mesh = layout.mesh
    at_rest = layout.shape[functions]
    return Rigid(
        components(functions), at_rest, functions < mesh.vertex_count, layout.section.freedoms
    )


def beads_of(layout: Layout) -> list[Rigid]:
    mesh, (_, functions, signs) = layout.mesh, layout.numbering
    surfaces = map(mesh.touching, range(mesh.void_count, len(mesh.inner_radii)))
    return [rigid(layout, np.unique(functions[each, 0][signs[each, 0] != 0])) for each in surfaces]


def total_volume(layout: Layout, values: Array, cavity: float) -> Tie:
    """The largest cavity has what the others leave of the total, which is `cavity` unit balls.

    A small one would be lost in the rounding of that difference. Every void must have a ring.
    """
    places = layout.volume_places
    weights = layout.mesh.rims**layout.section.dim
    largest = [np.argmax(weights * values[places])]
    shares = np.delete(weights, largest) / weights[largest]
    others = np.delete(places, largest)
    return Tie(places[largest], others[None], -shares[None], cavity / weights[largest])


def _absent(layout: Layout) -> Array:
    """Places that hold nothing: beyond an order, on a triangle's edge of no length, or in rings."""
    _, functions, signs = layout.numbering
    absent = np.zeros(layout.size, bool)
    absent[components(np.unique(functions[signs == 0]))] = True
    absent[components(functions[layout.mesh.triangles, 0, 2:])] = True
    layout.multipliers(absent)[:] = True
    for elements, order in layout.by_order(slice(None)):
        absent[layout.multiplier_places(elements, order)] = False
    for void in layout.rings:
        free = layout.blank_ring(void).free_and_units(clamped=False)[0]
        free[1, -layout.rings[void].M - 1] = True  # unlike a ring by itself, it may turn as a whole
        layout.table(absent, void)[:] = ~layout.to_table(free)
        layout.centre(absent, void)[layout.section.freedoms :] = True
    return np.flatnonzero(absent)


def _on_the_axis(layout: Layout) -> Array:
    """The places of y that stay zero there. A bead keeps its own."""
    mesh, functions = layout.mesh, layout.numbering.functions
    ends, edges = mesh.on_axis, (functions[:, :2], functions.swapaxes(1, 2)[:, :2])
    on_axis = np.concatenate([edges[0][ends.all(axis=2)], edges[1][ends.all(axis=1)]])
    on_axis = np.append(on_axis, mesh.vertices[ends])
    return 2 * np.setdiff1d(on_axis, mesh.vertices[mesh.on_bead, 0]) + 1


def body_constraints(layout: Layout, supports: Sequence[Constraint]) -> Constraints:
    """The supports, the beads, and what is no unknown under any.

    They may act on the rings, and on the elements' vertices and edges away from the rims.
    """
    functions = layout.numbering.functions
    traces = components(functions[layout.mesh.on_rim, 0])  # which the rings decide
    out_of_reach = np.zeros(layout.size, bool)
    out_of_reach[traces] = out_of_reach[components(functions[:, 2:, 2:])] = True
    layout.multipliers(out_of_reach)[:] = True
    given = Constraints(layout.size, supports)
    if np.any(out_of_reach & (given.fixed | given.linked)):
        raise ValueError(
            "no support can act on a rim's trace, inside an element or on a multiplier"
        )
    fixed = Fix(np.concatenate([traces.ravel(), _absent(layout), _on_the_axis(layout)]))
    return Constraints(layout.size, [fixed, *beads_of(layout), *supports])
