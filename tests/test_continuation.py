"""Loading from rest, from a start and by volume. One void must do the same as a ring or a table."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar
from support import ROOT, error, read_rows

from petsccav import (
    Fung,
    Gent,
    InputError,
    NeoHookean,
    Ogden,
    PowerLaw,
    Problem,
    Stretch,
    Void,
    find_peak,
    load,
    solve,
    solve_radial,
    sweep,
)
from petsccav.discretisations.tensor import factors
from petsccav.driver import step_log

TWO = [Void(0.35, 0, 0.03), Void(-0.3, 0.1, 0.05)]
RUBBER = {"material": NeoHookean(), "incompressible": True}
SHUT_OR_OPEN = Problem(1e-2, 1, Stretch(1.6), dim=3, tension=0.05)


def as_table(ring):
    return replace(ring, voids=[Void(0, 0, ring.eps)])


def areas(solution):
    return np.array([void["cavity_area"] for void in solution.voids])


@pytest.mark.parametrize(
    ("problem", "energy"),
    [
        (Problem(0.01, 1, Stretch(4), dim=3), 188.816642),
        (Problem(0.9, 1, Stretch(3)), 2.6403556),
    ],
)
@pytest.mark.parametrize("slight", [{"pressure": 1e-9}, {"tension": 1e-11}], ids=str)
def test_a_slight_load_changes_nothing_at_a_large_stretch(problem, energy, slight):
    solution = solve(replace(problem, **slight))
    assert solution.stable and solution.energy == pytest.approx(energy, rel=2e-8)


@pytest.mark.parametrize(
    ("ring", "name", "value"),
    [
        (Problem(0.01, 1, Stretch(1.8), tension=0.03), "cavity_area", 2.888823),
        (Problem(0.05, 1, Stretch(1.03), Fung(0.5), incompressible=True), "energy", 95.982003),
    ],
)
def test_one_void_has_one_verdict_as_a_ring_and_as_a_table(ring, name, value):
    alone, table = solve(ring), solve(as_table(ring), 1e-6)
    assert alone.stable and table.stable and alone.warnings == table.warnings
    assert [getattr(each, name) for each in (alone, table)] == pytest.approx([value] * 2, rel=1e-6)


@pytest.mark.parametrize(
    ("ring", "cause"),
    [
        (Problem(0.01, 1, Stretch(1.8), tension=0.5), "closes up"),
        (Problem(0.1, outer="free", pressure=3.0), "beyond the peak"),
        (Problem(0.1, 1, Stretch(1.3), Gent(5), incompressible=True), "no admissible state"),
    ],
)
def test_they_fail_for_one_cause_too(ring, cause):
    assert cause in solve(ring).reason and cause in solve(as_table(ring), 1e-3).reason


@pytest.mark.parametrize("stretch", [Stretch(1.1), Stretch(1.1, 1.1 + 1e-9)])
def test_a_cavity_that_tension_crushes_is_not_taken_for_closed(stretch):
    """It keeps a five-hundredth of its area, within a layer that a rough ring cannot see."""
    ring = Problem(0.02, 1, Stretch(1.1), PowerLaw(1.8), tension=0.085)
    solution = solve(replace(ring, boundary=stretch), 1e-6)
    truth = solve_radial(ring)
    assert solution.converged and solution.cavity_area < 3e-3 * np.pi * ring.eps**2
    assert solution.semi_major == pytest.approx(truth.cavity_radius, rel=1e-6)


def test_where_a_cold_start_fails_the_load_is_followed_from_rest():
    """The hoop stretch is 1e5, at which the ODE's radial stress has lost half its digits."""
    ogden = Ogden((0.95, 0.05), (1.94, -2), lame=29.2)
    problem = Problem(1.43e-5, 1, Stretch(2.47), ogden, dim=3)
    solution = solve(problem)
    assert solution.converged
    assert solution.energy == pytest.approx(solve_radial(problem).energy, rel=1e-9)


def test_a_burst_far_below_the_load_is_not_blamed_on_closing():
    """Under the whole load at once, no state is left that a rough ring could follow."""
    problem = Problem(5e-5, material=PowerLaw(1.157), dim=3, dead_load=(1.14, 1.27), pressure=1.43)
    assert "grows without limit" in solve(problem).reason


def balloon_pressure(volume, eps=0.5, Jm=60):
    """Of an incompressible Gent shell, by quadrature."""
    inner, outer = np.cbrt(volume), np.cbrt(1 + (volume - 1) * eps**3)
    x, weights = np.polynomial.legendre.leggauss(200)
    v = (inner + outer) / 2 + (inner - outer) / 2 * x
    slope = 2 * (v - v**-5) / (1 - (2 * v**2 + v**-4 - 3) / Jm)
    return (inner - outer) / 2 * weights @ (slope / (v**3 - 1))


