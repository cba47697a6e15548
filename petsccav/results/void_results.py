"""The results for each of several voids."""

import cmath
from typing import Any

from petsccav.arrays import Record
from petsccav.model.boundary import Frame
from petsccav.model.problem import Problem


def void_results(state: Any, problem: Problem, frame: Frame) -> list[Record] | None:
    """In the order that the voids were given. None for a single ring or shell."""
    if not problem.all_voids:
        return None
    gamma = problem.gamma
    results = {}
    for void, row in enumerate(state.layout.mesh.body.rows):
        cavity = state.cavities[void]
        centroid = frame.shift + gamma * cmath.exp(1j * frame.deformed) * state.centroid(void)
        results[row] = {
            "cavity_area": cavity.volume * gamma**2,
            "centroid": [centroid.real, centroid.imag],
            "semi_major": cavity.semi_major * gamma,
            "semi_minor": cavity.semi_minor * gamma,
        }
    return [results[row] for row in sorted(results)]
