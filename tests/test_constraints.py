"""Places that are fixed, tied or rigid, and a held total area, in the energy of a real body."""

from dataclasses import replace

import numpy as np
import pytest
from bodies import check_derivatives_and_factor, disturbed, rigged, under
from support import ROOT, python

from petsccav import NeoHookean, Problem, Stretch, Void, solve
from petsccav.discretisations.voids.softness import softness
from petsccav.discretisations.voids.supports import rigid
from petsccav.discretisations.voids.walls import Wall
from petsccav.mesh.constraints import Constraints, Fix, Tie
from petsccav.mesh.mesh import components
from petsccav.model.outer import Pulled
from petsccav.solvers.definiteness import is_positive_definite

TWO = [Void(0.35, 0, 0.08), Void(-0.3, 0.1, 0.12)]
RUBBER = {"material": NeoHookean(), "incompressible": True}
MATERIALS = {
    "compressible": {"material": NeoHookean(1, 2)},
    "stiff": {"material": NeoHookean(1, 300)},
    "incompressible": RUBBER,
}
FORMS = [
    ("compressible", False),
    ("incompressible", False),
    ("incompressible", True),
    ("stiff", True),
]


def inflated(material, voids=TWO, pressure=0.1):
    return Problem(outer="free", pressure=pressure, voids=voids, **MATERIALS[material])


def first_ring(layout):
    """The three places that say where it is, and how it is turned."""
    places = np.arange(layout.size)
    return np.append(layout.centre(places, 0), layout.table(places, 0)[1, -layout.rings[0].M - 1])


def wall_functions(layout):
    return np.unique(layout.numbering.functions[layout.mesh.on_wall, 1])


def held_wall(layout):
    return [Fix(components(wall_functions(layout)))]


def rigid_wall(layout):
    return [rigid(layout, wall_functions(layout)), Fix(first_ring(layout))]


