"""Reaching the minimiser of the paper's discrete energy at the resolution that the user fixed."""

from dataclasses import replace
from functools import partial

import numpy as np

from petsccav.discrete.resolution import Resolution
from petsccav.discrete.state import State
from petsccav.model.problem import UnitProblem
from petsccav.solvers import continuation
from petsccav.solvers.equilibrium import Equilibrator, Equilibrium
from petsccav.solvers.refinement import Planner, first_resolution
from petsccav.solvers.start import cold_start, interpolant

_SMALL_CAVITY = 0.05
_ON_THE_WAY = 1e-8  # in the valley, a short Newton step can still be far from the solution


def _from_graded(
    solver: Equilibrator, problem: UnitProblem, goal: Resolution, tolerance: float
) -> Equilibrium | None:
    """From the graded scheme's solution, which has done the sliding already."""
    guide = continuation.from_cold(solver, problem, first_resolution(problem))
    if guide.failure is None:
        finer = Planner(problem, None, None).next(guide.state, 1e-7, verifying=False)
        guide = continuation.refined(solver, problem, guide.state, finer, _ON_THE_WAY)
    if guide.failure:
        return None
    start = interpolant(guide.state, goal)
    # Interpolation may invert the material. Shrinking the cavity a little raises det F everywhere.
    inward = np.zeros_like(start.fields)
    inward[0, :, 0] = start.fields[0, :, 0]
    for share in (0, *np.geomspace(1e-8, 0.5, 17)):
        outcome = solver.solve(
            problem, replace(start, fields=start.fields - share * inward), tolerance, near=False
        )
        if np.isfinite(outcome.energy):
            return outcome
    return None


def _through_lower_degrees(
    solver: Equilibrator, problem: UnitProblem, goal: Resolution, tolerance: float
) -> Equilibrium:
    """These unknowns lie in a narrow curved valley, which is short at a low degree."""
    steps = [goal]
    while steps[0].M > 4:
        steps.insert(0, replace(goal, degrees=(2 * steps[0].M // 3,), M_quad=None))
    tolerances = [_ON_THE_WAY] * (len(steps) - 1) + [tolerance]
    outcome = solver.solve(problem, cold_start(problem, steps[0]), tolerances[0], near=False)
    for resolution, enough in zip(steps[1:], tolerances[1:], strict=True):
        outcome = continuation.refined(solver, problem, outcome.state, resolution, enough)
    return outcome


def solve_paper_scheme(
    solver: Equilibrator,
    problem: UnitProblem,
    goal: Resolution,
    tolerance: float,
    start: State | None,
) -> Equilibrium:
    """`start`, if given, solves this same problem at some resolution."""
    best = None if start is None else continuation.refined(solver, problem, start, goal, tolerance)
    if best is None or best.failure:
        best = _from_graded(solver, problem, goal, tolerance)
    # The linear map hardly sees a small cavity, and its energy then has a shut and an open minimum.
    shut = partial(_through_lower_degrees, solver, problem, goal, tolerance)
    opened = cold_start(problem, goal)
    if best is None:
        best = shut()
    elif not best.capped and (best.failure or _radius(best.state) < _SMALL_CAVITY):
        best = _lower(best, shut())
    if not best.capped and _radius(best.state) < _radius(opened) / 2:
        best = _lower(best, solver.solve(problem, opened, tolerance, near=False))
    return best


def _radius(state: State) -> float:
    """The cavity's mean radius, relative to the outer boundary's."""
    return float(state.fields[0, 0, 0].real / state.fields[0, 0, -1].real)


def _lower(first: Equilibrium, second: Equilibrium) -> Equilibrium:
    return min(first, second, key=lambda outcome: (outcome.failure is not None, outcome.energy))
