"""Whether an equilibrium is a local minimiser, against perturbations of any symmetry."""

import math
from collections.abc import Callable

from petsccav.discretisations.roles import Measures, S
from petsccav.solvers.definiteness import is_positive_definite
from petsccav.solvers.equilibrium import Equilibrium
from petsccav.verification.comparison import Refined

_CLOSE_LOOK = 1e-11  # the tolerance at which instability is confirmed


def is_saddle(body: Measures[S], state: S) -> bool:
    """To the perturbations that a resolution can hold."""
    hessians = body.second_variations(state)
    return not all(is_positive_definite(hessian, body.comm) for hessian in hessians)


def _is_minimiser(body: Measures[S], state: S) -> bool:
    return not body.short_wave_trouble(state) and not is_saddle(body, state)


def is_stable(
    refined: Refined[S], improve: Callable[[Equilibrium[S], float], Equilibrium[S]]
) -> bool:
    """`improve` solves to a tighter tolerance. Raises Breakdown if it cannot tell."""
    if refined.stable is not None:
        return refined.stable
    level = refined.finest
    if _is_minimiser(refined.body, level.state):
        return True
    # A narrow margin can be lost in the error of the stresses, so look again more closely.
    closer = improve(level, _CLOSE_LOOK)
    # That may have slid off a saddle, and then it says nothing of the state that we return.
    same = math.isclose(closer.energy, level.energy, rel_tol=refined.error_estimate or 1e-12)
    return same and _is_minimiser(refined.body, closer.state)
