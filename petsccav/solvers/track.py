"""The solutions before this one in a series, and the starts that they predict."""

from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discrete.resolution import Resolution
from petsccav.discrete.state import State
from petsccav.model.problem import UnitProblem
from petsccav.solvers import continuation
from petsccav.solvers.equilibrium import Equilibrator, Equilibrium
from petsccav.solvers.ladder import Climb, Ladder, Level
from petsccav.solvers.refinement import panel_count
from petsccav.solvers.start import opening_of, transferred

_MEMORY = 6  # solutions, so the prediction is a polynomial of degree up to 5
_TRUSTED_ERROR = 0.1  # of the predicted log cavity area; beyond it, take controlled steps


class _Point(NamedTuple):
    problem: UnitProblem
    states: list[State]  # the last two levels, or one at a fixed resolution
    error_estimate: float | None


def _coordinates(problem: UnitProblem) -> Array:
    """Numbers that move along a line when one parameter is swept."""
    middle = problem.curve.degree
    constants = [
        value for value in problem.material.describe().values() if isinstance(value, float)
    ]
    ellipse = problem.curve.series[[middle - 1, middle + 1]].real
    return np.array([np.log(problem.eps), *ellipse, *constants])


def _extrapolation_weights(places: Array) -> Array:
    """Lagrange's weights for the value at 0."""
    gaps = places[:, None] - places + np.eye(len(places))
    return np.prod(np.where(np.eye(len(places)), 1, -places / gaps), axis=1)


class Track:
    """A short history of converged solutions."""

    def __init__(self) -> None:
        self._points: list[_Point] = []

    def restart(self, problem: UnitProblem, state: State) -> None:
        self._points = [_Point(problem, [state], None)]

    def record(self, problem: UnitProblem, climb: Climb) -> None:
        # A buckled or unstable state would lead the next case onto a branch of its own.
        if climb.failure or not climb.levels[-1].equilibrium.definite:
            self._points = []
        else:
            point = _Point(problem, [level.state for level in climb.levels], climb.error_estimate)
            self._points = [*self._points, point][-_MEMORY:]

    def approach(
        self, solver: Equilibrator, goal: UnitProblem, resolution: Resolution
    ) -> Equilibrium | None:
        """A coarse solution by controlled steps from the last problem, if that is nearby."""
        if not self._points:
            return None
        origin, states, _ = self._points[-1]
        areas = goal.curve.area() / origin.curve.area()
        if not (0.7 < areas < 1.4 and 0.01 < goal.eps / origin.eps < 100):
            return None
        return continuation.continue_to(solver, states[-1], origin, goal, resolution)

    def _in_line_with(self, goal: UnitProblem) -> tuple[list[_Point], Array]:
        """The latest points on one line with the goal, newest first, and their places on it."""
        points: list[_Point] = []
        places, here, direction = [], _coordinates(goal), None
        for point in reversed(self._points):
            there = _coordinates(point.problem)
            alike = point.problem.symmetry == goal.symmetry and len(there) == len(here)
            if not alike or panel_count(point.problem.eps) != panel_count(goal.eps):
                break
            offset = here - there
            direction = offset if direction is None else direction
            place = offset @ direction / max(direction @ direction, 1e-300)
            off_line = np.linalg.norm(offset - place * direction) > 1e-2 * np.linalg.norm(offset)
            if off_line or (places and place < places[-1] + 0.3):
                break
            points.append(point)
            places.append(place)
        return points, np.array(places)

    def follow(self, ladder: Ladder) -> Climb | None:
        """Go straight to the last resolutions, if extrapolation can be trusted to get there."""
        goal = ladder.problem
        points, places = self._in_line_with(goal)
        if not points or len(points[0].states) != 1 + ladder.settings.automatic:
            return None
        openings = np.array([opening_of(point.states[-1]) for point in points])
        if len(points) == 1:
            weights = np.ones(1)
            error = np.abs(_coordinates(goal) - _coordinates(points[0].problem)).max() * 5
        else:
            # The order at which one more point changes the prediction least.
            rules = [_extrapolation_weights(places[:count]) for count in range(1, len(points) + 1)]
            changes = np.abs(np.diff([rule @ openings[: len(rule)] for rule in rules]))
            weights, error = rules[int(changes.argmin()) + 1], changes.min()
        if error > _TRUSTED_ERROR:
            return None
        return self._solve_predicted(ladder, points[: len(weights)], weights)

    def _solve_predicted(
        self, ladder: Ladder, points: list[_Point], weights: Array
    ) -> Climb | None:
        settings, last = ladder.settings, points[0]
        if not settings.automatic:
            resolution = last.states[0].resolution
            if (settings.N, settings.M, settings.N_quad, settings.M_quad) != (
                resolution.N,
                resolution.M,
                resolution.N_quad,
                resolution.M_quad,
            ):
                return None
        elif (
            last.error_estimate is not None
            and last.error_estimate < 1e-4 * settings.rtol
            and ladder.problem.symmetry != "radial"
        ):
            return None  # the series has moved on to easier cases, so choose afresh
        levels: list[Level] = []
        for index, model in enumerate(last.states):
            if all(len(point.states) == len(last.states) for point in points):
                sources, shares = [point.states[index] for point in points], list(weights)
            else:
                sources, shares = [model], [1.0]
            if levels:
                # The new coarse solution, plus the predicted difference between the levels.
                below = [point.states[0] for point in points[: len(sources)]]
                sources += [levels[0].state, *below]
                shares += [1.0, *(-share for share in shares)]
            guess = transferred(sources, ladder.problem, model.resolution, shares)
            outcome = ladder.solver.solve(ladder.problem, guess, ladder.tolerance, near=True)
            if outcome.failure:
                return None
            levels.append(Level(outcome))
        if not settings.automatic:
            return Climb(levels)
        climb = ladder.judge(*levels)
        return ladder.to_tolerance(levels[1], verify_first=True) if climb.failure else climb
