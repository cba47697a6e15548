"""The scheme for one cavity under three unequal loads. See `roles.Guessable` for its methods."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.ball import start
from petsccav.discretisations.ball.energy import BallEnergy
from petsccav.discretisations.ball.estimates import BallEstimates
from petsccav.discretisations.ball.kinematics import Volume
from petsccav.discretisations.ball.start import Shape
from petsccav.discretisations.ball.state import BallState
from petsccav.discretisations.graded import guessing, refinement
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.protocol import Fixed
from petsccav.model.outer import Ellipsoid
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import Comm

_UNSHEARED = np.ones(3)


class Ball(BallEstimates):
    most_descent_steps = 50  # it needs 4 to 10 from a start that is any good
    follows_buckling = False
    needs_tangents = False
    has_minima = True

    def __init__(self, problem: UnitProblem, comm: Comm, fixed: Fixed = Fixed()) -> None:  # noqa: B008
        self.problem = problem
        self.comm = comm
        self.fixed = fixed
        self._volume = Volume.of(problem.response)

    def under(self, problem: UnitProblem) -> "Ball":
        return self if problem is self.problem else Ball(problem, self.comm, self.fixed)

    def descending(self) -> "Ball":
        return self

    @property
    def family(self) -> Hashable:
        problem = self.problem
        controls = problem.clamped, problem.finds_pressure
        return problem.symmetry, self._volume, controls, refinement.panel_count(problem.eps)

    def energy(self, near: BallState) -> BallEnergy:
        outer, outer_Z = self.problem.outer, np.zeros(len(near.coefficients))
        if isinstance(outer, Ellipsoid):
            held = start.held_outer(outer, near.resolution.N, tuple(near.B))
            outer_Z = self.problem.enclosed * held[0]
        return BallEnergy(self.problem, near, outer_Z, self.comm, self._shelf(near.resolution))

    def _fitted(self, shape: Shape, resolution: Resolution, B: Array) -> BallState:
        """With what the loads and the material prescribe put into the shape."""
        problem = self.problem
        if isinstance(problem.outer, Ellipsoid):
            shape = shape._replace(outer=start.held_outer(problem.outer, resolution.N, tuple(B)))
        cavity, solid = guessing.fitted_volumes(problem, shape.cavity, shape.solid)
        shape = shape._replace(cavity=cavity, solid=solid)
        coefficients = start.coefficients_of(shape, problem.eps, self._volume)
        return BallState(problem.eps, resolution, coefficients, self._volume, B, problem.pressure)

    def cold_start(self, resolution: Resolution) -> BallState:
        """Every sphere goes to a scaled copy of the boundary, at constant det F if it is affine."""
        shape = start.round_shape(*guessing.first_volumes(self.problem), resolution)
        outer = self.problem.outer
        B = start.shear_for(outer.ellipse) if isinstance(outer, Ellipsoid) else _UNSHEARED
        return self._fitted(shape, resolution, B)

    def at_rest(self) -> BallState:
        resolution, body = self.generous_resolution(), self.problem.body
        shape = start.round_shape(body.defects[0], body.solid, resolution)
        return self.under(self.problem.at_rest())._fitted(shape, resolution, _UNSHEARED)

    def adopted(self, state: object) -> BallState | None:
        if not isinstance(state, BallState):
            return None
        compressible = Volume.FIXED not in (state.volume, self._volume)
        return state if compressible or state.volume is self._volume else None

    def resampled(self, state: BallState, resolution: Resolution) -> BallState:
        return self._combined([state], [1.0], resolution)

    def combined(self, states: Sequence[BallState], weights: Sequence[float]) -> BallState:
        return self._combined(states, weights, states[-1].resolution)

    def _combined(
        self, states: Sequence[BallState], weights: Sequence[float], resolution: Resolution
    ) -> BallState:
        B = start.fitted_shear(states[-1], resolution.N, alone=len(states) == 1)
        shape = start.combined(states, weights, self.problem.eps, resolution, B)
        return self._fitted(shape, resolution, B)

    def predicted(
        self, states: Sequence[BallState], weights: Sequence[float], last: UnitProblem
    ) -> BallState:
        growth = guessing.foreseen_growth(self.problem, last, states[-1].opening)
        if growth is None:
            return self.combined(states, weights)
        return self._widened(self.combined(states[-1:], [1.0]), growth)

    def _widened(self, state: BallState, change: float) -> BallState:
        """With this added to its opening."""
        shape = start.shape_of(state)
        shape = shape._replace(cavity=shape.cavity * np.exp(change))
        return self._fitted(shape, state.resolution, state.B)

    def safer_starts(self, state: BallState) -> Iterator[BallState]:
        if self.problem.cavity is None:
            yield from (self._widened(state, -change) for change in guessing.SHRINKINGS)
        change = self.cold_start(state.resolution).coefficients - state.coefficients
        for share in (0.01, 0.1, 0.5, 1.0):
            yield replace(state, coefficients=state.coefficients + share * change)
