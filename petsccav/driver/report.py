"""From a state of the unit problem to the results, in the user's units and axes."""

from typing import Any

from petsccav.discretisations.roles import S
from petsccav.model.boundary import Frame
from petsccav.model.problem import Problem
from petsccav.verification.comparison import Refined
from petsccav.verification.verdict import Verdict


def reported(
    problem: Problem, frame: Frame, refined: Refined[S], verdict: Verdict
) -> dict[str, Any]:
    """Fields of a `Solution`, by name."""
    level, gamma, is_plane = refined.finest, problem.gamma, problem.dim == 2
    state, cavity = level.state, level.state.cavity
    stress = (frame.turn @ verdict.mean_stress @ frame.turn.T).tolist()
    success = "resolution fixed" if refined.error_estimate is None else "tolerance met"
    found_pressure = problem.volume is not None and problem.find == "pressure"
    # In the plane, any would hold a bead.
    has_stress3 = problem.response.has_third_axis and not (is_plane and problem.beads)
    return {
        "converged": verdict.failure is None,
        "reason": verdict.failure or success,
        "energy": level.energy * gamma**problem.dim,
        "semi_major": cavity.semi_major * gamma,
        "semi_minor": cavity.semi_minor * gamma,
        "cavity_area": cavity.volume * gamma**2 if is_plane else None,
        "cavity_volume": cavity.volume * gamma**problem.dim,
        "pressure": state.pressure if found_pressure else problem.pressure,
        "load_factor": float(level.problem.load_factor),
        "stress1": stress[0][0],
        "stress2": stress[1][1],
        "stress3": stress[2][2] if has_stress3 else None,
        "stress12": stress[0][1],
        "stress13": None if is_plane else stress[0][2],
        "stress23": None if is_plane else stress[1][2],
        "min_det": verdict.min_det,
        "error_estimate": refined.error_estimate,
        "stress_error_estimate": refined.stress_error_estimate,
        "stable": verdict.stable,
        "stable_against": None if verdict.stable is None else refined.body.stability_scope,
        "N": state.resolution.N,
        "M": state.resolution.M,
    }
