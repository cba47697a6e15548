"""How far a solution is from the radial ODE, or from a finer solve."""

import contextlib
import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
from mpi4py import MPI

import petsccav
from petsccav.arrays import Array
from petsccav.results.void_results import size_key

_CAUSES = {
    "no admissible state exists": "locks",
    "there appears to be no smooth solution": "creases",
    "closes up": "closes",
    "can bear": "bursts",
    "without limit": "bursts",
}
LEAST_ENERGY = 5e-7  # a smaller one is judged against this, as the solver judges it
_FURTHER = 0.12  # of the load: a little more than the shortest step of one cavity
_MOST_TRIAXIAL_N = 200


def results_of(solution: petsccav.Solution) -> tuple[float, ...]:
    each = (
        void[name]
        for void in solution.voids or ()
        for name in (size_key(solution.problem), "semi_major", "semi_minor")
    )
    return solution.energy, solution.semi_major, solution.semi_minor, *each


def _triaxial_error(solution: petsccav.Solution) -> float:
    """Of every result that rtol covers, against a solve from cold to a tighter tolerance.

    Where that is out of reach, it is against one with a fifth more modes.
    """
    problem, estimate = solution.problem, solution.error_estimate or 1
    fine = solution
    if solution.N < _MOST_TRIAXIAL_N / 2:
        fine = petsccav.solve(problem, estimate / 10, comm=MPI.COMM_SELF)
    # One that fell short of its own tolerance may still be far finer.
    if not (fine.error_estimate or 1) < estimate:
        N, M = min(4 * math.ceil(0.3 * solution.N), _MOST_TRIAXIAL_N), solution.M + 8
        fine = petsccav.solve(problem, N=N, M=M, start=solution, comm=MPI.COMM_SELF)
        if not fine.converged:
            return math.nan
    modulus = solution.problem.response.shear_modulus
    stress = max(abs(fine.stress1), abs(fine.stress2), abs(fine.stress3 or 0), modulus)
    floors = dict.fromkeys(("stress1", "stress2", "stress3", "stress12", "stress23"), stress)
    floors |= {"energy": LEAST_ENERGY * modulus, "pressure": 1e-2 * modulus}
    errors = []
    for name in (*floors, "semi_major", "semi_minor", "load_factor"):
        found, truth = getattr(solution, name), getattr(fine, name)
        errors.append(abs(found - truth) / max(abs(truth), floors.get(name, 0)))
    return max(errors)


def _on_a_scale_of_1(solution: petsccav.Solution, stress: float) -> Array:
    """The results of a body with inclusions that may be 0."""
    places = [void["centroid"] for void in solution.voids or ()]
    places += [bead["centre"] for bead in solution.beads or ()]
    stresses = np.array([solution.stress1, solution.stress2, solution.stress12]) / stress
    turns = [bead.get("turn", 0.0) for bead in solution.beads or ()]
    lengths = np.ravel(places) / solution.problem.gamma / max(solution.mean_stretches)
    forces = []
    if solution.problem.cylinder and solution.force:
        forces = [solution.force / (stress * np.pi * solution.problem.cylinder[0] ** 2)]
    return np.concatenate([lengths, stresses, turns, forces, solution.mean_stretches])


