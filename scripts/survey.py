"""Solve random cases across the supported range, and check each against independent truth.

usage: [mpiexec -n RANKS] python scripts/survey.py [--family NAME] [--cases N] [--seed 0] [--rtol X]

Radial cases are checked against the ODE, and the others against a solve with half as many modes
again in both directions, or for voids a tighter tolerance. The exit status is 1 if more than 1%
fail (5% for voids), or if any converged result is further off than the tolerance.
"""

import argparse
import contextlib
import math
import sys
from typing import Any

import numpy as np
from mpi4py import MPI

import petsccav
from petsccav.cli.screen import problem_in_words

NO_SOLUTION = ("no admissible state exists", "there appears to be no smooth solution")


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def stretched(rng: np.random.Generator) -> petsccav.Problem:
    """A fifth near the critical stretch, a fifth below it, a fifth small rings; 40% radial."""
    material = petsccav.PowerLaw(p=rng.uniform(1.1, 1.9))
    critical, kind = petsccav.critical_stretch(material), rng.integers(5)
    gamma = log_uniform(rng, 1e-3, 1) if kind == 2 else 1.0
    most = 2 / gamma if kind == 2 else 5
    radial = rng.random() < 0.4
    while True:
        if kind == 0:
            mean = min(critical, 4.5) * (1 + rng.choice([-1, 1]) * log_uniform(rng, 1e-4, 0.1))
        else:
            mean = rng.uniform(1, min(critical, 5) if kind == 1 else most)
        ratio = 1.0 if radial else log_uniform(rng, 0.5, 2)
        l1, l2 = mean * math.sqrt(ratio), mean / math.sqrt(ratio)
        if min(l1, l2) >= 1 and max(l1, l2) <= most:
            break
    eps = gamma * log_uniform(rng, 1e-8 if radial and mean > critical else 1e-6, 0.9)
    boundary = petsccav.Stretch(l1, l2, str(rng.choice(["affine", "radial-ellipse"], p=[0.8, 0.2])))
    return petsccav.Problem(eps, gamma, boundary, material)


def unsymmetric(rng: np.random.Generator) -> petsccav.Problem:
    """An ellipse with random harmonics. Half the cavities stay shut, and all of them drift."""
    material = petsccav.PowerLaw(p=rng.uniform(1.1, 1.9))
    critical = min(petsccav.critical_stretch(material), 4)
    ranges = [(1.1, critical)] * 2 + [(0.95 * critical, 1.05 * critical), (critical, 4.5)]
    mean = rng.uniform(*ranges[rng.integers(4)])
    root = math.sqrt(log_uniform(rng, 1, min(1.5, mean**2)))
    k = np.array([1, -1, -3, -2, 2, 3, 4])
    series = log_uniform(rng, 0.02, 0.24) * ([1, 1j] @ rng.normal(size=(2, len(k)))) / k**2
    series[:2] = (root + 1 / root) / 2, (root - 1 / root) / 2 * np.exp(2j * np.pi * rng.random())

    def position(theta: float) -> tuple[float, float]:
        z = mean * series @ np.exp(1j * k * theta)
        return z.real, z.imag

    return petsccav.Problem(log_uniform(rng, 1e-6, 0.5), 1.0, position, material)


def rubber(rng: np.random.Generator) -> petsccav.Problem:
    """Either dimension, half of them incompressible, any built-in material; 30% radial."""
    dim, incompressible = int(rng.choice([2, 3])), bool(rng.random() < 0.5)
    lame = log_uniform(rng, 1, 100)
    c01, alpha = rng.uniform(0.02, 0.2), rng.uniform(1.2, 3)
    material = rng.choice(
        np.array(
            [
                petsccav.PowerLaw(p=rng.uniform(1.1, 1.9)),
                petsccav.NeoHookean(1, lame),
                petsccav.Varga(1, lame),
                petsccav.MooneyRivlin(0.5 - c01, c01, lame),
                petsccav.Gent(log_uniform(rng, 20, 200), 1, lame),
                petsccav.Fung(log_uniform(rng, 0.01, 0.3), 1, lame),
                petsccav.Ogden([0.95, 0.05], [alpha, -2], lame),
                petsccav.Yeoh(0.5, -0.005, log_uniform(rng, 1e-4, 1e-3), lame),
                petsccav.ArrudaBoyce(rng.uniform(3, 8), 1, lame),
                petsccav.BlatzKo(),
            ],
            object,
        )
    )
    eps = log_uniform(rng, 1e-6, 0.9)
    ratio = 1.0 if rng.random() < 0.3 else log_uniform(rng, 2 / 3, 3 / 2)
    # The growth in volume: from what just fills a few defects, or strains the solid a little.
    least = eps**dim if incompressible else 1e-2 / lame
    growth = log_uniform(rng, max(least, 1e-12), 3)
    l2 = ((1 + growth) / ratio) ** (1 / dim)
    boundary = petsccav.Stretch(ratio * l2, l2)
    return petsccav.Problem(eps, 1.0, boundary, material, dim=dim, incompressible=incompressible)


