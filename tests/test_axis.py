"""Voids and beads on the axis of a ball or a cylinder, against independent truth."""

from dataclasses import replace

import numpy as np
import pytest
from bodies import check_derivatives_and_factor, disturbed, rigged, under
from scipy.special import i0, i1
from support import REFERENCE_3, problem_from_options

from petsccav import (
    Bead,
    Gent,
    InputError,
    Matrix,
    MooneyRivlin,
    NeoHookean,
    Problem,
    Stretch,
    Void,
    find_peak,
    solve,
)

RUBBER = {"dim": 3, "material": NeoHookean(), "incompressible": True}
CHIP = ("held", "held", "free")
ON_A_WALL = ("held", "free", "free")


def volumes(solution):
    return np.array([void["cavity_volume"] for void in solution.voids])


def places(solution):
    return np.array([void["centroid"] for void in solution.voids])


@pytest.mark.parametrize("case", REFERENCE_3["axis"], ids=lambda case: case["name"])
def test_the_reference_values(case):
    inclusions = {"voids": case["voids"], "beads": case.get("beads", ())}
    solution = solve(problem_from_options(case["options"] | inclusions), 1e-6)
    assert solution.converged and solution.stable and not solution.warnings
    assert "symmetric about the axis" in solution.stable_against
    expected = case["results"]
    for name in expected.keys() - {"voids", "beads"}:
        assert getattr(solution, name) == pytest.approx(expected[name], rel=1e-6)
    for found, truth in zip(solution.voids, expected["voids"], strict=True):
        assert found["cavity_volume"] == pytest.approx(truth["cavity_volume"], rel=1e-6)
        assert found["centroid"] == pytest.approx(truth["centroid"], abs=1e-6)
    for found, truth in zip(solution.beads or (), expected.get("beads", ()), strict=True):
        assert found == {"centre": pytest.approx(truth["centre"], abs=1e-6)}


@pytest.mark.parametrize(
    "shell",
    [
        Problem(1e-6, boundary=Stretch(1.6, 1.5), dim=3),
        Problem(1e-6, boundary=Stretch(1.1, 1.02), dim=3),
        Problem(0.3, 2.0, Stretch(1.3, 1.1), **RUBBER),
        Problem(0.1, material=Gent(40), dim=3, outer="free", volume=8, tension=0.05),
    ],
    ids=["open", "shut", "rubber", "inflated"],
)
def test_a_centred_void_is_the_single_shell(shell):
    truth, found = solve(shell), solve(replace(shell, voids=[Void(0, 0, shell.eps)]), 1e-6)
    assert found.converged
    for name in ("energy", "cavity_volume", "semi_major", "semi_minor", "pressure"):
        assert getattr(found, name) == pytest.approx(getattr(truth, name), rel=1e-6)
    assert (found.stress1, found.stress3) == pytest.approx((truth.stress1, truth.stress3), abs=1e-6)
    assert found.mean_stretches == pytest.approx(truth.mean_stretches, abs=1e-6)
    # In the ring and in the elements, on the axis and off it.
    radii = np.array([1.5 * shell.eps, 0.9 * shell.gamma])[:, None, None]
    points = radii * np.array([[1, 0, 0], [-1, 0, 0], [0.6, 0, 0.8], [0, -0.6, 0.8]])
    for field in ("deformation", "deformation_gradient", "cauchy_stress"):
        mine, theirs = (getattr(each, field)(points) for each in (found, truth))
        assert np.all(np.abs(mine - theirs) < 2e-3 * (1 + np.abs(theirs)))


def test_mirroring_a_body_changes_nothing():
    body = Problem(cylinder=(0.8, 1.2), faces=ON_A_WALL, pressure=1.2, **RUBBER)
    first, second = (
        solve(
            replace(
                body,
                voids=[Void(-0.3 * sign, 0, 0.1), Void(0.4 * sign, 0, 1e-5, pressure=0.3)],
                beads=[Bead(0.05 * sign, 0, 0.15)],
                faces=(*ON_A_WALL[:2][::sign], "free"),
            ),
            1e-5,
        )
        for sign in (1, -1)
    )
    assert first.converged and second.converged
    assert second.energy == pytest.approx(first.energy, rel=1e-5)
    assert volumes(second) == pytest.approx(volumes(first), rel=1e-5)
    assert places(second) == pytest.approx(-places(first), abs=1e-5)
    assert second.beads[0]["centre"][0] == pytest.approx(-first.beads[0]["centre"][0], abs=1e-5)


