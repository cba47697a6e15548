"""A solution sampled on a mesh of the ring, for pictures and for ParaView."""

import numpy as np

from petsccav.arrays import Array
from petsccav.errors import require_type
from petsccav.files.atomic import PathLike, replacing
from petsccav.results.solution import Solution


def ring_points(solution: Solution, angles: Array) -> Array:
    return circles_at(solution.problem.eps, solution.problem.gamma, angles)


def circles_at(eps: float, gamma: float, angles: Array) -> Array:
    """Reference points shaped (circles, angles, 2), dense both at the hole and far from it."""
    share = np.linspace(0, 1, 81)
    bend = 0.1 * gamma
    dense = np.geomspace(eps, gamma, 2000)
    length = np.log(dense / eps) / np.log(gamma / eps) + np.log((dense + bend) / (eps + bend))
    radii = np.interp(share * length[-1], length, dense)
    return radii[:, None, None] * np.stack([np.cos(angles), np.sin(angles)], axis=-1)


def largest_principal(stress: Array) -> Array:
    mean, half_gap = (stress[..., 0, 0] + sign * stress[..., 1, 1] for sign in (1, -1))
    return mean / 2 + np.hypot(half_gap / 2, stress[..., 0, 1])


def write_vtk(solution: Solution, path: PathLike) -> None:
    """The deformed ring as quadrilaterals, with the fields at their corners, in a .vtu file."""
    import meshio

    require_type("solution", solution, Solution)
    angles = np.linspace(0, 2 * np.pi, max(128, 2 * solution.N), endpoint=False)
    reference = ring_points(solution, angles).reshape(-1, 2)
    deformed, cauchy = solution.deformation(reference), solution.cauchy_stress(reference)
    here = np.arange(len(reference)).reshape(-1, len(angles))
    ahead = np.roll(here, -1, axis=1)
    quads = np.stack([here[:-1], here[1:], ahead[1:], ahead[:-1]], axis=-1).reshape(-1, 4)

    def in_space(planar: Array) -> Array:
        padding = [(0, 0)] + [(0, 1)] * (planar.ndim - 1)
        return np.pad(planar, padding).reshape(len(planar), -1)

    fields = {
        "displacement": in_space(deformed - reference),
        "reference_position": in_space(reference),
        "det_F": solution.det(reference),
        "energy_density": solution.energy_density(reference),
        "cauchy_stress": in_space(cauchy),
        "piola_stress": in_space(solution.piola_stress(reference)),
        "max_principal_stress": largest_principal(cauchy),
    }
    with replacing(path) as scratch:
        meshio.Mesh(in_space(deformed), [("quad", quads)], point_data=fields).write(scratch, "vtu")
