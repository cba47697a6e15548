"""Solve random cases across the supported range, and check each against independent truth.

usage: [mpiexec -n RANKS] python scripts/survey.py [--family NAME] [--cases N] [--seed 0] [--rtol X]

Radial cases are checked against the ODE, and the others against a solve with half as many modes
again in both directions, or for voids and triaxial loads a tighter tolerance. The exit status is 1
if more than 1% fail (5% for those), or if any converged result is further off than the
tolerance. The family `thin` checks the verdict on stability instead, just either side of buckling.
The family `centred` solves those cases of `loaded` that a table can state twice, as a ring and as a
table of one void.
"""

import argparse
import itertools
import math
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from mpi4py import MPI
from surveys import buckling, families
from surveys.truth import LEAST_ENERGY, cause_of, names_a_true_cause, results_of, true_error

import petsccav
from petsccav.parallel import one_thread
from petsccav.results.problem_words import problem_in_words

BESIDE_BUCKLING = 3e-3  # of the load
MOST_STRESS = 1e11  # in shear moduli; beside more, the elements lose the shear stress in rounding


class Family(NamedTuple):
    problem: Callable[[np.random.Generator], petsccav.Problem]
    cases: int
    rtol: float = 1e-8
    least_share: float = 0.99  # of the cases, that must converge
    finest: float = 1.0  # see `true_error`


FAMILIES = {
    "stretched": Family(families.stretched, 300),
    "unsymmetric": Family(families.unsymmetric, 100),
    "rubber": Family(families.rubber, 300),
    "loaded": Family(families.loaded, 300),
    "triaxial": Family(families.triaxial, 100, least_share=0.95),
    "voids": Family(families.voids, 50, 1e-4, 0.95),
    "porous": Family(families.porous, 50, 1e-4, 0.95),
    "axis": Family(families.axis, 50, 1e-5, 0.95, finest=3e-7),
    # Here a slightly finer solve could share the error, so the reference is far finer.
    "knee": Family(families.knee, 100, 1e-5, 0.95, finest=3e-8),
}
THIN_CASES, CENTRED_CASES, CENTRED_RTOL = 100, 50, 1e-5


class Outcome(NamedTuple):
    converged: bool
    impossible: bool
    error: float
    seconds: float


def in_words(problem: petsccav.Problem) -> str:
    return "; ".join(problem_in_words(problem).values())


def run_case(family: Family, seed: int, index: int, rtol: float) -> Outcome:
    problem = family.problem(np.random.default_rng([seed, index]))
    solution = petsccav.solve(problem, rtol, comm=MPI.COMM_SELF)
    error = true_error(solution, family.finest) if solution.converged else math.nan
    print(
        f"{index:3} {in_words(problem)}: N {solution.N} M {solution.M} "
        f"{solution.timings['total']:.2f} s, error {error:.1e}, "
        f"estimate {solution.error_estimate or math.nan:.1e}, stable {solution.stable}, "
        f"{solution.reason}",
        flush=True,
    )
    # Voids may be at the limits of resolution, and what cannot be checked counts as failed.
    converged = solution.converged and not (solution.voids and math.isnan(error))
    impossible = not solution.converged and names_a_true_cause(solution)
    return Outcome(converged, impossible, error, solution.timings["total"])


def survey_accuracy(family: Family, cases: int, seed: int, rtol: float) -> bool:
    world = MPI.COMM_WORLD
    mine = [run_case(family, seed, index, rtol) for index in range(world.rank, cases, world.size)]
    everything = [outcome for share in world.allgather(mine) for outcome in share]
    possible = [outcome for outcome in everything if not outcome.impossible]
    errors = np.array([outcome.error for outcome in possible if outcome.converged])
    seconds = [outcome.seconds for outcome in possible]
    wrong = int(np.sum(~(errors <= rtol)))
    summary = (
        f"{len(errors)} of {len(possible)} converged; {wrong} of those are off by more than "
        f"{rtol:g} or have no reference; largest error {np.nanmax(errors):.1e}; "
        f"median {np.median(seconds):.2f} s, longest {max(seconds):.1f} s"
    )
    if len(possible) < len(everything):
        summary += f"; {len(everything) - len(possible)} more name a true physical cause"
    if world.rank == 0:
        print(summary)
    return wrong == 0 and len(errors) >= family.least_share * len(possible)


