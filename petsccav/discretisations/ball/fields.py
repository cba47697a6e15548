"""The ball's fields at any reference points."""

from functools import cached_property

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.ball.kinematics import Volume
from petsccav.discretisations.ball.pressure import Traction
from petsccav.discretisations.ball.state import BallState
from petsccav.discretisations.ball.strain import Stress
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import ALONE


class BallFields:
    """Needs no communication."""

    def __init__(self, state: BallState, problem: UnitProblem) -> None:
        self.state = state
        self.problem = problem

    @cached_property
    def traction(self) -> Traction:
        return Traction(self.state, self.problem, ALONE)

    def at(self, points: Array) -> "BallValues":
        return BallValues(self, points)


class BallValues:
    """At points shaped (count, 3). Vectors and tensors have their components last."""

    def __init__(self, fields: BallFields, points: Array) -> None:
        self._fields = fields
        state, lengths = fields.state, np.linalg.norm(points, axis=1)
        self._r = np.clip(lengths, state.eps, 1)
        self._theta, self._phi, self._strain = state.located(self._r, points.T / lengths)
        self.J = self._strain.J
        self.u = (self._strain.P * self._strain.frames[0]).T * state.B

    @property
    def F(self) -> Array:
        return self._strain.in_axes(self._strain.F)

    def _stress(self) -> Stress:
        fields, traction = self._fields, None
        if fields.state.volume is Volume.FIXED:
            traction = fields.traction.at_points(self._r, self._theta, self._phi)
        return Stress(self._strain, fields.problem.response, traction)

    def energy_density(self) -> Array:
        return Stress(self._strain, self._fields.problem.response).W

    def piola_stress(self) -> Array:
        return self._strain.in_axes(self._stress().piola())

    def cauchy_stress(self) -> Array:
        return np.moveaxis(self._stress().cauchy(), -1, 0)
