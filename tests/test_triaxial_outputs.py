"""Three unequal loads from the command line: on several ranks, in files, sweeps and pictures."""

import json

import meshio
import numpy as np
import pytest
from figure_checks import faults, title_of
from support import REFERENCE_3, error, python, read_rows, script, stretch_of, words_of, worst_of

from petsccav import Problem, load, plot, solve, sweep

RUBBER = REFERENCE_3["triaxial"][1]
WORDS = words_of("-cav_dim 3 -cav_incompressible -cav_eps 0.1 -cav_stretch 1.25,1.1,1")


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ball")
    outputs = words_of("-cav_output a.json -cav_save a.npz -cav_vtk a.vtu -cav_plot a.png")
    done = script("solve", *WORDS, *outputs, ranks=3, cwd=folder)
    assert (done.returncode, done.stderr) == (0, "")
    return folder


def test_three_ranks_give_the_reference_values(written):
    result = json.loads((written / "a.json").read_text())
    assert result["stable"] and worst_of(result, RUBBER["results"]) < 1e-8
    assert result["semi_axes"] == pytest.approx(RUBBER["semi_axes"], rel=1e-8)
    assert result["mean_stretches"] == pytest.approx([1.25, 1.1, 1])
    assert load(written / "a.npz").to_dict() == result


def test_what_three_ranks_saved_is_a_start_for_two(written):
    done = script(
        "solve", *WORDS, "-cav_load", "a.npz", "-cav_output", "b.json", ranks=2, cwd=written
    )
    warm, cold = (json.loads((written / name).read_text()) for name in ("b.json", "a.json"))
    assert (done.returncode, done.stderr) == (0, "") and error(warm, cold) < 1e-8
    assert warm["iterations"]["tao"] < cold["iterations"]["tao"]


def test_the_vtk_file_fills_the_deformed_body(written):
    mesh, solution = meshio.read(written / "a.vtu"), load(written / "a.npz")
    assert np.abs(mesh.points).max(axis=0) == pytest.approx([1.25, 1.1, 1], rel=1e-2)
    x, stress = (mesh.point_data[name][::997] for name in ("reference_position", "cauchy_stress"))
    assert np.allclose(stress.reshape(-1, 3, 3), solution.cauchy_stress(x))


def test_the_picture_has_the_three_principal_sections(written):
    figure = plot(load(written / "a.npz"), diagnostics=False)
    assert not faults(figure) and r"1.25,\ 1.1,\ 1" in title_of(figure)
    reaches = [np.abs(axes.lines[0].get_xydata()).max(axis=0) for axes in figure.axes[:3]]
    a1, a2, a3 = RUBBER["semi_axes"]
    assert np.allclose(reaches, [[a1, a2], [a1, a3], [a2, a3]], rtol=1e-3)


def test_ranks_divide_the_modes_and_may_own_nothing():
    program = """
from mpi4py import MPI
from petsccav import Problem, Stretch, solve
from petsccav.discretisations.ball.ball import Ball
from petsccav.model.reduction import reduce_problem

world = MPI.COMM_WORLD
boundary = Stretch(1.2, 1.1, l3=1.15)
problem = Problem(0.5, 1.0, boundary, dim=3, incompressible=True, tension=0.1)
found = []
for N, M in ((4, 2), (24, 4)):
    together, alone = (solve(problem, N=N, M=M, comm=comm) for comm in (world, MPI.COMM_SELF))
    energy = Ball(reduce_problem(problem)[0], world).energy(together._state)
    found.append([together.energy / alone.energy, world.gather(len(energy.unknowns()))])
if world.rank == 0:
    print(found)
"""
    done = python("-c", program, ranks=4)
    assert done.returncode == 0, done.stderr
    (tiny, few), (larger, many) = json.loads(done.stdout)
    assert (tiny, larger) == pytest.approx((1, 1), rel=1e-9)
    assert min(few) == 0 and max(many) < 0.3 * sum(many)


def test_a_sweep_takes_a_second_ratio_and_resumes(tmp_path):
    words = words_of("-cav_dim 3 -cav_eps 0.1 -cav_sweep_stretch 1.4,1.5", "-cav_sweep_ratio 1.1")
    words += words_of("-cav_sweep_ratio3 1,1.1,1.2 -cav_output a.csv -cav_plot a.png")
    assert script("sweep", *words, ranks=2, cwd=tmp_path).returncode == 0
    rows = read_rows(tmp_path / "a.csv")
    for row in rows:
        l1, ratio3 = float(row["stretch1"]), float(row["ratio3"])
        alone = solve(Problem(0.1, 1.0, stretch_of(l1, l1 / 1.1, l1 / ratio3), dim=3))
        assert error(row, alone) < 2e-8 and float(row["stretch3"]) == pytest.approx(l1 / ratio3)
        assert float(row["stress3"]) == pytest.approx(alone.stress3, rel=2e-8)
    grid, redone = {"stretch": [1.4, 1.5], "ratio": 1.1, "ratio3": [1, 1.1, 1.2]}, {}
    again = sweep(
        Problem(0.1, dim=3), **grid, output=tmp_path / "a.csv", on_solution=redone.__setitem__
    )
    assert len(rows) == 6 and not redone
    figure = plot(again)
    assert not faults(figure)


def test_a_table_of_cases_takes_a_third_load(tmp_path):
    (tmp_path / "cases.csv").write_text("dead_load1,dead_load2,dead_load3\n0.3,0.2,0.1\n")
    (row,) = sweep(Problem(0.1, dim=3, outer="free"), cases=tmp_path / "cases.csv")
    assert error(row, solve(Problem(0.1, dim=3, dead_load=(0.3, 0.2, 0.1)))) < 2e-8


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("-cav_dim 3 -cav_matrix 1.2,0,0,0,1.1,0,0,0,-1", "det"),
        ("-cav_dim 3 -cav_matrix 1.2,0,0,0,1.1", "nine"),
        ("-cav_dim 3 -cav_stretch 1.3,1.2,1.1 -cav_N 1000", "at most 200"),
        ("-cav_stretch 1.3,1.2,1.1", "dim"),
    ],
)
def test_bad_input_gets_one_message(words, cause):
    done = script("solve", *words.split(), ranks=2)
    assert done.returncode == 2 and done.stderr.count("error:") == 1 and cause in done.stderr
