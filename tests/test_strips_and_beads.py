"""Boxes whose faces are held, sliding or free; the force on their end; and rigid beads."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import simpson
from scipy.spatial.transform import Rotation

from petsccav import Bead, InputError, Matrix, NeoHookean, Problem, Stretch, Void, solve

RUBBER = NeoHookean(1, 5)
GRIPPED = ("held", "held", "free", "free")
STRIP = Problem(boundary=Stretch(1.3, 1), material=RUBBER, box=(2, 1), beads=[Bead(0.2, 0.1, 0.2)])
TWO_BEADS = [Bead(0.2, 0.1, 0.3), Bead(-0.4, -0.2, 0.2)]


def test_a_strip_between_sliding_ends_is_in_uniaxial_stress():
    faces, l1 = "sliding,sliding,free,free", 1.5
    speck = [Bead(0, 0, 1e-5)]
    strip = replace(
        STRIP, boundary=Stretch(l1), incompressible=True, box=(4, 2), faces=faces, beads=speck
    )
    solution = solve(strip, 1e-4)
    assert solution.stable and solution.force == pytest.approx(2 * (l1 - l1**-3), rel=1e-8)
    assert solution.mean_stretches == pytest.approx((l1, 1 / l1), rel=1e-8)
    assert solution.deformation([1, 0.9]) == pytest.approx([l1, 0.9 / l1], rel=1e-8)


def test_a_long_strip_hardly_feels_its_grips():
    long, l1 = (
        Problem(
            0.02,
            boundary=Stretch(1.2, 1),
            material=RUBBER,
            incompressible=True,
            box=(40, 1),
            faces=GRIPPED,
        ),
        1.2,
    )
    solution = solve(long, 1e-3)
    assert solution.stable and solution.force == pytest.approx(l1 - l1**-3, rel=1e-2)


def test_a_squeezed_strip_buckles_at_eulers_load():
    """Between sliding ends that is pi^2 E I / L^2, with the E of plane strain."""
    mu, lame, faces = 1, 10, "sliding,sliding,free,free"
    young = 4 * mu * (lame + mu) / (lame + 2 * mu)
    euler = np.pi**2 * young / 12 / 20**2
    strip = Problem(0.1, 1, Stretch(0.99, 1), NeoHookean(mu, lame), box=(20, 1), faces=faces)
    solution = solve(strip, 1e-2)
    share = float(re.search(r"saddle.* at (\d+)% of the load", solution.warnings[0])[1]) / 100
    assert solution.stable and -solution.force == pytest.approx(euler, rel=2e-2)
    assert share == pytest.approx(euler / young / 0.01, rel=0.15)


def test_sliding_faces_are_mirrors():
    faces = ["sliding"] * 4
    quarter = replace(
        STRIP, boundary=Stretch(1.1, 1.05), box=(0, 1, 0, 0.8), beads=[Bead(0.4, 0.3, 0.2)]
    )
    mirrored = [Bead(0.4 * i, 0.3 * j, 0.2) for i in (1, -1) for j in (1, -1)]
    one = solve(replace(quarter, faces=faces), 1e-6)
    four = solve(replace(quarter, box=(2, 1.6), beads=mirrored, outer="periodic"), 1e-6)
    assert 4 * one.energy == pytest.approx(four.energy, rel=1e-6)
    assert one.force == pytest.approx(four.stress1 * 0.8 * 1.05, rel=1e-6) and four.force is None
    assert one.beads[0]["centre"] == pytest.approx(four.beads[0]["centre"], abs=1e-6)
    assert one.beads[0]["turn"] == pytest.approx(four.beads[0]["turn"], abs=1e-6)


@pytest.mark.parametrize("incompressible", [False, True])
def test_the_force_on_a_grip_is_the_derivative_of_the_energy(incompressible):
    gripped, h = replace(STRIP, faces=GRIPPED, incompressible=incompressible), 5e-3
    behind, here, ahead = (
        solve(replace(gripped, boundary=Stretch(1.3 + s, 1)), 1e-6) for s in (-h, 0, h)
    )
    assert here.stable and here.min_det > 0.9
    assert here.force == pytest.approx((ahead.energy - behind.energy) / (4 * h), rel=1e-4)
    assert here.deformation([1, 0.3]) == pytest.approx([1.3, 0.3])
    assert here.outer_traction([1.2, -2]) == pytest.approx(np.zeros((2, 2)), abs=1e-3)


@pytest.mark.parametrize("rtol", [1e-2, 1e-4])
def test_the_estimate_covers_a_singular_corner(rtol):
    """It is worst for an incompressible solid at a small strain."""
    gripped = replace(STRIP, boundary=Stretch(1.01, 1), faces=GRIPPED, incompressible=True)
    rough, fine = solve(gripped, rtol), solve(gripped, rtol / 100)
    assert rough.converged and abs(rough.energy / fine.energy - 1) < rough.error_estimate


def test_a_corner_that_folds_is_named():
    solution = solve(replace(STRIP, boundary=Stretch(0.9, 1), faces=GRIPPED), 1e-4)
    assert not solution.converged and "a corner between a held and a free face" in solution.reason


def test_the_force_on_a_box_that_is_held_all_round_is_the_sum_of_the_tractions():
    solution = solve(replace(STRIP, boundary=Matrix([[1.1, 0.2], [0, 1.05]])), 1e-6)
    y = np.linspace(-0.5, 0.5, 401)
    tractions = solution.piola_stress(np.column_stack([1 + 0 * y, y]))[:, 0, 0]
    assert solution.force == pytest.approx(simpson(tractions, x=y), rel=2e-5)


@pytest.mark.parametrize(
    "keywords",
    [
        {"boundary": Matrix([[1.1, 0.2], [0, 1.05]])},
        {"boundary": None, "outer": "free", "pressure": 0.3},
    ],
    ids=["held", "free"],
)
def test_a_box_may_be_given_by_its_sides(keywords):
    centred = replace(STRIP, voids=[Void(-0.5, 0, 0.02)], **keywords)
    moved = replace(
        centred, box=(9, 11, -3.5, -2.5), voids=[Void(9.5, -3, 0.02)], beads=[Bead(10.2, -2.9, 0.2)]
    )
    one, other = solve(centred, 1e-5), solve(moved, 1e-5)
    offset, x = np.array([10, -3]), np.array([[0.9, 0.4], [-0.5, 0.021]])
    shift = offset if centred.boundary is None else centred.boundary.A @ offset
    assert other.energy == pytest.approx(one.energy, rel=1e-5)
    assert other.deformation(x + offset) == pytest.approx(one.deformation(x) + shift, abs=1e-5)
    assert other.voids[0]["centroid"] == pytest.approx(one.voids[0]["centroid"] + shift, abs=1e-5)
    assert other.outer_traction([0.1, 2]) == pytest.approx(one.outer_traction([0.1, 2]), abs=1e-3)


def test_a_bead_in_a_disc_follows_lames_solution():
    """Which is u = A (r - a^2 / r), so that the stress on the wall is 2 A (K + mu a^2)."""
    a, strain = 0.4, 1e-4
    solution = solve(
        Problem(boundary=Stretch(1 + strain), material=RUBBER, beads=[Bead(0, 0, a)]), 1e-8
    )
    assert solution.stress1 == pytest.approx(2 * strain / (1 - a**2) * (6 + a**2), rel=5e-4)
    assert (solution.voids, solution.cavity_area, solution.stress3) == ([], 0, None)


def test_beads_move_rigidly_with_the_material_and_turn_with_the_load():
    A, turn = np.array([[1.15, 0.2], [0, 1]]), Rotation.from_rotvec([0, 0, 0.7]).as_matrix()[:2, :2]
    one, turned = (
        solve(Problem(boundary=Matrix(B), material=RUBBER, beads=TWO_BEADS), 1e-6)
        for B in (A, turn @ A)
    )
    angles = np.linspace(0, 6, 7)
    for bead, found, later in zip(TWO_BEADS, one.beads, turned.beads, strict=True):
        surface = one.deformation(
            [bead.x, bead.y] + bead.radius * np.column_stack([np.cos(angles), np.sin(angles)])
        )
        arms = (surface - found["centre"]) @ [1, 1j]
        assert arms == pytest.approx(bead.radius * np.exp(1j * (angles + found["turn"])), abs=1e-7)
        assert found["turn"] < -0.05 and later["turn"] == pytest.approx(found["turn"] + 0.7)
        assert later["centre"] == pytest.approx(turn @ found["centre"])
    with pytest.raises(InputError, match="is in bead 2"):
        one.cauchy_stress([-0.4, -0.2])


def test_filled_incompressible_rubber_has_einsteins_shear_modulus_and_no_mean_pressure():
    filled = Problem(
        material=RUBBER, incompressible=True, box=(1, 1), outer="periodic", beads=[Bead(0, 0, 0.03)]
    )
    solution = solve(replace(filled, boundary=Matrix([[1, 1e-4], [0, 1]])), 1e-6)
    assert (solution.stress12 / 1e-4 - 1) / (np.pi * 0.03**2) == pytest.approx(2, rel=1e-2)
    assert (
        abs(solution.stress1 + solution.stress2) < 1e-9 and "any pressure" in solution.warnings[0]
    )
    with pytest.raises(InputError, match="keeps its area"):
        solve(replace(filled, boundary=Stretch(1.01)))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"faces": GRIPPED[:3]}, "four words"),
        ({"faces": "held,held,free,loose"}, "'loose'"),
        ({"faces": GRIPPED, "box": None}, "faces needs a box"),
        ({"faces": ["free"] * 4}, "all free"),
        ({"faces": GRIPPED, "boundary": None, "outer": "free"}, "need a stretch"),
        ({"faces": ["sliding"] * 4, "boundary": Matrix(np.eye(2))}, "could tilt"),
        ({"box": (1, -1, 0, 1)}, "x0 < x1"),
        ({"box": (0, 1, 0, 1)}, "beads has a bead in row 1 that leaves"),
        ({"beads": [Void(0, 0, 0.1)]}, "list of Bead"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_cannot_be_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        replace(STRIP, **changes)