def voids(rng: np.random.Generator) -> petsccav.Problem:
    """Two to eight, with radii from 1e-4 to 0.12; a quarter in a box, and a third rubber."""
    box = (2.0, rng.uniform(1.4, 2)) if rng.random() < 0.25 else None
    count, listed = rng.integers(2, 9), []  # type: ignore[var-annotated]
    while len(listed) < count:
        z, radius = complex(*rng.uniform(-1, 1, 2)), log_uniform(rng, 1e-4, 0.12)
        wall = min(1 - abs(z.real), box[1] / 2 - abs(z.imag)) if box else 1 - abs(z)
        gaps = (
            abs(z - complex(v.x, v.y)) - v.radius - radius - max(v.radius, radius) for v in listed
        )
        if wall > 2 * radius + 0.05 and min(gaps, default=1) > 0.1:
            listed.append(petsccav.Void(z.real, z.imag, radius))
    kind, root = rng.integers(6), math.sqrt(log_uniform(rng, 1, 1.15))
    material = petsccav.PowerLaw() if kind > 1 else petsccav.NeoHookean(1, log_uniform(rng, 5, 500))
    mean = rng.uniform(1.2, 1.8) if kind > 1 else rng.uniform(1.02, 1.15)
    boundary = petsccav.Stretch(mean * root, mean / root)
    return petsccav.Problem(
        boundary=boundary, material=material, incompressible=bool(kind == 0), voids=listed, box=box
    )


FAMILIES = {
    "stretched": (stretched, 300),
    "unsymmetric": (unsymmetric, 100),
    "rubber": (rubber, 300),
    "voids": (voids, 50),
}


def results_of(solution: petsccav.Solution) -> tuple[float, ...]:
    each = (
        void[name]
        for void in solution.voids or ()
        for name in ("cavity_area", "semi_major", "semi_minor")
    )
    return solution.energy, solution.semi_major, solution.semi_minor, *each


def true_error(solution: petsccav.Solution) -> float:
    """NaN if no reference could be computed."""
    problem = solution.problem
    truth: tuple[float, ...] = ()
    if solution.voids:
        fine = petsccav.solve(
            problem, (solution.error_estimate or 1) / 5, start=solution, comm=MPI.COMM_SELF
        )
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


def run_case(family: str, seed: int, index: int, rtol: float) -> dict[str, Any]:
    problem = FAMILIES[family][0](np.random.default_rng([seed, index]))
    solution = petsccav.solve(problem, rtol, comm=MPI.COMM_SELF)
    error = true_error(solution) if solution.converged else math.nan
    print(
        f"{index:3} {'; '.join(problem_in_words(problem).values())}: N {solution.N} M {solution.M} "
        f"{solution.timings['total']:.2f} s, error {error:.1e}, "
        f"estimate {solution.error_estimate or math.nan:.1e}, stable {solution.stable}, "
        f"{solution.reason}",
        flush=True,
    )
    return {
        # Voids may be at the limits of resolution, and what cannot be checked counts as failed.
        "converged": solution.converged and not (solution.voids and math.isnan(error)),
        "impossible": solution.reason.startswith(NO_SOLUTION),
        "error": error,
        "seconds": solution.timings["total"],
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--family", choices=FAMILIES, default="stretched")
    parser.add_argument("--cases", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rtol", type=float, help="by default 1e-8, or 1e-4 for voids")
    arguments, world = parser.parse_args(), MPI.COMM_WORLD
    arguments.rtol = arguments.rtol or (1e-4 if arguments.family == "voids" else 1e-8)
    indices = range(world.rank, arguments.cases or FAMILIES[arguments.family][1], world.size)
    mine = [run_case(arguments.family, arguments.seed, index, arguments.rtol) for index in indices]
    everything = [row for share in world.allgather(mine) for row in share]
    rows = [row for row in everything if not row["impossible"]]
    errors = np.array([row["error"] for row in rows if row["converged"]])
    seconds = [row["seconds"] for row in rows]
    wrong = int(np.sum(~(errors <= arguments.rtol)))
    if world.rank == 0:
        print(
            f"{len(errors)} of {len(rows)} converged; {wrong} of those are off by more than "
            f"{arguments.rtol:g} or have no reference; largest error {np.nanmax(errors):.1e}; "
            f"median {np.median(seconds):.2f} s, longest {max(seconds):.1f} s"
            + f"; {len(everything) - len(rows)} more have no admissible or smooth state"
            * (everything != rows)
        )
    return int(
        wrong > 0 or len(errors) < (0.95 if arguments.family == "voids" else 0.99) * len(rows)
    )


if __name__ == "__main__":
    sys.exit(main())
