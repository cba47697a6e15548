"""Pressure, tension, dead loads and volume control; the onset; sweeps over any number."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from support import (
    REFERENCE_2,
    bent,
    error,
    options_name,
    problem_from_options,
    read_rows,
    script,
    worst_of,
)

import petsccav
from petsccav import (
    InputError,
    NeoHookean,
    Problem,
    Stretch,
    find_peak,
    solve,
    solve_radial,
    sweep,
)

SHELL = Problem(0.1, dim=3, incompressible=True, outer="free", tension=0.02)


def shell_pressure(volume, eps=0.1, tension=0.02):
    inner, outer = np.cbrt(volume), np.cbrt(1 + (volume - 1) * eps**3)
    return (4 / outer + outer**-4 - 4 / inner - inner**-4) / 2 + 2 * tension / (inner * eps)


def shell_peak():
    def slope(x):
        return shell_pressure(np.exp(x + 1e-5)) - shell_pressure(np.exp(x - 1e-5))

    return np.exp(brentq(slope, 1, 7))


@pytest.mark.parametrize("case", REFERENCE_2["loads"], ids=options_name)
def test_loads_meet_the_default_tolerance(case):
    solution = solve(problem_from_options(case["options"]))
    assert solution.converged and solution.stable and worst_of(solution, case["results"]) < 1e-8


def test_a_whole_curve_and_its_peak_follow_the_closed_form(tmp_path):
    words = "-cav_dim 3 -cav_incompressible -cav_outer free -cav_eps 0.1 -cav_tension 0.02"
    words += " -cav_sweep_volume log:0.5:1e4:25 -cav_output a.csv -cav_plot a.png"
    done = script("sweep", *words.split(), ranks=2, cwd=tmp_path)
    rows = read_rows(tmp_path / "a.csv")
    volumes, pressures = (
        np.array([float(row[name]) for row in rows]) for name in ("volume", "pressure")
    )
    assert done.returncode == 0 and volumes == pytest.approx(np.geomspace(0.5, 1e4, 25))
    assert pressures == pytest.approx(shell_pressure(volumes), rel=1e-8)
    # Past the peak the pressure falls, and yet the state is stable under this control.
    assert rows[np.argmax(pressures) + 2]["stable"] == "true"
    peak, volume = map(
        float, re.search(r"peak of the pressure: (\S+) at volume (\S+)", done.stdout).groups()
    )
    assert volume == pytest.approx(shell_peak(), rel=2e-8)
    assert peak == pytest.approx(shell_pressure(shell_peak()), rel=1e-8)
    assert script("plot", "a.csv", "-cav_plot", "b.png", cwd=tmp_path).returncode == 0


def test_a_large_cavity_in_a_large_body_bears_five_halves_of_mu():
    problem = Problem(
        1e-14, material=NeoHookean(3.0), dim=3, incompressible=True, outer="free", volume=1e21
    )
    assert solve(problem).pressure == pytest.approx(7.5, rel=3e-7)


def test_find_peak_says_when_there_is_none():
    assert find_peak(SHELL, (1, 10)) is None
    assert find_peak(SHELL, (1, 1e4)).problem.volume == pytest.approx(shell_peak(), rel=2e-8)


@pytest.mark.parametrize("share", [0.5, 0.999, 1 - 1e-6])
def test_a_pressure_below_the_peak_gives_the_rising_branch(share):
    pressure = share * shell_pressure(shell_peak())
    solution = solve(replace(SHELL, pressure=pressure), 1e-7)
    expected = brentq(
        lambda volume: shell_pressure(volume) - pressure, 0.3, shell_peak(), xtol=1e-13
    )
    assert solution.stable and solution.semi_major == pytest.approx(
        0.1 * np.cbrt(expected), rel=1e-7
    )


def test_a_pressure_beyond_the_peak_names_it():
    words = "-cav_dim 3 -cav_incompressible -cav_outer free -cav_eps 0.1 -cav_tension 0.02"
    words += " -cav_pressure 2.4"
    done = script("solve", *words.split())
    assert done.returncode == 3 and "-cav_volume" in done.stderr
    assert f"{shell_pressure(shell_peak()):.8g}" in done.stderr


def test_a_dead_load_follows_the_closed_form():
    solution = solve(replace(SHELL, outer=None, dead_load=3.0, tension=0))
    volume = solution.cavity_volume / (4 * np.pi / 3 * 1e-3)
    nominal = shell_pressure(volume, tension=0) * np.cbrt(1 + (volume - 1) * 1e-3) ** 2
    assert solution.converged and nominal == pytest.approx(3.0, rel=1e-8)


@pytest.mark.parametrize(
    "keywords",
    [
        {"dim": 3, "boundary": Stretch(1.2, 1.0)},
        {"dim": 3, "dead_load": (0.5, 0.2), "incompressible": True},
        {"boundary": lambda t: 0.6 * np.array(bent(t)), "material": NeoHookean()},
    ],
    ids=["stretch", "dead load", "drifting"],
)
def test_the_pressure_is_the_derivative_of_the_potential_by_volume(keywords):
    base = Problem(0.1, tension=0.05, **keywords)
    nodes, weights = np.polynomial.legendre.leggauss(80)

    def potential(volume):
        solution = solve(replace(base, volume=volume), 1e-11)
        phi = np.pi * (nodes + 1) / (base.dim - 1)
        normals = np.stack([np.cos(phi), np.sin(phi), 0 * phi][: base.dim], axis=-1)
        areas = weights * (np.pi if base.dim == 2 else np.pi**2 * np.sin(phi))
        F = solution.deformation_gradient(0.1 * normals)
        stretched = (
            np.linalg.solve(F.swapaxes(1, 2), normals[..., None])[..., 0]
            * np.linalg.det(F)[:, None]
        )
        surface = 0.1 ** (base.dim - 1) * areas @ np.linalg.norm(stretched, axis=1)
        tractions = normals[:, :2] * (base.dead_load or 0)
        work = areas @ np.sum(tractions * solution.deformation(normals)[:, :2], axis=1)
        return solution.energy + 0.05 * surface - work, solution.cavity_volume

    (above, larger), (below, smaller) = potential(8.002), potential(7.998)
    assert solve(replace(base, volume=8.0)).pressure == pytest.approx(
        (above - below) / (larger - smaller), rel=1e-6
    )


@pytest.mark.parametrize(
    "keywords",
    [
        {"outer": "free", "pressure": 0.8},
        {"dead_load": 0.7, "pressure": -0.2, "tension": 0.03},
        {"boundary": Stretch(1.1), "pressure": 0.5, "incompressible": True},
        {"dead_load": 1.0, "volume": 3.0, "find": "dead-load", "pressure": 0.1},
        {
            "boundary": Stretch(1.0),
            "volume": 20.0,
            "find": "stretch",
            "incompressible": True,
            "tension": 0.1,
        },
    ],
    ids=str,
)
@pytest.mark.parametrize("dim", [2, 3])
def test_round_loads_follow_the_ode(keywords, dim):
    problem = Problem(0.2, 2.0, material=NeoHookean(1, 5), dim=dim, **keywords)
    solution, ode = solve(problem), solve_radial(problem)
    assert solution.stable and error(solution, ode) < 1e-8
    assert solution.load_factor == pytest.approx(ode.load_factor, rel=1e-8)
    assert solution.stress1 == pytest.approx(ode.outer_stress, abs=1e-8)


def test_a_dead_load_is_borne_by_the_boundary():
    solution = solve(
        Problem(0.1, material=NeoHookean(1, 5), dead_load=(0.6, 0.2)), stress_rtol=1e-7
    )
    theta = np.linspace(0, 6, 13)
    assert np.allclose(
        solution.outer_traction(theta).T, [0.6 * np.cos(theta), 0.2 * np.sin(theta)], atol=1e-6
    )


def test_loading_from_rest_stays_shut_and_warns_of_the_open_state():
    problem = Problem(1e-2, 1.0, Stretch(1.6), dim=3, tension=0.05)
    shut = solve(problem)
    assert shut.stable and shut.semi_major < 0.02
    assert "another equilibrium has less energy" in shut.warnings[0]
    opened = solve(problem, start=solve(replace(problem, tension=0.0)))
    assert opened.stable and opened.semi_major > 0.9 and not opened.warnings
    assert solve(replace(problem, boundary=Stretch(2.2))).semi_major > 1.5


def test_a_sweep_with_tension_does_not_depend_on_its_order():
    problem, tensions = Problem(1e-2, 1.0, Stretch(1.6), dim=3), [0.001, 0.01, 0.05]
    for row, tension in zip(sweep(problem, tension=tensions), tensions, strict=True):
        assert error(row, solve(replace(problem, tension=tension))) < 1e-8


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"outer": "free", "boundary": Stretch(2)}, "both set the outer boundary"),
        ({"outer": "free", "dead_load": 1}, "both set the outer boundary"),
        ({"volume": 2, "pressure": 1}, "what volume control finds"),
        ({"volume": 2, "incompressible": True}, "already fixed by the boundary"),
        ({"find": "stretch"}, "needs a volume"),
        ({"volume": 2, "find": "stretch", "outer": "free"}, "needs a stretch"),
        ({"volume": 2, "find": "dead-load"}, "needs a dead load"),
        ({"tension": -1}, "must not be negative"),
        ({"eps": 0.5, "volume": 30}, "does not fit"),
    ],
)
def test_loads_that_make_no_sense_together_are_refused(keywords, cause):
    with pytest.raises(InputError, match=cause):
        solve(Problem(**keywords))


def test_constants_and_loads_sweep_by_option_and_by_table(tmp_path):
    words = [
        "-cav_material",
        "gent",
        "-cav_outer",
        "free",
        "-cav_eps",
        "0.1",
        "-cav_incompressible",
    ]
    grid = (
        "-cav_sweep_Jm log:10:1000:3 -cav_sweep_pressure 0.2,0.4 -cav_output a.csv -cav_plot a.png"
    )
    assert script("sweep", *words, *grid.split(), cwd=tmp_path).returncode == 0
    (tmp_path / "t.csv").write_text("Jm,pressure\n100,0.4\n")
    assert (
        script(
            "sweep", *words, "-cav_cases", "t.csv", "-cav_output", "b.csv", cwd=tmp_path
        ).returncode
        == 0
    )
    expected = solve(
        Problem(0.1, material=petsccav.Gent(100), outer="free", incompressible=True, pressure=0.4)
    )
    for row in (read_rows(tmp_path / "a.csv")[3], read_rows(tmp_path / "b.csv")[0]):
        assert (row["Jm"], row["pressure"]) == ("100.0", "0.4") and error(row, expected) < 1e-8
    other = script("sweep", *words, *grid.replace("1000", "999").split(), cwd=tmp_path)
    assert "different sweep" in other.stderr


def test_plots_choose_their_axes():
    curve = petsccav.plot(sweep(SHELL, volume=np.geomspace(1, 1e3, 5), mu=[1, 2])).axes[0]
    assert (curve.get_ylabel(), curve.get_xscale(), len(curve.lines) > 1) == (
        "pressure\n(same unit as $\\mu$)",
        "log",
        True,
    )
    assert (
        petsccav.plot(sweep(replace(SHELL, pressure=0.5), mu=[1, 2, 3])).axes[0].get_xlabel()
        == r"$\mu$"
    )
    assert "stress" in petsccav.plot(sweep(stretch=[1.5, 2])).axes[2].get_ylabel()


def test_a_setting_can_be_swept_too():
    assert [row["M"] for row in sweep(Problem(0.1), M=[8, 12], N=16)] == [8, 12]
