"""The baseline under three unequal stretches: one column of high-order prisms, in NGSolve.

By the mirror symmetries, u_i = n_i w_i, where n is the reference direction and each w_i is smooth
in the squares of n_1 and n_2. Those squares fill a triangle, so an octant is a column over it, with
r = t^2 along its height. The solid is neo-Hookean with mu = lame = 1, in mixed form. Each order
starts from the one before, and the first from an opened cavity, so it suits open cavities only.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import ngsolve as ng
import numpy as np
from netgen import meshing

from petsccav.studies.benchmark.finite_elements import Newton

_FREE_DET = (1 + math.sqrt(5)) / 2  # at which the volumetric energy is least
_SQUARES = ng.x, ng.y, 1 - ng.x - ng.y
_ROUGH_DECREMENT = 1e-2  # for an order that only serves as a start


def _column(layers: int) -> ng.Mesh:
    mesh = meshing.Mesh(dim=3)
    floors = [
        [mesh.Add(meshing.MeshPoint(meshing.Pnt(x, y, z / layers))) for x, y in np.eye(3, 2, -1)]
        for z in range(layers + 1)
    ]
    floors = [[a, c, b] for a, b, c in floors]  # the orientation that a prism has in NGSolve
    solid = mesh.AddRegion("solid", dim=3)
    for below, above in itertools.pairwise(floors):
        mesh.Add(meshing.Element3D(solid, [*below, *above]))
    for name, corners in (("cavity", floors[0]), ("outer", floors[-1][::-1])):
        mesh.Add(meshing.Element2D(mesh.AddRegion(name, dim=2), corners))
    return ng.Mesh(mesh)


def _on_the_sphere(count: int) -> list[tuple[float, float, float]]:
    """Points of the triangle, each with the solid angle that it stands for in all octants."""
    heights, weights = np.polynomial.legendre.leggauss(2 * count)
    longitudes = np.linspace(0, math.pi / 2, 2 * count + 1)[1::2]
    return [
        (
            (1 - h * h) * math.cos(phi) ** 2,
            (1 - h * h) * math.sin(phi) ** 2,
            4 * math.pi * w / count,
        )
        for h, w in zip(heights[:count], weights[:count], strict=True)
        for phi in longitudes
    ]


def _volume_rule(count: int) -> ng.comp.DifferentialSymbol:
    levels = zip(*np.polynomial.legendre.leggauss(count), strict=True)
    pairs = list(itertools.product(_on_the_sphere(count), levels))
    points = [(x, y, (1 + z) / 2) for (x, y, _), (z, _) in pairs]
    weights = [angle * weight / 2 for (*_, angle), (_, weight) in pairs]
    return ng.dx(intrules={ng.PRISM: ng.IntegrationRule(points, weights)})


def _r_times_F(
    w: list[ng.CoefficientFunction], outward: list[ng.CoefficientFunction]
) -> ng.CoefficientFunction:
    """`outward` has r times the radial derivatives of w."""
    n = ng.CF(tuple(ng.sqrt(square) for square in _SQUARES))
    rows = []
    for i, (value, slope) in enumerate(zip(w, outward, strict=True)):
        by_x, by_y, _ = ng.Grad(value)
        shared = slope - value - 2 * (ng.x * by_x + ng.y * by_y)
        row = [
            n[i] * n[j] * each
            for j, each in enumerate((shared + 2 * by_x, shared + 2 * by_y, shared))
        ]
        row[i] += value
        rows += row
    return ng.CF(tuple(rows), dims=(3, 3))


def _space(mesh: ng.Mesh, order: int) -> ng.FESpace:
    """Of w and the pressure. What belongs to one prism alone is condensed."""
    scalar = ng.H1(mesh, order=order, dirichlet="outer")
    space = scalar * scalar * scalar * ng.L2(mesh, order=order - 1, lowest_order_wb=True)
    owners = np.zeros(scalar.ndof, int)
    for prism in scalar.Elements():
        owners[prism.dofs] += 1
    for dof in np.flatnonzero((owners == 1) & list(scalar.FreeDofs())).tolist():
        for component in range(3):
            space.SetCouplingType(component * scalar.ndof + dof, ng.COUPLING_TYPE.LOCAL_DOF)
    space.FinalizeUpdate()
    return space


def solve_ball(
    eps: float, stretches: Sequence[float], orders: list[int], layers: int, decrement: float
) -> list[float]:
    """The energy, and the cavity's volume."""
    ng.SetNumThreads(1)
    mesh, inner = _column(layers), math.sqrt(eps)
    t = inner + (1 - inner) * ng.z
    r, r_dz = t * t, t / (2 * (1 - inner))  # the second is r dz/dr
    opened = (1 + _FREE_DET * (r * r * r - 1) / math.prod(stretches)) ** (1 / 3)
    start = [*(stretch * opened for stretch in stretches), 0]
    for order in orders:
        field = ng.GridFunction(_space(mesh, order))
        for component, values in zip(field.components, start, strict=True):
            component.Set(values)
        start = field.components
        for component, stretch in zip(start, stretches, strict=False):
            held = ng.GridFunction(component.space)
            held.Set(stretch, ng.BND)
            component.vec[~component.space.FreeDofs()] = held.vec
        *w, p = field.space.TrialFunction()
        rF = _r_times_F(w, [ng.Grad(each)[2] * r_dz for each in w])
        J = (p + 1 + ng.sqrt((p + 1) * (p + 1) + 4)) / 2  # at which the pressure is p
        rest = (J - 1) * (J - 1) / 2 - ng.log(J) - p * J - 3 / 2
        density = r * ng.InnerProduct(rF, rF) / 2 + p * ng.Det(rF) + r * r * r * rest
        newton = Newton(field, (density / r_dz).Compile() * _volume_rule(order + 1))
        newton.converge_thriftily(decrement if order == orders[-1] else _ROUGH_DECREMENT)
    *points, weights = zip(*_on_the_sphere(2 * order), strict=True)
    rule = ng.IntegrationRule(list(zip(*points, strict=True)), list(weights))
    cone = ng.Det(_r_times_F(start[:3], start[:3])) / 3
    volume = ng.Integrate(cone.Compile() * ng.ds("cavity", intrules={ng.TRIG: rule}), mesh)
    return [newton.energy(), volume]
