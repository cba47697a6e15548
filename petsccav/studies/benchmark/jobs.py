"""The measures. Each runs in a process of its own: python -m ...benchmark.jobs NAME."""

import json
import os
import resource
import subprocess
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from petsccav.model.boundary import Stretch
from petsccav.model.materials.built_in import NeoHookean
from petsccav.model.problem import Problem
from petsccav.parallel import abort_on_failure, on_first_rank
from petsccav.runtime import MPI
from petsccav.strategy.driver import solve
from petsccav.studies.benchmark import workloads
from petsccav.studies.benchmark.timing import (
    key_results,
    relative_error,
    require_close,
    side_by_side,
)
from petsccav.studies.fitting.fit import fit as fit_curve
from petsccav.studies.sweep import sweep

Figures = dict[str, Any]
WORLD, ALONE = MPI.COMM_WORLD, MPI.COMM_SELF
# The quickest found to reach 1e-8: order 5 on 3 x 5 cells. The others trace the curve.
_QUICKEST_ELEMENTS = (5, 3, 5)
_ELEMENTS = ((2, 4, 4), (3, 3, 4), (4, 3, 4), _QUICKEST_ELEMENTS, (6, 3, 5), (7, 3, 5))
_NO_NGSOLVE = {"skipped": "NGSolve is not installed; scripts/setup.sh benchmark adds it"}


def _oval_truth() -> list[float]:
    return key_results(solve(Problem(), 1e-12))


def _elements(*setting: int) -> list[float]:
    from petsccav.studies.benchmark.finite_elements import Setting, solve_with_elements

    return solve_with_elements(1e-4, 2.4, 2.0, Setting(*setting))


def cold() -> Figures:
    if find_spec("ngsolve") is None:
        return _NO_NGSOLVE
    truth = _oval_truth()
    rivals = [lambda: key_results(solve(Problem())), lambda: _elements(*_QUICKEST_ELEMENTS)]
    (ours, theirs), results = side_by_side(rivals, 41)
    errors = [require_close(each, truth, 1e-8) for each in results]
    return {"value": theirs / ours, "seconds": ours, "ngsolve_seconds": theirs, "errors": errors}


def process() -> Figures:
    def run(*words: str) -> str:
        # Python's copy of the environment lacks what MPI has added for this process.
        command = [sys.executable, *words]
        return subprocess.run(
            command, env=dict(os.environ), capture_output=True, text=True, check=True
        ).stdout

    imports = "from petsc4py import PETSc; from mpi4py import MPI; import scipy.linalg"
    rivals = [partial(run, "-m", "petsccav", "solve"), partial(run, "-c", imports)]
    (whole, baseline), (printed, _) = side_by_side(rivals, 11)
    require_close(float(printed.split("energy")[1].split()[0]), _oval_truth()[0], 1e-8)
    return {"value": whole - baseline, "seconds": whole, "import_seconds": baseline}


def sweep_case() -> Figures:
    loads = [Stretch(l1, l1 / workloads.SWEEP_RATIO) for l1 in workloads.SWEEP_STRETCHES[2::5]]
    rivals = [
        lambda: workloads.oval_sweep(ALONE),
        lambda: [solve(Problem(boundary=load)) for load in loads],
    ]
    (swept, separate), (rows, solutions) = side_by_side(rivals, 11)
    require_close([key_results(row) for row in rows][2::5], list(map(key_results, solutions)), 1e-8)
    each, afresh = swept / len(rows), separate / len(loads)
    return {"value": afresh / each, "seconds": each, "cold_seconds": afresh}


def _speed_up(alone: Callable[[], Any], together: Callable[[], Any], repeats: int) -> Figures:
    """Rank 0 by itself against all ranks. Both return numbers that must agree."""

    rivals = [lambda: on_first_rank(WORLD, alone, idle=True), together]
    (one, both), (serial, shared) = side_by_side(rivals, repeats)
    require_close(shared, serial, 1e-8)
    return {"value": one / both, "seconds": both, "one_rank_seconds": one}


def sweep_ranks() -> Figures:
    def run(comm: Any) -> list[list[float]]:
        return [key_results(row) for row in workloads.oval_sweep(comm)]

    return _speed_up(partial(run, ALONE), partial(run, WORLD), 11)


def gradient_ranks() -> Figures:
    def evaluations(comm: Any) -> Callable[[], list[float]]:
        energy, y = workloads.energy_near_solution(256, 64, comm)

        def run() -> list[float]:
            value, gradient = [energy.value_and_gradient(y * (1 + 1e-5 * i)) for i in range(20)][-1]
            return [value, comm.allreduce(gradient @ gradient)]

        return run

    figures = _speed_up(evaluations(ALONE), evaluations(WORLD), 15)
    return figures | {name: figures[name] / 20 for name in ("seconds", "one_rank_seconds")}


def _large(N: int, comm: Any) -> list[float]:
    return key_results(solve(workloads.lopsided(), N=N, M=48, comm=comm))


