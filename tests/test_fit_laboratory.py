"""Fits to curves as a laboratory records them. The truth is mu = 12 kPa and eps = 0.27 mm."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from support import ROOT, script

import petsccav
from petsccav import InputError, NeoHookean, Problem, fit
from petsccav.studies.fitting.model import Model, ModelFailure

TRUTH = {"mu": 12, "eps": 0.27}
RUBBER = Problem(1.0, 200.0, dim=3, incompressible=True, outer="free")
RADIUS = np.linspace(0.28, 0.75, 40)
VOLUME = 4 * np.pi / 3 * RADIUS**3
INJECTED = VOLUME - 4 * np.pi / 3 * 0.27**3
EXACT = 12 * (5 / 2 - 2 * 0.27 / RADIUS - (0.27 / RADIUS) ** 4 / 2)
PRESSURE = np.random.default_rng(0).normal(EXACT, 0.003)
MMHG = 7.50062  # in a kPa


@pytest.fixture
def command(tmp_path):
    """Writes the columns, fits them from the command line, and returns the run and its JSON."""

    def run(columns, words="", model="-cav_incompressible"):
        rows = np.column_stack(list(columns.values()))
        np.savetxt(tmp_path / "c.csv", rows, "%.8g", ",", header=",".join(columns), comments="")
        common = f"c.csv -cav_dim 3 -cav_gamma 200 -cav_rtol 1e-5 -cav_output c.json {model}"
        done = script("fit", *f"{common} {words}".split(), cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done, json.loads((tmp_path / "c.json").read_text())

    return run


@pytest.fixture
def closed_form(monkeypatch):
    """A neo-Hookean shell's formula stands in for the solver, where only the fitting is tested."""

    def rows(self, problem, volumes):
        n, mu = problem.dim, problem.material.constants["mu"]
        inner = (volumes / problem.response.ball) ** (1 / n) / problem.eps
        outer = (1 + (inner**n - 1) * (problem.eps / problem.gamma) ** n) ** (1 / n)
        if n == 3:
            pressures = mu * (2 / outer + outer**-4 / 2 - 2 / inner - inner**-4 / 2)
        else:
            pressures = mu * (np.log(inner / outer) + (outer**-2 - inner**-2) / 2)
        return [{"converged": True, "stable": True, "pressure": each} for each in pressures]

    monkeypatch.setattr(Model, "rows", rows)


def test_nanolitres_give_millimetres_and_say_so(command):
    columns = {"Time (s)": np.arange(40), "Volume (nL)": 1e3 * VOLUME, "Pressure (kPa)": PRESSURE}
    done, result = command(columns)
    assert result["constants"] == pytest.approx(TRUTH, rel=1e-3) and not done.stderr
    assert result["units"] == {"pressure": "kPa", "volume": "nL", "length": "mm"}
    lines = {line.split()[0]: line for line in done.stdout.splitlines()}
    assert lines["mu"].endswith(" kPa") and lines["eps"].endswith(" mm")
    assert "in kPa, lengths in mm, volumes in nL" in lines["units"]


def test_injected_volumes_with_absolute_pressures(command):
    columns = {"Volume (uL)": INJECTED, "Pressure (kPa)": PRESSURE + 101.3}
    done, result = command(columns, "-cav_volume_values injected -cav_fit mu,eps,offset")
    assert result["constants"] == pytest.approx(TRUTH | {"offset": 101.3}, rel=2e-3)
    assert result["volume_values"] == "injected" and not done.stderr


def test_diameters_that_go_out_and_back_with_dropouts(command):
    pressure = MMHG * np.r_[PRESSURE, 0.8 * PRESSURE[-2:15:-1]]
    pressure[[7, 23]] = np.nan
    columns = {"Diameter (um)": 2e3 * np.r_[RADIUS, RADIUS[-2:15:-1]], "Pressure (mmHg)": pressure}
    done, result = command(columns, "-cav_gamma 2e5")
    assert result["constants"] == pytest.approx({"mu": 12 * MMHG, "eps": 270}, rel=1e-3)
    skipped, unloading = done.stderr.splitlines()
    assert "skipped 2 rows" in skipped and "38 points of the loading" in unloading


def test_areas_with_a_sensors_offset_get_the_option_to_use(command):
    done, result = command({"A (mm^2)": np.pi * RADIUS**2, "P (kPa)": PRESSURE + 2})
    assert "sensor's zero" in done.stderr and "-cav_fit mu,eps,offset" in result["warnings"][0]
    assert float(result["warnings"][0].split("offset of ")[1].split()[0]) == pytest.approx(2, 0.05)


