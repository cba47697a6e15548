"""The checks that decide `converged` and `stable`, and the results that are reported."""

from collections.abc import Callable
from typing import Any

from petsccav.discretisations.protocol import Breakdown, Discretisation
from petsccav.strategy.refinement import Refined
from petsccav.strategy.settings import Settings


def verdict(
    discretisation: Discretisation,
    refined: Refined,
    settings: Settings,
    is_stable: Callable[[], bool],
    gamma: float,
) -> dict[str, Any]:
    level = refined.levels[-1]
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
    )
    stable, warnings = None, []
    if not failure:
        try:
            if not (stable := is_stable()):
                warnings.append("the equilibrium is unstable: a nearby state has less energy")
        except Breakdown as breakdown:
            warnings.append(f"stability could not be decided: {breakdown}")
        if not settings.automatic:
            warnings += discretisation.warnings(state, settings.rtol)
    return {
        "converged": failure is None,
        "energy": level.energy * gamma**2,
        "semi_major": cavity.semi_major * gamma,
        "semi_minor": cavity.semi_minor * gamma,
        "cavity_area": cavity.area * gamma**2,
        "min_det": min_det,
        "error_estimate": refined.error_estimate,
        "stable": stable,
        "N": state.resolution.N,
        "M": state.resolution.M,
        "reason": failure or ("tolerance met" if settings.automatic else "resolution fixed"),
        "warnings": tuple(warnings),
    }
