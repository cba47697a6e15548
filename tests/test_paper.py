"""A small version of each of the paper's experiments, and the tools behind them."""

import numpy as np
import pytest
from mpi4py import MPI
from support import REFERENCE, read_rows, script

from petsccav import (
    Matrix,
    Problem,
    Stretch,
    difference_norms,
    solve,
    solve_radial,
)
from petsccav.studies.paper import curves, errors, fits, interpolation, printed
from petsccav.studies.paper.report import write_section
from petsccav.studies.paper.section import select


@pytest.fixture
def run(tmp_path):
    """Runs an experiment, draws it, and returns its rows."""

    def rows_of(experiment, **sizes):
        section = experiment(MPI.COMM_SELF, **sizes)
        write_section(tmp_path, "small", section)
        assert len(read_rows(tmp_path / "small.csv")) == len(section.rows)
        return section.rows

    return rows_of


def order(rows, size, name):
    first, last = rows[0], rows[-1]
    return np.log(first[name] / last[name]) / np.log(last[size] / first[size])


def test_table_1(run):
    rows = run(interpolation.table_1)
    assert len(rows) == 36 and all(float(f"{row['ours']:.2e}") == row["paper"] for row in rows)


def test_quadrature_is_of_second_order(run):
    rows = run(errors.quadrature, angular=(2, 4), radial_ratios=(4, 8))
    assert order(select(rows, load="radial"), "M'/M", "semi_major_error") == pytest.approx(
        2, abs=0.05
    )
    twice, four_times = select(rows, varied="N")
    assert twice["semi_major"] == pytest.approx(
        REFERENCE["wei_li_discrete"][2]["semi_major"], rel=1e-10
    )
    assert four_times["semi_major"] == pytest.approx(twice["semi_major"], rel=1e-8)


def test_radial_convergence(run):
    rows = run(errors.radial_convergence, radii=(1e-3,), Ms=(16, 32))
    paper, graded = select(rows, scheme="wei-li"), select(rows, scheme="graded")
    for name in ("energy_error", "semi_major_error", "L2_error"):
        assert order(paper, "M", name) == pytest.approx(2, abs=0.2)
    assert 1.3 < order(paper, "M", "W1p_error") < 2.2 and order(graded, "M", "W1p_error") > 6


def test_radius_curve_approaches_the_ode(run):
    rows = run(curves.radius_curve, stretches=(1.4, 2.0), radii=(1e-4,), Ms=(64,))
    below = {row["resolution"]: row["relative_error"] for row in select(rows, stretch1=1.4)}
    assert below["M = 32"] == pytest.approx(0.8, abs=0.05) and below["M = 64"] == pytest.approx(
        0.2, abs=0.05
    )
    assert below["automatic"] < 1e-8
    assert order(
        select(rows, stretch1=2.0, scheme="wei-li"), "M", "relative_error"
    ) == pytest.approx(2, abs=0.1)


def test_small_rings(run):
    rows = run(errors.small_rings, rings=((1e-5, 1e-3),), Ms=(16, 32))
    assert all(row["converged"] for row in rows)
    for load, accuracy in (("radial", 1e-10), ("oval", 1e-5)):
        paper = select(rows, load=load, scheme="wei-li")
        assert order(paper, "M", "energy_error") == pytest.approx(2, abs=0.3)
        assert paper[-1]["semi_major_error"] < accuracy


def test_self_convergence(run):
    rows = run(errors.self_convergence, Ns=(8, 12, 18, 28), Ms=(20, 25, 31))
    assert order(select(rows, study="oval, M = 32", scheme="wei-li"), "N", "L2_error") > 5
    radial = select(rows, study="radial, eps = 0.001", scheme="wei-li")
    assert order(radial, "M", "semi_major_error") == pytest.approx(2, abs=0.3)


def test_table_2_matches_the_radial_ellipse_and_not_the_text(run):
    rows = run(fits.table_2, Ns=(16, 20, 24), Ms=(32, 40, 50, 64))
    for axis in ("semi_major", "semi_minor"):
        matching, affine = (
            select(rows, quantity=axis, boundary=kind)[0] for kind in ("radial-ellipse", "affine")
        )
        assert matching["limit"] == pytest.approx(printed.TABLE_2[axis][-1], abs=1e-5)
        assert matching["nu2"] == pytest.approx(2, abs=0.2)
        assert abs(affine["limit"] - printed.TABLE_2[axis][-1]) > 0.02


def test_table_3(run):
    for row in select(run(fits.table_3, Ms=(32, 40, 50, 64)), quantity="semi_major"):
        assert row["limit"] == pytest.approx(printed.TABLE_3[row["eps"], "semi_major"][2], abs=1e-5)
        assert row["nu2"] == pytest.approx(2, abs=0.2) and row["fit_error"] < 1e-6


def test_oval_curves_rise(run):
    rows = run(curves.oval_curves, stretches=(1.6, 1.7, 1.75, 1.8, 1.85, 2.8), ratios=(1.4,))
    paper = select(rows, scheme="wei-li")
    assert np.all(np.diff([[row["semi_major"], row["semi_minor"]] for row in paper], axis=0) > 0)
    assert paper[-1]["semi_major"] == pytest.approx(REFERENCE["oval"][4]["semi_major"], rel=1e-4)


def test_interpolation_error_falls_faster_than_a_power(run):
    rows = run(interpolation.interpolation, radii=(0.1,), Ns=(8, 16, 32), Ms=(8, 16, 32))
    for size in "NM":
        series = select(rows, varied=size)
        assert order(series[1:], size, "det_error") > order(series[:2], size, "det_error") > 3
        assert series[-1]["relative_energy_error"] < 1e-10


def test_command_runs_one_experiment_on_two_ranks(tmp_path):
    assert script("reproduce", "table-3", "-cav_output", tmp_path, ranks=2).returncode == 0
    assert "1.26772534 (1.26772534)" in (tmp_path / "report-table-3.md").read_text()
    assert (tmp_path / "table-3.png").exists() and len(read_rows(tmp_path / "table-3.csv")) == 24


def test_norms_of_a_known_difference():
    """At rest against a rigid half turn, the difference is 2 x and its gradient 2 I."""
    rest = solve_radial(Problem(0.25, 1.0, Stretch(1.0)))
    norms = difference_norms(solve(Problem(0.25, 1.0, Matrix(-np.eye(2)))), rest)
    assert norms["W1p"] == pytest.approx(
        np.sqrt(8) * (np.pi * (1 - 0.25**2)) ** (1 / 1.5), rel=1e-9
    )
    assert norms["L2"] == pytest.approx(
        2 * np.pi * np.sqrt(2 * (0.625**2 + 0.375**2 / 2)), rel=1e-9
    )