@pytest.mark.parametrize(
    ("header", "size", "offset", "keywords", "said"),
    [
        ("radius (mm)", RADIUS, 2, {"fit": "mu,eps,offset"}, ["sensor's zero", "mu,eps,offset"]),
        ("radius (mm)", RADIUS, 101.3, {"fit": "mu,eps,offset"}, ["absolute", "mu,eps,offset"]),
        ("radius (mm)", RADIUS, -30, {"fit": "mu,eps,offset"}, ["-cav_fit", "offset"]),
        ("V (uL)", VOLUME, 2, {"fit": "mu,eps,offset"}, ["sensor's zero"]),
        ("V (uL)", INJECTED, 0, {"volume_values": "injected"}, ["-cav_volume_values injected,"]),
        (
            "V (uL)",
            INJECTED,
            101.3,
            {"fit": "mu,eps,offset", "volume_values": "injected"},
            ["absolute", "-cav_volume_values injected and -cav_fit mu,eps,offset"],
        ),
    ],
    ids=["sensor", "absolute", "negative", "volume and sensor", "injected", "both"],
)
@pytest.mark.parametrize("every", [1, 4], ids=["many points", "few points"])
def test_a_slip_is_named_and_the_remedy_gives_the_truth(
    closed_form, tmp_path, header, size, offset, keywords, said, every
):
    path, rows = tmp_path / "c.csv", np.column_stack([size, PRESSURE + offset])[::every]
    np.savetxt(path, rows, "%.8g", ",", header=f"{header},pressure (kPa)")
    untold = fit(path, RUBBER)
    assert all(words in " ".join([*untold.warnings, untold.reason]) for words in said)
    told = fit(path, RUBBER, **keywords)
    assert told.converged and not told.warnings
    assert {name: told.constants[name] for name in TRUTH} == pytest.approx(TRUTH, rel=5e-3)
    assert told.constants.get("offset", 0) == pytest.approx(offset, abs=0.15)


def test_slips_in_gamma_and_in_the_option_are_named_too(closed_form):
    found = fit({"radius": 1e3 * RADIUS, "pressure": PRESSURE}, replace(RUBBER, gamma=1000.0))
    assert "far larger than gamma = 1000" in " ".join(found.warnings)
    found = fit({"volume": VOLUME, "pressure": PRESSURE}, RUBBER, volume_values="injected")
    assert "give -cav_volume_values total" in " ".join(found.warnings)


def test_a_header_that_says_absolute_is_heeded(closed_form, tmp_path):
    np.savetxt(tmp_path / "c.csv", np.c_[RADIUS, PRESSURE + 14.7], header="r p(psia)")
    assert (
        "header says that the pressures are absolute" in fit(tmp_path / "c.csv", RUBBER).warnings[0]
    )


def test_suction_needs_no_offset(closed_form):
    radius = np.linspace(0.12, 0.26, 30)
    pressure = 12 * (5 / 2 - 2 * 0.27 / radius - (0.27 / radius) ** 4 / 2)
    found = fit({"radius": radius, "pressure": pressure}, RUBBER)
    assert found.constants == pytest.approx(TRUTH, rel=1e-3)


def test_a_tear_is_not_blamed_on_a_slip(closed_form):
    torn = np.where(RADIUS > 0.6, 0.9 * PRESSURE, PRESSURE)
    (warning,) = fit({"volume": VOLUME, "pressure": torn}, RUBBER).warnings
    assert "misses a trend" in warning and "seem" not in warning


def test_good_curves_get_no_warning(closed_form):
    assert not fit(ROOT / "examples/needle.csv", RUBBER).warnings
    for seed, every in itertools.product(range(4), (1, 4)):
        pressure = np.random.default_rng(seed).normal(EXACT, 0.1)
        data = {"volume": VOLUME[::every], "pressure": pressure[::every]}
        assert not fit(data, RUBBER).warnings
    assert not fit({"radius": RADIUS, "pressure": PRESSURE}, RUBBER, "mu,eps,offset").warnings


def test_an_injected_area_in_the_plane():
    inner = RADIUS / 0.27
    outer = np.sqrt(1 + (inner**2 - 1) * (0.27 / 5) ** 2)
    pressure = 12 * (np.log(inner / outer) + (outer**-2 - inner**-2) / 2)
    ring = Problem(1.0, 5.0, material=NeoHookean(), incompressible=True, outer="free")
    data = {"area": np.pi * (RADIUS**2 - 0.27**2), "pressure": pressure}
    found = fit(data, ring, volume_values="injected", rtol=1e-5)
    assert found.constants == pytest.approx(TRUTH, rel=1e-3)


def solved(material, **model):
    truth = replace(RUBBER, eps=0.27, material=material, **model)
    rows = petsccav.sweep(truth, volume=(RADIUS[:20:4] / 0.27) ** 3, rtol=1e-6)
    return truth, {"radius": RADIUS[:20:4], "pressure": [row["pressure"] for row in rows]}


