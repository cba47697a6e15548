"""The baseline about an axis: Taylor and Hood's mixed elements, for an incompressible shell.

The unit square maps exactly onto a quarter of the meridian plane, with r = t^2. The start
is the round solution, distorted at constant volume, so Newton's method needs no continuation.
"""

from __future__ import annotations

import math

import ngsolve as ng

from petsccav.studies.benchmark.finite_elements import Newton, Setting, square

_COMPLIANCE = 1e-11  # so that the factorisation needs no pivoting


def solve_shell(eps: float, l1: float, l2: float, setting: Setting) -> list[float]:
    """The energy and the two semi-axes, for a neo-Hookean solid with mu = 1."""
    mesh, deformations, dx = square(setting)
    space = deformations * ng.H1(mesh, order=setting.order - 1)
    inner = math.sqrt(eps)
    t = inner + (1 - inner) * ng.x
    angle = math.pi / 2 * ng.y
    radial_length = 2 * t * (1 - inner)
    arc_length = t * t * math.pi / 2
    from_axis = t * t * ng.sin(angle)
    to_shell = ng.CF((1 / radial_length, 0, 0, 1 / arc_length), dims=(2, 2))
    volume = 4 * math.pi * from_axis * radial_length * arc_length

    def stored_and_det(
        u: ng.CoefficientFunction,
    ) -> tuple[ng.CoefficientFunction, ng.CoefficientFunction]:
        F = ng.Grad(u) * to_shell
        hoop = u[1] / from_axis
        return (ng.InnerProduct(F, F) + hoop * hoop - 3) / 2, ng.Det(F) * hoop

    trial, pressure = space.TrialFunction()
    field = ng.GridFunction(space)
    stored, J = stored_and_det(trial)
    density = stored - pressure * (J - 1 + _COMPLIANCE * pressure)
    u = field.components[0]
    opened = (1 + (t**6 - 1) / (l1 * l2 * l2)) ** (1 / 3)
    u.components[0].Set(opened * l1 * ng.cos(angle), dual=True)
    u.components[1].Set(opened * l2 * ng.sin(angle), dual=True)
    Newton(field, (volume * density).Compile() * dx).converge(setting.decrement)
    energy = ng.Integrate((volume * stored_and_det(u)[0]).Compile() * dx, mesh)
    return [energy, u(mesh(0, 0))[0], u(mesh(0, 1))[1]]