def chip_stiffness(radius, material, incompressible):
    """Force over area and strain, for a height of 1. The void is too small to matter."""
    body = Problem(1e-3, material=material, dim=3, incompressible=incompressible)
    pulled = replace(body, cylinder=(radius, 1), faces=CHIP, boundary=Stretch(1 + 1e-5, 1))
    solution = solve(pulled, 1e-6)  # a force this small is judged against mu times the area
    assert solution.converged
    return solution.force / (np.pi * radius**2 * 1e-5)


def test_a_thin_chip_approaches_the_classical_stiffness():
    """Gent and Lindley's is E (1 + a^2 / 2 h^2). It leaves out a zone of width h at the edge."""
    misses = [chip_stiffness(a, NeoHookean(), True) / (3 * (1 + a * a / 2)) - 1 for a in (6.25, 25)]
    assert abs(misses[1]) < 1e-2 and abs(misses[1]) < abs(misses[0]) / 3


def test_a_thin_chip_that_can_swell_has_the_stiffness_with_bessel_functions():
    bulk, radius = 2000, 25
    x = radius * np.sqrt(12 / bulk)
    classical = 3 + bulk * (1 - 2 * i1(x) / (x * i0(x)))
    found = chip_stiffness(radius, NeoHookean(bulk=bulk), False)
    assert found == pytest.approx(classical, rel=1e-2)


def test_a_rod_between_sliding_ends_has_the_force_of_uniaxial_tension():
    rod = Problem(1e-4, cylinder=(0.3, 6), faces=("sliding", "sliding", "free"), **RUBBER)
    solution = solve(replace(rod, boundary=Stretch(1.4, 1)), 1e-5)
    assert solution.force == pytest.approx(np.pi * 0.3**2 * (1.4 - 1.4**-2), rel=1e-6)
    assert solution.mean_stretches == pytest.approx((1.4, 1.4**-0.5), rel=1e-6)


@pytest.mark.parametrize("faces", [CHIP, ("held", "held", "sliding"), ("sliding",) * 3])
def test_the_force_and_the_mean_stress_are_slopes_of_the_energy(faces):
    """Two voids are so close to the bead that the elements bound them."""
    inclusions = [Void(-0.23, 0, 0.11), Bead(0, 0, 0.1), Void(0.22, 0, 0.1)]
    body = Problem(material=NeoHookean(1, 4), dim=3, voids=inclusions, cylinder=(0.6, 1))
    less, middle, more = (
        solve(replace(body, faces=faces, boundary=Stretch(1.08 + step, 1)), 1e-5)
        for step in (-1e-3, 0, 1e-3)
    )
    assert len(middle._state.layout.mesh.bare) == 2
    slope = (more.energy - less.energy) / 2e-3
    assert middle.force == pytest.approx(slope, rel=1e-4)
    if "free" not in faces:
        assert middle.stress1 * np.pi * 0.6**2 == pytest.approx(slope, rel=1e-4)


def test_a_free_body_has_no_mean_stress():
    """So the pressure and the tension in the voids balance the material's and the bead's."""
    inclusions = [Void(-0.33, 0, 0.2), Bead(0, 0, 0.1), Void(0.5, 0, 0.02)]
    solution = solve(
        Problem(voids=inclusions, outer="free", pressure=0.7, tension=0.01, **RUBBER), 1e-5
    )
    assert solution.converged and len(solution._state.layout.mesh.bare) == 1
    assert [solution.stress1, solution.stress2, solution.stress3] == pytest.approx(
        [0] * 3, abs=1e-5
    )


def test_the_total_volume_of_several_voids_is_held_by_one_pressure():
    body = Problem(voids=[Void(-0.4, 0, 0.1), Void(0.3, 0, 0.2)], outer="free", **RUBBER)
    held = solve(replace(body, volume=2.5), 1e-5)
    assert held.cavity_volume == pytest.approx(2.5 * 4 / 3 * np.pi * (0.1**3 + 0.2**3))
    pressed = solve(replace(body, pressure=held.pressure), 1e-5)
    assert volumes(pressed) == pytest.approx(volumes(held), rel=1e-4)


