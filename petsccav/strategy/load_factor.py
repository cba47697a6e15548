"""Volume control that finds the stretch or the dead load, with the pressure as given."""

from dataclasses import replace

import numpy as np

from petsccav.discretisations.protocol import Accuracy
from petsccav.strategy.continuation import from_cold
from petsccav.strategy.holding import HeldFamily, Unreachable
from petsccav.strategy.refinement import Refined, Refinement, pressure_scale

_MOST_STEPS = 40
_MOST_CORRECTIONS = 6  # each gains the three or more digits to which the rough slope is right


def _rough_root(family: HeldFamily, factor: float, longest_step: float) -> float:
    """More load needs less pressure. Secant steps of limited length, until they pass the root."""
    from scipy.optimize import brentq

    step = 1e-3 * longest_step
    for _ in range(_MOST_STEPS):
        here = family.surplus(factor)
        ahead = factor + (step if here > 0 else -step)
        try:
            there = family.surplus(ahead)
        except Unreachable:
            if (step := step / 4) < 1e-4 * longest_step:
                raise
            continue
        if here * there <= 0:
            return float(brentq(family.surplus, factor, ahead, xtol=1e-6 * step))
        remaining = step * abs(there / (here - there)) if abs(there) < abs(here) else np.inf
        factor, step = ahead, min(1.2 * remaining + 1e-3 * step, longest_step)
    raise Unreachable("no such load holds the cavity at this volume")


def find_load_factor(refinement: Refinement) -> Refined:
    """A root of the surplus pressure, with the error that it adds to the other results."""
    problem, rtol = refinement.discretisation.problem, refinement.accuracy.results
    if problem.dead_load is None:
        first = (((problem.cavity or 0) + problem.solid) / problem.enclosed) ** (1 / problem.dim)
        unit = 0.15 * first
    else:
        first, unit = 0.0, 0.5 * problem.response.shear_modulus / np.abs(problem.dead_load).max()
    rough = HeldFamily(refinement, problem.scaled)
    try:
        factor = _rough_root(rough, first, unit)
        level, nudge = rough.at(factor).levels[-1], 1e-5 * unit
        slope = (rough.surplus(factor + nudge) - rough.surplus(factor)) / nudge
        sensitivity = (
            np.abs(rough.results(factor + nudge) / rough.results(factor) - 1).max() / nudge
        )
        # How the pressure's error reaches the factor, and through that the other results.
        gain = max(sensitivity, 1 / max(abs(factor), 1e-2 * unit)) / abs(slope)
        amplified = 1 + gain * pressure_scale(level, refinement.discretisation)
        tighter = Accuracy(rtol / (1.5 * amplified), refinement.accuracy.stresses)
        start = factor, level.state
        fine = HeldFamily(replace(refinement, accuracy=tighter), problem.scaled, True, start)
        for _ in range(_MOST_CORRECTIONS):
            refined, surplus = fine.at(factor), fine.surplus(factor)
            if (missed := gain * abs(surplus)) < rtol / 10:
                break
            factor -= surplus / slope
    except Unreachable as error:
        nearest = refinement.discretisation.for_problem(problem.scaled(first))
        failed = Refined.unchecked(nearest, from_cold(refinement.solver, nearest))
        return replace(failed, failure=f"the load that holds this volume was not found: {error}")
    if refined.error_estimate is not None:
        refined = replace(refined, error_estimate=amplified * refined.error_estimate + missed)
    if max(refined.error_estimate or 0, missed) > rtol:
        return refined.given_up(
            f"the load was found only to {max(refined.error_estimate or 0, missed):.1e}"
        )
    return refined
