"""Reaching the minimiser of the paper's discrete energy at the resolution that the user fixed."""

from dataclasses import replace

from petsccav.discrete.resolution import Resolution
from petsccav.discrete.state import State
from petsccav.model.problem import UnitProblem
from petsccav.solvers import continuation
from petsccav.solvers.equilibrium import Equilibrator, Equilibrium
from petsccav.solvers.start import cold_start

_ON_THE_WAY = 1e-8  # in the valley, a short Newton step can still be far from the solution


def _up_from(
    solver: Equilibrator, problem: UnitProblem, steps: list[Resolution], tolerance: float
) -> Equilibrium:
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
    # These unknowns lie in a narrow curved valley, which is short at a low degree.
    steps = [goal]
    while steps[0].M > 4:
        steps.insert(0, replace(goal, degrees=(2 * steps[0].M // 3,), M_quad=None))
    best = None if start is None else continuation.refined(solver, problem, start, goal, tolerance)
    if best is None or best.failure:
        best = _up_from(solver, problem, steps, tolerance)
    # A low degree hardly sees a small hole, so a shut cavity can be a false minimum well above the
    # critical stretch. While it is smaller than expected, start it open at a higher degree.
    expected = cold_start(problem, goal).fields[0, 0, 0].real
    for first in range(1, len(steps)):
        if best.capped or best.state.fields[0, 0, 0].real > expected / 2:
            break
        other = _up_from(solver, problem, steps[first:], tolerance)
        if other.failure is None and (best.failure or other.energy < best.energy):
            best = other
    return best
