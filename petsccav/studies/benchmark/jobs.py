"""The measures. Each runs in a process of its own: python -m ...benchmark.jobs NAME."""

import json
import os
import resource
import subprocess
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from tempfile import TemporaryDirectory
from types import ModuleType

import numpy as np

from petsccav.driver.solve import solve
from petsccav.model.boundary import Stretch
from petsccav.model.materials.built_in import NeoHookean
from petsccav.model.problem import Problem
from petsccav.parallel import Comm, abort_on_failure, on_first_rank
from petsccav.runtime import MPI
from petsccav.studies.benchmark import workloads
from petsccav.studies.benchmark.timing import (
    Figures,
    Run,
    key_results,
    relative_error,
    require_close,
    side_by_side,
)
from petsccav.studies.fitting.fit import fit as fit_curve
from petsccav.studies.onset import onset
from petsccav.studies.sweep import sweep

WORLD = MPI.COMM_WORLD
ALONE = MPI.COMM_SELF
_EVALUATIONS = 20  # of the gradient in one timed run


def _oval_truth() -> list[float]:
    return key_results(solve(Problem(), 1e-12))


def process() -> Figures:
    """Both sides have their bytecode cached, as installed packages do."""
    # Python's copy of the environment lacks what MPI has added for this process.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    imports = "from petsc4py import PETSc; from mpi4py import MPI; import scipy.linalg"
    with TemporaryDirectory() as folder:

        def run(*words: str) -> str:
            command = [sys.executable, "-X", f"pycache_prefix={folder}", *words]
            done = subprocess.run(command, env=environment, capture_output=True, check=True)
            return done.stdout.decode()

        rivals = [partial(run, "-m", "petsccav", "solve"), partial(run, "-c", imports)]
        (whole, baseline), (printed, _) = side_by_side(rivals, 15)
    require_close(float(printed.split("energy")[1].split()[0]), _oval_truth()[0], 1e-8)
    return {"value": whole - baseline, "seconds": whole, "import_seconds": baseline}


def _speed_up(alone: Run, together: Run, repeats: int, rtol: float = 1e-8) -> Figures:
    """Rank 0 by itself against all ranks. Both return numbers that must agree."""
    rivals = [lambda: on_first_rank(WORLD, alone, idle=True), together]
    (one, both), (serial, shared) = side_by_side(rivals, repeats)
    require_close(shared, serial, rtol)
    return {"value": one / both, "seconds": both, "one_rank_seconds": one}


def sweep_ranks() -> Figures:
    run = partial(workloads.oval_sweep, 500)
    return _speed_up(partial(run, ALONE), partial(run, WORLD), 5)


def gradient_ranks() -> Figures:
    def evaluations(comm: Comm) -> Callable[[], list[float]]:
        energy, y = workloads.energy_near_solution(256, 64, comm)

        def run() -> list[float]:
            for i in range(_EVALUATIONS):
                value, gradient = energy.value_and_gradient(y * (1 + 1e-5 * i))
            return [value, comm.allreduce(gradient @ gradient)]

        return run

    figures = _speed_up(evaluations(ALONE), evaluations(WORLD), 15)
    return figures | {
        name: figures[name] / _EVALUATIONS for name in ("seconds", "one_rank_seconds")
    }


def _large(N: int, comm: Comm) -> list[float]:
    return key_results(solve(workloads.lopsided(), N=N, M=48, comm=comm))


def solve_ranks() -> Figures:
    require_close(_large(512, WORLD), key_results(solve(workloads.lopsided())), 1e-8)
    return _speed_up(partial(_large, 512, ALONE), partial(_large, 512, WORLD), 9)


def _peak_bytes() -> int:
    unit = 1 if sys.platform == "darwin" else 1024  # macOS counts bytes, and Linux kilobytes
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def large_memory() -> Figures:
    require_close(_large(512, WORLD), key_results(solve(workloads.lopsided())), 1e-8)
    return {"value": WORLD.allreduce(_peak_bytes()) / 1e9}