def test_the_traction_is_continuous_across_a_rings_rim():
    """Inside, the pressure comes from equilibrium; outside, from the elements' multipliers."""
    body = Problem(voids=[Void(0.4, 0, 0.05)], boundary=Stretch(1.1, 1), **RUBBER)
    solution = solve(body, 1e-7)
    angles = np.linspace(0, np.pi, 7)
    rim = solution._state.layout.mesh.rims[0] * np.c_[np.cos(angles), np.sin(angles), 0 * angles]
    inside, outside = (solution.cauchy_stress([0.4, 0, 0] + k * rim) for k in (0.999999, 1.000001))
    assert np.abs(inside - outside).max() < 1e-3 * np.abs(inside).max()


def test_the_peak_of_a_void_in_a_table_is_the_shells():
    shell = Problem(0.3, outer="free", **RUBBER)
    truth = find_peak(shell, (5, 60))
    found = find_peak(replace(shell, voids=[Void(0, 0, 0.3)]), (5, 60), 1e-4)
    assert found.pressure == pytest.approx(truth.pressure, rel=1e-6)
    assert found.problem.volume == pytest.approx(truth.problem.volume, rel=1e-3)


BODY = Problem(
    dim=3,
    voids=[Void(-0.33, 0, 0.2), Bead(0, 0, 0.1), Void(0.4, 0, 0.002)],
    cylinder=(0.7, 1.4),
    faces=("held", "sliding", "free"),
    material=MooneyRivlin(0.4, 0.1, 3),
    pressure=0.1,
    tension=1e-4,
)


@pytest.mark.parametrize("rings", [True, False], ids=["rings", "bare"])
@pytest.mark.parametrize(
    "changes",
    [{}, {"incompressible": True}, {"material": NeoHookean(1, 100)}],
    ids=["compressible", "incompressible", "nearly"],
)
def test_derivatives_and_the_factor(changes, rings):
    with rigged(replace(BODY, **changes), rings=rings) as rig:
        energy = rig.energy(rig.solved(rig.start))
        check_derivatives_and_factor(energy, disturbed(energy, 1e-7))


def test_a_pressure_on_all_of_a_held_incompressible_body_changes_nothing():
    """Even one so great that the slivers along the seam must bear it."""
    body = Problem(voids=[Void(0.3, 0, 0.1)], boundary=Stretch(1.02, 1), **RUBBER)
    plain, pressed = (solve(replace(body, pressure=each), 1e-5) for each in (0, 300))
    assert pressed.converged
    assert pressed.semi_minor == pytest.approx(plain.semi_minor, rel=1e-5)
    assert pressed.stress1 == pytest.approx(plain.stress1 - 300, abs=1e-3)
    with rigged(replace(body, boundary=Stretch(1))) as rig:
        start = under(rig.start, pressure=300.0)
        start.layout.multipliers(start.values)[:, 0] = -300
        energy = rig.energy(start)
        assert energy.penalties.fillings[0].W_J.all()
        check_derivatives_and_factor(energy, disturbed(energy, 1e-7))


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"voids": [(0, 0, 0.1), (0.5, 0.01, 0.1)]}, "row 2 that is off the axis"),
        ({"beads": [(0.2, -1e-9, 0.1)]}, "bead in row 1 that is off the axis"),
        ({"voids": [(0.9, 0, 0.2)]}, "leaves or touches the ball"),
        ({"voids": [(0, 0, 0.3)], "cylinder": (0.25, 2)}, "leaves or touches the cylinder"),
        ({"cylinder": (1, 0.1), "eps": 0.06}, "must fit within the cylinder"),
        ({"cylinder": (1, 0.001)}, "within a factor 100"),
        ({"cylinder": (1,)}, "the radius and the height"),
        ({"cylinder": (1, 1), "dim": 2}, "needs dim = 3"),
        ({"box": (1, 1)}, "in 3D give a cylinder"),
        ({"faces": CHIP}, "needs a cylinder"),
        ({"cylinder": (1, 1), "faces": (*CHIP, "free")}, "low,high,side"),
        ({"cylinder": (1, 1), "boundary": Stretch(1.2, 1.1, l3=1)}, "same along x2 and x3"),
        ({"cylinder": (1, 1), "boundary": Matrix(np.eye(3))}, "give a stretch"),
        ({"cylinder": (1, 1), "dead_load": 0.1}, "not available with a cylinder"),
    ],
)
def test_what_has_no_axis_is_refused(keywords, words):
    with pytest.raises(InputError, match=words):
        Problem(**{"dim": 3} | keywords)