@pytest.mark.parametrize(("share", "jumps"), [(1 - 1e-5, False), (1 + 1e-5, True), (1.2, True)])
def test_a_balloon_jumps_at_its_peak_and_not_before(share, jumps):
    peak = brentq(lambda v: balloon_pressure(v + 1e-4) - balloon_pressure(v - 1e-4), 2, 15)
    pressure = share * balloon_pressure(peak)
    problem = Problem(0.5, material=Gent(60), dim=3, incompressible=True, outer="free")
    solution = solve(replace(problem, pressure=pressure), 1e-7)
    volume = brentq(
        lambda v: balloon_pressure(v) - pressure, *((30, 170) if jumps else (1.01, peak))
    )
    assert solution.stable and solution.semi_major == pytest.approx(np.cbrt(volume) / 2, rel=1e-6)
    assert any("passed a peak" in warning for warning in solution.warnings) is jumps


def test_the_peak_of_a_dead_load_is_named():
    problem = Problem(0.1, material=Ogden(1, 0.7), dim=3, incompressible=True, dead_load=5.0)

    def factor(x):
        return solve_radial(replace(problem, volume=np.exp(x), find="dead-load")).load_factor

    peak = -minimize_scalar(lambda x: -factor(x), bounds=(1, 12), method="bounded").fun
    beyond = solve(problem)
    assert not beyond.converged and f"the peak is {peak:.5g} times this load" in beyond.reason


@pytest.mark.parametrize(("share", "bears"), [(1 - 2e-7, True), (1 + 2e-7, False)])
def test_a_peak_is_placed_more_finely_than_a_rough_resolution_could(share, bears):
    problem = Problem(0.02, material=NeoHookean(1, 3), dim=3, dead_load=(0.1, -0.05))
    peak = find_peak(problem, (10, 1e5))
    solution = solve(replace(problem, pressure=share * peak.pressure), 1e-5)
    assert solution.converged is bears
    assert (
        solution.cavity_volume < peak.cavity_volume
        if bears
        else "beyond the peak" in solution.reason
    )


def test_a_start_on_the_falling_branch_goes_where_the_pressure_pushes_it():
    shell = Problem(0.1, dim=3, incompressible=True, outer="free")
    falling = solve(replace(shell, volume=1000))
    lower = solve(replace(shell, pressure=0.95 * falling.pressure), start=falling)
    assert error(lower, solve_radial(lower.problem)) < 1e-8 and lower.semi_major < 0.3
    higher = solve(replace(shell, pressure=1.05 * falling.pressure), start=falling)
    assert not higher.converged and "without limit" in higher.reason


@pytest.mark.parametrize(
    "problem",
    [
        Problem(voids=TWO, outer="free", pressure=0.8, **RUBBER),
        Problem(voids=TWO, boundary=Stretch(1.1, 1.05), pressure=0.6, tension=0.005),
    ],
    ids=["free rubber", "stretched"],
)
def test_holding_the_voids_area_gives_back_their_pressure(problem, tmp_path):
    pressed = solve(problem, 1e-6)
    volume = pressed.cavity_area / sum(np.pi * void.radius**2 for void in TWO)
    held = solve(replace(problem, pressure=0.0, volume=volume), 1e-5)
    assert held.stable and held.pressure == pytest.approx(problem.pressure, rel=1e-5)
    assert areas(held) == pytest.approx(areas(pressed), rel=1e-5)
    assert held.stress1 == pytest.approx(pressed.stress1, abs=1e-5)
    held.save(tmp_path / "a.npz")
    radial_stress = load(tmp_path / "a.npz").cauchy_stress([0.38, 0])[0, 0]
    assert radial_stress == pytest.approx(pressed.cauchy_stress([0.38, 0])[0, 0], abs=1e-2)


@pytest.mark.parametrize("incompressible", [False, True])
def test_holding_it_gives_back_their_stretch(incompressible):
    problem = Problem(voids=TWO, boundary=Stretch(1.1, 1.05), incompressible=incompressible)
    stretched = solve(problem, 1e-6)
    volume = stretched.cavity_area / sum(np.pi * void.radius**2 for void in TWO)
    held = solve(replace(problem, boundary=Stretch(2.2, 2.1), volume=volume, find="stretch"), 1e-4)
    assert held.stable and held.load_factor == pytest.approx(0.5, rel=1e-4)
    assert areas(held) == pytest.approx(areas(stretched), rel=1e-4)


