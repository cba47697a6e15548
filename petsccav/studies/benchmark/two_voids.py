"""The baseline for two voids on the axis of an incompressible ball: mixed elements, in NGSolve.

Each void has a fan of quadrilaterals, whose rays end on the plane between the voids or on the
sphere. The solid is neo-Hookean with mu = 1. Each order starts from the one before, and the first
from opened cavities at the full load, so it suits open cavities only.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import ngsolve as ng
from netgen import meshing

from petsccav.model.voids import Void
from petsccav.studies.benchmark.finite_elements import Newton

_LAYERS, _TO_THE_PLANE, _SECTORS = 2, 2, 3  # the last ends on the sphere
_ROUGH_DECREMENT = 1e-4  # for an order that only serves as a start
_FAR = 1e-2  # a decrement after which the factor is too poor to keep


class _Fan(NamedTuple):
    """Some of a void's rays. The mesh's x runs out along them, and its y counts the sectors."""

    void: Void
    direction: ng.CoefficientFunction
    length: ng.CoefficientFunction

    @property
    def distance(self) -> ng.CoefficientFunction:
        root = (1 - ng.x) * math.sqrt(self.void.radius) + ng.x * ng.sqrt(self.length)
        return root * root

    def at(self, distance: ng.CoefficientFunction) -> ng.CoefficientFunction:
        return ng.CF((self.void.x, 0)) + distance * self.direction


def _fans(void: Void, plane: float) -> list[_Fan]:
    gap, height = plane - void.x, math.sqrt(1 - plane**2)
    spread = ng.y / _TO_THE_PLANE * math.asinh(height / abs(gap))  # finer where the gap is narrow
    onto_the_plane = ng.CF((math.copysign(1, gap), ng.sinh(spread))) / ng.cosh(spread)
    first, last = math.atan2(height, gap), math.pi * (gap > 0)
    angle = first + (last - first) * (ng.y - _TO_THE_PLANE) / (_SECTORS - _TO_THE_PLANE)
    cos, sin = ng.cos(angle), ng.sin(angle)
    to_the_sphere = ng.sqrt(1 - void.x**2 * sin * sin) - void.x * cos
    return [
        _Fan(void, onto_the_plane, abs(gap) * ng.cosh(spread)),
        _Fan(void, ng.CF((cos, sin)), to_the_sphere),
    ]


def _mesh() -> ng.Mesh:
    """Two rectangles that lie on each other, and are joined where they meet the plane."""
    mesh, points = meshing.Mesh(dim=2), {}
    edges = {name: mesh.AddRegion(name, dim=1) for name in ("axis", "sphere", "void0", "void1")}
    for void in range(2):
        fans = [mesh.AddRegion("solid", dim=2) for _ in range(2)]
        for i, j in itertools.product(range(_LAYERS), range(_SECTORS)):
            corners = []
            for a, b in ((i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)):
                name = 0 if a == _LAYERS and b <= _TO_THE_PLANE else void, a, b
                if name not in points:
                    points[name] = mesh.Add(meshing.MeshPoint(meshing.Pnt(a / _LAYERS, b, 0)))
                corners.append(points[name])
            mesh.Add(meshing.Element2D(fans[j >= _TO_THE_PLANE], corners))
            sides = [
                ("axis", j == 0),
                ("sphere", i == _LAYERS - 1 and j >= _TO_THE_PLANE),
                ("axis", j == _SECTORS - 1),
                (f"void{void}", i == 0),
            ]
            for (side, is_there), ends in zip(sides, itertools.pairwise(corners * 2), strict=False):
                if is_there:
                    mesh.Add(meshing.Element1D(list(ends), index=edges[side]))
    return ng.Mesh(mesh)


def solve_two_voids(
    voids: Sequence[Void], stretches: Sequence[float], orders: list[int], decrement: float
) -> list[float]:
    """The energy, and the two cavities' volumes."""
    ng.SetNumThreads(1)
    mesh, swelling = _mesh(), stretches[0] * stretches[1] ** 2
    fans = [fan for void in voids for fan in _fans(void, (voids[0].x + voids[1].x) / 2)]
    at_rest = ng.CF([fan.at(fan.distance) for fan in fans]).Compile()
    cubes = [fan.length**3 + (fan.distance**3 - fan.length**3) / swelling for fan in fans]
    opened = ng.CF([fan.at(cube ** (1 / 3)) for fan, cube in zip(fans, cubes, strict=True)])
    start = [stretches[0] * opened.Compile()[0], stretches[1] * opened.Compile()[1], 0]
    for order in orders:
        spaces = [ng.H1(mesh, order=order, dirichlet=held) for held in ("sphere", "sphere|axis")]
        field = ng.GridFunction(spaces[0] * spaces[1] * ng.H1(mesh, order=order - 1))
        shift = ng.GridFunction(ng.H1(mesh, order=order, dim=2))
        mesh.UnsetDeformation()
        shift.Set(at_rest - ng.CF((ng.x, ng.y)), dual=True)
        for component, values in zip(field.components, start, strict=True):
            component.Set(values, dual=component.space.globalorder == order)
        start = field.components
        for axis, coordinate in enumerate((ng.x, ng.y)):
            held = ng.GridFunction(spaces[axis])
            held.Set(stretches[axis] * (coordinate + shift[axis]), dual=True)
            start[axis].vec[~spaces[axis].FreeDofs()] = held.vec
        mesh.SetDeformation(shift)
        x, y, p = field.space.TrialFunction()
        F, hoop = ng.CF((ng.Grad(x), ng.Grad(y)), dims=(2, 2)), y / ng.y
        density = (ng.InnerProduct(F, F) + hoop * hoop - 3) / 2 + p * (ng.Det(F) * hoop - 1)
        dx = ng.dx(intrules={ng.QUAD: ng.IntegrationRule(ng.QUAD, 2 * order)})
        newton = Newton(field, (2 * math.pi * ng.y * density).Compile() * dx)
        newton.converge_thriftily(decrement if order == orders[-1] else _ROUGH_DECREMENT, _FAR)
    slices = math.pi * start[1] * start[1] * (ng.Grad(start[0]) * ng.specialcf.tangential(2))
    surfaces = (mesh.Boundaries(f"void{void}") for void in range(2))
    return [
        newton.energy(),
        *(abs(ng.Integrate(slices, each, order=3 * order)) for each in surfaces),
    ]
