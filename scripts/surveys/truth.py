"""How far a solution is from the radial ODE, or from a finer solve."""

import contextlib
import math
from typing import Any

import numpy as np
from mpi4py import MPI

import petsccav


def results_of(solution: petsccav.Solution) -> tuple[float, ...]:
    each = (
        void[name]
        for void in solution.voids or ()
        for name in ("cavity_area", "semi_major", "semi_minor")
    )
    return solution.energy, solution.semi_major, solution.semi_minor, *each


def true_error(solution: petsccav.Solution, finest: float = 1.0) -> float:
    """NaN if no reference could be computed. That of voids has a tolerance of at most `finest`."""
    problem = solution.problem
    truth: tuple[float, ...] = ()
    if solution.voids:
        tighter = min((solution.error_estimate or 1) / 5, finest)
        fine = petsccav.solve(problem, tighter, start=solution, comm=MPI.COMM_SELF)
        errors = np.divide(results_of(solution), results_of(fine)) - 1
        # One that fell short of its own tolerance is still finer.
        return float(np.abs(errors).max()) if fine.error_estimate else math.nan
    if solution.N == 2:
        with contextlib.suppress(petsccav.InputError):  # shooting is the less robust
            ode = petsccav.solve_radial(problem)
            truth = (ode.energy, ode.cavity_radius, ode.cavity_radius)
    # The ODE gets a small energy as a difference of large ones.
    floor = np.array([1e-3 if truth else 5e-7, 0, 0]) * problem.gamma**problem.dim
    if not truth:
        N, M = 4 * math.ceil(1.5 * solution.N / 4), math.ceil(1.5 * solution.M)
        # A fixed M has only equal panels, which may not do where the solve cut them finer.
        finer: dict[str, Any] = (
            {"rtol": 1e-10} if solution._state.resolution.cuts else {"N": N, "M": M}
        )
        fine = petsccav.solve(problem, **finer, comm=MPI.COMM_SELF)
        if not fine.converged:
            return math.nan
        truth = results_of(fine)
    return float(
        np.max(np.abs(np.subtract(results_of(solution), truth)) / np.maximum(np.abs(truth), floor))
    )
