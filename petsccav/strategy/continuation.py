"""A first, rough solution: directly, or in steps from an easier problem."""

import math
from dataclasses import replace

from petsccav.discretisations.protocol import Adaptive, Resolution, State
from petsccav.model.opening import best_opening, locking
from petsccav.model.unit_problem import UnitProblem
from petsccav.strategy.equilibrium import Equilibrator, Equilibrium

ROUGH = 2e-3  # the Newton step at which a solve that only serves as a start may stop
_LEAST_STEP = 1 / 64
_LARGEST_JUMP = 3.0  # in the log of the cavity's volume: what one step may cross of the knee
_EASY_HOLE = 0.05  # of gamma: large enough to have no knee to speak of
# A cavity with a smaller share of the volume than the first leaves no trace in the energy that a
# line search could follow. Its neighbourhood is then that of a larger hole, scaled down.
_UNSEEN, _SEEN = math.log(1e-9), math.log(1e-6)


def continue_to(
    solver: Equilibrator,
    state: State,
    origin: UnitProblem,
    goal: Adaptive,
    resolution: Resolution,
    doubtful: list[Equilibrium] | None = None,
    most_steps: int = 24,
) -> Equilibrium | None:
    """Blend the loads and eps from origin to goal, halving steps that fail or jump the knee.

    Solutions of the goal that are not smooth enough to return are added to `doubtful`.
    """
    done, step, here = 0.0, 1.0, origin
    for _ in range(most_steps):
        share = min(done + step, 1.0)
        there = goal if share == 1 else goal.for_problem(origin.blended(goal.problem, share))
        growth = best_opening(there.problem) - best_opening(here)
        # The part of the change that a uniform shrinking of the hole explains is harmless.
        shrinking = here.dim * math.log(there.problem.eps / here.eps)
        if min(abs(growth), abs(growth - shrinking)) > _LARGEST_JUMP and step > _LEAST_STEP:
            step /= 2
            continue
        if state.opening + growth < _UNSEEN and abs(growth - shrinking) < _LARGEST_JUMP:
            growth = shrinking  # the estimate cannot see such a cavity either
        guess = there.widened(there.transferred([state], resolution), growth)
        outcome = solver.solve_safely(there, guess, ROUGH, near=guess.opening < _UNSEEN)
        if _is_good_start(goal, outcome):
            if share == 1:
                return outcome
            done, step, here, state = share, 2 * step, there.problem, outcome.state
            continue
        if share == 1 and outcome.failure is None and doubtful is not None:
            doubtful.append(outcome)
        if outcome.final or (step := step / 2) < _LEAST_STEP:
            break
    return None


def _is_good_start(discretisation: Adaptive, outcome: Equilibrium) -> bool:
    return outcome.failure is None and discretisation.is_smooth(outcome.state)


def _by_way_of(
    solver: Equilibrator,
    easier: UnitProblem,
    goal: Adaptive,
    resolution: Resolution,
    doubtful: list[Equilibrium] | None = None,
) -> Equilibrium | None:
    origin = goal.for_problem(easier)
    first = solver.solve_safely(origin, origin.cold_start(resolution), ROUGH, near=False)
    return (
        None
        if first.failure
        else continue_to(solver, first.state, easier, goal, resolution, doubtful)
    )


def from_cold(solver: Equilibrator, goal: Adaptive, tolerance: float = ROUGH) -> Equilibrium:
    """Directly if that works; else with more functions, from a larger hole or a round load."""
    problem, resolution = goal.problem, goal.first_resolution()
    start = goal.cold_start(resolution)
    if start.opening < _UNSEEN:
        eps = min(problem.eps * math.exp((_SEEN - start.opening) / problem.dim), _EASY_HOLE)
        if reached := _by_way_of(
            solver, problem.with_hole(max(eps, problem.eps)), goal, resolution
        ):
            return reached
    direct = solver.solve_safely(goal, start, tolerance, near=False)
    if _is_good_start(goal, direct) or direct.final:
        return direct
    certain, why = locking(problem) if direct.energy == math.inf else (False, None)
    if not certain:
        larger_hole = problem.with_hole(max(problem.eps, _EASY_HOLE))
        doubtful: list[Equilibrium] = []
        generous = goal.first_resolution(generous=True)
        for easier in (larger_hole, larger_hole.rounded()):
            if reached := _by_way_of(solver, easier, goal, generous, doubtful):
                return reached
        if doubtful and direct.failure:
            return doubtful[0]  # finer levels will tell
    return replace(direct, failure=why or direct.failure, final=certain)