def solve_ranks() -> Figures:
    require_close(_large(512, WORLD), key_results(solve(workloads.lopsided())), 1e-8)
    return _speed_up(partial(_large, 512, ALONE), partial(_large, 512, WORLD), 9)


def _peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def large_memory() -> Figures:
    require_close(_large(512, WORLD), key_results(solve(workloads.lopsided())), 1e-8)
    return {"value": WORLD.allreduce(_peak_bytes()) / 1e9}


def growth() -> Figures:
    (small, large), (coarse, fine) = side_by_side([partial(_large, N, ALONE) for N in (50, 512)], 7)
    require_close(coarse, fine, 1e-8)
    return {"value": large / small, "seconds": large, "small_seconds": small}


def rubber() -> Figures:
    problem = Problem(boundary=Stretch(1.25, 1.05), dim=3, incompressible=True)
    (ball, oval), (found, _) = side_by_side(
        [partial(solve, problem), partial(solve, Problem())], 41
    )
    require_close(key_results(found), key_results(solve(problem, 1e-11)), 1e-8)
    return {"value": ball / oval, "seconds": ball, "oval_seconds": oval}


def fit() -> Figures:
    """The data are the sweep's own curve, with seeded noise."""
    truth, radii = workloads.NEEDLE, np.linspace(0.3, 0.45, 250)
    curve = partial(sweep, truth, volume=(radii / truth.eps) ** 3)
    noise = np.random.default_rng(0).normal(0, 0.15, len(radii))
    data = {"radius": radii, "pressure": [row["pressure"] for row in curve()] + noise}
    model = replace(truth, eps=1e-4, material=NeoHookean())
    (fitting, sweeping), (found, _) = side_by_side([partial(fit_curve, data, model), curve], 5)
    require_close(list(found.constants.values()), [truth.material.constants["mu"], truth.eps], 0.01)
    return {"value": fitting / sweeping, "seconds": fitting, "sweep_seconds": sweeping}


def _voids(count: int, comm: Any) -> tuple[list[float], float, float]:
    """The energy and the areas, the seconds in all, and those for each Newton step."""
    solution = solve(workloads.many_voids(count), 1e-4, comm=comm)
    results = key_results(solution) + [void["cavity_area"] for void in solution.voids or ()]
    seconds = solution.timings["total"]
    return results, seconds, seconds / solution.iterations["hessians"]


def voids_ranks() -> Figures:
    _voids(3, WORLD)
    serial, one, _ = on_first_rank(WORLD, partial(_voids, 100, ALONE), idle=True)
    shared, both, _ = _voids(100, WORLD)
    require_close(shared, serial, 1e-4)
    return {"value": one / both, "seconds": both, "one_rank_seconds": one}


def voids_memory() -> Figures:
    _voids(100, WORLD)
    return {"value": WORLD.allreduce(_peak_bytes()) / 1e9}


def voids_growth() -> Figures:
    _voids(3, ALONE)
    few, many = ((_voids(count, ALONE)[2], _peak_bytes() / 1e9) for count in (10, 100))
    step, memory = np.divide(many, few).tolist()
    return {"value": max(step, memory), "step": step, "memory": memory, "gigabytes": many[1]}


def memory() -> Figures:
    """The trend of the peak over 1,000 solves, which go round 50 problems.

    A leak shows in every hundred solves, and the allocator's rare step does not move a median.
    """
    peaks = []
    for count in range(1000):
        rng = np.random.default_rng(count % 50)
        l1, ratio = rng.uniform(2, 3), rng.uniform(1.1, 1.2)
        key_results(solve(Problem(10 ** rng.uniform(-4, -3), 1.0, Stretch(l1, l1 / ratio))))
        peaks.append(_peak_bytes() / 1e6)
    trend = 10 * float(np.median(np.diff(peaks[99::100])))
    return {"value": trend, "megabytes_at_100": peaks[99], "megabytes_at_1000": peaks[-1]}


def error_against_time() -> Figures:
    """Points (seconds, error) for the oval case."""
    truth, problem = _oval_truth(), Problem()

    def ours(**settings: Any) -> list[float]:
        return key_results(solve(problem, **settings))

    methods = {
        "graded": [partial(ours, rtol=10.0**-digits) for digits in (2, 4, 6, 8, 10)],
        "wei-li": [partial(ours, scheme="wei-li", M=M) for M in (16, 24, 32, 48, 64, 96)],
    }
    if find_spec("ngsolve") is not None:
        methods["NGSolve"] = [partial(_elements, *setting) for setting in _ELEMENTS]
    return {
        name: [
            (seconds, relative_error(found, truth))
            for seconds, found in zip(*side_by_side(runs, 5), strict=True)
        ]
        for name, runs in methods.items()
    }


if __name__ == "__main__":
    with abort_on_failure(WORLD):
        figures = globals()[sys.argv[1]]()
    if WORLD.rank == 0:
        print(json.dumps(figures))