def growth() -> Figures:
    (small, large), (coarse, fine) = side_by_side([partial(_large, N, ALONE) for N in (50, 512)], 7)
    require_close(coarse, fine, 1e-8)
    return {"value": large / small, "seconds": large, "small_seconds": small}


def _degree_40(comm: Comm) -> list[float]:
    return key_results(solve(workloads.TRIAXIAL, N=80, M=24, comm=comm))


def ball_memory() -> Figures:
    require_close(_degree_40(ALONE), key_results(solve(workloads.TRIAXIAL)), 1e-8)
    return {"value": _peak_bytes() / 1e9}


def ball_ranks() -> Figures:
    solve(workloads.TRIAXIAL)
    return _speed_up(partial(_degree_40, ALONE), partial(_degree_40, WORLD), 5)


def onset_surface() -> Figures:
    """That of examples/onset-surface.opts."""
    ratios, rubber = np.linspace(1, 1.45, 10), Problem(dim=3, incompressible=True)
    (seconds,), (rows,) = side_by_side([partial(onset, rubber, ratios, ratio3=ratios)], 1)
    # Exchanging the two ratios only exchanges two axes. One that did not converge is NaN.
    means = np.reshape(
        [row["mean_stress"] if row["converged"] else np.nan for row in rows], (10, 10)
    )
    require_close(means, means.T, 2e-6)
    require_close(means[0, 0], 5 / 2, 1e-6)
    return {"value": seconds}


def fit() -> Figures:
    """The data are the sweep's own curve, with seeded noise."""
    truth = workloads.NEEDLE
    radii = np.linspace(0.3, 0.45, 250)
    curve = partial(sweep, truth, volume=(radii / truth.eps) ** 3)
    noise = np.random.default_rng(0).normal(0, 0.15, len(radii))
    data = {"radius": radii, "pressure": [row["pressure"] for row in curve()] + noise}
    model = replace(truth, eps=1e-4, material=NeoHookean())
    (fitting, sweeping), (found, _) = side_by_side([partial(fit_curve, data, model), curve], 5)
    require_close(list(found.constants.values()), [truth.material.constants["mu"], truth.eps], 0.01)
    return {"value": fitting / sweeping, "seconds": fitting, "sweep_seconds": sweeping}


def _voids(count: int, comm: Comm) -> list[float]:
    solution = solve(workloads.many_voids(count), 1e-4, comm=comm)
    return key_results(solution) + [void["cavity_area"] for void in solution.voids or ()]


def _timed(problem: Problem, rtol: float, repeats: int) -> tuple[float, list[float]]:
    """The seconds of a solve on one rank, and its key results."""
    warm_up = partial(_voids, 3, ALONE) if problem.voids else partial(solve, Problem(), 1e-5)
    (seconds,), (solution,) = side_by_side([partial(solve, problem, rtol)], repeats, [warm_up])
    return seconds, key_results(solution)


def shut() -> Figures:
    problem = Problem(1e-6, 1.0, Stretch(2, 1))
    seconds, results = _timed(problem, 1e-8, 21)
    require_close(results, key_results(solve(problem, 1e-10)), 1e-8)
    return {"value": seconds}


def voids_example() -> Figures:
    seconds, results = _timed(workloads.FIVE_VOIDS, 1e-8, 3)
    require_close(results[0], 10.7873056326, 1e-8)
    return {"value": _peak_bytes() / 1e9, "seconds": seconds}


def lattice() -> Figures:
    seconds, results = _timed(workloads.LATTICE, 1e-6, 1)
    require_close(results[0], 0.0244719007, 1e-6)
    return {"value": seconds, "gigabytes": _peak_bytes() / 1e9}


def voids_alone() -> Figures:
    seconds, results = _timed(workloads.many_voids(100), 1e-4, 1)
    require_close(results[0], 10.412527, 1e-4)
    return {"value": _peak_bytes() / 1e9, "seconds": seconds}


def thousand_voids() -> Figures:
    hundred, _ = _timed(workloads.many_voids(100), 1e-4, 3)
    thousand, _ = _timed(workloads.many_voids(1000), 1e-4, 1)
    return {"value": thousand / hundred, "seconds": thousand, "gigabytes": _peak_bytes() / 1e9}