def test_a_table_is_followed_past_its_peak_as_the_ring_is():
    ring = Problem(0.2, outer="free")
    peaks = [find_peak(each, (2, 40), 1e-3) for each in (ring, as_table(ring))]
    assert peaks[1].pressure == pytest.approx(peaks[0].pressure, rel=1e-4)
    assert peaks[1].problem.volume == pytest.approx(peaks[0].problem.volume, rel=1e-3)
    past = replace(ring, volume=3 * peaks[0].problem.volume)
    table = solve(as_table(past), 1e-5)
    assert table.stable and table.pressure == pytest.approx(solve_radial(past).pressure, rel=1e-5)


def test_a_void_with_its_own_pressure_cannot_share_one():
    with pytest.raises(InputError, match="none may have its own"):
        Problem(voids=[Void(0, 0, 0.1, pressure=1)], volume=2)


@pytest.fixture(scope="module")
def opened():
    return solve(replace(SHUT_OR_OPEN, tension=0.0))


def without_its_last_row(path):
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))


@pytest.mark.parametrize("first_is_open", [False, True])
def test_a_sweep_is_resumed_only_from_its_own_start(tmp_path, opened, first_is_open):
    own, other = (opened, None) if first_is_open else (None, opened)
    arguments = {"stretch": [1.58, 1.61], "output": tmp_path / "a.csv"}
    sweep(SHUT_OR_OPEN, start=own, **arguments)
    without_its_last_row(tmp_path / "a.csv")
    with pytest.raises(InputError, match="different sweep"):
        sweep(SHUT_OR_OPEN, start=other, **arguments)
    rows = sweep(SHUT_OR_OPEN, start=own, **arguments)
    assert [row["cavity_volume"] > 1 for row in rows] == [first_is_open] * 2


@pytest.mark.parametrize("name", ["shut", "open"])
def test_a_sweep_that_did_not_record_its_start_resumes_on_its_own_branch(tmp_path, opened, name):
    own, other = (opened, None) if name == "open" else (None, opened)
    stored, output = ROOT / f"tests/data/sweep-2-{name}.csv", tmp_path / "a.csv"
    output.write_bytes(stored.read_bytes())
    arguments = {"stretch": [1.58, 1.59, 1.6], "output": output}
    with pytest.raises(InputError, match="is on another branch"):
        sweep(SHUT_OR_OPEN, start=other, **arguments)
    rows = sweep(SHUT_OR_OPEN, start=own, **arguments)
    assert [row["cavity_volume"] > 1 for row in rows] == [name == "open"] * 3
    assert read_rows(output)[0].items() >= read_rows(stored)[0].items()


def test_a_start_that_cannot_matter_does_not_stop_a_sweep_resuming(tmp_path, oval):
    sweep(stretch=[2, 2.1], output=tmp_path / "a.csv", start=oval)
    without_its_last_row(tmp_path / "a.csv")
    assert len(sweep(stretch=[2, 2.1], output=tmp_path / "a.csv")) == 2


def test_a_checkpoint_does_not_override_another_start(tmp_path, monkeypatch):
    monkeypatch.setattr(step_log, "_SECONDS_BETWEEN", 0)
    monkeypatch.setattr(step_log.CheckpointLog, "finish", lambda *_: None)
    problem, path = Problem(boundary=Stretch(1.1), voids=TWO), tmp_path / "c.npz"
    start = solve(problem, 1e-3, checkpoint=path)
    with pytest.raises(InputError, match="another value of start"):
        solve(problem, 1e-3, checkpoint=path, start=start)


def test_a_stored_checkpoint_goes_on(tmp_path, capsys):
    path = tmp_path / "c.npz"
    path.write_bytes((ROOT / "tests/data/checkpoint-2.npz").read_bytes())
    problem = load(path).problem
    resumed = solve(problem, 1e-4, checkpoint=path, progress=True)
    assert "going on from" in capsys.readouterr().err
    assert areas(resumed) == pytest.approx(areas(solve(problem, 1e-4)), rel=2e-4)


def test_borrowed_factors_are_renewed_as_the_cavity_grows(monkeypatch):
    made, make = [], factors.BlockFactor
    monkeypatch.setattr(factors, "BlockFactor", lambda *a: made.append(1) or make(*a))
    counts = {}
    stretches = np.linspace(2.0, 2.6, 60)
    sweep(
        stretch=stretches,
        ratio=1.2,
        N=24,
        M=20,
        on_solution=lambda i, _: counts.update({i: len(made)}),
    )
    renewals = np.flatnonzero(np.diff(list(counts.values()))[5:])
    assert 3 <= len(renewals) <= 20
