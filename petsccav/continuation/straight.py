"""A first, rough solution of a problem that has only one: directly, or by way of an easier one."""

import math
from dataclasses import replace

from petsccav.continuation.events import Stuck
from petsccav.continuation.follower import Follower, Point
from petsccav.continuation.rules import Rules
from petsccav.discretisations.roles import Guessable, R, S
from petsccav.model.opening import SEEN, UNSEEN, locking
from petsccav.model.unit_problem import UnitProblem
from petsccav.solvers.equilibrium import ROUGH, Equilibrium
from petsccav.verification.refinement import Refinement

_RULES = Rules(shortest_step=1 / 64, tolerance=ROUGH)  # past that, another way is better
_EASY_HOLE = 0.05  # of gamma: large enough to have no knee to speak of


def continued(refinement: Refinement[S, R], start: Equilibrium[S]) -> Equilibrium[S] | None:
    """From the solution of another problem, by blending the loads and the hole."""
    origin, goal = start.problem, refinement.body.problem
    follower = Follower(refinement, lambda t: origin.blended(goal, t), _RULES, Point(0, start), 1.0)
    try:
        return follower.go_to(1.0)
    except Stuck:
        return None


def _by_way_of(
    refinement: Refinement[S, R], body: Guessable[S, R], easier: UnitProblem, resolution: R
) -> Equilibrium[S] | None:
    origin = body.under(easier)
    first = refinement.solver.solve_safely(origin, origin.cold_start(resolution), ROUGH, near=False)
    return None if first.failure else continued(refinement, first)


def from_cold(refinement: Refinement[S, R], body: Guessable[S, R]) -> Equilibrium[S]:
    """Directly if that works; else with more functions, from a larger hole or a round load."""
    problem, resolution = body.problem, body.first_resolution()
    if refinement.body is not body:
        refinement = replace(refinement, body=body)
    start = body.cold_start(resolution)
    if start.opening < UNSEEN:  # its neighbourhood is that of a larger hole, scaled down
        eps = min(problem.eps * math.exp((SEEN - start.opening) / problem.dim), _EASY_HOLE)
        larger_hole = problem.with_hole(max(eps, problem.eps))
        if reached := _by_way_of(refinement, body, larger_hole, resolution):
            return reached
    direct = refinement.solver.solve_safely(body, start, ROUGH, near=False)
    if direct.final or (not direct.failure and body.is_smooth(direct.state)):
        return direct
    certain, why = (False, None) if direct.admissible else locking(problem)
    if not certain:
        larger_hole = problem.with_hole(max(problem.eps, _EASY_HOLE))
        for easier in (larger_hole, larger_hole.rounded()):
            if reached := _by_way_of(refinement, body, easier, body.generous_resolution()):
                return reached
    return replace(direct, failure=why or direct.failure, final=certain)
