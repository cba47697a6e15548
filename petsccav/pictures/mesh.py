"""A solution sampled on a mesh, for pictures and for ParaView."""

import math
from typing import cast

import numpy as np

from petsccav.arrays import Array
from petsccav.errors import require_type
from petsccav.files.atomic import PathLike, replacing
from petsccav.model.regions import in_space
from petsccav.results.fields import Values
from petsccav.results.solution import Solution

_AZIMUTHS = 32


def circles_at(eps: float, gamma: float, angles: Array, dim: int, count: int = 81) -> Array:
    """Reference points shaped (circles, angles, dim), dense both at the hole and far from it."""
    bend = 0.1 * gamma
    dense = np.geomspace(eps, gamma, 2000)
    length = np.log(dense / eps) / np.log(gamma / eps) + np.log((dense + bend) / (eps + bend))
    radii = np.interp(np.linspace(0, length[-1], count), length, dense)
    return in_space(radii[:, None] * np.exp(1j * angles), dim)


def has_three_axes(solution: Solution) -> bool:
    """Whether it is in 3D, and is not symmetric about x1."""
    return solution._frame.axes is not None or getattr(solution._state, "kind", None) == "ball"


def _largest_principal(stress: Array) -> Array:
    """NaN where the stress is not finite."""
    finite = np.asarray(np.isfinite(stress).all(axis=(-2, -1)))
    return np.where(
        finite, np.linalg.eigvalsh(np.where(finite[..., None, None], stress, 0))[..., -1], np.nan
    )


def fields_at(solution: Solution, reference: Array) -> dict[str, Array]:
    """Those of a VTK file. The solution's own methods would locate the points again for each."""
    values = solution._fields.at(reference)
    cauchy, piola = values.cauchy_stress(), values.piola_stress()
    if solution.problem.dim == 2 and solution.problem.response.has_third_axis:
        cauchy, piola = (np.pad(each, [(0, 0), (0, 1), (0, 1)]) for each in (cauchy, piola))
        cauchy[:, 2, 2] = cast("Values", values).out_of_plane_stress()
        piola[:, 2, 2] = values.J * cauchy[:, 2, 2]
    return {
        "displacement": values.u - reference,
        "reference_position": reference,
        "det_F": values.J,
        "energy_density": values.energy_density(),
        "cauchy_stress": cauchy,
        "piola_stress": piola,
        "max_principal_stress": _largest_principal(cauchy),
    }


def _mesh_of_a_ring(solution: Solution) -> tuple[Array, Array]:
    problem = solution.problem
    angles = np.linspace(0, 2 * np.pi, max(128, 2 * solution.N), endpoint=False)
    reference = circles_at(problem.eps, problem.gamma, angles, 2).reshape(-1, 2)
    here = np.arange(len(reference)).reshape(-1, len(angles))
    ahead = np.roll(here, -1, axis=1)
    quads = np.stack([here[:-1], here[1:], ahead[1:], ahead[:-1]], axis=-1).reshape(-1, 4)
    return reference, quads


def quadrilaterals(shapes: list[tuple[int, ...]]) -> Array:
    """The corners of the cells of grids shaped (..., rows, columns), numbered one after another."""
    first = 0
    cells = []
    for shape in shapes:
        at = first + np.arange(math.prod(shape)).reshape(shape)
        corners = at[..., :-1, :-1], at[..., 1:, :-1], at[..., 1:, 1:], at[..., :-1, 1:]
        cells.append(np.stack(corners, axis=-1).reshape(-1, 4))
        first += at.size
    return np.concatenate(cells)


def mesh_with_voids(solution: Solution, coarse: bool = False) -> tuple[Array, Array]:
    """Reference points and quadrilaterals. Each ring and each element has a grid of its own.

    In 3D they cover the half of the section that is above the axis.
    """
    mesh, section = solution._state.layout.mesh, solution._state.layout.section
    few = len(mesh.inner_radii) <= 20 and not coarse
    grids = [mesh.points(slice(None), np.linspace(-1, 1, 6 if few else 4))]
    circle = np.exp(1j * np.linspace(0, section.turn, 129 if few else 49))
    for void in mesh.ringed:
        centre, radius, rim = mesh.centres[void], mesh.body.voids.radii[void], mesh.rims[void]
        count = 3 + int((5 if few else 2) * np.log(rim / radius))
        grids.append(centre + np.geomspace(radius, rim, count)[:, None] * circle)
    from_the_centre = np.concatenate([grid.ravel() for grid in grids])
    z = solution.problem.gamma * (from_the_centre + mesh.body.region.centre)
    return in_space(z, section.dim), quadrilaterals([grid.shape for grid in grids])


