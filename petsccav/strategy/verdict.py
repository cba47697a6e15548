"""The checks that decide `converged` and `stable`, and the results that are reported."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from petsccav.discretisations.protocol import Breakdown
from petsccav.model.boundary import Frame
from petsccav.model.problem import Problem
from petsccav.results.void_results import void_results
from petsccav.strategy.refinement import Refined
from petsccav.strategy.settings import Settings

_PAST_THE_LIMIT = "the material passes its limit between the quadrature points; raise N and M"


def verdict(
    refined: Refined,
    settings: Settings,
    is_stable: Callable[[], bool],
    problem: Problem,
    frame: Frame,
) -> dict[str, Any]:
    discretisation, level = refined.discretisation, refined.levels[-1]
    gamma, dim = problem.gamma, problem.dim
    mean_stress = discretisation.mean_stress(level.state)
    state, cavity = level.state, level.state.cavity
    min_det = refined.min_det or discretisation.least_det(state)
    short = f"SNES stopped a relative step of {level.step:.1e} short"
    inverted = (
        f"det F falls to {min_det:.1e} between the quadrature points; raise N and M, or leave "
        "them automatic"
    )
    failure = (
        refined.failure
        or (short if level.step > max(settings.rtol, 1e-8) else None)
        or cavity.fault
        or (None if min_det > 0 else inverted)
        or (None if np.isfinite(mean_stress).all() else _PAST_THE_LIMIT)
    )
    if (
        failure
        and not refined.explained
        and min_det > 0
        and (why := discretisation.short_wave_trouble(state))
    ):
        failure = f"there appears to be no smooth solution, since {why}; {failure}"
    stable, warnings = None, list(refined.warnings)
    if not failure:
        try:
            if not (stable := is_stable()):
                warnings.append("the equilibrium is unstable: a nearby state has less energy")
        except Breakdown as breakdown:
            warnings.append(f"stability could not be decided: {breakdown}")
        if (refined.stress_error_estimate or 0) >= 1:
            warnings.append(
                "the stresses are not resolved everywhere, as where a material locks at the "
                "cavity's surface; the other results are"
            )
        if not settings.automatic:
            warnings += discretisation.warnings(state, settings.rtol)
    cos, sin = math.cos(frame.deformed), math.sin(frame.deformed)
    turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    stress = turn @ mean_stress @ turn.T
    return {
        "converged": failure is None,
        "energy": level.energy * gamma**dim,
        "semi_major": cavity.semi_major * gamma,
        "semi_minor": cavity.semi_minor * gamma,
        "cavity_area": cavity.volume * gamma**2 if dim == 2 else None,
        "cavity_volume": cavity.volume * gamma**dim,
        "pressure": state.pressure
        if problem.find == "pressure" and not problem.all_voids
        else problem.pressure,
        "load_factor": float(discretisation.problem.load_factor),
        "stress1": float(stress[0, 0]),
        "stress2": float(stress[1, 1]),
        "stress3": float(stress[2, 2]) if problem.response.has_third_axis else None,
        "stress12": float(stress[0, 1]),
        "stress13": float(stress[0, 2]) if dim == 3 else None,
        "stress23": float(stress[1, 2]) if dim == 3 else None,
        "stress_error_estimate": refined.stress_error_estimate,
        "stable_against": None if stable is None else discretisation.stability_scope,
        "min_det": min_det,
        "error_estimate": refined.error_estimate,
        "stable": stable,
        "N": state.resolution.N,
        "M": state.resolution.M,
        "reason": failure or ("tolerance met" if settings.automatic else "resolution fixed"),
        "warnings": tuple(warnings),
        "voids": void_results(state, problem, frame),
    }
