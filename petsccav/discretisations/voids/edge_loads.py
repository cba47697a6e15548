"""The pressure and the tension on a cavity that has no ring. They act on the elements' edges."""

from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.voids.elements import interior_first
from petsccav.discretisations.voids.groups import Group
from petsccav.discretisations.voids.sections import SECTIONS
from petsccav.forms.elements import edge
from petsccav.forms.pointwise import Pointwise
from petsccav.mesh.mesh import components
from petsccav.model.unit_problem import UnitProblem


class EdgeTangent(NamedTuple):
    """A matrix for each of some rows of a group, on x and y of the functions of its inner edge."""

    rows: Array
    matrices: Array

    def add_product(self, moments: Array, change: Array) -> None:
        """Both are shaped as the group's coefficients are."""
        on_edges = change[self.rows, 0].view(float)[:, :, None]
        moments[self.rows, 0] += (self.matrices @ on_edges)[:, :, 0].view(complex)

    def add_to(self, matrices: Array, some: slice, order: int) -> None:
        """To those of these elements. See `interior_first`."""
        among = slice(*self.rows.searchsorted([some.start, some.stop]))
        places = components(np.argsort(interior_first(order)[0])[: order + 1])
        matrices[np.ix_(self.rows[among] - some.start, places, places)] += self.matrices[among]


class EdgeLoads:
    """Their potential, on the edges that one group has."""

    def __init__(self, group: Group, problem: UnitProblem) -> None:
        self._rows = group.on_cavity
        self._functions = np.array(group.along_an_edge)  # values and slopes: (2, points, functions)
        z, slopes = group.shape[self._rows, 0] @ self._functions.swapaxes(1, 2)
        pressures = problem.pressures[group.inclusions[self._rows], None]
        weights = group.edge_weights * np.abs(slopes) * SECTIONS[group.dim].girth(z)
        given = [np.abs(slopes), z.imag, pressures]
        self._points = Pointwise(edge(group.dim), problem.surface.law, given, weights)

    @classmethod
    def of(cls, group: Group, problem: UnitProblem) -> "EdgeLoads | None":
        """None if there are none."""
        loaded = any(problem.surface) or problem.pressures.any()
        return cls(group, problem) if loaded and len(group.on_cavity) else None

    def load(self, coefficients: Array) -> bool:
        u, slopes = coefficients[self._rows, 0] @ self._functions.swapaxes(1, 2)
        return self._points.load(np.array([u.real, slopes.real, u.imag, slopes.imag]))

    def add_forces(self, moments: Array) -> float:
        """To those on the group's coefficients. Returns the potential."""
        value, forces = self._points.value_and_forces()
        moments[self._rows, 0] += ((forces[:2] + 1j * forces[2:]) @ self._functions).sum(axis=0)
        return value

    def tangent(self) -> EdgeTangent:
        pointwise = self._points.tangent().reshape(2, 2, 2, 2, len(self._rows), -1)
        functions, size = self._functions, 2 * self._functions.shape[2]
        half = np.einsum("cadbep,bpj->ecapjd", pointwise, functions)
        matrices = np.einsum("api,ecapjd->eicjd", functions, half, optimize=True)
        return EdgeTangent(self._rows, matrices.reshape(-1, size, size))
