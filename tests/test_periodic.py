"""Periodic cells: reference values, invariances, closed forms, and patterns of two cells."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from bodies import check_derivatives_and_factor, disturbed, rigged, under
from support import REFERENCE_3, ROOT, problem_from_options, python

from petsccav import Bead, InputError, Matrix, NeoHookean, Problem, Stretch, Void, solve
from petsccav.discretisations.voids import patches, workspace
from petsccav.discretisations.voids.supports import body_constraints
from petsccav.mesh.locating import evaluated

RUBBER = NeoHookean(1, 5)
VOIDS = [Void(0.47, 0.1, 0.17), Void(-0.1, -0.38, 0.15)]
CELL = Problem(
    boundary=Matrix([[1.1, 0.06], [0.01, 1.03]]),
    material=RUBBER,
    box=(1, 0.8),
    outer="periodic",
    voids=VOIDS,
    beads=[Bead(0, 0.05, 0.12)],
)


def stress_of(s):
    return np.array([[s.stress1, s.stress12], [s.stress12, s.stress2]])


def each(solution, name):
    return np.array([void[name] for void in solution.voids])


@pytest.fixture(scope="module")
def cell():
    return solve(CELL, 1e-6)


@pytest.mark.parametrize("case", REFERENCE_3["porous"], ids=lambda case: case["name"])
def test_reference_values(case):
    inclusions = {name: case.get(name, ()) for name in ("voids", "beads")}
    solution = solve(problem_from_options(case["options"] | inclusions), 1e-6)
    results, also = dict(case["results"]), case["also"]
    areas = [void["cavity_area"] for void in results.pop("voids")]
    assert solution.converged and solution.stable
    assert each(solution, "cavity_area") == pytest.approx(areas, rel=1e-6)
    assert {name: getattr(solution, name) for name in results} == pytest.approx(results, rel=1e-6)
    assert solution.stress12 == pytest.approx(also["stress12"], abs=1e-6)
    assert [bead["turn"] for bead in solution.beads or ()] == pytest.approx(
        also.get("turns", []), abs=1e-7
    )
    if "mean_stretches" in also:
        assert solution.mean_stretches == pytest.approx(also["mean_stretches"], rel=1e-6)
        assert solution.stress2 == pytest.approx(0, abs=1e-7)


def test_the_window_may_be_anywhere(cell):
    moved = solve(replace(CELL, box=(2.3, 3.3, -0.1, 0.7)), 1e-6)
    assert moved.energy == pytest.approx(cell.energy, rel=1e-6)
    assert stress_of(moved) == pytest.approx(stress_of(cell), abs=1e-6)
    assert each(moved, "semi_major") == pytest.approx(each(cell, "semi_major"), rel=1e-6)
    shifts = np.array([[2, 0], [3, 0.8]])  # by which the voids are wrapped into it
    wrapped = each(cell, "centroid") + shifts @ np.transpose(CELL.boundary.A)
    assert each(moved, "centroid") == pytest.approx(wrapped, abs=1e-6)
    points = np.array([[0.2, 0.3], [-5.3, 4.25]])
    assert moved.deformation(points) == pytest.approx(cell.deformation(points), abs=1e-6)


def test_repeating_a_stable_cell_changes_nothing(cell):
    twice = solve(replace(CELL, repeat=(1, 2)), 1e-5)
    assert twice.stable and twice.energy == pytest.approx(2 * cell.energy, rel=1e-5)
    assert stress_of(twice) == pytest.approx(stress_of(cell), abs=1e-5)
    assert each(twice, "semi_minor") == pytest.approx(
        np.tile(each(cell, "semi_minor"), 2), rel=1e-5
    )
    above = np.array(cell.beads[0]["centre"]) + np.dot(CELL.boundary.A, [0, 0.8])
    assert twice.beads[1]["centre"] == pytest.approx(above, abs=1e-5)


def test_the_fields_are_periodic_and_have_no_jump(cell):
    along = np.linspace(-0.5, 0.5, 400)
    x = np.column_stack([along, -0.15 + 0 * along])  # which crosses sides of the mesh, and no void
    u, F = cell.deformation(x), cell.deformation_gradient(x)
    slopes = np.diff(u, axis=0) / np.diff(along)[:, None]
    assert slopes == pytest.approx((F[1:, :, 0] + F[:-1, :, 0]) / 2, abs=2e-3)
    shift = np.array([-3, 1.6])
    assert cell.deformation(x + shift) == pytest.approx(u + CELL.boundary.A @ shift)
    assert cell.cauchy_stress(x + shift) == pytest.approx(cell.cauchy_stress(x), abs=1e-6)
    with pytest.raises(InputError, match="is in void 1"):
        cell.deformation([-0.45, 0.1])


@pytest.mark.parametrize("incompressible", [False, True])
def test_the_mean_stress_is_the_derivative_of_the_potential_by_the_mean_gradient(incompressible):
    A, change, h = np.array(CELL.boundary.A), np.array([[0.7, -1.0], [0.4, 0.5]]), 3e-3
    loaded = replace(CELL, incompressible=incompressible, pressure=0.2)
    behind, here, ahead = (
        solve(replace(loaded, boundary=Matrix(A + s * change)), 1e-5) for s in (-h, 0, h)
    )
    slope = (ahead.energy - behind.energy - 0.2 * (ahead.cavity_area - behind.cavity_area)) / (
        2 * h
    )
    piola = np.linalg.det(A) * stress_of(here) @ np.linalg.inv(A).T
    assert slope == pytest.approx(0.8 * np.sum(piola * change), rel=1e-4)


@pytest.mark.parametrize("kind", [Void, Bead])
def test_one_small_inclusion_gives_the_dilute_moduli(kind):
    mu, K, radius, strain = 1.0, 6.0, 0.02, 1e-5  # K = lame + mu is the bulk modulus in the plane
    if kind is Void:
        wanted = -K * (K + mu) / mu, -2 * mu * (K + mu) / K
    else:
        wanted = K + mu, 2 * mu * (K + mu) / (K + 2 * mu)
    cell = Problem(material=RUBBER, box=(1, 1), outer="periodic", voids=[kind(0.5, 0.2, radius)])
    ahead, behind = (solve(replace(cell, boundary=Stretch(1 + s, 1))) for s in (strain, -strain))
    first, second = np.diag(stress_of(ahead) - stress_of(behind)) / (2 * strain)
    changes = np.array([(first + second) / 2 - K, (first - second) / 2 - mu])
    assert changes / (np.pi * radius**2) == pytest.approx(wanted, rel=1e-2)


def test_either_stretch_may_be_free():
    lying = Problem(
        0.2, boundary=Stretch(1.2, "free"), material=RUBBER, box=(1, 0.8), outer="periodic"
    )
    one, other = solve(lying), solve(replace(lying, boundary=Stretch("free", 1.2), box=(0.8, 1)))
    assert other.mean_stretches == pytest.approx(one.mean_stretches[::-1], rel=1e-8)
    assert (other.stress1, other.stress2) == pytest.approx((0, one.stress1), abs=1e-8)
    held = solve(replace(lying, boundary=Stretch(*one.mean_stretches)))
    assert held.energy == pytest.approx(one.energy, rel=1e-8)


def test_a_ring_and_bare_edges_bear_pressure_and_tension_alike(monkeypatch):
    loaded = replace(CELL, boundary=Stretch("free"), pressure=0.3, tension=0.02)
    bare = solve(loaded, 1e-5)
    held = solve(replace(loaded, pressure=0.0, volume=bare.cavity_area / np.pi / 0.0514), 1e-5)
    assert len(bare._state.layout.mesh.bare) == len(held._state.layout.mesh.ringed) == 2
    assert held.pressure == pytest.approx(0.3, rel=2e-5)
    assert held.mean_stretches == pytest.approx(bare.mean_stretches, rel=1e-5)
    for name in ("semi_major", "semi_minor", "centroid"):
        assert each(held, name) == pytest.approx(each(bare, name), rel=2e-5)
    porous = replace(loaded, boundary=Stretch(1.05), beads=())
    without_rings = solve(porous, 1e-4)
    monkeypatch.setattr(workspace, "_MOST_BARE_GROWTH", 0)
    assert solve(porous, 1e-4).stress3 == pytest.approx(without_rings.stress3, rel=1e-4)


def test_the_stretch_that_holds_a_volume_is_found_with_the_other_free():
    cell = Problem(
        0.2, boundary=Stretch(1.3, "free"), material=RUBBER, box=(1, 1), outer="periodic"
    )
    volume = solve(cell, 1e-6).cavity_area / (np.pi * 0.04)
    held = solve(replace(cell, boundary=Stretch(1, "free"), volume=volume, find="stretch"), 1e-5)
    assert held.converged and held.mean_stretches[0] == pytest.approx(1.3, rel=2e-5)


@pytest.mark.parametrize(
    ("incompressible", "descending"), [(False, False), (True, False), (True, True)]
)
def test_derivatives_and_the_factor(incompressible, descending):
    """With a ring, a bare void and a bead, whose cells are all eliminated in arcs."""
    voids = [VOIDS[0], Void(-0.1, -0.38, 0.01)]
    problem = replace(CELL, boundary=Stretch(1, "free"), incompressible=incompressible, voids=voids)
    with (
        patch.object(patches, "_PLACES_IN_AN_ARC", 10),
        rigged(replace(problem, tension=1e-3), rings=False) as rig,
    ):
        rig.descending = descending
        energy = rig.energy(under(rig.start, pressure=0.05))
        check_derivatives_and_factor(energy, disturbed(energy, 1e-7))


def test_derivatives_and_the_factor_on_four_ranks():
    """One of them has no inclusion."""
    code = "import test_periodic as t; t.test_derivatives_and_the_factor(True, False)"
    done = python("-m", "mpi4py", "-c", code, ranks=4, cwd=ROOT / "tests")
    assert done.returncode == 0, done.stderr


def test_each_pattern_changes_its_sign_from_cell_to_cell(cell):
    state, seen = cell._state, set()
    layout, (images, originals, counts) = state.layout, state.layout.mesh.edge_images
    for supports in state.wall.patterns():
        change = np.random.default_rng(0).normal(size=layout.size)
        constraints = body_constraints(layout, supports)
        change[constraints.fixed] = 0
        constraints.jacobian(constraints.reduced(state.values)).push(change)
        here, there = (
            evaluated(layout.on_elements(change, elements), np.outer([1, t], np.ones(len(images))))[
                0
            ]
            for elements, t in ((images, 0.3), (originals, -0.3))
        )
        signs = tuple(
            round((here / there)[(np.abs(counts) == way).all(axis=1)][0].real) for way in np.eye(2)
        )
        assert here == pytest.approx(there * np.prod(np.power(signs, np.abs(counts)), axis=1))
        seen.add(signs)
    assert seen == {(-1, -1), (-1, 1), (1, -1)}


def lattice(share, **changes):
    """Squeezed by this share of the strain at which it buckles."""
    case = REFERENCE_3["pattern"]
    stretch = 1 - share * (1 - case["critical_stretch"])
    return problem_from_options(
        case["options"] | {"voids": case["voids"], "stretch": [stretch]} | changes
    )


def test_a_lattice_is_stable_just_short_of_its_critical_stretch():
    one, four = solve(lattice(0.999, repeat=None), 1e-6), solve(lattice(0.999), 1e-6)
    assert one.stable and four.stable and not one.warnings and not four.warnings
    assert "one or two cells" in one.stable_against
    assert four.energy == pytest.approx(4 * one.energy, rel=1e-6)


def test_just_past_it_one_cell_is_unstable_and_four_buckle():
    one, four = solve(lattice(1.001, repeat=None), 1e-6), solve(lattice(1.001), 1e-6)
    assert one.converged and one.stable is False and "-cav_repeat 2,2" in one.warnings[0]
    assert four.stable and "saddle" in four.warnings[0] and four.energy < 4 * one.energy
    assert four.semi_major / four.semi_minor > 1.005 * one.semi_major / one.semi_minor


def test_walls_that_would_touch_are_named_with_the_load():
    solution = solve(lattice(12), 1e-2)
    assert not solution.converged and "% of the load was reached" in solution.reason
    assert "the walls of void" in solution.reason and "would touch" in solution.reason


def test_a_foam_with_gaps_of_a_twentieth_of_a_radius_is_isotropic():
    """Its voids lie on a triangular lattice, and fill 86% of it."""
    radius, box = 1 / 2.05, (1, 3**0.5)
    voids = [Void(0, 0, radius), Void(0.5, 3**0.5 / 2, radius)]
    foam = solve(
        Problem(boundary=Stretch(1.05), material=RUBBER, box=box, outer="periodic", voids=voids),
        1e-6,
    )
    assert foam.stable and foam.stress1 == pytest.approx(foam.stress2, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"voids": [*VOIDS, Void(-0.3, 0.1, 0.1)]}, "rows 1 and 3 that overlap or touch across"),
        ({"voids": [*VOIDS, Bead(0.9, 0.3, 0.1)]}, "a void and a bead in rows 2 and 3"),
        ({"beads": [Bead(0.3, 0.1, 0.1)]}, "void in row 1, and beads has one in row 1"),
        ({"voids": [Void(0, 0, 0.4)], "beads": ()}, "row 1 that overlaps or touches its own"),
        ({"repeat": (10**6, 10**6)}, "repeat would make 3,000,000,000,000 voids and beads"),
        ({"repeat": (2, 0)}, "repeat must be a whole number"),
        ({"repeat": 2}, "repeat needs two"),
        ({"box": None}, "periodic needs a box"),
        ({"faces": ["held"] * 4}, "which has none"),
        ({"outer": None, "voids": (), "repeat": (2, 2)}, "repeat needs a periodic cell"),
        ({"outer": None, "voids": (), "boundary": Stretch(1, "free")}, "only in a periodic cell"),
        ({"boundary": Stretch("free"), "volume": 2, "find": "stretch"}, "needs a stretch"),
        ({"voids": (), "pressure": 1.0}, "only beads"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_cannot_be_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        replace(CELL, **changes)
