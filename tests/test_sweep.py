"""Sweeps: their values, their order, and that nothing is lost or mixed."""

import os
import signal

import numpy as np
import pytest
from support import REFERENCE, ROOT, bent, error, kill_after, python, read_rows, script

from petsccav import (
    InputError,
    Matrix,
    NeoHookean,
    Problem,
    Stretch,
    load,
    solve,
    solve_radial,
    sweep,
)


def test_radial_sweep_agrees_with_the_ode(tmp_path):
    words = "-cav_sweep_stretch 1.2:2.4:61 -cav_sweep_eps 1e-2,1e-3,1e-4 -cav_output curve.csv"
    done = script("sweep", *words.split(), ranks=4, cwd=tmp_path)
    assert (
        done.returncode == 0 and "183 of 183 cases done" in done.stderr and "\r" not in done.stderr
    )
    assert os.listdir(tmp_path) == ["curve.csv"]
    rows = read_rows(tmp_path / "curve.csv")
    grid = [(eps, stretch) for eps in (1e-2, 1e-3, 1e-4) for stretch in np.linspace(1.2, 2.4, 61)]
    assert np.allclose([(float(row["eps"]), float(row["stretch1"])) for row in rows], grid)
    assert all(row["converged"] == "true" for row in rows)
    for row, (eps, stretch) in zip(rows[::7], grid[::7], strict=True):
        assert error(row, solve_radial(Problem(eps, 1.0, Stretch(stretch)))) < 1e-8


def test_oval_sweep_rises_through_the_knee():
    rows = sweep(stretch=np.linspace(1.5, 2.8, 27), ratio=[1.2, 1.3, 1.4])
    assert all(row["converged"] and row["stable"] for row in rows)
    axes = np.reshape([[row["semi_major"], row["semi_minor"]] for row in rows], (3, 27, 2))
    assert np.all(np.diff(axes, axis=1) > 0)
    for index, case in ((0, 7), (18, 0), (80, 4)):
        assert error(rows[index], REFERENCE["oval"][case]) < 1e-8


def test_neighbours_save_work_and_lose_no_accuracy():
    solutions = {}
    sweep(stretch=np.linspace(2.2, 2.4, 25), ratio=1.2, on_solution=solutions.__setitem__)
    cold = solve(solutions[24].problem)
    assert error(solutions[24], cold) < 1e-8 and solutions[24].error_estimate < 1e-8
    for count in ("hessians", "energy_evaluations", "hessian_products"):
        assert (
            np.mean([each.iterations[count] for each in solutions.values()])
            < cold.iterations[count] / 1.5
        )


def test_groups_of_ranks_a_table_and_numbered_files(tmp_path):
    words = [
        "-cav_cases",
        ROOT / "examples/cases.csv",
        "-cav_ranks_per_case",
        2,
        "-cav_save",
        "a.npz",
    ]
    assert script("sweep", *words, "-cav_output", "a.csv", ranks=4, cwd=tmp_path).returncode == 0
    rows = read_rows(tmp_path / "a.csv")
    assert (
        error(rows[0], REFERENCE["radial"][1]) < 1e-8
        and error(rows[1], REFERENCE["oval"][0]) < 1e-8
    )
    saved = load(tmp_path / "a_0002.npz")
    assert saved.ranks == 2 and saved.energy == float(rows[2]["energy"])


def test_a_failed_case_gets_its_row_and_the_others_go_on(tmp_path):
    (tmp_path / "cases.csv").write_text("eps,stretch1\n1e-2,2\n1e-4,0.05\n1e-30,2\n1e-3,2\n")
    done = script("sweep", "-cav_cases", "cases.csv", "-cav_output", "a.csv", ranks=2, cwd=tmp_path)
    rows = read_rows(tmp_path / "a.csv")
    assert done.returncode == 3
    assert [row["converged"] for row in rows] == ["true", "false", "false", "true"]
    assert rows[1]["reason"] and "eps must be at least" in rows[2]["reason"]


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_a_killed_sweep_resumes_on_another_rank_count(tmp_path, how):
    words = [
        "-cav_sweep_stretch",
        "1.5:2.8:120",
        "-cav_sweep_ratio",
        "1.2,1.3",
        "-cav_output",
        "a.csv",
    ]
    output = tmp_path / "a.csv"
    kill_after(4, output, "sweep", words, how)
    before = read_rows(output)
    journalled = sum(part.read_text().count("\n") for part in tmp_path.glob("a.csv.parts/*.jsonl"))
    assert 3 < len(before) <= journalled < 240

    done = script("sweep", *words, "-cav_save", "redone.npz", ranks=3, cwd=tmp_path)
    after = read_rows(output)
    assert done.returncode == 0 and [int(row["case"]) for row in after] == list(range(240))
    assert all(after[int(row["case"])] == row for row in before)
    assert len(list(tmp_path.glob("redone_*"))) == 240 - journalled
    assert not (tmp_path / "a.csv.parts").exists()


def test_a_full_disk_loses_nothing(tmp_path):
    """A limit on file size makes writes fail part of the way through, as a full disk does."""
    program = """
import resource, signal, sys
from petsc4py import PETSc
from petsccav import InputError, sweep
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (2500, 2500))
try:
    sweep(stretch=[2 + i / 100 for i in range(30)], output="a.csv")
except InputError as error:
    sys.exit(str(error))
"""
    assert "cannot write" in python("-c", program, cwd=tmp_path).stderr
    redone = {}
    stretches = [2 + i / 100 for i in range(30)]
    rows = sweep(stretch=stretches, output=tmp_path / "a.csv", on_solution=redone.__setitem__)
    assert [row["case"] for row in rows] == list(range(30)) and 20 < len(redone) < 29


