"""The material in the elements: which form of forms/volume.py it takes, and its energy there."""

from functools import cache
from typing import NamedTuple

import numpy as np
import symengine as se

from petsccav.arrays import Array
from petsccav.discretisations.voids.compliance import BULK, compliance_of
from petsccav.discretisations.voids.edge_loads import EdgeTangent
from petsccav.discretisations.voids.elements import Gradient
from petsccav.discretisations.voids.groups import Group
from petsccav.forms import volume
from petsccav.forms.density import Density
from petsccav.forms.elements import element
from petsccav.forms.pointwise import Pointwise
from petsccav.model.response import Response


def _form_of(response: Response, more_compliance: float) -> tuple[volume.Form, tuple[float, ...]]:
    """With the values of its constants."""
    compliance = compliance_of(response)
    if compliance is None:
        return volume.unconstrained, ()
    if response.incompressible:
        return volume.incompressible, (BULK * response.shear_modulus, more_compliance)
    return volume.nearly_incompressible, (1 / compliance, compliance + more_compliance)


@cache
def _in_slopes(form: volume.Form, dim: int) -> Density:
    return element(dim).density(form)


@cache
def _in_invariants(form: volume.Form, dim: int) -> Density:
    h = 1 if dim == 2 else se.Symbol("h")
    invariants, extra, constants = form(se.Symbol("I"), se.Symbol("J"), h)
    return Density(1, [each for each in invariants if each != 1], [], extra, constants)


def partials(response: Response, F: Gradient, multiplier: Array | None) -> Array:
    """W_I, W_J and in 3D W_h, of the elements' energy with the multiplier's. NaN where F folds."""
    form, constants = _form_of(response, 0.0)
    folded = ~(F.J > 0)
    at_rest = zip((2.0, 1.0, 1.0)[: response.dim], (F.I, F.J, F.hoop**2), strict=False)
    variables = [np.where(folded, *each) for each in at_rest]
    if multiplier is not None:
        variables.append(multiplier)
    density = _in_invariants(form, response.dim)
    points = Pointwise(density, response.law, constants, np.where(folded, np.nan, 1))
    points.load(np.array(variables))
    return points.value_and_forces()[1][: response.dim]


class Tangent(NamedTuple):
    """A group's weighted second derivatives at each point."""

    group: Group
    stiffness: Array  # in two slopes
    coupling: Array  # in a slope and the multiplier; empty if there is none
    edges: EdgeTangent | None = None  # that of any loads on them

    def slopes(self, change: Array) -> Array:
        """From a change of a state's array."""
        return self.group.slopes(self.group.coefficients(change))

    def swelling(self, slopes: Array) -> Array:
        """The change in the elements' moments of det F."""
        return (self.coupling * slopes).sum(axis=(0, 1)) @ self.group.multiplier_functions.T

    def pushing(self, multipliers: Array) -> Array:
        """The adjoint of `swelling`."""
        return self.coupling * (multipliers @ self.group.multiplier_functions)

    def matrices(self, some: slice, bulk: float) -> Array:
        """With any multipliers eliminated, as if by this bulk modulus."""
        group = self.group
        matrices = group.matrices(self.stiffness[..., some, :])
        if self.coupling.size:
            rows = group.coupling_matrices(self.coupling[..., some, :])
            half = (bulk**0.5 * group.inverse_mass_factors[some]) @ rows
            matrices += half.swapaxes(1, 2) @ half
        if self.edges is not None:
            self.edges.add_to(matrices, some, group.order)
        edges = slice(group.interior, None)  # only their functions have signs
        signs = group.unknown_signs[some, edges]
        matrices[:, edges] *= signs[:, :, None]
        matrices[:, :, edges] *= signs[:, None]
        return matrices


class Solid:
    """The energy of some elements, in their coefficients and any multipliers."""

    def __init__(self, group: Group, response: Response, more_compliance: float) -> None:
        form, constants = _form_of(response, more_compliance)
        self.group = group
        self._count = 2 * group.dim  # of the slopes' components
        self._shape = group.dim, 2, *group.weights.shape
        density, given = _in_slopes(form, group.dim), (*group.given, *constants)
        self._points = Pointwise(density, response.law, given, group.weights)
        self._has_multipliers = volume.MULTIPLIER in self._points.variables

    def load(self, coefficients: Array, multipliers: Array) -> bool:
        """Take these values, and say whether det F > 0."""
        variables = self.group.slopes(coefficients).reshape(self._count, *self._shape[2:])
        if self._has_multipliers:
            at_points = multipliers @ self.group.multiplier_functions
            variables = np.concatenate([variables, at_points[None]])
        return self._points.load(variables)

    def reload_multipliers(self, multipliers: Array) -> None:
        self._points.reload(volume.MULTIPLIER, multipliers @ self.group.multiplier_functions)

    def value_and_forces(self) -> tuple[float, Array, Array]:
        """The energy, and its derivatives in the coefficients and in the multipliers.

        The last are the misfit: the moments of J - 1 - compliance * multiplier.
        """
        value, forces = self._points.value_and_forces()
        moments = self.group.moments(forces[: self._count].reshape(self._shape))
        if not self._has_multipliers:
            return value, moments, np.empty((len(moments), 0))
        return value, moments, forces[-1] @ self.group.multiplier_functions.T

    def tangent(self) -> Tangent:
        whole, slopes, shape = self._points.tangent(), slice(self._count), self._shape
        stiffness = np.ascontiguousarray(whole[slopes, slopes]).reshape(shape[:2] + shape)
        if not self._has_multipliers:
            return Tangent(self.group, stiffness, np.empty(0))
        return Tangent(self.group, stiffness, whole[-1, slopes].reshape(shape).copy())
