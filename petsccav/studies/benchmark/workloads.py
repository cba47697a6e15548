"""The problems that are timed."""

from typing import Any

import numpy as np

from petsccav.discrete.energy import Energy
from petsccav.discrete.resolution import Resolution
from petsccav.model.problem import Problem, reduce_problem
from petsccav.solvers.driver import solve
from petsccav.solvers.start import transferred
from petsccav.studies.sweep import sweep

SWEEP_STRETCHES, SWEEP_RATIO = np.linspace(2.0, 2.8, 100), 1.2


def oval_sweep(comm: Any) -> list[dict[str, Any]]:
    return sweep(stretch=SWEEP_STRETCHES, ratio=SWEEP_RATIO, comm=comm)


def lopsided() -> Problem:
    """The oval case, bent so that it has no symmetry."""

    def position(theta: float) -> tuple[float, float]:
        u1 = 2.4 * np.cos(theta) + 0.1 * np.cos(2 * theta + 1)
        return u1, 2 * np.sin(theta) + 0.1 * np.cos(2 * theta) + 0.05 * np.sin(3 * theta)

    return Problem(1e-4, 1.0, position)


def energy_near_solution(N: int, M: int, comm: Any) -> tuple[Energy, Any]:
    """The lopsided problem's energy at this resolution, and unknowns close to its minimiser."""
    problem = lopsided()
    unit, coarse = reduce_problem(problem)[0], solve(problem, N=32, M=M, comm=comm)._state
    state = transferred([coarse], unit, Resolution("graded", N, coarse.resolution.degrees))
    energy = Energy(unit, state, comm)
    return energy, energy.unknowns(state)