def voids_ranks() -> Figures:
    _voids(3, WORLD)
    return _speed_up(partial(_voids, 100, ALONE), partial(_voids, 100, WORLD), 3, 1e-4)


def voids_memory() -> Figures:
    _voids(100, WORLD)
    return {"value": WORLD.allreduce(_peak_bytes()) / 1e9}


def voids_growth() -> Figures:
    """The memory is the peak of whole solves."""
    peaks = []
    for count in (10, 100):
        _voids(count, ALONE)
        peaks.append(_peak_bytes() / 1e9)
    with workloads.newton_step(10) as few, workloads.newton_step(100) as many:
        (short, long), left = side_by_side([few, many], 7)
    require_close(np.add(left, 1), 1, 1e-8)
    step = long / short
    memory = peaks[1] / peaks[0]
    figures = {"step": step, "step_seconds": long, "memory": memory, "gigabytes": peaks[1]}
    return {"value": max(step, memory)} | figures


def _porous(count: int) -> list[float]:
    return key_results(solve(workloads.porous_cell(count), 1e-4))


def porous() -> Figures:
    rivals = [partial(_porous, 100), partial(_voids, 100, ALONE)]
    warm_ups = [partial(_porous, 3), partial(_voids, 3, ALONE)]
    (cell, disc), (results, _) = side_by_side(rivals, 3, warm_ups)
    require_close(results[0], 0.05642927, 1e-4)
    return {"value": cell / disc, "seconds": cell, "disc_seconds": disc}


def porous_memory() -> Figures:
    _porous(100)
    return {"value": _peak_bytes() / 1e9}


def poker_chip() -> Figures:
    curve = partial(sweep, workloads.POKER_CHIP, stretch=np.linspace(1.002, 1.06, 30), rtol=1e-4)
    (seconds,), (rows,) = side_by_side([curve], 3)
    energies = [key_results(row)[0] for row in rows]
    require_close(energies[-1], 38.7259, 1e-4)
    return {"value": seconds}


def memory() -> Figures:
    """The rise of the peak from solve 100 to solve 1,000. They go round 50 problems."""
    peaks = []
    for count in range(1000):
        rng = np.random.default_rng(count % 50)
        l1 = rng.uniform(2, 3)
        ratio = rng.uniform(1.1, 1.2)
        key_results(solve(Problem(10 ** rng.uniform(-4, -3), 1.0, Stretch(l1, l1 / ratio))))
        peaks.append(_peak_bytes() / 1e6)
    return {"value": peaks[-1] - peaks[99], "megabytes_at_100": peaks[99]}


def error_against_time() -> Figures:
    """Points (seconds, error) for the oval case."""
    truth = _oval_truth()
    problem = Problem()

    def ours(rtol: float = 1e-8, scheme: str = "graded", M: int | None = None) -> list[float]:
        return key_results(solve(problem, rtol, scheme=scheme, M=M))

    methods = {
        "graded": [partial(ours, rtol=10.0**-digits) for digits in (2, 4, 6, 8, 10)],
        "wei-li": [partial(ours, scheme="wei-li", M=M) for M in (16, 24, 32, 48, 64, 96)],
    }
    if races := _races():
        methods["NGSolve"] = races.oval_runs()
    curves = {}
    for name, runs in methods.items():
        seconds, results = side_by_side(runs, 5)
        errors = [relative_error(found, truth) for found in results]
        curves[name] = list(zip(seconds, errors, strict=True))
    return curves


def _races() -> ModuleType | None:
    if find_spec("ngsolve") is None:
        return None
    return import_module("petsccav.studies.benchmark.races")


def _run(job: str) -> Figures:
    if job in globals():
        return globals()[job]()
    if races := _races():
        return getattr(races, job)()
    return {"skipped": "NGSolve is not installed; scripts/setup.sh benchmark adds it"}


if __name__ == "__main__":
    with abort_on_failure(WORLD):
        figures = _run(sys.argv[1])
    if WORLD.rank == 0:
        print(json.dumps(figures))
