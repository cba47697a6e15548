"""The least of the local minima of a discrete energy at a resolution that the user fixed."""

import math

import numpy as np

from petsccav.discretisations.protocol import Accuracy, Guided, State
from petsccav.strategy.continuation import from_cold
from petsccav.strategy.equilibrium import Equilibrator, Equilibrium

_SMALL_OPENING = 2 * math.log(0.05)  # a cavity that a linear radial map hardly sees
_ON_THE_WAY = 1e-8  # in a valley, a short Newton step can still be far from the solution


def _from_guide(solver: Equilibrator, goal: Guided, tolerance: float) -> Equilibrium | None:
    guide = goal.guide()
    rough = from_cold(solver, guide)
    if rough.failure is None:
        finer = guide.next_resolution(rough.state, Accuracy(1e-7), verifying=False)
        rough = solver.transfer_and_solve(guide, rough.state, finer, _ON_THE_WAY)
    for start in () if rough.failure else goal.starts_from(rough.state):
        outcome = solver.solve(goal, start, tolerance, near=False)
        if outcome.energy < np.inf:
            return outcome
    return None


def _from_coarse(solver: Equilibrator, goal: Guided, tolerance: float) -> Equilibrium:
    """A narrow curved valley is short at a low resolution."""
    steps = goal.coarser_resolutions()
    tolerances = [_ON_THE_WAY] * (len(steps) - 1) + [tolerance]
    outcome = solver.solve(goal, goal.cold_start(steps[0]), tolerances[0], near=False)
    for resolution, enough in zip(steps[1:], tolerances[1:], strict=True):
        outcome = solver.transfer_and_solve(goal, outcome.state, resolution, enough)
    return outcome


def lowest_minimum(
    solver: Equilibrator, goal: Guided, tolerance: float, start: State | None
) -> Equilibrium:
    """`start`, if given, solves this same problem at some resolution."""
    resolution = goal.least_resolution()
    best = None if start is None else solver.transfer_and_solve(goal, start, resolution, tolerance)
    if best is None or best.failure:
        best = _from_guide(solver, goal, tolerance)
    # Where the cavity is small, the energy may have both a shut and an open minimum.
    if best is None:
        best = _from_coarse(solver, goal, tolerance)
    elif not best.final and (best.failure or best.state.opening < _SMALL_OPENING):
        best = _lower(best, _from_coarse(solver, goal, tolerance))
    opened = goal.cold_start(resolution)
    if not best.final and best.state.cavity.volume < opened.cavity.volume / 4:
        best = _lower(best, solver.solve(goal, opened, tolerance, near=False))
    return best


def _lower(first: Equilibrium, second: Equilibrium) -> Equilibrium:
    return min(first, second, key=lambda outcome: (outcome.failure is not None, outcome.energy))