def test_a_users_constant_may_change_its_sign():
    def softening(I1, J, c=0.01):
        return 6 * (I1 - 3) + c * (I1 - 3) ** 2

    truth, data = solved(petsccav.Yeoh(6, -0.05))
    found = fit(data, replace(truth, material=petsccav.Material(softening)), "c", rtol=1e-6)
    assert found.converged and found.constants["c"] == pytest.approx(-0.05, rel=1e-3)


def fail_where(monkeypatch, fails):
    predict = Model.predict

    def failing(self, problem, curve):
        if fails(problem):
            raise ModelFailure("it locks")
        return predict(self, problem, curve)

    monkeypatch.setattr(Model, "predict", failing)


def test_a_failed_solve_is_never_a_zero_in_the_jacobian(closed_form, monkeypatch):
    data = {"radius": RADIUS, "pressure": PRESSURE}
    clean = fit(data, RUBBER)
    # Any step up in mu alone fails, so the step down must serve.
    first_mu = {}
    fail_where(monkeypatch, lambda p: p.material.mu > first_mu.setdefault(p.eps, p.material.mu))
    found = fit(data, RUBBER)
    assert found.converged and not found.warnings
    assert found.standard_errors == pytest.approx(clean.standard_errors, rel=1e-2)

    tried = []
    fail_where(monkeypatch, lambda p: tried.append(p.eps) or p.eps != tried[0])
    found = fit(data, RUBBER)
    assert not found.converged and "both sides of eps" in found.reason


def test_a_fit_that_ends_against_failing_solves_is_not_converged(closed_form, monkeypatch):
    # With mu held, the first guess leaves gamma as it is given.
    fail_where(monkeypatch, lambda problem: problem.gamma > 1)
    start = replace(RUBBER, eps=0.27, gamma=0.8, material=NeoHookean(12))
    found = fit({"radius": RADIUS, "pressure": PRESSURE}, start, "gamma")
    assert not found.converged and "it locks" in found.reason


def test_poissons_ratio_is_found_and_a_default_lame_is_doubted():
    truth, data = solved(NeoHookean(12, poisson=0.45), incompressible=False)
    found = fit(data, replace(truth, material=NeoHookean(12, lame=50)), "poisson", rtol=1e-5)
    assert found.constants == pytest.approx({"poisson": 0.45}, rel=1e-3) and not found.warnings

    truth, data = solved(NeoHookean(12, lame=1), incompressible=False)
    found = fit(data, replace(truth, material=NeoHookean()), "mu", rtol=1e-3)
    assert "lame is its default of 1 beside a shear modulus of 1" in found.warnings[0]
    assert found.constants["mu"] == pytest.approx(12, rel=0.02)


def test_a_bulk_modulus_below_the_default_mu(command):
    _, data = solved(NeoHookean(0.012, bulk=0.1), incompressible=False)
    done, result = command(data, "-cav_eps 0.27 -cav_fit mu", model="-cav_bulk 0.1")
    assert result["constants"] == pytest.approx({"mu": 0.012}, rel=1e-3) and not done.stderr


def test_the_compressibility_is_one_constant():
    data = {"radius": RADIUS, "pressure": PRESSURE}
    with pytest.raises(InputError, match="bulk, which does nothing"):
        fit(data, RUBBER, "mu,bulk")
    with pytest.raises(InputError, match="fit only one"):
        fit(data, replace(RUBBER, incompressible=False), "lame,poisson")


def test_the_picture_of_data_in_si_units(closed_form, tmp_path):
    rows = np.c_[1e-9 * VOLUME, 1e3 * PRESSURE]
    np.savetxt(tmp_path / "c.csv", rows, header="volume(m^3) pressure(Pa)")
    figure = petsccav.plot(fit(tmp_path / "c.csv", replace(RUBBER, eps=0.1, gamma=0.2)))
    FigureCanvasAgg(figure).draw()
    curve, residuals = figure.axes
    assert curve.get_ylabel() == "pressure ($10^{3}$ Pa)"
    assert residuals.get_xlabel() == "cavity volume ($10^{-9}$ m$^3$)"
    assert curve.lines[0].get_xydata() == pytest.approx(np.c_[VOLUME, PRESSURE])
    mu, eps = (text.get_text() for text in curve.get_legend().get_texts()[2:])
    assert mu.endswith(" Pa") and eps.endswith(r"{\times}10^{-4}$ m") and "e+" not in mu + eps
    for label in (curve.yaxis.label, residuals.yaxis.label, residuals.xaxis.label):
        assert all(figure.bbox.contains(*each) for each in label.get_window_extent().corners())
    ticks = [label.get_window_extent() for label in residuals.get_xticklabels()]
    assert not any(left.overlaps(right) for left, right in itertools.pairwise(ticks))
