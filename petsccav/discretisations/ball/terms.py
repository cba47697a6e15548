"""The ball's energy in the variables on a grid: a term for the material and each load.

The work of the pressure is not here, since it is one coefficient times a constant.
"""

import math
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.ball import kinematics
from petsccav.discretisations.ball.grid import Grid, in_frames
from petsccav.discretisations.ball.kinematics import VARIABLES, Volume
from petsccav.forms.pointwise import Pointwise, unit_law
from petsccav.model.unit_problem import UnitProblem


def loaded_circles(problem: UnitProblem) -> list[float]:
    """The x of those that a grid must have beside the quadrature's."""
    return [x for x, loads in ((0.0, problem.surface), (1.0, problem.outer.traction)) if any(loads)]


class _Term(NamedTuple):
    density: Pointwise
    circles: slice

    @property
    def variables(self) -> list[int]:
        return [VARIABLES.index(name) for name in self.density.variables]


class Terms:
    """On this rank's circles. Variables and forces are shaped (12, phi, theta, circles)."""

    def __init__(self, problem: UnitProblem, grid: Grid, volume: Volume, B: Array) -> None:
        response, weights = problem.response, grid.angles.weights
        self._shape = len(VARIABLES), *weights.shape[:2], len(grid.x)
        density = kinematics.bulk(volume, response.material.has_I2)
        stored = Pointwise(density, response.in_space, grid.given(B, grid.inside), grid.weights)
        self._terms = [_Term(stored, grid.inside)]
        if any(problem.surface) and 0 in grid.x:
            cavity = grid.circle_at(0)
            law = problem.surface.law
            surface = Pointwise(kinematics.surface(), law, grid.given(B, cavity), weights)
            self._terms.append(_Term(surface, cavity))
        traction = problem.outer.traction
        if any(traction) and 1 in grid.x:
            pulls = in_frames(B * [*traction[:2], traction[-1]], grid.angles.frames)[0]
            reach = Pointwise(kinematics.reach(), unit_law, list(pulls), -weights)
            self._terms.append(_Term(reach, grid.circle_at(1)))

    def load(self, values: Array) -> bool:
        """Whether they are admissible."""
        return all(
            term.density.load(values[term.variables, :, :, term.circles]) for term in self._terms
        )

    def value_and_forces(self) -> tuple[float, float, Array]:
        """The stored energy, the rest, and the derivatives of their sum."""
        forces, values = np.zeros(self._shape), []
        for term in self._terms:
            value, forces[term.variables, :, :, term.circles] = term.density.value_and_forces()
            values.append(value)
        return values[0], math.fsum(values[1:]), forces

    def tangent(self) -> Array:
        own = [term.density.tangent() for term in self._terms]
        if own[0].shape[1:] == self._shape:
            return own[0]
        whole = np.zeros((len(VARIABLES), *self._shape))
        for term, tangent in zip(self._terms, own, strict=True):
            whole[..., term.circles][np.ix_(term.variables, term.variables)] = tangent
        return whole
