"""Runs under mpiexec."""

import json

import pytest
from support import ROOT, error, python, script

import petsccav

SOLVES = """
import json, sys
sys.path.insert(0, sys.argv[1])
from mpi4py import MPI
from support import bent
from petsccav import Problem, Stretch, solve

solutions = [
    solve(Problem()),
    solve(Problem(1e-4, 1.0, Stretch(1.55))),  # one mode: fewer than ranks
    solve(Problem(0.1), scheme="wei-li", N=4, M=8),
    solve(Problem(1e-2, 1.0, bent), 1e-6),
]
solutions.append(solve(Problem(0.1, 1.0, bent), N=128, M=10))  # by FFT
solutions[0].save(sys.argv[2])
everyones = MPI.COMM_WORLD.gather([solution.to_dict() for solution in solutions])
if everyones:
    print(json.dumps(everyones))
"""


@pytest.fixture(scope="module")
def on_ranks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ranks")

    def run(ranks):
        done = python("-c", SOLVES, ROOT / "tests", folder / f"{ranks}.npz", ranks=ranks)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout), petsccav.load(folder / f"{ranks}.npz")

    return run, run(1)[0][0]


@pytest.mark.parametrize("ranks", [2, 3, 4])
def test_rank_counts_agree(on_ranks, ranks):
    run, serial = on_ranks
    everyones, saved = run(ranks)
    assert len(everyones) == ranks and all(results == everyones[0] for results in everyones)
    for found, expected in zip(everyones[0], serial, strict=True):
        assert found["converged"] and found["stable"] and error(found, expected) < 1e-10
    assert error(petsccav.solve(petsccav.Problem(), start=saved), serial[0]) < 1e-8


def test_ranks_divide_the_modes_the_points_and_the_blocks():
    program = """
from mpi4py import MPI
from petsccav.studies.benchmark.workloads import energy_near_solution
energy, y = energy_near_solution(16, 12, MPI.COMM_WORLD)
circles, blocks = energy.terms[0].sampler.circles, energy.hessian(y).blocks(0)
shares = MPI.COMM_WORLD.gather([len(y), circles.my_size, len(blocks)])
if shares:
    print([[int(energy.space.all_free.sum()), circles.count, 18], *shares])
"""
    whole, *shares = json.loads(python("-c", program, ranks=3).stdout)
    assert [sum(column) for column in zip(*shares, strict=True)] == whole
    assert all(
        part < 0.4 * total for share in shares for part, total in zip(share, whole, strict=True)
    )


def test_a_petsc_error_on_some_ranks_ends_the_job():
    done = script("solve", "-pc_type", "ilu", ranks=2)
    assert done.returncode == 2 and "PETSc cannot work with these" in done.stderr


def test_sub_communicators_solve_different_problems():
    program = """
from mpi4py import MPI
from petsccav import Problem, Stretch, solve
world = MPI.COMM_WORLD
first = world.rank == 0
solution = solve(Problem(1e-2 if first else 1e-3, 1.0, Stretch(2.0)), comm=world.Split(first))
results = world.gather([solution.ranks, round(solution.energy, 6)])
if first:
    print(results)
"""
    assert (
        json.loads(python("-c", program, ranks=3).stdout) == [[1, 17.779033]] + [[2, 18.619601]] * 2
    )


@pytest.mark.parametrize(
    "call", ["solve(problem)", "sweep(problem, stretch=[2, 2.1, 2.2, 2.3], ranks_per_case=2)"]
)
def test_an_exception_on_one_rank_ends_the_job(call):
    program = f"""
from mpi4py import MPI
from petsccav import PowerLaw, Problem, solve, sweep
calls = []

class Faulty(PowerLaw):
    def derivatives(self, I1, J):
        calls.append(1)
        if MPI.COMM_WORLD.rank == 1 and len(calls) == 6:
            raise RuntimeError("fault on one rank")
        return super().derivatives(I1, J)

problem = Problem(material=Faulty())
{call}
"""
    done = python("-c", program, ranks=2)
    assert done.returncode != 0 and "fault on one rank" in done.stderr


@pytest.mark.parametrize(("chosen", "threads"), [("", 1), ("2", 2)])
def test_one_blas_thread_unless_the_user_chose(chosen, threads):
    program = """
import numpy, threadpoolctl
from petsccav import PowerLaw, Problem, solve
seen = set()

class Watched(PowerLaw):
    def derivatives(self, I1, J):
        pools = threadpoolctl.threadpool_info()
        seen.update(pool["num_threads"] for pool in pools if pool["user_api"] == "blas")
        return super().derivatives(I1, J)

threadpoolctl.threadpool_limits(2)
problem = Problem(material=Watched())
seen.clear()
solve(problem)
print(max(seen))
"""
    unset = {"OMP_NUM_THREADS": "", "MKL_NUM_THREADS": "", "OPENBLAS_NUM_THREADS": chosen}
    assert int(python("-c", program, **unset).stdout) == threads
