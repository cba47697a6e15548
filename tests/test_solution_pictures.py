"""Pictures of a solution say what was solved, and can be read in any units."""

from dataclasses import replace

import numpy as np
import pytest
from figure_checks import faults, title_of
from matplotlib import rc_context
from matplotlib.colors import LogNorm
from sympy import log

from petsccav import Material, Matrix, NeoHookean, Problem, Stretch, Void, plot, solve
from petsccav.pictures import voids_figure
from petsccav.pictures.figures import math_number

GEL = {"material": NeoHookean(5e3), "dim": 3, "incompressible": True, "tension": 0.03}
VOIDS = [Void(-2e-3, 0, 5e-4, pressure=2e3), Void(2e-3, 5e-4, 1e-5), Void(1e-3, -1e-3, 2e-5)]


@pytest.fixture(scope="module")
def inflated():
    return solve(Problem(1e-5, 5e-3, outer="free", pressure=8e3, **GEL), 1e-4)


@pytest.fixture(scope="module")
def box():
    material = NeoHookean(5e3, poisson=0.45)
    loads = {"boundary": Stretch(1.1, 1.05), "tension": 0.03}
    return solve(Problem(material=material, voids=VOIDS, box=(1e-2, 5e-3), **loads), 1e-2)


@pytest.fixture(scope="module")
def box_figure(box):
    return plot(box)


def dots(axes):
    return np.array([line.get_xydata()[0] for line in axes.lines if line.get_marker() == "o"])


def close_ups(figure):
    return {axes.get_title(): axes for axes in figure.axes if axes.get_title().startswith("void")}


@pytest.mark.parametrize(
    ("value", "digits", "expected"),
    [
        (5e3, 2, "5000"),
        (9999.7, 4, "10^{4}"),
        (-1e-5, 4, "-10^{-5}"),
        (1.25e6, 4, r"1.25{\times}10^{6}"),
        (0.03, 4, "0.03"),
        (-0.0, 4, "0"),
        (np.nan, 4, r"\mathrm{nan}"),
    ],
)
def test_numbers_are_set_as_in_print(value, digits, expected):
    assert math_number(value, digits) == expected


@pytest.mark.parametrize("font", [{}, {"font.size": 15, "font.family": "serif"}], ids=str)
def test_a_ball_in_si_units(inflated, font):
    with rc_context(font):
        figure = plot(inflated)
        assert faults(figure) == []
    body, close_up, bar = figure.axes[:3]
    assert isinstance(close_up.collections[0].norm, LogNorm)
    assert r"unit as $\gamma$" in body.get_xlabel() and r"unit as $\mu$" in bar.get_ylabel()
    for phrase in ("ball", "neo-hookean", "incompressible", r"\mu = 5000", "free outer boundary"):
        assert phrase in title_of(figure)
    assert "pressure = 8000, tension = 0.03" in title_of(figure)
    assert "lame" not in title_of(figure)


def test_the_title_has_the_load_that_was_found():
    held = solve(Problem(1e-5, 5e-3, dead_load=1e3, volume=2, find="dead-load", **GEL), 1e-4)
    title = title_of(plot(held, diagnostics=False))
    assert f"dead load s = ({1e3 * held.load_factor:.6g}," in title and "V/V_0 = 2" in title


def test_a_users_material_stays_text_and_a_long_name_fits():
    material = Material(lambda I1, J, my_mu: my_mu * (I1 / 2 - log(J)), my_mu=2.0)
    name = "/a/long/way/" * 8 + r"cost_$\oops$.py:W"
    problem = Problem(0.1, 1.0, Matrix([[1.1, -0.2], [0.1, 1]]), material.labelled(name))
    figure = plot(solve(problem, 1e-4), diagnostics=False)
    assert faults(figure) == []
    assert "my_mu = 2" in title_of(figure) and "matrix" in title_of(figure)
    assert "unit as $W$" in figure.axes[-1].get_ylabel()


def test_the_marker_is_at_the_centre_of_a_cavity_that_has_drifted():
    def lopsided(theta):
        return 1.3 * np.cos(theta) + 0.1 * np.cos(2 * theta) + 3, 1.2 * np.sin(theta) - 2

    solution = solve(Problem(0.01, 1.0, lopsided), 1e-4)
    figure = plot(solution, diagnostics=False)
    (centre,) = dots(figure.axes[0])
    distances = np.linalg.norm(solution.cavity_outline(1024) - centre, axis=1)
    assert [distances.max(), distances.min()] == pytest.approx(
        [solution.semi_major, solution.semi_minor], rel=1e-3
    )
    assert "boundary data" in title_of(figure)


def test_a_failed_solve_is_drawn_and_says_so(oval):
    figure = plot(replace(oval, converged=False, semi_major=np.nan), diagnostics=False)
    assert "NOT CONVERGED" in title_of(figure) and faults(figure) == []


def test_rounding_does_not_colour_a_body_at_rest():
    figure = plot(solve(Problem(0.1, 1.0, Stretch(1), NeoHookean())), diagnostics=False)
    (colours,) = figure.axes[0].collections
    assert np.ptp(colours.norm(colours.get_array())) < 0.01


def test_voids_in_si_units(box_figure):
    assert faults(box_figure) == []
    for phrase in ("3 voids", "box", r"(1.1,\ 1.05)", "pressures from 0 to 2000", "tension = 0.03"):
        assert phrase in title_of(box_figure)


def test_a_slim_box_keeps_a_scale():
    slim = solve(Problem(0.1, boundary=Stretch(1.05), material=NeoHookean(), box=(0.5, 2)), 1e-2)
    assert faults(plot(slim)) == []


def test_dots_and_numbers_are_at_the_centres_of_the_voids(box, box_figure):
    at_rest, deformed = box_figure.axes[:2]
    given = np.array([[void.x, void.y] for void in VOIDS])
    found = np.array([void["centroid"] for void in box.voids])
    for axes, centres in ((at_rest, given), (deformed, found)):
        assert dots(axes) == pytest.approx(centres[1:])
        number = axes.texts[0].get_window_extent()
        middle = (number.min + number.max) / 2
        assert np.abs(middle - axes.transData.transform(centres[0])).max() < number.height / 4


def test_each_small_void_has_a_close_up(box, box_figure):
    panels = close_ups(box_figure)
    assert list(panels) == ["void 2", "void 3"]
    for axes, void in zip(panels.values(), box.voids[1:], strict=True):
        limits = np.array([axes.get_xlim(), axes.get_ylim()])
        assert limits.mean(axis=1) == pytest.approx(void["centroid"])
        assert 0.2 < 2 * void["semi_major"] / np.ptp(limits[0]) < 0.5
        assert axes.patches and axes.collections[-1].norm is box_figure.axes[1].collections[0].norm


def test_the_title_says_when_close_ups_are_left_out(box, monkeypatch):
    monkeypatch.setattr(voids_figure, "_MOST_CLOSE_UPS", 1)
    figure = plot(box)
    assert len(close_ups(figure)) == 1 and "1 most grown of 2 small voids" in title_of(figure)


def test_a_pdf_has_no_type_3_fonts(oval, tmp_path):
    plot(oval, tmp_path / "a.pdf", diagnostics=False)
    assert b"/Type3" not in (tmp_path / "a.pdf").read_bytes()
