"""The forces that hold the elements: on the beads, and on the right face of a box or a cylinder.

They are the energy's derivatives, which converge as quickly as the energy does. A traction that is
worked out from the stress on a surface would not.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.voids import checks
from petsccav.discretisations.voids.groups import Group
from petsccav.discretisations.voids.solid import Solid
from petsccav.model.regions import FREE, HELD, RIGHT, Box
from petsccav.spectral import hierarchical

if TYPE_CHECKING:
    from petsccav.discretisations.voids.state import BodyState


def _on_coefficients(state: "BodyState", elements: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Some of these elements at a time: their numbers, coefficients, and the forces on those."""
    problem, values = state.problem, state.values
    for numbers, order in state.layout.by_order(elements):
        group = Group(state.layout, numbers, order)
        solid, coefficients = Solid(group, problem.response, 0.0), group.coefficients(values)
        admissible = solid.load(coefficients, values[group.multipliers])
        forces = solid.value_and_forces()[1] if admissible else np.nan * coefficients
        yield numbers, coefficients, forces


def stress_in_beads(state: "BodyState", elements: slice) -> Array:
    """The integral of the Cauchy stress in the section, over the beads that these elements touch.

    About an axis, its yy has the hoop stress in it too.
    """
    touching = state.layout.mesh.on_bead
    mine = touching[(touching >= elements.start) & (touching < elements.stop)]
    total = np.zeros((2, 2))
    for _, coefficients, forces in _on_coefficients(state, mine):
        places, pulls = (each[:, 0].reshape(-1, 1).view(float) for each in (coefficients, forces))
        total -= pulls.T @ places
    return (total + total.T) / 2


def _spilt_onto_held_faces(state: "BodyState", vertices: Array) -> complex:
    """The part of the reactions at a face's two ends that belongs to the faces beside it.

    It is that on one edge, which the grading into the corner has made very short.
    """
    layout, mesh = state.layout, state.layout.mesh
    beside = np.setdiff1d(mesh.on_faces(HELD), mesh.on_wall[mesh.wall_faces == RIGHT])
    total = 0j
    for element, end in np.argwhere(np.isin(mesh.vertices[beside, 1], vertices)):
        one, order = beside[[element]], int(layout.orders[beside[element]])
        x, weights = checks.gauss_points(order)
        on_grid = checks.stresses(state, state.problem.response, one, np.append(x, 1))[0]
        xx, xy, yy, _ = on_grid.reshape(4, len(x) + 1, -1)[:, -1, :-1]
        hats, slopes = hierarchical.tabulate(order, x)
        edge = layout.on_elements(state.values, one, order)[0, 1]
        normals = -1j * (slopes @ edge) * layout.section.girth(hats @ edge)
        tractions = (xx + 1j * xy) * normals.real + (xy + 1j * yy) * normals.imag
        total += tractions @ (weights * hats[:, end])
    return total


def end_force(state: "BodyState") -> complex | None:
    """On the right face, if the body is a box or a cylinder."""
    mesh = state.layout.mesh
    if not isinstance(mesh.body.region, Box):
        return None
    if mesh.body.region.faces[RIGHT] == FREE:
        return 0j
    vertices = np.unique(mesh.vertices[mesh.on_wall[mesh.wall_faces == RIGHT], 1])
    on_face = np.isin(mesh.vertices, vertices)
    touching = _on_coefficients(state, np.flatnonzero(on_face.any(axis=(1, 2))))
    total = sum(forces[:, :2, :2][on_face[numbers]].sum() for numbers, _, forces in touching)
    own = np.array(total - _spilt_onto_held_faces(state, vertices))
    return complex(state.layout.section.centre(own))
