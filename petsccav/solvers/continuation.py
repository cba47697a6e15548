"""Reaching a problem in steps from an easier one, when a direct attempt is too far."""

import math
from dataclasses import replace

import numpy as np

from petsccav.discrete.resolution import Resolution
from petsccav.discrete.state import State
from petsccav.model.curves import Curve
from petsccav.model.problem import UnitProblem
from petsccav.solvers.decay import angular_decay
from petsccav.solvers.equilibrium import Equilibrator, Equilibrium
from petsccav.solvers.start import best_opening, cold_start, transferred

ROUGH = 2e-3  # the Newton step at which a solve that only serves as a start may stop
_MOST_STEPS, _LEAST_STEP = 24, 1 / 64
_LARGEST_TAIL = 1e-2
_SAFE_HOLE = 2e-3
_LARGEST_JUMP = 3.0  # in the log of the cavity's area: what one step may cross of the knee


def carried(state: State, origin: UnitProblem, goal: UnitProblem, resolution: Resolution) -> State:
    """A solution of `origin` as a start for `goal`, its cavity resized as a round one would be."""
    return transferred([state], goal, resolution, widen=best_opening(goal) - best_opening(origin))


def continue_to(
    solver: Equilibrator,
    state: State,
    origin: UnitProblem,
    goal: UnitProblem,
    resolution: Resolution,
) -> Equilibrium | None:
    """Blend the load and eps from origin to goal, halving steps that fail or jump the knee."""
    done, step, here = 0.0, 1.0, origin
    for _ in range(_MOST_STEPS):
        share = min(done + step, 1.0)
        eps = origin.eps * (goal.eps / origin.eps) ** share
        there = goal._replace(eps=eps, curve=origin.curve.blended(goal.curve, share))
        there = goal if share == 1 else there
        # The part of the change that a uniform shrinking of the hole explains is harmless.
        jump = best_opening(there) - best_opening(here)
        jump = min(abs(jump), abs(jump - 2 * math.log(there.eps / here.eps)))
        if jump > _LARGEST_JUMP and step > _LEAST_STEP:
            step /= 2
            continue
        # Only SNES keeps a drifting cavity in balance, so there it has the first word.
        guess = carried(state, here, there, resolution)
        outcome = solver.solve(there, guess, ROUGH, near=goal.symmetry == "none")
        if _is_smooth(outcome):
            if share == 1:
                return outcome
            done, step, here, state = share, 2 * step, there, outcome.state
        elif outcome.capped or (step := step / 2) < _LEAST_STEP:
            break
    return None


def _is_smooth(outcome: Equilibrium) -> bool:
    """Whether this is a start to keep. A state whose modes do not decay is an artefact."""
    return outcome.failure is None and angular_decay(outcome.state)[0] < _LARGEST_TAIL


def _by_way_of(
    solver: Equilibrator, easier: UnitProblem, goal: UnitProblem, resolution: Resolution
) -> Equilibrium | None:
    first = solver.solve(easier, cold_start(easier, resolution), ROUGH, near=False)
    return None if first.failure else continue_to(solver, first.state, easier, goal, resolution)


def from_cold(solver: Equilibrator, problem: UnitProblem, resolution: Resolution) -> Equilibrium:
    """Directly if that works; else with more functions, from a larger hole or a round load."""
    # A tiny cavity in a lopsided ring is crushed by the forces of a start that is out of balance.
    if problem.symmetry == "none" and best_opening(problem) < 2 * math.log(_SAFE_HOLE):
        larger_hole = problem._replace(eps=max(problem.eps, _SAFE_HOLE))
        if reached := _by_way_of(solver, larger_hole, problem, resolution):
            return reached
    direct = solver.solve(problem, cold_start(problem, resolution), ROUGH, near=False)
    if _is_smooth(direct) or direct.capped:
        return direct
    N = resolution.N * (1 if problem.symmetry == "radial" else 2)
    inner, *outer = resolution.degrees
    finer = Resolution("graded", N, (2 * inner + 2, *(degree + 2 for degree in outer)), 4 * N)
    larger_hole = problem._replace(eps=max(problem.eps, 0.05))
    round_load = Curve(np.array([0, 0, math.sqrt(problem.curve.area() / math.pi)], complex))
    return (
        _by_way_of(solver, larger_hole, problem, finer)
        or _by_way_of(solver, larger_hole._replace(curve=round_load), problem, finer)
        or direct
    )


def refined(
    solver: Equilibrator,
    problem: UnitProblem,
    state: State,
    resolution: Resolution,
    tolerance: float,
) -> Equilibrium:
    """From a solution at another resolution, pulled towards the cold start if it is inverted."""
    guess = transferred([state], problem, resolution)
    outcome = solver.solve(problem, guess, tolerance, near=True)
    if np.isfinite(outcome.energy):
        return outcome
    safe = cold_start(problem, resolution)
    for share in (0.01, 0.1, 0.5, 1.0):
        blend = replace(
            guess,
            fields=guess.fields + share * (safe.fields - guess.fields),
            outlines=guess.outlines + share * (safe.outlines - guess.outlines),
            centre=guess.centre + share * (safe.centre - guess.centre),
        )
        outcome = solver.solve(problem, blend, tolerance, near=False)
        if np.isfinite(outcome.energy):
            break
    return outcome
