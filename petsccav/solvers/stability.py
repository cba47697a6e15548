"""Whether an equilibrium is a local minimiser, against perturbations of any symmetry."""

from dataclasses import replace
from typing import Any

import numpy as np

from petsccav.discrete.density import Density
from petsccav.discrete.hessian import Hessian
from petsccav.discrete.modes import joined
from petsccav.discrete.resolution import Resolution
from petsccav.discrete.space import Grid, Space
from petsccav.discrete.state import State
from petsccav.model.materials import StoredEnergy
from petsccav.model.problem import UnitProblem
from petsccav.parallel import everywhere
from petsccav.solvers.linear import positive_definite
from petsccav.solvers.refinement import angles_for
from petsccav.spectral.fourier import uniform_angles

_SMALL = 200  # modes times radial functions


def _surface(state: State) -> tuple[Any, Any]:
    """The hoop and normal stretches round the cavity, where they are the principal ones."""
    point, _ = state.on_grid(np.zeros(1), uniform_angles(2 * state.resolution.N))
    hoop = np.sqrt(point.Z_p**2 / (4 * point.Z) + point.Z * point.Theta_p**2) / point.r
    return hoop, point.J / hoop


def _moduli(material: StoredEnergy, first: Any, second: Any) -> tuple[Any, Any, Any, Any]:
    """In principal axes: sqrt(W_11 W_22), W_12, and the direct and cross shear moduli."""
    W = material.derivatives(first**2 + second**2, first * second)

    def modulus(one: tuple[Any, Any], other: tuple[Any, Any]) -> Any:
        (dI, dJ), (eI, eJ) = one, other
        return W.II * dI * eI + W.IJ * (dI * eJ + dJ * eI) + W.JJ * dJ * eJ

    along, across, shear = (2 * first, second), (2 * second, first), 2 * W.I
    product = (modulus(along, along) + shear) * (modulus(across, across) + shear)
    return np.sqrt(product), modulus(along, across) + W.J, shear, -W.J


def resists_short_wrinkles(material: StoredEnergy, hoop: Any, normal: Any) -> bool:
    """Biot's condition for a free half-space: the limit of high wavenumbers on the surface."""
    axial, coupling, shear, cross = _moduli(material, hoop, normal)
    return bool(np.all(axial - coupling**2 / axial + shear - cross**2 / shear > 0))


def is_elliptic(material: StoredEnergy, I1: Any, J: Any) -> bool:
    """The Legendre-Hadamard condition: the limit of high wavenumbers inside the body."""
    larger = (np.sqrt(I1 + 2 * J) + np.sqrt(np.abs(I1 - 2 * J))) / 2
    axial, coupling, shear, cross = _moduli(material, larger, J / larger)
    return bool(np.all((shear > 0) & (axial + shear > (1 - 1e-9) * np.abs(coupling + cross))))


def _perturbations(state: State, symmetry: str, compressed: bool) -> Resolution:
    """The modes to test. Buckling needs compression along the cavity, and then finer ones."""
    resolution = state.resolution
    if compressed:
        N = 64 if symmetry != "none" else 32
        degrees = (max(12, min(resolution.degrees[0], 24)), *(6 for _ in resolution.degrees[1:]))
    else:
        N = 4 * max(2, min(resolution.N // 12, 8 if symmetry != "none" else 4))
        degrees = tuple(min(degree, 2 + degree // 4) for degree in resolution.degrees)
    points = sum(Resolution("graded", N, degrees).radius_counts) + len(degrees)
    return Resolution("graded", N, degrees, N_quad=angles_for(N, state) + 8, M_quad=points)


@np.errstate(all="ignore")
def is_stable(problem: UnitProblem, state: State, comm: Any) -> bool:
    """The second variation at the state must be positive in every symmetry class."""
    hoop, normal = _surface(state)
    symmetry = "none" if problem.symmetry == "none" else "mirror"
    if not state.resolution.graded:
        own = state.resolution
        resolution = replace(own, degrees=(min(own.M, 32),), M_quad=own.radius_counts[0] - 1)
    elif not resists_short_wrinkles(problem.material, hoop, normal):
        return False
    else:
        resolution = _perturbations(state, problem.symmetry, bool(np.any(hoop < normal)))
    if symmetry == "mirror" and resolution.angle_count % 2:
        resolution = replace(resolution, N_quad=resolution.angle_count + 1)
    grid = Grid(problem.eps, resolution, symmetry, comm)
    point, angle = state.on_grid(grid.x, grid.angles, derivatives=2)
    if resolution.graded and not everywhere(
        is_elliptic(problem.material, point.first_invariant(), point.J), comm
    ):
        return False
    tangent = Density(point, problem.material, grid.weights).tangent()
    classes = grid.classes()
    # Small classes are quicker assembled in one go, and told apart afterwards.
    together = sum(map(len, classes)) * resolution.M <= _SMALL
    for group in [classes] if together else [[modes] for modes in classes]:
        space = Space(grid, joined(group))
        hessian = Hessian(space, tangent, angle, np.ones((len(space.modes), space.block)))
        if not positive_definite(hessian, [len(modes) * space.block for modes in group]):
            return False
    return True