def true_error(solution: petsccav.Solution, finest: float = 1.0) -> float:
    """NaN if no reference could be computed. That of voids has a tolerance of at most `finest`."""
    problem = solution.problem
    truth: tuple[float, ...] = ()
    if solution.voids:
        tighter = min((solution.error_estimate or 1) / 5, finest)
        fine = petsccav.solve(problem, tighter, start=solution, comm=MPI.COMM_SELF)
        if not fine.converged:
            tighter = (solution.error_estimate or 1) / 2
            fine = petsccav.solve(problem, tighter, start=solution, comm=MPI.COMM_SELF)
        modulus = problem.response.shear_modulus
        scales = np.abs(results_of(fine))
        scales[0] = max(scales[0], LEAST_ENERGY * modulus * problem.gamma**problem.dim)
        errors = np.subtract(results_of(solution), results_of(fine)) / scales
        stress = max(abs(fine.stress1), abs(fine.stress2), modulus)
        errors = np.append(
            errors, _on_a_scale_of_1(solution, stress) - _on_a_scale_of_1(fine, stress)
        )
        # One that fell short of its own tolerance is still finer.
        is_finer = (fine.error_estimate or 1) < (solution.error_estimate or 1)
        return float(np.abs(errors).max()) if is_finer else math.nan
    if len(solution.mean_stretches) == 3:
        return _triaxial_error(solution)
    if solution.N == 2:
        with contextlib.suppress(petsccav.InputError):  # shooting is the less robust
            ode = petsccav.solve_radial(problem)
            # Of several equilibria it finds the smallest, which a jump may have left behind.
            if not solution.warnings or math.isclose(
                ode.cavity_radius, solution.semi_major, rel_tol=0.1
            ):
                truth = (ode.energy, ode.cavity_radius, ode.cavity_radius)
    # The ODE's stretch is near 1 in most of a body with little energy, and has lost digits there.
    floor = np.array([1e-3 if truth else LEAST_ENERGY, 0, 0]) * problem.gamma**problem.dim
    if not truth:
        N, M = 4 * math.ceil(1.5 * solution.N / 4), math.ceil(1.5 * solution.M)
        # A fixed M has only equal panels, which may not do where the solve cut them finer.
        finer: dict[str, Any] = (
            {"rtol": 1e-10} if solution._state.resolution.cuts else {"N": N, "M": M}
        )
        fine = petsccav.solve(problem, **finer, comm=MPI.COMM_SELF)
        if fine._state.resolution.degrees[0] <= solution._state.resolution.degrees[0]:
            fine = petsccav.solve(problem, 1e-10, comm=MPI.COMM_SELF)  # it was no finer there
        if not fine.converged:
            return math.nan
        truth = results_of(fine)
    return float(
        np.max(np.abs(np.subtract(results_of(solution), truth)) / np.maximum(np.abs(truth), floor))
    )


def _surpluses(problem: petsccav.Problem, volumes: Array) -> list[float]:
    """The pressure that holds each volume, less the one given. Those that fail are left out."""
    found = []
    for volume in volumes.tolist():
        held = replace(problem, pressure=0.0, volume=volume)
        try:
            found.append(petsccav.solve_radial(held).pressure - problem.pressure)
        except petsccav.InputError:  # the load is not round, or shooting has failed
            with contextlib.suppress(petsccav.InputError):
                solution = petsccav.solve(held, 1e-3, comm=MPI.COMM_SELF)
                if not solution.converged:
                    break  # the later ones are harder still
                found.append(solution.pressure - problem.pressure)
    return found


def cause_of(solution: petsccav.Solution) -> str | None:
    """The physical one that its reason names, if any."""
    return next((cause for words, cause in _CAUSES.items() if words in solution.reason), None)


def _part_of(problem: petsccav.Problem, share: float, tension_too: bool) -> petsccav.Problem:
    """That far along the way from rest."""
    boundary = problem.boundary
    if boundary is not None:
        l1, l2, l3 = (1 + share * (each - 1) for each in boundary.in_space()[0])
        boundary = petsccav.Stretch(l1, l2, l3=l3 if problem.dim == 3 else None)
    return replace(
        problem,
        boundary=boundary,
        dead_load=problem.dead_load and tuple(share * each for each in problem.dead_load),
        pressure=share * problem.pressure,
        tension=problem.tension * (share if tension_too else 1),
    )


def _loads_not_reached(solution: petsccav.Solution) -> list[petsccav.Problem]:
    """The next after the one that was reached, and the whole."""
    reached = re.search(r"([\d.]+)% of the load was reached", solution.reason)
    share = min(float(reached[1]) / 100 + _FURTHER, 1.0) if reached else 1.0
    tension_too = any("raised with the load" in warning for warning in solution.warnings)
    return [_part_of(solution.problem, each, tension_too) for each in sorted({share, 1.0})]


def names_a_true_cause(solution: petsccav.Solution) -> bool:
    """Whether a failure is physical. A burst or a closing is checked by holding the volume."""
    problem, cause = solution.problem, cause_of(solution)
    if cause == "closes":
        volumes, sign = np.geomspace(0.8, 1e-4, 14), 1
    elif cause == "bursts":
        largest = 100 * (problem.gamma / problem.eps) ** problem.dim
        volumes, sign = np.geomspace(1, largest, 4 + round(math.log(largest))), -1
    else:
        return cause is not None
    loads = _loads_not_reached(solution)
    if cause == "closes" and problem.dead_load:  # only the ODE can hold so crushed a cavity
        loads = [
            replace(each, dead_load=(float(np.mean(each.dead_load or 0)),) * 2) for each in loads
        ]
    found = (_surpluses(each, volumes) for each in loads)
    return any(len(each) >= 3 and min(sign * np.array(each)) > 0 for each in found)
