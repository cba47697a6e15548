"""Fits to seeded noisy curves whose constants are known."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support import script

import petsccav
from petsccav import InputError, Problem, fit
from petsccav.driver.solve import Solver

RUBBER = Problem(1.0, 1000.0, dim=3, incompressible=True, outer="free")


def measured(seed, mu=20.0, eps=0.27, radii=(0.3, 0.45), noise=0.2, tension=0.0):
    radius = np.linspace(*radii, 250)
    pressure = mu / 2 * (5 - 4 * eps / radius - (eps / radius) ** 4) + 2 * tension / radius
    return {"radius": radius, "pressure": np.random.default_rng(seed).normal(pressure, noise)}


def test_known_constants_are_recovered_within_the_stated_errors(monkeypatch):
    solves, solve = [], Solver.solve
    monkeypatch.setattr(Solver, "solve", lambda *a: solves.append(1) or solve(*a))
    fits = [fit(measured(seed), RUBBER) for seed in range(3)]
    scores = [
        (each.constants[name] - truth) / each.standard_errors[name]
        for each in fits
        for name, truth in (("mu", 20), ("eps", 0.27))
    ]
    assert np.abs(scores).max() < 3 and np.std(scores) > 0.3
    assert all(each.converged and not each.warnings for each in fits)
    assert fits[0].rms == pytest.approx(0.2, rel=0.15) and len(solves) < 3 * 2500


@pytest.mark.parametrize(("length", "stress"), [(1e-3, 1e3), (1e3, 1e-6)])
def test_units_do_not_matter(length, stress):
    data = measured(0, noise=0)
    volume = 4 * np.pi / 3 * (length * data["radius"]) ** 3
    model = replace(RUBBER, eps=length, gamma=1000 * length)
    found = fit({"volume": volume, "pressure": stress * data["pressure"]}, model).constants
    assert found == pytest.approx({"mu": 20 * stress, "eps": 0.27 * length}, rel=1e-3 / 2)


def test_a_stiffening_constant_and_a_tension_are_found_too():
    truth = replace(RUBBER, eps=0.3, material=petsccav.Gent(25, 12), tension=0.5)
    radius = np.linspace(0.25, 0.95, 40)
    data = {
        "radius": radius,
        "pressure": [row["pressure"] for row in petsccav.sweep(truth, volume=(radius / 0.3) ** 3)],
    }
    found = fit(data, replace(RUBBER, material=petsccav.Gent(100)), "mu,Jm,eps,tension", rtol=1e-7)
    assert found.constants == pytest.approx(
        {"mu": 12, "Jm": 25, "eps": 0.3, "tension": 0.5}, rel=1e-3
    )


def test_constants_that_the_data_cannot_separate_get_a_warning():
    plane = Problem(
        0.27, 100.0, material=petsccav.MooneyRivlin(1, 1), incompressible=True, outer="free"
    )
    radius = np.linspace(0.3, 0.45, 30)
    rows = petsccav.sweep(plane, volume=(radius / 0.27) ** 2)
    pressure = np.random.default_rng(0).normal([row["pressure"] for row in rows], 0.01)
    found = fit({"radius": radius, "pressure": pressure}, plane, "c10,c01")
    assert "cannot separate c10 and c01" in found.warnings[0]
    assert sum(found.constants.values()) == pytest.approx(2, rel=0.01)


def test_the_command_reads_a_spreadsheet_and_keeps_to_a_range(tmp_path):
    data = measured(1, radii=(0.3, 0.6))
    data["pressure"][data["radius"] > 0.45] *= 0.5  # the rubber has torn
    lines = [
        f"{i};{r:.5f};{p:.3f}".replace(".", ",")
        for i, (r, p) in enumerate(zip(*data.values(), strict=True))
    ]
    (tmp_path / "a.csv").write_text(
        "\n".join(["Run 4", "time;Radius (mm);Pressure [kPa]", *lines]), "utf-16"
    )
    words = [
        "a.csv",
        "-cav_dim",
        "3",
        "-cav_incompressible",
        "-cav_gamma",
        "1000",
        "-cav_fit",
        "mu,eps",
        "-cav_output",
        "a.json",
    ]
    assert "misses a trend" in script("fit", *words, cwd=tmp_path).stderr
    done = script(
        "fit", *words, "-cav_fit_range", "0.3,0.45", "-cav_plot", "a.png", ranks=2, cwd=tmp_path
    )
    result = json.loads((tmp_path / "a.json").read_text())
    assert done.returncode == 0 and not done.stderr and result["points"] == 125
    assert abs(result["constants"]["mu"] - 20) < 3 * result["standard_errors"]["mu"] < 1


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"fit": "mu,epps"}, "did you mean eps"),
        ({"fit": "lame"}, "does nothing"),
        ({"fit_range": (5, 6)}, "needs more than 2 different points"),
        ({"data": {"pressure": [1, 2, 3]}}, "radius or volume"),
        ({"data": {"pressure": [1, 2, 3], "volume": [0, 1, 2]}}, "not what was injected"),
    ],
)
def test_what_cannot_be_fitted_is_refused(keywords, cause):
    with pytest.raises(InputError, match=cause):
        fit(**{"data": measured(0), "problem": RUBBER} | keywords)
