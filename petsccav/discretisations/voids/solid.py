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
from petsccav.forms.elements import plane_element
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
def _in_slopes(form: volume.Form) -> Density:
    return plane_element().density(form)


@cache
def _in_invariants(form: volume.Form) -> Density:
    invariants, extra, constants = form(se.Symbol("I"), se.Symbol("J"), 1)
    return Density(1, [each for each in invariants if each != 1], [], extra, constants)


def partials(response: Response, F: Gradient, multiplier: Array | None) -> tuple[Array, Array]:
    """W_I and W_J of the elements' energy, with the multiplier's part. NaN where F folds."""
    form, constants = _form_of(response, 0.0)
    folded = ~(F.J > 0)
    variables = [np.where(folded, 2.0, F.I), np.where(folded, 1.0, F.J)]
    if multiplier is not None:
        variables.append(multiplier)
    points = Pointwise(_in_invariants(form), response.law, constants, np.where(folded, np.nan, 1))
    points.load(np.array(variables))
    W_I, W_J, *_ = points.value_and_forces()[1]
    return W_I, W_J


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
            matrices += rows.swapaxes(1, 2) @ (bulk * group.inverse_masses[some] @ rows)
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
        self._shape = group.weights.shape
        given = (*group.inverse.reshape(4, *self._shape), *constants)
        self._points = Pointwise(_in_slopes(form), response.law, given, group.weights)
        self._has_multipliers = volume.MULTIPLIER in self._points.variables

    def load(self, coefficients: Array, multipliers: Array) -> bool:
        """Take these values, and say whether det F > 0."""
        variables = self.group.slopes(coefficients).reshape(4, *self._shape)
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
        moments = self.group.moments(forces[:4].reshape(2, 2, *self._shape))
        if not self._has_multipliers:
            return value, moments, np.empty((len(moments), 0))
        return value, moments, forces[4] @ self.group.multiplier_functions.T

    def tangent(self) -> Tangent:
        whole = self._points.tangent()
        stiffness = np.ascontiguousarray(whole[:4, :4]).reshape(2, 2, 2, 2, *self._shape)
        if not self._has_multipliers:
            return Tangent(self.group, stiffness, np.empty(0))
        return Tangent(self.group, stiffness, whole[4, :4].reshape(2, 2, *self._shape).copy())
