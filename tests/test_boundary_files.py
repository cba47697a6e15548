"""Boundary data as other programs export it is read rightly, or refused with the cure."""

import json

import numpy as np
import pytest
from support import OVAL, error, script

from petsccav import BoundaryCurve, InputError, Problem, read_boundary, solve

THETA = np.arange(72) * np.pi / 36
X, Y = np.cos(THETA), np.sin(THETA)
POSITIONS, DISPLACEMENTS = (2.4 * X, 2 * Y), (1.4 * X, Y)


@pytest.fixture
def table(tmp_path):
    def write(header, *columns, delimiter=","):
        path = tmp_path / "boundary.csv"
        np.savetxt(
            path,
            np.transpose(columns),
            "%.12g",
            delimiter,
            header=header,
            comments="",
            encoding="utf-8",
        )
        return path

    return write


def is_the_oval(boundary, gamma=1.0):
    series = boundary.reduced(gamma).curve.series
    ellipse = np.pad([0.2, 0, 2.2], len(series) // 2 - 1)
    return np.abs(series - ellipse).max() < 1e-10


@pytest.mark.parametrize(
    ("header", "angles"),
    [
        ("theta (rad),u1 (m),u2 (m)", THETA),
        ("Theta [deg],U1 [mm],U2 [mm]", np.degrees(THETA)),
        ("theta_deg,u1/mm,u2/mm", np.degrees(THETA)),
        ("angle (\u00b0),u1,u2", np.degrees(THETA)),
        ("theta,u1,u2\nrad,m,m", THETA),
        ("theta,u1,u2\n(degrees),(m),(m)", np.degrees(THETA)),
        ("# theta,u1,u2\n# deg,m,m", np.degrees(THETA)),
        ("% Model,ring.mph\n% Nodes,72\n% Length unit,m\n% theta,u1,u2", THETA),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_units_and_commented_headers(table, header, angles):
    assert is_the_oval(read_boundary(table(header, angles, *POSITIONS)))


@pytest.mark.parametrize(
    ("header", "columns", "values"),
    [
        (
            "Node Label,theta,X,Y,U1,U2",
            (np.arange(72), THETA, X, Y, *DISPLACEMENTS),
            "displacement",
        ),
        ("x,y,ux,uy", (X, Y, *DISPLACEMENTS), "displacement"),
        ("x,y,u1,u2", (X, Y, *POSITIONS), "position"),
        ("X (mm),Y (mm),u (um),v (um)", (X, Y, 1400 * X, 1000 * Y), "displacement"),
        ("COORD.COOR1,COORD.COOR2,U.U1,U.U2", (X, Y, *DISPLACEMENTS), "displacement"),
        ("r,theta,U1,U2", (0 * X + 1, THETA, *DISPLACEMENTS), "displacement"),
        ("theta,ux,uy", (THETA, *DISPLACEMENTS), "displacement"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_may_be_displacements_needs_the_option(table, header, columns, values):
    path = table(header, *columns)
    with pytest.raises(InputError, match="boundary_values must be given"):
        read_boundary(path)
    assert is_the_oval(read_boundary(path, 1.0, values))


def test_a_header_with_spaces_units_and_other_columns(table):
    path = table(
        "% X   Y   Z   u (m)   v (m)   mises (Pa)", X, Y, 0 * X, *DISPLACEMENTS, X, delimiter="   "
    )
    assert is_the_oval(read_boundary(path, boundary_values="displacement"))


def test_further_columns_do_not_displace_the_plain_ones(table):
    path = table("theta,u1,u2,ux,uy,r", THETA, *POSITIONS, *DISPLACEMENTS, np.hypot(*POSITIONS))
    assert is_the_oval(read_boundary(path))


def test_a_circle_elsewhere_is_found(table):
    path = table("x,y,ux,uy", 3 * X + 10, 3 * Y - 4, 4.2 * X, 3 * Y)
    with pytest.warns(UserWarning, match=r"centre of its circle, \(10, -4\)"):
        assert is_the_oval(read_boundary(path, 3.0, "displacement"), 3.0)


@pytest.mark.parametrize(
    ("header", "columns", "cause"),
    [
        ("x,y,u1,u2", (2 * X, 2 * Y, *POSITIONS), "gamma is 1, but .* radius 2;"),
        ("x,y,u1,u2", (*POSITIONS, *DISPLACEMENTS), "do not lie on one circle"),
        ("theta,x,y,u1,u2", (np.degrees(THETA), X, Y, *POSITIONS), r"theta \(deg\)"),
        ("theta,u1,u2", (np.degrees(THETA), *POSITIONS), r"theta \(deg\)"),
        ("theta (grad),u1,u2", (THETA, *POSITIONS), "theta in 'grad'"),
        ("x (px),y (px),u1 (mm),u2 (mm)", (X, Y, *POSITIONS), "all lengths in one unit"),
        ("x,u1,u2", (X, *POSITIONS), "lacks the column theta"),
        ("theta,u1,u2", (THETA, 2.4e-4 * X, 2e-4 * Y), "gamma is probably missing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_right_is_refused(table, header, columns, cause):
    with pytest.raises(InputError, match=cause):
        read_boundary(table(header, *columns), boundary_values="position")


def test_a_doubtful_scale_gets_a_warning(table):
    path = table("theta,u1,u2", THETA, 240 * X, 200 * Y)
    with pytest.warns(UserWarning, match="mean stretches 240 and 200"):
        read_boundary(path)
    assert is_the_oval(read_boundary(path, 100.0), 100.0)


def test_the_command_reads_displacements_and_reports_the_mean_stretches(table, tmp_path):
    words = ["-cav_boundary_file", table("theta,X,Y,U1,U2", THETA, X, Y, *DISPLACEMENTS)]
    refused = script("solve", *words)
    assert refused.returncode == 2 and "-cav_boundary_values must be given" in refused.stderr
    words += ["-cav_boundary_values", "displacement", "-cav_output", tmp_path / "a.json"]
    done, result = script("solve", *words), json.loads((tmp_path / "a.json").read_text())
    assert "mean stretches 2.4,2\n" in done.stdout and not done.stderr
    assert error(result, OVAL) < 1e-8 and result["mean_stretches"] == pytest.approx([2.4, 2])


def noisy(seed, size, uneven=0.08):
    rng = np.random.default_rng(seed)
    theta = (THETA + rng.uniform(0, uneven, 72)) % (2 * np.pi)
    return theta, *rng.normal([2.4 * np.cos(theta), 2 * np.sin(theta)], size)


def test_noise_is_noticed_before_solving(table):
    path = table("theta,u1,u2", *noisy(0, 1e-3, uneven=0.3))
    done = script("solve", "-cav_boundary_file", path, "-snes_monitor")
    assert done.returncode == 2 and not done.stdout
    assert "noise of about" in done.stderr and "-cav_boundary_smoothing" in done.stderr
    done = script("solve", "-cav_boundary_file", path, "-cav_boundary_smoothing", "auto")
    assert done.returncode == 0 and done.stderr.count("accuracy of about") == 1


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("uneven", [0, 0.08])
def test_smoothing_recovers_the_load_to_the_accuracy_that_is_stated(seed, uneven):
    boundary = BoundaryCurve.from_points(*noisy(seed, 1e-3, uneven), smoothing="auto")
    solution = solve(Problem(boundary=boundary), 1e-6)
    stated = float(solution.warnings[0].split("accuracy of about ")[1].split(";")[0])
    assert solution.converged and stated < 3e-4
    assert solution.mean_stretches == pytest.approx((2.4, 2), rel=2 * stated)
    assert error(solution, OVAL) < 5 * stated


def test_smooth_data_is_not_called_noisy():
    for count in (12, 24, 72, 400):
        theta = np.arange(count) * 2 * np.pi / count
        radius = 2 / (1 + 0.2 * np.cos(theta))
        curve = BoundaryCurve.from_points(theta, radius * np.cos(theta), radius * np.sin(theta))
        assert curve.doubts(1e-10, automatic=True) == []


@pytest.mark.parametrize("smoothing", [0, 36, 2.5, "some"])
def test_impossible_smoothing_is_refused(smoothing):
    with pytest.raises(InputError, match="boundary_smoothing must be"):
        BoundaryCurve.from_points(THETA, *POSITIONS, smoothing=smoothing)