def ties(layout):
    """Two vertices of the wall come nearer than at rest, and one ring copies another's waves."""
    (pins,) = Wall(layout).supports(Pulled())
    loose = np.setdiff1d(layout.mesh.vertices[layout.mesh.on_wall, 1], pins.places // 2)
    one, other, middle = (components(loose[[index]]) for index in (0, -1, 3))
    at_rest = layout.shape.view(float)
    sources, weights = np.column_stack([other, pins.places[:2]]), np.tile([0.3, 0.7], (2, 1))
    places = np.arange(layout.size)
    first, second = (layout.table(places, void)[4:6, 3] for void in (0, 1))
    return [
        pins,
        Tie.to(one, other, 0.999 * (at_rest[one] - at_rest[other])),
        Tie(middle, sources, weights, at_rest[middle] - (weights * at_rest[sources]).sum(axis=1)),
        Tie.to(first, second, np.zeros(2)),
    ]


@pytest.mark.parametrize(("material", "descending"), FORMS)
@pytest.mark.parametrize("supports", [None, ties, rigid_wall], ids=["pins", "ties", "rigid"])
def test_derivatives_and_the_factor(material, descending, supports):
    with rigged(replace(inflated(material), tension=1e-3), supports) as rig:
        rig.descending = descending
        loads = {"cavity": 1.001 * rig.start.volumes.sum() / np.pi}
        if supports is rigid_wall and material == "incompressible":
            loads = {"compliance": 1e-3}  # or its pressure could be any
        energy = rig.energy(under(rig.start, **loads))
        check_derivatives_and_factor(energy, disturbed(energy, 1e-6))


def test_the_turn_of_a_rigid_wall_has_its_curvature():
    """The wall's reactions to the pressure, times its arms, are part of its stiffness to a turn."""
    with rigged(inflated("compressible", pressure=0.5), rigid_wall) as rig:
        energy = rig.energy(rig.solved(rig.start))
        angle = rigid_wall(rig.start.layout)[0].sources[2]
        y, turn = energy.unknowns(), (energy.places == angle).astype(float)
        above, below = (energy.value_and_gradient(y + h * turn)[1] for h in (1e-6, -1e-6))
        product = energy.hessian(y).apply(turn)
        assert np.allclose((above - below) / 2e-6, product, 0, 1e-7)
        assert np.allclose(energy.hessian(y).factorise().solve(product), turn, 0, 1e-8)


def test_a_loose_rigid_wall_goes_where_the_body_is_taken():
    """One ring is held out of place. The body must be the clamped one, moved as a whole."""
    problem = inflated("compressible", pressure=0.5)
    with rigged(problem, held_wall) as rig:
        clamped = rig.solved(rig.start)
    with rigged(problem, rigid_wall) as rig:
        layout, values = rig.start.layout, clamped.values.copy()
        values[first_ring(layout)] += 0.004, -0.003, 0.02
        moved = rig.solved(replace(rig.start, values=values))
    assert np.allclose(moved.volumes, clamped.volumes, 1e-7, 0)
    vertices = np.unique(layout.mesh.vertices)
    before, after = (layout.nodal(state.values)[vertices] for state in (clamped, moved))
    old, new = (complex(*layout.centre(state.values, 0)) for state in (clamped, moved))
    assert new - old == pytest.approx(0.004 - 0.003j)
    assert np.allclose(after - new, (before - old) * np.exp(0.02j), 0, 1e-7)


def test_tied_places_stay_tied_and_cost_energy():
    with rigged(inflated("compressible")) as rig:
        loose = rig.energy(rig.solved(rig.start))
        least = loose.value_and_gradient(loose.unknowns())[0]
    with rigged(inflated("compressible"), ties) as rig:
        state = rig.solved(rig.start)
        energy = rig.energy(state)
        assert energy.value_and_gradient(energy.unknowns())[0] > least + 1e-7
    pins, *tied = ties(state.layout)
    assert np.array_equal(state.values[pins.places], rig.start.values[pins.places])
    for places, sources, weights, offsets in tied:
        wanted = offsets + (weights * state.values[sources]).sum(axis=1)
        assert np.allclose(state.values[places], wanted, 0, 1e-14)
        assert np.abs(state.values[places] - rig.start.values[places]).max() > 1e-7


def test_constraints_that_cannot_be_honoured_are_refused():
    def tie(place, source):
        return Tie.to(np.array([place]), np.array([source]), np.zeros(1))

    for pair in ([tie(0, 1), tie(0, 2)], [tie(0, 1), Fix(np.array([0]))], [tie(0, 1), tie(1, 2)]):
        with pytest.raises(ValueError, match="tied or rigid"):
            Constraints(3, pair)
    with (
        pytest.raises(ValueError, match="inside an element"),
        rigged(inflated("compressible"), lambda layout: [tie(layout.starts[0] - 1, 5)]),
    ):
        pass


@pytest.mark.parametrize(("material", "descending"), FORMS)
@pytest.mark.parametrize("voids", [TWO, TWO[:1]], ids=["two", "one"])
def test_a_held_area_gives_the_pressure_back(material, descending, voids):
    with rigged(inflated(material, voids, 0.3)) as rig:
        pressed = rig.solved(rig.start)
        loads = {"pressure": 0.1, "cavity": pressed.volumes.sum() / np.pi}
        held = rig.start
        rig.descending = descending
        for _ in range(12 if descending else 1):  # each brings the multipliers nearer
            held = rig.solved(held, **loads)
    assert pressed.surplus == 0 and held.definite
    assert held.surplus == pytest.approx(0.2, rel=1e-4 if descending else 1e-6)
    assert held.ring(0).pressure == pytest.approx(0.3, rel=1e-4)
    assert np.allclose(held.volumes, pressed.volumes, 1e-5, 0)
    assert held.volumes.sum() == pytest.approx(pressed.volumes.sum(), rel=1e-14)


def test_one_void_in_a_held_wall_has_the_single_rings_pressure():
    """Its area is then all the skeleton."""
    ring = Problem(0.2, 1.0, Stretch(1.0), NeoHookean(1, 2), volume=1.3)
    with rigged(replace(ring, volume=None, voids=[Void(0, 0, 0.2)])) as rig:
        held = rig.solved(rig.start, cavity=1.3 * 0.2**2)
    assert held.pressure == pytest.approx(solve(ring).pressure, rel=1e-4)


def test_a_cavity_that_would_run_away_is_definite_while_its_area_is_held():
    """The tension is so great that it takes less pressure to hold a larger cavity."""
    tube = Problem(material=NeoHookean(1, 2), outer="free", tension=0.4, voids=[Void(0, 0, 0.1)])
    with rigged(tube) as rig:
        held = rig.solved(rig.start, cavity=0.1**2)
        beside = rig.solved(held, cavity=1.01 * 0.1**2)
        released = replace(under(held, cavity=None, pressure=held.pressure), surplus=0.0)
        loose, tied = rig.energy(released), rig.energy(held)
        hessian = loose.hessian(loose.unknowns())
        assert np.abs(loose.value_and_gradient(loose.unknowns())[1]).max() < 1e-7
        assert beside.pressure < held.pressure
        factor = hessian.factorise()
        assert not factor.definite and not factor.buckles
        factor = tied.hessian(tied.unknowns()).factorise()
        assert factor.definite and softness(held, factor) == 0
        assert not is_positive_definite(hessian.for_the_test_of_stability(), rig.comm)


def test_energies_on_one_share_may_take_turns():
    with rigged(inflated("compressible")) as rig:
        one, other = rig.energy(rig.start), rig.energy(rig.start)
        y = one.unknowns()
        expected = one.hessian(y).apply(y)
        other.value_and_gradient(disturbed(other, 1e-4))
        assert np.allclose(one.hessian(y).apply(y), expected, 0, 1e-9 * np.abs(expected).max())


def test_all_of_it_on_three_ranks():
    """One of them has no void."""
    code = """
import test_constraints as t
for supports in (t.ties, t.rigid_wall):
    t.test_derivatives_and_the_factor("incompressible", False, supports)
t.test_the_turn_of_a_rigid_wall_has_its_curvature()
t.test_a_loose_rigid_wall_goes_where_the_body_is_taken()
t.test_a_held_area_gives_the_pressure_back("compressible", False, t.TWO)
t.test_a_held_area_gives_the_pressure_back("incompressible", False, t.TWO[:1])
"""
    done = python("-m", "mpi4py", "-c", code, ranks=3, cwd=ROOT / "tests")
    assert done.returncode == 0, done.stderr
