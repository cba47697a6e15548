"""The graded scheme for one cavity. See `roles.Guessable` for what its methods do."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from petsccav.discretisations.graded import guessing, refinement
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.ring import start
from petsccav.discretisations.ring.estimates import RingEstimates
from petsccav.discretisations.ring.format_1 import Format1Ring
from petsccav.discretisations.ring.shear import Shear
from petsccav.discretisations.ring.state import GradedState, Shape
from petsccav.model.unit_problem import UnitProblem


class Ring(RingEstimates):
    most_descent_steps = 50  # it needs 4 to 10 from a start that is any good
    follows_buckling = False
    needs_tangents = False
    has_minima = True

    def under(self, problem: UnitProblem) -> "Ring":
        return self if problem is self.problem else Ring(problem, self.comm, self.fixed)

    def descending(self) -> "Ring":
        return self

    @property
    def family(self) -> Hashable:
        problem = self.problem
        controls = problem.clamped, problem.finds_pressure
        return (
            problem.symmetry,
            problem.dim,
            self._kind.kind,
            controls,
            refinement.panel_count(problem.eps),
        )

    def _fitted(
        self, shape: Shape, resolution: Resolution, shear: Shear | None = None
    ) -> GradedState:
        """With what the loads and the material prescribe put into the shape."""
        problem = self.problem
        cavity, solid, outer, *_ = shape
        geometry = self.geometry
        if shear is not None and not problem.clamped:
            geometry = replace(geometry, shear=shear)
        if problem.clamped:
            outer, whole = self.geometry.outer(self.rim, resolution.N), problem.enclosed
            outer = self._kind.held_outer(
                outer._replace(Z=outer.Z / outer.Z[0]), whole, self.geometry
            )
        cavity, solid = guessing.fitted_volumes(problem, cavity, solid)
        shape = shape._replace(cavity=cavity, solid=solid, outer=outer)
        everything = self._kind.from_shape(shape, problem.eps, resolution, self.geometry)
        modes = self.geometry.angular.modes(resolution.N, problem.symmetry)
        coefficients = np.zeros(everything.shape)
        coefficients[modes] = everything[modes]
        return self._kind(problem.eps, resolution, coefficients, problem.pressure, geometry)

    def cold_start(self, resolution: Resolution) -> GradedState:
        """Every circle goes to a scaled copy of the boundary, at constant det F if it is affine."""
        cavity, solid = guessing.first_volumes(self.problem)
        return self._fitted(
            start.round_shape(cavity, solid, self._kind.field_count, resolution), resolution
        )

    def at_rest(self) -> GradedState:
        resolution, body = self.generous_resolution(), self.problem.body
        shape = start.round_shape(body.defects[0], body.solid, self._kind.field_count, resolution)
        return self.under(self.problem.at_rest())._fitted(shape, resolution)

    def adopted(self, state: object) -> GradedState | None:
        state = state.converted if isinstance(state, Format1Ring) else state
        return state if isinstance(state, self._kind) and state.dim == self.problem.dim else None

    def resampled(self, state: GradedState, resolution: Resolution) -> GradedState:
        return self._combined([state], [1.0], resolution)

    def combined(self, states: Sequence[GradedState], weights: Sequence[float]) -> GradedState:
        return self._combined(states, weights, states[-1].resolution)

    def _combined(
        self, states: Sequence[GradedState], weights: Sequence[float], resolution: Resolution
    ) -> GradedState:
        # A held boundary's shear changes smoothly with the load, and so does each shape as it is.
        shear = None if self.problem.clamped else states[-1].fitted_shear(len(states) == 1)
        shape = start.combined(states, weights, self.problem.eps, resolution, shear)
        return self._fitted(shape, resolution, shear)

    def predicted(
        self, states: Sequence[GradedState], weights: Sequence[float], last: UnitProblem
    ) -> GradedState:
        growth = guessing.foreseen_growth(self.problem, last, states[-1].opening)
        if growth is None:
            return self.combined(states, weights)
        return self._widened(self.combined(states[-1:], [1.0]), growth)

    def _widened(self, state: GradedState, change: float) -> GradedState:
        """With this added to its opening."""
        shape = state.shape
        shape = shape._replace(cavity=shape.cavity * np.exp(change))
        return self._fitted(shape, state.resolution, state.shear)

    def safer_starts(self, state: GradedState) -> Iterator[GradedState]:
        if self.problem.cavity is None:
            yield from (self._widened(state, -change) for change in guessing.SHRINKINGS)
        yield from super().safer_starts(state)