def whole_section(solution: Solution) -> tuple[Array, Array]:
    """The same, on both sides of any axis."""
    points, cells = mesh_with_voids(solution)
    if solution.problem.dim == 2:
        return points, cells
    return np.vstack([points, points * [1, -1, 1]]), np.vstack([cells, cells + len(points)])


def _turned(on_meridian: dict[str, Array], turns: Array) -> dict[str, Array]:
    """The fields of a state that is symmetric about x1, at each azimuth in turn."""
    rules = "...,a->a...", "...j,aij->a...i", "...jk,aij,alk->a...il"
    fields = {}
    for name, field in on_meridian.items():
        order = field.ndim - 1  # a scalar is repeated, and each index of a tensor is turned
        operands = [turns] * order if order else [np.ones(_AZIMUTHS)]
        turned = np.einsum(rules[order], field, *operands)
        fields[name] = turned.reshape(-1, *field.shape[1:])
    return fields


def _meridian_of_a_shell(solution: Solution) -> tuple[Array, Array]:
    problem = solution.problem
    circles = circles_at(problem.eps, problem.gamma, np.linspace(0, np.pi, 49), 3, 41)
    return circles.reshape(-1, 3), quadrilaterals([circles.shape[:2]])


def _revolved(solution: Solution, meridian: Array, quads: Array) -> tuple[dict[str, Array], Array]:
    """The fields, and hexahedra. Those at the axis have two sides of no length."""
    azimuths = np.arange(_AZIMUTHS) * (2 * np.pi / _AZIMUTHS)
    turns = np.zeros((_AZIMUTHS, 3, 3))
    turns[:, 0, 0] = 1
    turns[:, 1, 1] = np.cos(azimuths)
    turns[:, 2, 2] = np.cos(azimuths)
    turns[:, 2, 1] = np.sin(azimuths)
    turns[:, 1, 2] = -np.sin(azimuths)
    if has_three_axes(solution):
        fields = fields_at(solution, np.einsum("aij,...j->a...i", turns, meridian).reshape(-1, 3))
    else:
        fields = _turned(fields_at(solution, meridian), turns)
    sheets = quads + len(meridian) * np.arange(_AZIMUTHS)[:, None, None]
    return fields, np.concatenate([sheets, np.roll(sheets, -1, axis=0)], axis=-1).reshape(-1, 8)


def write_vtk(solution: Solution, path: PathLike) -> None:
    """Write the deformed body for ParaView, with the fields at the corners of its cells.

    Args:
        solution: A `Solution`.
        path: The .vtu file to write.

    Example:
        >>> petsccav.write_vtk(petsccav.solve(petsccav.Problem()), "oval.vtu")
    """
    import meshio

    problem = require_type("solution", solution, Solution).problem
    if problem.has_inclusions:  # every point of a section in 3D becomes a circle of them
        points, cells = mesh_with_voids(solution, coarse=problem.dim == 3)
    else:
        points, cells = (_mesh_of_a_ring if problem.dim == 2 else _meridian_of_a_shell)(solution)
    with np.errstate(all="ignore"):
        if problem.dim == 2:
            fields, kind = fields_at(solution, points), "quad"
        else:
            (fields, cells), kind = _revolved(solution, points, cells), "hexahedron"
    for name, field in fields.items():
        padded = np.pad(field, [(0, 0)] + [(0, 3 - size) for size in field.shape[1:]])
        fields[name] = padded.reshape(len(field), -1) if field.ndim > 1 else padded
    deformed = fields["reference_position"] + fields["displacement"]
    with replacing(path) as scratch:
        meshio.Mesh(deformed, [(kind, cells)], point_data=fields).write(scratch, "vtu")
