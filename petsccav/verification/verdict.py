"""The checks that decide `converged` and `stable`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Breakdown
from petsccav.discretisations.roles import S
from petsccav.verification.comparison import Refined

_STALL = 1e-8  # a Newton step that rounding can leave, whatever the tolerance


class Verdict(NamedTuple):
    failure: str | None
    stable: bool | None
    warnings: list[str]
    min_det: float
    mean_stress: Array


def not_smooth(trouble: str, failure: str) -> str:
    return f"there appears to be no smooth solution, since {trouble}; {failure}"


def _fault(refined: Refined[S], rtol: float, min_det: float, mean_stress: Array) -> str | None:
    level = refined.finest
    if level.step > max(rtol, _STALL):
        return f"SNES stopped a relative step of {level.step:.1e} short"
    if level.state.fault:
        return level.state.fault
    if not min_det > 0:
        return (
            f"det F falls to {min_det:.1e} between the quadrature points; raise N and M, or leave "
            "them automatic"
        )
    if not np.isfinite(mean_stress).all():
        return "the material passes its limit between the quadrature points; raise N and M"
    return None


def verdict(refined: Refined[S], rtol: float, instability: Callable[[], str | None]) -> Verdict:
    """`instability` says why the state is unstable, if it is."""
    body, state = refined.body, refined.finest.state
    mean_stress = body.mean_stress(state)
    min_det = refined.min_det or body.least_det(state)
    warnings = list(refined.warnings)
    if failure := refined.failure or _fault(refined, rtol, min_det, mean_stress):
        if not refined.explained and min_det > 0 and (why := body.short_wave_trouble(state)):
            failure = not_smooth(why, failure)
        return Verdict(failure, None, warnings, min_det, mean_stress)
    stable = None
    try:
        why = instability()
        stable = why is None
    except Breakdown as breakdown:
        warnings.append(f"stability could not be decided: {breakdown}")
    if stable is False:
        warnings.append(f"the equilibrium is unstable: {why}")
    if (refined.stress_error_estimate or 0) >= 1:
        warnings.append(
            "the stresses are not resolved everywhere, as where a material locks at the "
            "cavity's surface; the other results are"
        )
    if refined.error_estimate is None:  # the user fixed the resolution
        warnings += body.doubts(state, rtol)
    return Verdict(None, stable, warnings, min_det, mean_stress)
