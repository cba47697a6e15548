"""Pictures of sweeps and onset curves: their curves, their words and their ticks."""

from dataclasses import replace

import numpy as np
import pytest
from figure_checks import faults, title_of
from matplotlib import rc_context

from petsccav import NeoHookean, Problem, Stretch, plot, sweep

RUBBER = Problem(1e-5, 5e-3, Stretch(1.1), NeoHookean(1e6, poisson=0.45), tension=0.03)


def made_up(**inputs):
    """A row with results that depend on its inputs, to draw without solving."""
    row = {"converged": True, "eps": 1e-5, "gamma": 5e-3, "material": "neo-hookean", "mu": 5e3}
    row |= {"load_factor": 1.0, **inputs}
    size = row["eps"] * row.get("stretch1", 1) * (1 + row.get("pressure", 0) / row["mu"])
    return {"semi_major": size, "semi_minor": size, "stress1": 1e8 * size} | row


def columns(rows, *names):
    return np.array([[row[name] for name in names] for row in rows])


def test_the_stress_is_drawn_against_the_stretch():
    rows = sweep(RUBBER, stretch=[1.05, 1.1, 1.2], ratio=1.02, rtol=1e-4)
    figure = plot(rows)
    solid, dashed = figure.axes[-1].lines
    assert np.array_equal(solid.get_xydata(), columns(rows, "stretch1", "stress1"))
    assert np.array_equal(dashed.get_xydata(), columns(rows, "stretch1", "stress2"))
    assert r"unit as $\mu$" in figure.axes[-1].get_ylabel()
    assert r"unit as $\gamma$" in figure.axes[0].get_ylabel()
    for phrase in (r"\mu = 10^{6}", "poisson = 0.45", r"\lambda_2 = 1.02", "tension = 0.03"):
        assert phrase in title_of(figure)
    assert faults(figure) == []


def test_a_stretch_that_was_found_is_drawn_as_it_acts():
    rows = sweep(replace(RUBBER, volume=2, find="stretch"), volume=[2, 20, 200], rtol=1e-4)
    figure = plot(rows)
    volumes, factors, stresses = columns(rows, "volume", "load_factor", "stress1").T
    load, stress = (axes.lines[0].get_xydata().T for axes in figure.axes)
    assert load == pytest.approx(np.array([volumes, 1.1 * factors]))
    assert stress == pytest.approx(np.array([1.1 * factors, stresses]))
    assert r"\lambda_1 = " not in title_of(figure)


def test_a_sweep_of_the_ratio_has_its_stress_against_the_second_stretch():
    rows = [made_up(stretch1=2.0, stretch2=l2, stress1=l2**2) for l2 in (1.9, 1.8, 1.7)]
    (line,) = plot(rows).axes[-1].lines
    assert np.array_equal(line.get_xydata(), columns(rows, "stretch2", "stress1"))


def test_stresses_are_joined_across_curves_that_each_have_one_stretch():
    rows = [
        made_up(volume=volume, stretch1=l1, stretch2=l1, stress1=l1 * volume, pressure=volume)
        for volume in (2, 3)
        for l1 in (1.1, 1.2)
    ]
    joined = [line for line in plot(rows).axes[-1].lines if line.get_linestyle() == "-"]
    assert [line.get_xydata().tolist() for line in joined] == [
        columns(part, "stretch1", "stress1").tolist() for part in (rows[:2], rows[2:])
    ]


def test_several_voids_have_their_areas_and_the_bodys_stress():
    rows = [
        made_up(stretch1=l1, stretch2=l1, void1_cavity_area=1e-6 * l1, void2_cavity_area=1e-9 * l1)
        for l1 in (1.1, 1.2)
    ]
    figure = plot(rows)
    assert [text.get_text().strip() for text in figure.legends[0].texts] == ["void 1", "void 2"]
    (line,) = figure.axes[-1].lines
    assert np.array_equal(line.get_xydata(), columns(rows, "stretch1", "stress1"))
    assert "2 voids" in title_of(figure) and faults(figure) == []


AWKWARD = {
    "one case": [made_up(stretch1=1.1, stretch2=1.1)],
    "few decades": [made_up(eps=eps) for eps in (1e-6, 3e-6, 2e-4)],
    "long ticks": [made_up(stretch1=l1, stretch2=l1) for l1 in (1.00001, 1.00004, 1.00007)],
    "flat": [made_up(tension=t, semi_major=1e-5 + 1e-15 * t) for t in (0.01, 0.02, 0.03)],
    "onset": [
        {"converged": True, "ratio": r, "stretch1": r**0.5, "stretch2": r**-0.5}
        | {"stress1": 2.4e6 * r, "stress2": 2.4e6, "mean_stress": 2.4e6 * r}
        for r in (1, 1.0001, 1.0002)
    ],
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_numbers_can_be_read(name):
    with rc_context({"font.size": 12}):
        figure = plot(AWKWARD[name])
        assert faults(figure) == []
    assert any("same unit as" in axes.get_ylabel() for axes in figure.axes)


def test_the_solvers_error_is_not_magnified_into_a_curve():
    low, high = plot(AWKWARD["flat"]).axes[0].get_ylim()
    assert high - low > 1e-3 * high


def test_a_dead_load_keeps_its_proportion_in_the_title():
    rows = [made_up(dead_load1=s, dead_load2=s / 2, pressure=500.0) for s in (0, 1e3, 2e3)]
    figure = plot([*rows, {"converged": False}])
    assert "s_2/s_1 = 0.5, pressure = 500" in title_of(figure)
    assert "1 case that did not converge" in title_of(figure)


def test_a_legend_keeps_a_users_names_and_tells_close_values_apart():
    rows = [
        made_up(pressure=pressure) | {r"_my$\k$": k}
        for k in (1.000001, 1.000002)
        for pressure in (1e3, 2e3, 3e3)
    ]
    figure = plot(rows)
    assert [text.get_text().strip() for text in figure.legends[0].texts] == [
        r"_my\$\k\$ = $1.000001$",
        r"_my\$\k\$ = $1.000002$",
    ]
    assert faults(figure) == []
