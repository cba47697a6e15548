"""The baseline in the plane: high-order finite elements in NGSolve, on a quarter ring.

The unit square maps exactly onto the ring, with r = t^2. Newton's method works on the mixed form:
h is expanded about the det F that the last step predicted to first order. That avoids the curved
valley at the void, so it needs no continuation and no line search. It suits open cavities only.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import ngsolve as ng
import numpy as np
from ngsolve.meshes import MakeStructured2DMesh

_BULK = 2**-0.25  # the default material: W = 2/3 |F|^1.5 + _BULK ((J - 1)^2 / 2 + 1 / J)
_FREE_DET = 1.46557  # where h' = 0, as at the surface of an open cavity
_MOST_STEPS = 40
_FAR = 0.3  # a decrement after which the factor is too poor to keep


class Setting(NamedTuple):
    order: int
    radial_cells: int
    angular_cells: int
    decrement: float = 1e-8  # of the energy, at which Newton's method has made its last step
    lean: bool = False  # whether the quadrature has as many points as the order, and not one more


def _shear_energy(F: ng.CoefficientFunction) -> ng.CoefficientFunction:
    size = ng.Norm(F)
    return 2 / 3 * size * ng.sqrt(size)


def square(setting: Setting) -> tuple[ng.Mesh, ng.FESpace, ng.comp.DifferentialSymbol]:
    """The mesh, the deformations that keep to the quarter's sides, and the quadrature."""
    ng.SetNumThreads(1)
    mesh = MakeStructured2DMesh(quads=True, nx=setting.radial_cells, ny=setting.angular_cells)
    sides = {"dirichletx": "right|top", "dirichlety": "right|bottom"}
    degree = 2 * (setting.order - 1 if setting.lean else setting.order)
    dx = ng.dx(intrules={ng.QUAD: ng.IntegrationRule(ng.QUAD, degree)})
    return mesh, ng.VectorH1(mesh, order=setting.order, **sides), dx


class Newton:
    """For a stationary point. The elements' interiors are condensed, and the ordering is kept."""

    def __init__(
        self,
        field: ng.GridFunction,
        integral: ng.comp.SumOfIntegrals,
        step: ng.GridFunction | None = None,
    ) -> None:
        self.field = field
        self.step = ng.GridFunction(field.space) if step is None else step
        self._form = ng.BilinearForm(field.space, symmetric=True, condense=True)
        self._form += ng.Variation(integral)
        self._gradient = field.vec.CreateVector()
        self._work = field.vec.CreateVector()
        self._factor: ng.BaseMatrix = None

    def energy(self) -> float:
        return self._form.Energy(self.field.vec)

    def _factorise(self) -> None:
        self._form.AssembleLinearization(self.field.vec)
        if self._factor is None:
            free = self.field.space.FreeDofs(True)
            self._factor = self._form.mat.Inverse(free, inverse="sparsecholesky")
        else:
            self._factor.Update()

    def advance(self, afresh: bool = True) -> float:
        """Takes a step, perhaps with the last factor, and returns its product with the gradient."""
        form = self._form
        gradient = self._gradient
        work = self._work
        step = self.step.vec
        form.Apply(self.field.vec, gradient)
        if afresh:
            self._factorise()
        work.data = gradient + form.harmonic_extension_trans * gradient
        step.data = self._factor * work
        work.data = form.harmonic_extension * step + form.inner_solve * gradient
        step.data += work
        self.field.vec.data -= step
        return abs(ng.InnerProduct(step, gradient))

    def converge(self, decrement: float) -> None:
        if not any(self.advance() < decrement for _ in range(_MOST_STEPS)):
            raise ArithmeticError("the baseline did not converge")

    def converge_thriftily(self, decrement: float, far: float = _FAR) -> None:
        """Where a factor costs many gradients. Near the end it is kept, and the steps are mixed.

        The mixture of the last ends is that whose mixed gradient has the least decrement (Pulay).
        """
        values, step, gradient = (
            vector.FV().NumPy() for vector in (self.field.vec, self.step.vec, self._gradient)
        )
        history: list[np.ndarray] = []
        for _ in range(_MOST_STEPS):
            self.advance(afresh=not history)
            left = np.abs(step * gradient).sum()  # its terms differ in sign, in a mixed form
            if left > far:
                history = []
                continue
            history.append(np.array([values, step, gradient]))
            ends, steps, gradients = np.swapaxes(history - history[-1], 0, 1)
            values -= np.linalg.lstsq(steps @ gradients.T, steps @ gradient, 1e-13)[0] @ ends
            if left < decrement:
                return
        raise ArithmeticError("the baseline did not converge")


