"""Figures show the right curves, and nothing in them is cut off or hidden."""

import numpy as np
import pytest
from matplotlib.image import imread
from support import OVAL, ROOT, script

from petsccav import InputError, Problem, Stretch, plot, solve, sweep


def fits_inside(figure, artist):
    figure.draw_without_rendering()
    box = artist.get_tightbbox()
    return figure.bbox.contains(box.x0, box.y0) and figure.bbox.contains(box.x1, box.y1)


def test_a_tiny_cavity_gets_a_panel_of_its_own():
    solution = solve(Problem(1e-9, 1e-4, Stretch(1.3, 1.1)))
    figure = plot(solution, diagnostics=False)
    body, close_up = (axes for axes in figure.axes if axes.get_label() != "<colorbar>")
    assert all(fits_inside(figure, each) for each in (*figure.axes, *figure.texts))
    assert not body.get_tightbbox().overlaps(close_up.get_tightbbox())
    assert 0.2 < np.ptp(close_up.lines[0].get_xdata()) / np.ptp(close_up.get_xlim()) < 0.5
    assert close_up.collections[0].norm.vmax > 1.5 * close_up.collections[0].norm.vmin


@pytest.mark.parametrize("count", [16, 60])
def test_many_curves_have_their_own_colours_and_a_legend(count):
    rows = [
        {
            "converged": True,
            "eps": eps,
            "stretch1": l1,
            "stretch2": l1,
            "semi_major": l1 * eps,
            "semi_minor": l1 * eps,
        }
        for eps in np.geomspace(1e-6, 1e-2, count)
        for l1 in (1.5, 2.0)
    ]
    figure = plot(rows)
    (legend,) = figure.legends
    assert len({line.get_color() for line in figure.axes[0].lines}) == count
    assert len(legend.get_texts()) == min(count, 32) and fits_inside(figure, legend)
    assert not legend.get_tightbbox().overlaps(figure.axes[1].get_tightbbox())


def test_no_title_is_cut_off_in_si_units():
    figure = plot(solve(Problem(1.234e-9, 1.234e-4, Stretch(2.412345, 2.012345))))
    titles = [axes.title for axes in figure.axes if axes.get_title()]
    assert all(fits_inside(figure, each) for each in (*figure.texts, *titles))


def test_the_diagnostics_can_be_left_out(tmp_path, oval):
    assert len(plot(oval).axes) - len(plot(oval, tmp_path / "a.png", diagnostics=False).axes) == 2
    script("solve", "-cav_plot", tmp_path / "b.png", "-cav_plot_diagnostics", "false")
    assert imread(tmp_path / "a.png").shape == imread(tmp_path / "b.png").shape


def test_what_cannot_be_drawn_is_refused(tmp_path, oval):
    with pytest.raises(InputError, match="needs a Solution or the rows"):
        plot("a.npz")
    with pytest.raises(InputError, match="must end in"):
        plot(oval, tmp_path / "a.doc")


def test_the_solution_picture_outlines_the_cavity(oval):
    ring = plot(oval).axes[0]
    x, y = ring.lines[0].get_data()
    assert [x.max(), y.max()] == pytest.approx([OVAL["semi_major"], OVAL["semi_minor"]])


def test_the_sweep_picture_has_a_curve_for_each_eps():
    rows = sweep(stretch=[1.5, 1.7, 1.9], eps=[1e-2, 1e-3])
    rows[1]["converged"] = False
    figure = plot(rows)
    curves = {line.get_label(): list(line.get_ydata()) for line in figure.axes[0].lines}
    assert curves == {
        r"$\varepsilon = 10^{-3}$": [row["semi_major"] for row in rows[3:]],
        r"$\varepsilon = 10^{-2}$": [rows[0]["semi_major"], rows[2]["semi_major"]],
    }


@pytest.mark.parametrize("source", ["solution-1-curve-formula.npz", "sweep-1.csv"])
def test_plot_command_draws_stored_files(tmp_path, source):
    assert (
        script("plot", ROOT / "tests/data" / source, "-cav_plot", tmp_path / "a.png").returncode
        == 0
    )
    assert len(np.unique(imread(tmp_path / "a.png")[..., :3].reshape(-1, 3), axis=0)) > 100
