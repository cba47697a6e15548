"""Volume control that finds the stretch or the dead load, with the pressure as given."""

from dataclasses import replace

import numpy as np

from petsccav.arrays import Array
from petsccav.continuation.descent import ByDescent
from petsccav.continuation.events import Stuck
from petsccav.continuation.follower import EXACT, Point
from petsccav.continuation.pressure_curve import PressureCurve, Walk, towards_balance
from petsccav.continuation.rules import Rules
from petsccav.discretisations.protocol import Accuracy
from petsccav.discretisations.roles import R, S
from petsccav.model.unit_problem import UnitProblem
from petsccav.solvers.equilibrium import Equilibrium
from petsccav.verification.comparison import Refined, pressure_scale
from petsccav.verification.refinement import Refinement

# These are in units of the longest stride. A nearly incompressible solid needs the first so short.
_FIRST_STRIDE, _SHORTEST_STEP, _NUDGE = 1e-3, 1e-4, 1e-5
_MOST_CORRECTIONS = 6  # each gains the three or more digits to which the rough slope is right


def first_factor(problem: UnitProblem) -> float:
    """One that leaves the material its own volume, so that the pressure does all the work."""
    if not problem.outer.moves:
        return 0.0
    return (((problem.cavity or 0) + problem.body.solid) / problem.enclosed) ** (1 / problem.dim)


def _longest_stride(problem: UnitProblem) -> float:
    """In the factor: one that changes the stress by about half a shear modulus."""
    if problem.outer.moves:
        return 0.15 * first_factor(problem)
    return 0.5 * problem.response.shear_modulus / np.abs(problem.outer.traction).max()


def _results(level: Equilibrium[S]) -> Array:
    return np.array([level.energy, *level.state.cavity[:2], *level.state.cavity_volumes])


def _change(refinement: Refinement[S, R], before: Equilibrium[S], after: Equilibrium[S]) -> float:
    """The largest relative one, in the results that the tolerance covers."""
    old, new = (
        refinement.body.under(each.problem).mean_stress(each.state) for each in (before, after)
    )
    stress = max(np.abs(old).max(), before.problem.response.shear_modulus)
    return max(
        np.abs(_results(after) / _results(before) - 1).max(), np.abs(new - old).max() / stress
    )


def _search(refinement: Refinement[S, R], start: Equilibrium[S]) -> Refined[S]:
    problem, rtol = refinement.body.problem, refinement.accuracy.results
    unit = _longest_stride(problem)
    rules: Rules = Rules(_SHORTEST_STEP * unit, EXACT)
    if problem.has_branches:
        rules = ByDescent(tolerance=EXACT)
    curve = PressureCurve(refinement, problem.scaled, rules, Point(first_factor(problem), start))
    direction = -towards_balance(curve)  # more load needs less pressure
    walk = Walk(curve, direction, -direction, _FIRST_STRIDE * unit, lambda *_: unit)
    behind, ahead = next(walk.brackets())
    factor = walk.root((behind, ahead), 1e-6 * abs(ahead - behind))

    nudge = _NUDGE * unit
    nudged, level = curve.at(factor + nudge), curve.at(factor)
    slope = (nudged.surplus - level.surplus) / nudge
    sensitivity = _change(refinement, level, nudged) / nudge
    # How the pressure's error reaches the factor, and through that the other results.
    gain = max(sensitivity, 1 / max(abs(factor), 1e-2 * unit)) / abs(slope)
    amplified = 1 + gain * pressure_scale(level)
    tighter = Accuracy(rtol / (1.5 * amplified), refinement.accuracy.stresses)
    curve.make_exact(replace(refinement, accuracy=tighter))
    for _ in range(_MOST_CORRECTIONS):
        refined = curve.refined(factor)
        missed = gain * abs(refined.finest.surplus)
        if missed < rtol / 10:
            break
        factor -= refined.finest.surplus / slope
    if refined.error_estimate is not None:
        refined = replace(refined, error_estimate=amplified * refined.error_estimate + missed)
    error = max(refined.error_estimate or 0, missed)
    return refined.given_up(f"the load was found only to {error:.1e}") if error > rtol else refined


def find_load_factor(refinement: Refinement[S, R], start: Equilibrium[S]) -> Refined[S]:
    """A root of the surplus pressure, with the error that it adds to the other results.

    `start` is a rough solution of the problem scaled by its `first_factor`.
    """
    body = refinement.body.under(start.problem)
    exact = start if start.failure else refinement.solver.solve(body, start.state, EXACT, near=True)
    try:
        if exact.failure:
            raise Stuck(exact.failure)
        return _search(refinement, exact)
    except Stuck as stuck:
        why = f"the load that holds this volume was not found: {stuck}"
        return replace(Refined.unchecked(body, start), failure=why)
