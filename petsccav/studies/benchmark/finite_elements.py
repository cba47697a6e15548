"""The baseline: high-order finite elements in NGSolve, for an affine load on a quarter ring.

The unit square maps exactly onto the ring, with r = t^2. Newton's method works on the mixed form:
h is expanded about the det F that the last step predicted to first order. That avoids the curved
valley at the void, so it needs no continuation and no line search. It suits open cavities only.
"""

import math
from typing import Any, NamedTuple

import ngsolve as ng
from ngsolve.meshes import MakeStructured2DMesh

_BULK = 2**-0.25  # the default material: W = 2/3 |F|^1.5 + _BULK ((J - 1)^2 / 2 + 1 / J)
_FREE_DET = 1.46557  # where h' = 0, as at the surface of an open cavity
_MOST_STEPS = 40


class Setting(NamedTuple):
    order: int
    radial_cells: int
    angular_cells: int
    convex_steps: int = 1  # first steps, with h expanded about _FREE_DET everywhere


def _shear_energy(F: Any) -> Any:
    size = ng.Norm(F)
    return 2 / 3 * size * ng.sqrt(size)


def _clipped(value: Any, low: Any, high: Any) -> Any:
    return ng.IfPos(value - low, ng.IfPos(value - high, high, value), low)


def _mixed_density(trial: Any, F: Any, predicted: Any) -> Any:
    """A density whose Newton step at F is that of the mixed form, with det F = `predicted`."""
    inverse_square = 1 / (predicted * predicted)
    miss = ng.InnerProduct(ng.Cof(F), trial) - ng.Det(F) - predicted
    slope, half_bend = predicted - 1 - inverse_square, 0.5 + inverse_square / predicted
    return _shear_energy(trial) + _BULK * (slope * ng.Det(trial) + half_bend * miss * miss)


def solve_with_elements(eps: float, l1: float, l2: float, setting: Setting) -> list[float]:
    """The energy and the two semi-axes."""
    ng.SetNumThreads(1)
    mesh = MakeStructured2DMesh(quads=True, nx=setting.radial_cells, ny=setting.angular_cells)
    space = ng.VectorH1(
        mesh, order=setting.order, dirichletx="right|top", dirichlety="right|bottom"
    )
    inner = math.sqrt(eps)
    t, angle = inner + (1 - inner) * ng.x, math.pi / 2 * ng.y
    radial_length, arc_length = 2 * t * (1 - inner), t * t * math.pi / 2
    to_ring = ng.CF((1 / radial_length, 0, 0, 1 / arc_length), dims=(2, 2))
    area = 4 * radial_length * arc_length
    dx = ng.dx(intrules={ng.QUAD: ng.IntegrationRule(ng.QUAD, 2 * setting.order)})

    u, step = ng.GridFunction(space), ng.GridFunction(space)
    opened = ng.sqrt(1 + _FREE_DET * (t**4 - 1) / (l1 * l2))
    u.components[0].Set(opened * l1 * ng.cos(angle), dual=True)
    u.components[1].Set(opened * l2 * ng.sin(angle), dual=True)

    F = ng.Grad(u) * to_ring
    J, low, high = ng.Det(F), ng.Parameter(_FREE_DET), ng.Parameter(_FREE_DET)
    predicted = _clipped(J - ng.Det(ng.Grad(step) * to_ring), low, high)
    density = _mixed_density(ng.Grad(space.TrialFunction()) * to_ring, F, predicted)
    form = ng.BilinearForm(space, symmetric=True)
    form += ng.Variation((area * density).Compile() * dx)

    gradient = u.vec.CreateVector()
    for count in range(_MOST_STEPS):
        if count == setting.convex_steps:
            low.Set(1)
            high.Set(1.1 * l1 * l2)
        form.Apply(u.vec, gradient)
        form.AssembleLinearization(u.vec)
        step.vec.data = form.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky") * gradient
        u.vec.data -= step.vec
        if count >= setting.convex_steps and abs(ng.InnerProduct(step.vec, gradient)) < 1e-8:
            break
    stored = _shear_energy(F) + _BULK * ((J - 1) * (J - 1) / 2 + 1 / J)
    return [ng.Integrate((area * stored).Compile() * dx, mesh), u(mesh(0, 0))[0], u(mesh(0, 1))[1]]