def check_thin_wall(seed: int, index: int) -> bool | None:
    """Whether `stable` is right on both sides of buckling. None if this wall does not buckle."""
    under, loads = families.thin_wall(np.random.default_rng([seed, index]))
    try:
        critical = buckling.buckling_load(under, loads)
    except ValueError as error:
        print(f"{index:3} {in_words(under(loads[-1]))}: {error}", flush=True)
        return None
    onward = math.copysign(BESIDE_BUCKLING, loads[1] - loads[0])
    verdicts = [
        petsccav.solve(under(critical * factor), comm=MPI.COMM_SELF).stable
        for factor in (1 - onward, 1 + onward)
    ]
    print(
        f"{index:3} {in_words(under(critical))}: wavenumber "
        f"{buckling.softest_mode(under(critical))[1]}, stable before and after {verdicts}",
        flush=True,
    )
    return verdicts == [True, False]


def check_centred_void(seed: int, index: int) -> bool | None:
    """Whether the table has the ring's verdict and results. None if they cannot be compared."""
    problems = (families.loaded(np.random.default_rng([seed, each])) for each in itertools.count())
    possible = (each for each in problems if each.dim == 2 and each.dead_load is None)
    problem = next(itertools.islice(possible, index, None))
    ring = petsccav.solve(problem, comm=MPI.COMM_SELF)
    if not (ring.stable or names_a_true_cause(ring)):  # only the table would follow a buckling
        print(f"{index:3} {in_words(problem)}: {ring.reason}, stable {ring.stable}", flush=True)
        return None
    if ring.converged and abs(ring.stress1) > MOST_STRESS * problem.response.shear_modulus:
        print(f"{index:3} {in_words(problem)}: the mean stress is {ring.stress1:.0e}", flush=True)
        return None
    as_table = replace(problem, voids=(petsccav.Void(0, 0, problem.eps),))
    table = petsccav.solve(as_table, CENTRED_RTOL, comm=MPI.COMM_SELF)
    if ring.converged:
        floors = [LEAST_ENERGY * problem.response.shear_modulus, 0, 0]
        scales = np.maximum(np.abs(results_of(ring)), floors)
        difference = np.max(np.abs(np.subtract(results_of(table)[:3], results_of(ring))) / scales)
        agree = bool(table.stable and difference <= CENTRED_RTOL)
        outcome = f"difference {difference:.1e}"
    else:
        agree = not table.converged and cause_of(table) == cause_of(ring)
        outcome = ring.reason
    print(
        f"{index:3} {in_words(problem)}: {table.timings['total']:.1f} s, {outcome}; {table.reason}"
        f"{'' if agree else '; THEY DIFFER'}",
        flush=True,
    )
    return agree


def survey_checks(check: Callable[[int, int], bool | None], cases: int, seed: int) -> bool:
    """Until so many could be checked. `check` gives None for one that cannot."""
    world, tried = MPI.COMM_WORLD, 0
    verdicts: list[bool] = []
    while missing := cases - len(verdicts):
        mine = [
            check(seed, index) for index in range(tried + world.rank, tried + missing, world.size)
        ]
        verdicts += [each for share in world.allgather(mine) for each in share if each is not None]
        tried += missing
    if world.rank == 0:
        print(f"{sum(verdicts)} of {cases} are right; {tried - cases} more could not be compared")
    return all(verdicts)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--family", choices=[*FAMILIES, "thin", "centred"], default="stretched")
    parser.add_argument("--cases", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rtol", type=float, help="by default that of the family")
    arguments = parser.parse_args()
    if arguments.family == "thin":
        passed = survey_checks(check_thin_wall, arguments.cases or THIN_CASES, arguments.seed)
    elif arguments.family == "centred":
        passed = survey_checks(check_centred_void, arguments.cases or CENTRED_CASES, arguments.seed)
    else:
        family = FAMILIES[arguments.family]
        cases, rtol = arguments.cases or family.cases, arguments.rtol or family.rtol
        passed = survey_accuracy(family, cases, arguments.seed, rtol)
    return 0 if passed else 1


if __name__ == "__main__":
    with one_thread():  # or the checks' threads would fight the other ranks
        sys.exit(main())
