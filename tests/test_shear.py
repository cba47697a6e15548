"""The shear B that is taken out of a ring's unknowns changes its cost, and none of its results."""

from dataclasses import replace

import numpy as np
import pytest
from support import bent

from petsccav import NeoHookean, Problem, Stretch, Void, solve
from petsccav.discretisations.graded import guessing
from petsccav.discretisations.ring import start
from petsccav.discretisations.ring.ring import Ring
from petsccav.discretisations.ring.shear import Shear
from petsccav.model.reduction import reduce_problem
from petsccav.runtime import MPI

RUBBER = {"material": NeoHookean(), "incompressible": True}
SOAP = {"tension": 0.01, "pressure": 0.1}
OVAL = {
    "open": Problem(1e-3, 1, Stretch(3, 1.8)),
    "ball": Problem(0.02, 1, Stretch(1.5, 2.1), dim=3, **SOAP),
    "rubber": Problem(0.05, 1, Stretch(1.6, 1), **RUBBER, **SOAP),
    "rubber ball": Problem(0.05, 1, Stretch(1, 1.3), dim=3, **RUBBER, **SOAP),
    "drifting": Problem(0.1, 1, lambda t: (1.3, 0.85) * np.array(bent(t)), **RUBBER, **SOAP),
    "dead load": Problem(0.1, material=NeoHookean(1, 10), dead_load=(1.2, 0.6), **SOAP),
    "dead load on a ball": Problem(0.1, dead_load=(1.5, 0.8), dim=3, **RUBBER),
}
RESULTS = ("energy", "semi_major", "semi_minor", "stress1", "stress2", "mean_stretches")


@pytest.mark.parametrize("problem", OVAL.values(), ids=OVAL)
def test_the_same_state_takes_fewer_modes(problem, monkeypatch):
    sheared = solve(problem, 1e-9)
    monkeypatch.setattr(guessing, "SHEAR_SHARE", 0.0)
    plain = solve(problem, 1e-9)
    assert sheared.stable and plain.stable and sheared.N < plain.N
    for name in RESULTS:
        assert getattr(sheared, name) == pytest.approx(getattr(plain, name), rel=2e-9)
    points = np.pad([[0.08, 0.09], [-0.5, 0.3], [0.6, -0.8]], [(0, 0), (0, problem.dim - 2)])
    assert np.allclose(sheared.deformation(points), plain.deformation(points), 0, 1e-6)
    assert np.allclose(sheared.cauchy_stress(points), plain.cauchy_stress(points), 1e-4, 1e-4)


def under_another_shear(ring, change):
    new = Shear(ring.shear.strain + change, ring.dim)
    geometry = replace(ring.geometry, shear=new)
    shape = start.combined([ring], [1.0], ring.eps, ring.resolution, new)
    coefficients = ring.from_shape(shape, ring.eps, ring.resolution, geometry)
    return replace(ring, coefficients=coefficients, geometry=geometry)


def largest_difference(first, second):
    r, phi = np.geomspace(first.eps, 1, 20), np.linspace(0.1, 3, 20)
    return np.abs(first.at_points(r, phi).u / second.at_points(r, phi).u - 1).max()


@pytest.mark.parametrize("name", ["dead load", "dead load on a ball"])
def test_a_state_is_the_same_under_another_shear(name):
    ring = solve(OVAL[name])._state
    assert largest_difference(ring, under_another_shear(ring, 0.1)) < 1e-7


@pytest.mark.parametrize("material", [{}, RUBBER], ids=["compressible", "rubber"])
def test_each_void_has_the_shear_of_its_own_surroundings(material):
    """The load is round. A speck beside a hole is drawn out along the hole's surface."""
    voids = [Void(0, 0, 0.2), Void(0.25, 0.25, 0.01)]
    state = solve(Problem(boundary=Stretch(1.2), voids=voids, **material), 1e-2)._state
    hole, speck = state.shears
    assert abs(hole) < 0.1 < abs(speck) and np.angle(speck) == pytest.approx(-np.pi / 2, abs=0.1)
    ring = state.ring(1)
    # A drifting ring is carried over only to first order, but far better than by no change at all.
    assert largest_difference(ring, under_another_shear(ring, 0.05 + 0.05j)) < 1e-2


def test_a_tangents_second_point_keeps_the_first_ones_shear():
    """A prediction multiplies their difference by thousands, and with it any error of a change."""
    problem = OVAL["dead load"]
    body = Ring(reduce_problem(problem)[0], MPI.COMM_SELF)
    ring = solve(problem)._state
    lagging = under_another_shear(ring, ring.fitted_shear(False).strain - ring.shear.strain - 0.1)
    assert body.combined([lagging], [1.0]).shear == lagging.shear
    assert body.combined([lagging, lagging], [0.5, 0.5]).shear != lagging.shear