def test_a_finished_sweep_does_only_a_deleted_row_again(tmp_path):
    output, redone = tmp_path / "a.csv", {}
    rows = sweep(stretch=[2, 2.1, 2.2], output=output)
    assert sweep(stretch=[2, 2.1, 2.2], output=output, on_solution=redone.__setitem__) == rows
    lines = output.read_text().splitlines(keepends=True)
    output.write_text("".join(lines[:2] + lines[3:]))
    sweep(stretch=[2, 2.1, 2.2], output=output, on_solution=redone.__setitem__)
    assert list(redone) == [1]


@pytest.mark.parametrize(
    "change",
    [
        {"stretch": [2, 2.2]},
        {"rtol": 1e-6},
        {"problem": Problem(1e-3)},
        {"problem": Problem(boundary=Stretch(2, 2, "radial-ellipse"))},
    ],
)
def test_another_sweeps_output_is_left_alone(tmp_path, change):
    output = tmp_path / "a.csv"
    sweep(stretch=[2, 2.1], output=output)
    before = output.read_bytes()
    with pytest.raises(InputError, match="different sweep"):
        sweep(**{"stretch": [2, 2.1], "output": output} | change)
    assert output.read_bytes() == before and os.listdir(tmp_path) == ["a.csv"]


@pytest.mark.parametrize(
    "problem_with",
    [
        lambda k: Problem(material=NeoHookean(k * 1e-12, 1e-12)),
        lambda k: Problem(1e-13, 1e-12, lambda t: k * 1e-12 * np.array(bent(t))),
    ],
    ids=["material", "curve"],
)
def test_sweeps_in_small_units_are_told_apart(tmp_path, problem_with):
    cases, output = [{"eps": problem_with(1).gamma / 10}], tmp_path / "a.csv"
    assert sweep(problem_with(1), cases=cases, output=output)[0]["converged"]
    with pytest.raises(InputError, match="different sweep"):
        sweep(problem_with(1.001), cases=cases, output=output)


def test_an_unrelated_file_is_left_alone(tmp_path):
    (tmp_path / "a.csv").write_text("my,data\n1,2\n")
    with pytest.raises(InputError, match="not the output of this sweep"):
        sweep(stretch=[2], output=tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "my,data\n1,2\n"


def test_a_sweep_stored_in_format_1_resumes(tmp_path):
    stored = ROOT / "tests/data/sweep-1.csv"
    (tmp_path / "a.csv").write_bytes(stored.read_bytes())
    rows = sweep(stretch=[2, 2.1, 2.2], eps=1e-2, output=tmp_path / "a.csv")
    assert len(read_rows(stored)) == 2 and len(rows) == 3
    for now, before in zip(read_rows(tmp_path / "a.csv"), read_rows(stored), strict=False):
        assert list(now.items())[: len(before)] == list(before.items())
        assert now["material"] == "power-law"


def test_a_sweep_stored_in_format_2_resumes(tmp_path):
    (tmp_path / "a.csv").write_bytes((ROOT / "tests/data/sweep-2.csv").read_bytes())
    problem, redone = Problem(0.1, dim=3, incompressible=True, outer="free"), {}
    grid = {"mu": [1, 2], "volume": [2, 4]}
    rows = sweep(problem, **grid, output=tmp_path / "a.csv", on_solution=redone.__setitem__)
    assert list(redone) == [3] and rows[3]["pressure"] == pytest.approx(2 * rows[1]["pressure"])


def test_a_sweep_killed_in_format_1_resumes_from_its_journal(tmp_path):
    (tmp_path / "a.csv.parts").mkdir()
    for stored, name in (("csv", "a.csv"), ("jsonl", "a.csv.parts/0.jsonl")):
        (tmp_path / name).write_bytes((ROOT / f"tests/data/sweep-1-killed.{stored}").read_bytes())
    problem, redone = Problem(1e-3, material=NeoHookean(2.0, 3.0)), {}
    grid = {"stretch": [1.5, 1.6, 1.7, 1.8, 1.9], "ratio": 1.1, "rtol": 1e-7}
    rows = sweep(problem, **grid, output=tmp_path / "a.csv", on_solution=redone.__setitem__)
    assert list(redone) == [3, 4] and [row["converged"] for row in rows] == [True] * 5


def test_impossible_sweeps_are_refused():
    with pytest.raises(InputError, match="case 1: eps must be less"):
        sweep(cases=[{"eps": 0.1}, {"eps": 2}])
    with pytest.raises(InputError, match="matrix or a curve"):
        sweep(Problem(boundary=Matrix(2 * np.eye(2))), stretch=[2, 3])


def test_idle_ranks_take_over_a_slow_ranks_share():
    program = """
import time
from mpi4py import MPI
from petsccav.studies.sharing import shared_map
world = MPI.COMM_WORLD
work = lambda job, _: time.sleep(0.3 * (job >= 30)) or world.rank
done_by = shared_map(world, work, list(range(45)))
if world.rank == 0:
    print(len(done_by), sorted(set(done_by[30:])))
"""
    assert python("-c", program, ranks=3).stdout == "45 [0, 1, 2]\n"
