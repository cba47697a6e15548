"""Whether an equilibrium is a local minimiser, against perturbations of any symmetry."""

import math
from collections.abc import Callable

from petsccav.discretisations.protocol import Discretisation, State
from petsccav.solvers.definiteness import is_positive_definite
from petsccav.strategy.equilibrium import Equilibrium
from petsccav.strategy.refinement import Refined

_CLOSE_LOOK = 1e-11  # the tolerance at which instability is confirmed


def is_saddle(discretisation: Discretisation, state: State) -> bool:
    """To the perturbations that a resolution can hold."""
    hessians = discretisation.second_variations(state)
    return not all(is_positive_definite(hessian, discretisation.comm) for hessian in hessians)


def _is_minimiser(discretisation: Discretisation, state: State) -> bool:
    return not discretisation.short_wave_trouble(state) and not is_saddle(discretisation, state)


def is_stable(refined: Refined, improve: Callable[[Refined, float], Equilibrium]) -> bool:
    """`improve` solves to a tighter tolerance. Raises Breakdown if it cannot tell."""
    discretisation, level = refined.discretisation, refined.levels[-1]
    if _is_minimiser(discretisation, level.state):
        return True
    # A narrow margin can be lost in the error of the stresses, so look again more closely.
    closer = improve(refined, _CLOSE_LOOK)
    # That may have slid off a saddle, and then it says nothing of the state that we return.
    same = math.isclose(closer.energy, level.energy, rel_tol=refined.error_estimate or 1e-12)
    return same and _is_minimiser(discretisation, closer.state)
