"""Whether an equilibrium is a local minimiser, against perturbations of any symmetry."""

from dataclasses import replace
from typing import Any

import numpy as np

from petsccav.discrete.density import Density
from petsccav.discrete.hessian import Hessian
from petsccav.discrete.resolution import Resolution
from petsccav.discrete.space import Grid, Space
from petsccav.discrete.state import State
from petsccav.model.materials import StoredEnergy
from petsccav.model.problem import UnitProblem
from petsccav.solvers.linear import positive_definite
from petsccav.spectral.fourier import uniform_angles


def _surface(state: State) -> tuple[Any, Any]:
    """The hoop and normal stretches round the cavity, where they are the principal ones."""
    point, _ = state.on_grid(np.zeros(1), uniform_angles(4 * state.resolution.N))
    hoop = np.sqrt(point.Z_p**2 / (4 * point.Z) + point.Z * point.Theta_p**2) / point.r
    return hoop, point.J / hoop


def resists_short_wrinkles(material: StoredEnergy, hoop: Any, normal: Any) -> bool:
    """Biot's condition for a free half-space, which decides the limit of high wavenumbers."""
    W = material.derivatives(hoop**2 + normal**2, hoop * normal)

    def modulus(first: tuple[Any, Any], second: tuple[Any, Any]) -> Any:
        (dI, dJ), (eI, eJ) = first, second
        return W.II * dI * eI + W.IJ * (dI * eJ + dJ * eI) + W.JJ * dJ * eJ

    along, across, shear = (2 * hoop, normal), (2 * normal, hoop), 2 * W.I
    product = (modulus(along, along) + shear) * (modulus(across, across) + shear)
    coupling = modulus(along, across) + W.J
    margin = (product - coupling**2) / np.sqrt(product) + (shear**2 - W.J**2) / shear
    return bool(np.all(margin > 0) and np.all(shear > 0))


def _perturbations(state: State, symmetry: str, compressed: bool) -> Resolution:
    """The modes to test. Buckling needs compression along the cavity, and then finer ones."""
    resolution = state.resolution
    if compressed:
        N = 64 if symmetry != "none" else 32
        degrees = (max(12, min(resolution.degrees[0], 24)), *(6 for _ in resolution.degrees[1:]))
    else:
        N = 8 if symmetry == "radial" else 4 * (min(resolution.N, 64) // 8 + 1)
        degrees = tuple(min(degree, 4 + degree // 4) for degree in resolution.degrees)
    counts = Resolution("graded", N, degrees).radius_counts
    return Resolution("graded", N, degrees, M_quad=sum(counts) + 2 * len(degrees))


@np.errstate(all="ignore")
def is_stable(problem: UnitProblem, state: State, comm: Any) -> bool:
    """The second variation at the state must be positive in every symmetry class."""
    hoop, normal = _surface(state)
    symmetry = "none" if problem.symmetry == "none" else "mirror"
    if not state.resolution.graded:
        resolution = state.resolution
    elif not resists_short_wrinkles(problem.material, hoop, normal):
        return False
    else:
        resolution = _perturbations(state, problem.symmetry, bool(np.any(hoop < normal)))
    if resolution.angle_count % 2:
        resolution = replace(resolution, N_quad=resolution.angle_count + (symmetry == "mirror"))
    grid = Grid(problem.eps, resolution, symmetry, comm)
    point, angle = state.on_grid(grid.x, grid.angles, derivatives=3)
    tangent = Density(point, problem.material, grid.weights).tangent()
    for modes in grid.classes():
        space = Space(grid, modes)
        scale = np.ones((len(modes), space.block))
        if not positive_definite(Hessian(space, tangent, angle, scale)):
            return False
    return True
