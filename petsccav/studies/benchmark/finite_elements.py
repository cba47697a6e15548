"""The baseline: high-order finite elements in NGSolve, for an affine load on a quarter ring.

The unit square maps exactly onto the ring, with r = t^2. Damped Newton steps follow the solution
while the hole shrinks from 0.3 to eps.
"""

import math
from typing import Any, NamedTuple

import ngsolve as ng
import numpy as np
from ngsolve.meshes import MakeStructured2DMesh

from petsccav.model.materials import PowerLaw


class Setting(NamedTuple):
    order: int
    radial_cells: int
    angular_cells: int
    extra_quadrature: int = 0
    holes: int = 7  # continuation steps


def _energy_form(space: Any, hole: Any, setting: Setting) -> tuple[Any, Any]:
    """The energy of the whole ring in the default material, and the reference radius."""
    inner = ng.sqrt(hole)
    root = inner + (1 - inner) * ng.x
    radial_length, arc_length = 2 * root * (1 - inner), root * root * math.pi / 2
    slope = ng.Grad(space.TrialFunction())
    outward = [slope[i, 0] / radial_length for i in (0, 1)]
    around = [slope[i, 1] / arc_length for i in (0, 1)]
    det = outward[0] * around[1] - outward[1] * around[0]
    material = PowerLaw()
    shear = material.kappa * sum(entry * entry for entry in outward + around) ** (material.p / 2)
    density = ng.IfPos(det, shear + 2**-0.25 * (0.5 * (det - 1) ** 2 + 1 / det), 1e30)
    measure = ng.dx(bonus_intorder=setting.extra_quadrature)
    form = ng.BilinearForm(space, symmetric=True)
    form += ng.Variation((4 * radial_length * arc_length * density).Compile() * measure)
    return form, root * root


def _descend(form: Any, u: Any, enough: float) -> None:
    gradient, step, candidate = (u.CreateVector() for _ in range(3))
    energy = form.Energy(u)
    for _ in range(100):
        form.Apply(u, gradient)
        form.AssembleLinearization(u)
        step.data = form.mat.Inverse(form.space.FreeDofs(), inverse="sparsecholesky") * gradient
        decrement = ng.InnerProduct(step, gradient)
        for halvings in range(40):
            candidate.data = u - math.copysign(0.5**halvings, decrement) * step
            if (lower := form.Energy(candidate)) <= energy * (1 + 1e-13):
                u.data, energy = candidate, lower
                break
        if abs(decrement) < enough:
            return


def solve_with_elements(eps: float, l1: float, l2: float, setting: Setting) -> list[float]:
    """The energy and the two semi-axes."""
    ng.SetNumThreads(1)
    mesh = MakeStructured2DMesh(quads=True, nx=setting.radial_cells, ny=setting.angular_cells)
    space = ng.VectorH1(
        mesh, order=setting.order, dirichletx="right|top", dirichlety="right|bottom"
    )
    hole = ng.Parameter(0.3)
    form, r = _energy_form(space, hole, setting)
    u = ng.GridFunction(space)
    opened, angle = ng.sqrt(1 + 1.5 * (r * r - 1) / (l1 * l2)), math.pi / 2 * ng.y
    u.components[0].Set(opened * l1 * ng.cos(angle), dual=True)
    u.components[1].Set(opened * l2 * ng.sin(angle), dual=True)
    for left, radius in zip(
        range(setting.holes, 0, -1), np.geomspace(0.3, eps, setting.holes), strict=True
    ):
        hole.Set(radius)
        _descend(form, u.vec, 1e-12 if left == 1 else 1e-3)
    return [form.Energy(u.vec), u(mesh(0, 0))[0], u(mesh(0, 1))[1]]
