"""The solutions before this one in a series, and the starts that they predict."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Adaptive, State
from petsccav.model.unit_problem import UnitProblem
from petsccav.strategy.continuation import continue_to
from petsccav.strategy.equilibrium import Equilibrator, Equilibrium
from petsccav.strategy.refinement import Refined, Refinement

_MEMORY = 6  # solutions; extrapolating from more amplifies their errors too much
_STALE = 0.2  # in the parameters, plus the log cavity area
_TRUSTED_ERROR = 0.1  # of the predicted log cavity area; beyond it, take controlled steps


@dataclass(frozen=True)
class _Point:
    problem: UnitProblem
    family: Hashable
    states: list[State]  # the last two levels, or one at a fixed resolution
    disagreement: float | None

    @cached_property
    def coordinates(self) -> Array:
        return self.problem.coordinates()


def extrapolation_rules(places: Array) -> Array:
    """Row i holds Lagrange's weights for the value at 0 from the first i + 1 places."""
    same = np.eye(len(places))
    factors = np.where(same, 1, places[:, None] / (places[:, None] - places + same))
    return np.tril(np.cumprod(factors, axis=0))


class Predictor:
    """A short history of stable solutions."""

    def __init__(self) -> None:
        self._points: list[_Point] = []
        self._shelves: dict[Hashable, Any] = {}
        self._age = np.inf  # of what is on the shelves

    def forget(self) -> None:
        self._points, self._age = [], np.inf

    def record(self, solved: Adaptive, states: list[State], disagreement: float | None) -> None:
        point = _Point(solved.problem, solved.family, states, disagreement)
        self._points = [*self._points, point][-_MEMORY:]

    def approach(self, solver: Equilibrator, goal: Adaptive) -> Equilibrium | None:
        """A rough solution by controlled steps from the last problem, if that is nearby."""
        self._age = np.inf
        if not self._points:
            return None
        last = self._points[-1]
        areas = goal.problem.enclosed / last.problem.enclosed
        if not (0.7 < areas < 1.4 and 0.01 < goal.problem.eps / last.problem.eps < 100):
            return None
        return continue_to(solver, last.states[-1], last.problem, goal, goal.first_resolution())

    def _in_line_with(self, goal: Adaptive) -> tuple[list[_Point], list[float]]:
        """The latest points on one line with the goal, newest first, and their distances."""
        points: list[_Point] = []
        distances, here, direction = [0.0], goal.problem.coordinates(), None
        for point in reversed(self._points):
            if point.family != goal.family or len(point.coordinates) != len(here):
                break
            offset = here - point.coordinates
            distance = math.hypot(*offset) + 1e-300
            direction = offset / distance if direction is None else direction
            # Points that crowd together would amplify each other's errors.
            if points and (
                offset @ direction < 0.9999 * distance
                or distance < distances[-1] + 0.3 * distances[1]
            ):
                break
            points.append(point)
            distances.append(distance)
        return points, distances[1:]

    def extrapolate(self, refinement: Refinement) -> Refined | None:
        """Go straight to the last resolutions, if the prediction can be trusted to get there."""
        goal = refinement.discretisation
        if not self._points or not _resolutions_still_suit(self._points[-1], refinement):
            return None
        points, distances = self._in_line_with(goal)
        if not points:
            return None
        openings = [point.states[-1].opening for point in points]
        weights, error = np.ones(1), 5 * distances[0]
        if len(points) > 1:
            # The order at which one more point changes the prediction least.
            rules = extrapolation_rules(np.array(distances))
            changes = np.abs(np.diff(rules @ openings))
            order = int(changes.argmin()) + 1
            weights, error = rules[order, : order + 1], changes.min()
        if error > _TRUSTED_ERROR:
            return None
        growth = float(weights @ openings[: len(weights)] - openings[0])
        goal.lend_factors(self._shelves_for(distances[0], growth))
        refined = self._solved(refinement, points[: len(weights)], weights)
        if refined is None or refined.failure:
            goal.lend_factors(None)
        return refined

    def _shelves_for(self, distance: float, growth: float) -> dict[Hashable, Any]:
        """Emptied before a cavity's stiffness can have changed much."""
        self._age += distance + abs(growth)
        if not self._age < _STALE:
            self._shelves, self._age = {}, 0.0
        return self._shelves

    @staticmethod
    def _solved(refinement: Refinement, points: list[_Point], weights: Array) -> Refined | None:
        goal, levels = refinement.discretisation, []
        for index in range(-len(points[0].states), 0):
            sources = [point.states[max(index, -len(point.states))] for point in points]
            guess = goal.transferred(sources, sources[0].resolution, weights.tolist())
            tolerance = refinement.tolerance if index == -1 else refinement.coarse_tolerance
            levels.append(refinement.solver.solve(goal, guess, tolerance, near=True))
            if levels[-1].failure:
                return None
        return refinement.compare(*levels) if refinement.automatic else Refined(goal, levels)


def _resolutions_still_suit(last: _Point, refinement: Refinement) -> bool:
    if not refinement.automatic:
        return refinement.discretisation.is_as_fixed(last.states[-1].resolution, wholly=True)
    # Far inside the tolerance, a fresh choice is cheaper, unless the states are tiny anyway,
    # or it is the stresses that need them.
    tiny = last.states[-1].resolution.N == 2 or refinement.accuracy.stresses < math.inf
    return last.disagreement is not None and (
        tiny or last.disagreement > 3e-3 * refinement.accuracy.results
    )