def _clipped(
    value: ng.CoefficientFunction, low: ng.CoefficientFunction, high: ng.CoefficientFunction
) -> ng.CoefficientFunction:
    return ng.IfPos(value - low, ng.IfPos(value - high, high, value), low)


def _mixed_density(
    trial: ng.CoefficientFunction, F: ng.CoefficientFunction, predicted: ng.CoefficientFunction
) -> ng.CoefficientFunction:
    """A density whose Newton step at F is that of the mixed form, with det F = `predicted`."""
    inverse_square = 1 / (predicted * predicted)
    miss = ng.InnerProduct(ng.Cof(F), trial) - ng.Det(F) - predicted
    slope, half_bend = predicted - 1 - inverse_square, 0.5 + inverse_square / predicted
    return _shear_energy(trial) + _BULK * (slope * ng.Det(trial) + half_bend * miss * miss)


class ElementRing:
    """Solves for one stretch after another, each from the last."""

    def __init__(self, eps: float, setting: Setting) -> None:
        self._mesh, space, dx = square(setting)
        self._decrement = setting.decrement
        inner = math.sqrt(eps)
        self._t = t = inner + (1 - inner) * ng.x
        radial_length, arc_length = 2 * t * (1 - inner), t * t * math.pi / 2
        to_ring = ng.CF((1 / radial_length, 0, 0, 1 / arc_length), dims=(2, 2))
        area = 4 * radial_length * arc_length
        self._u = ng.GridFunction(space)
        last_step = ng.GridFunction(space)
        self._low = ng.Parameter(_FREE_DET)
        self._high = ng.Parameter(_FREE_DET)
        F = ng.Grad(self._u) * to_ring
        J = ng.Det(F)
        predicted = _clipped(J - ng.Det(ng.Grad(last_step) * to_ring), self._low, self._high)
        density = _mixed_density(ng.Grad(space.TrialFunction()) * to_ring, F, predicted)
        self._newton = Newton(self._u, (area * density).Compile() * dx, last_step)
        stored = _shear_energy(F) + _BULK * ((J - 1) * (J - 1) / 2 + 1 / J)
        self._energy = (area * stored).Compile() * dx
        self._stretches: tuple[float, float] | None = None

    def _start(self, l1: float, l2: float) -> None:
        """From an opened cavity, with one step for which h is expanded about _FREE_DET."""
        opened = ng.sqrt(1 + _FREE_DET * (self._t**4 - 1) / (l1 * l2))
        self._u.components[0].Set(opened * l1 * ng.cos(math.pi / 2 * ng.y), dual=True)
        self._u.components[1].Set(opened * l2 * ng.sin(math.pi / 2 * ng.y), dual=True)
        self._newton.advance()

    def solve(self, l1: float, l2: float) -> list[float]:
        """The energy and the two semi-axes."""
        u = self._u
        mesh = self._mesh
        if self._stretches is None:
            self._start(l1, l2)
        else:
            for component, new, old in zip(u.components, (l1, l2), self._stretches, strict=True):
                component.vec.data *= new / old
        self._stretches = l1, l2
        self._low.Set(1)
        self._high.Set(1.1 * l1 * l2)
        self._newton.converge(self._decrement)
        return [ng.Integrate(self._energy, mesh), u(mesh(0, 0))[0], u(mesh(0, 1))[1]]
