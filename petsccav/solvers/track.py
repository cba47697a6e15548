"""The solutions before this one in a series, and the starts that they predict."""

import math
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
from petsccav.solvers.settings import Settings
from petsccav.solvers.start import opening_of, transferred

_MEMORY = 6  # solutions; extrapolating from more amplifies their errors too much
_TRUSTED_ERROR = 0.1  # of the predicted log cavity area; beyond it, take controlled steps


class _Point(NamedTuple):
    problem: UnitProblem
    coordinates: Array
    states: list[State]  # the last two levels, or one at a fixed resolution
    disagreement: float | None


def _coordinates(problem: UnitProblem) -> Array:
    """Numbers that move along a line when one parameter is swept."""
    middle = problem.curve.degree
    constants = [
        value for value in problem.material.describe().values() if isinstance(value, float)
    ]
    ellipse = problem.curve.series[[middle - 1, middle + 1]].real
    return np.array([np.log(problem.eps), *ellipse, *constants])


def _extrapolation_rules(places: Array) -> Array:
    """Row i holds Lagrange's weights for the value at 0 from the first i + 1 places."""
    same = np.eye(len(places))
    factors = np.where(same, 1, places[:, None] / (places[:, None] - places + same))
    return np.tril(np.cumprod(factors, axis=0))


class Track:
    """A short history of converged solutions."""

    def __init__(self) -> None:
        self._points: list[_Point] = []

    def restart(self, problem: UnitProblem, state: State) -> None:
        self._points = [_Point(problem, _coordinates(problem), [state], None)]

    def record(self, problem: UnitProblem, climb: Climb) -> None:
        # A buckled or unstable state would lead the next case onto a branch of its own.
        if climb.failure or not climb.levels[-1].equilibrium.definite:
            self._points = []
        else:
            states = [level.state for level in climb.levels]
            point = _Point(problem, _coordinates(problem), states, climb.disagreement)
            self._points = [*self._points, point][-_MEMORY:]

    def approach(
        self, solver: Equilibrator, goal: UnitProblem, resolution: Resolution
    ) -> Equilibrium | None:
        """A coarse solution by controlled steps from the last problem, if that is nearby."""
        if not self._points:
            return None
        origin, _, states, _ = self._points[-1]
        areas = goal.curve.area() / origin.curve.area()
        if not (0.7 < areas < 1.4 and 0.01 < goal.eps / origin.eps < 100):
            return None
        return continuation.continue_to(solver, states[-1], origin, goal, resolution)

    def _in_line_with(self, goal: UnitProblem) -> tuple[list[_Point], list[float]]:
        """The latest points on one line with the goal, newest first, and their distances."""
        points: list[_Point] = []
        distances, here, direction = [0.0], _coordinates(goal), None
        for point in reversed(self._points):
            alike = point.problem.symmetry == goal.symmetry and len(point.coordinates) == len(here)
            if not alike or panel_count(point.problem.eps) != panel_count(goal.eps):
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

    def follow(self, ladder: Ladder) -> Climb | None:
        """Go straight to the last resolutions, if extrapolation can be trusted to get there."""
        points, distances = self._in_line_with(ladder.problem)
        if not points or not _still_fits(points[0], ladder.settings):
            return None
        weights, error = np.ones(1), 5 * distances[0]
        if len(points) > 1:
            # The order at which one more point changes the prediction least.
            rules = _extrapolation_rules(np.array(distances))
            changes = np.abs(np.diff(rules @ [opening_of(point.states[-1]) for point in points]))
            order = int(changes.argmin()) + 1
            weights, error = rules[order, : order + 1], changes.min()
        if error > _TRUSTED_ERROR:
            return None
        levels = []
        for index in range(-len(points[0].states), 0):
            sources = [
                point.states[max(index, -len(point.states))] for point in points[: len(weights)]
            ]
            guess = transferred(sources, ladder.problem, sources[0].resolution, weights.tolist())
            tolerance = ladder.tolerance if index == -1 else ladder.coarse_tolerance
            outcome = ladder.solver.solve(ladder.problem, guess, tolerance, near=True)
            if outcome.failure:
                return None
            levels.append(Level(outcome))
        return ladder.judge(*levels) if ladder.settings.automatic else Climb(levels)


def _still_fits(last: _Point, settings: Settings) -> bool:
    """Whether the last case's resolutions are the right ones for the next."""
    used = last.states[-1].resolution
    if not settings.automatic:
        quadratures = settings.N_quad in (None, used.N_quad) and settings.M_quad == used.M_quad
        return quadratures and (used.N, used.M) == (settings.N, settings.M)
    if last.disagreement is None:
        return False
    # Far inside the tolerance, a fresh choice is cheaper. Radial solves are always that far inside.
    return last.problem.symmetry == "radial" or last.disagreement > 3e-3 * settings.rtol
