"""A first, rough solution: directly, or in steps from an easier problem."""

import math

from petsccav.discretisations.protocol import Adaptive, Resolution, State
from petsccav.model.opening import best_opening
from petsccav.model.problem import UnitProblem
from petsccav.strategy.equilibrium import Equilibrator, Equilibrium

ROUGH = 2e-3  # the Newton step at which a solve that only serves as a start may stop
_MOST_STEPS, _LEAST_STEP = 24, 1 / 64
_LARGEST_JUMP = 3.0  # in the log of the cavity's area: what one step may cross of the knee
_EASY_HOLE = 0.05  # of gamma: large enough to have no knee to speak of


def continue_to(
    solver: Equilibrator, state: State, origin: UnitProblem, goal: Adaptive, resolution: Resolution
) -> Equilibrium | None:
    """Blend the load and eps from origin to goal, halving steps that fail or jump the knee."""
    done, step, here = 0.0, 1.0, origin
    for _ in range(_MOST_STEPS):
        share = min(done + step, 1.0)
        there = goal if share == 1 else goal.for_problem(origin.blended(goal.problem, share))
        growth = best_opening(there.problem) - best_opening(here)
        # The part of the change that a uniform shrinking of the hole explains is harmless.
        jump = min(abs(growth), abs(growth - 2 * math.log(there.problem.eps / here.eps)))
        if jump > _LARGEST_JUMP and step > _LEAST_STEP:
            step /= 2
            continue
        guess = there.widened(there.transferred([state], resolution), growth)
        outcome = solver.solve(there, guess, ROUGH, near=False)
        if _is_good_start(goal, outcome):
            if share == 1:
                return outcome
            done, step, here, state = share, 2 * step, there.problem, outcome.state
        elif outcome.final or (step := step / 2) < _LEAST_STEP:
            break
    return None


def _is_good_start(discretisation: Adaptive, outcome: Equilibrium) -> bool:
    return outcome.failure is None and discretisation.is_smooth(outcome.state)


def from_cold(solver: Equilibrator, goal: Adaptive) -> Equilibrium:
    """Directly if that works; else with more functions, from a larger hole or a round load."""
    direct = solver.solve(goal, goal.cold_start(goal.first_resolution()), ROUGH, near=False)
    if _is_good_start(goal, direct) or direct.final:
        return direct
    resolution = goal.first_resolution(generous=True)
    larger_hole = goal.problem._replace(eps=max(goal.problem.eps, _EASY_HOLE))
    for easier in map(goal.for_problem, (larger_hole, larger_hole.rounded())):
        first = solver.solve(easier, easier.cold_start(resolution), ROUGH, near=False)
        if not first.failure and (
            reached := continue_to(solver, first.state, easier.problem, goal, resolution)
        ):
            return reached
    return direct
