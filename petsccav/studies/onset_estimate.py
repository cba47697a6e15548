"""The closed-form estimate of the onset in an incompressible neo-Hookean solid.

Lopez-Pamies, Idiart and Nakamura (J. Mech. Phys. Solids 59, 2011) put it where the three factors
2 s_i - 3 mu, of the principal Cauchy stresses s_i, have the product 8 mu^3.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq

from petsccav.model.materials.built_in import NeoHookean
from petsccav.model.problem import Problem


def estimated_mean_stress(problem: Problem, stresses: Sequence[float]) -> float | None:
    """At the same differences between the stresses. None for any other solid."""
    material = problem.material
    if not (problem.dim == 3 and problem.incompressible and type(material) is NeoHookean):
        return None
    deviator = (np.array(stresses) - np.mean(stresses)) / material.mu

    def excess(mean: float) -> float:
        return float(np.prod(2 * (mean + deviator) - 3) - 8)

    least = 1.5 - deviator.min()  # at which one factor is 0
    return material.mu * brentq(excess, least, least + 1.5, xtol=1e-14) - problem.pressure
