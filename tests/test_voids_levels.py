"""Fine levels of several voids: an order for each cell, and no dense matrix for a ring."""

from dataclasses import replace

import numpy as np
import pytest
from bodies import check_derivatives_and_factor, disturbed, rigged
from support import python

from petsccav import NeoHookean, Problem, Stretch, Void, solve
from petsccav.continuation import follower
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.voids import sizes
from petsccav.discretisations.voids.layout import BodyResolution

PAIR = Problem(boundary=Stretch(1.5, 1.3), voids=[Void(0.35, 0, 0.03), Void(-0.3, 0.1, 0.05)])
RUBBER = {"material": NeoHookean(), "incompressible": True, "boundary": Stretch(1.1, 1.0)}
UNEVEN = BodyResolution((4, 6), (Resolution(12, (5,), 24), Resolution(20, (4,), 32)))


def areas(solution):
    return np.array([void["cavity_area"] for void in solution.voids])


@pytest.fixture
def no_dense_rings(monkeypatch):
    monkeypatch.setattr(sizes, "_DEAR_RING", 0.0)


def test_a_speck_beside_a_hole():
    """Against finite elements of order 10 and more, which are good to 2e-7."""
    voids = [Void(0, 0, 0.3), Void(0.47, 0, 0.003)]
    solution = solve(Problem(1, 1, Stretch(1.2, 1.3), NeoHookean(1, 5), voids=voids), 1e-6)
    assert solution.converged and solution.stable and solution.iterations["hessian_products"]
    assert solution.energy == pytest.approx(1.0260790201120378, rel=1e-6)
    assert areas(solution) == pytest.approx([1.5200323807026954, 1.198744052242081e-4], rel=1e-6)


def test_an_easy_cell_keeps_a_lower_order_than_a_hard_one():
    voids = [Void(x, y, 0.02) for x, y in ((-0.3, 0), (0, 0.3), (0, -0.3), (0.3, 0))]
    problem = Problem(boundary=Stretch(1.2), voids=[*voids, Void(0.8, 0, 0.15)])
    solution = solve(problem, 1e-4)
    orders = solution._state.resolution.orders
    assert solution.converged and orders[0] < orders[-1]
    assert areas(solution) == pytest.approx(areas(solve(problem, 1e-6)), rel=1e-4)


@pytest.mark.parametrize("form", ["compressible", "mixed", "descending"])
def test_derivatives_and_the_factor_with_uneven_orders_and_shears(form):
    loads = {"boundary": Stretch(1.0), "pressure": 0.1, "tension": 1e-3}
    problem = replace(PAIR, incompressible=form != "compressible", **loads)
    with rigged(problem, resolution=UNEVEN) as rig:
        rig.descending = form == "descending"
        energy = rig.energy(replace(rig.start, shears=np.array([3e-3 + 2e-3j, -4e-3j])))
        check_derivatives_and_factor(energy, disturbed(energy, 1e-6))


@pytest.mark.parametrize("problem", [PAIR, replace(PAIR, **RUBBER)], ids=["compressible", "rubber"])
def test_products_reach_what_dense_rings_do(problem, monkeypatch):
    monkeypatch.setattr(sizes, "_DEAR_RING", np.inf)
    dense = solve(problem, 1e-4)
    monkeypatch.setattr(sizes, "_DEAR_RING", 0.0)
    by_products = solve(problem, 1e-4)
    assert by_products.stable and areas(by_products) == pytest.approx(areas(dense), rel=2e-5)
    counts = by_products.iterations
    assert not dense.iterations["hessian_products"]
    assert 0 < counts["hessian_products"] < 5 * counts["energy_evaluations"]


def test_products_find_a_saddle_and_the_way_off_it(no_dense_rings, monkeypatch):
    monkeypatch.setattr(follower, "has_lost_stability", lambda body, state: False)
    twins = [Void(-0.3, 0, 0.01), Void(0.3, 0, 0.01)]
    solution = solve(Problem(boundary=Stretch(2.3), voids=twins), 1e-2)
    assert solution.stable and areas(solution).max() > 1.5 * areas(solution).min()


def test_products_on_more_ranks_than_voids():
    program = f"""
from petsccav import *
from petsccav.discretisations.voids import sizes
sizes._DEAR_RING = 0.0
solution = solve(Problem(boundary=Stretch(1.5, 1.3), voids={list(PAIR.voids)}), 1e-3)
assert solution.stable and abs(solution.energy / {solve(PAIR, 1e-3).energy} - 1) < 1e-6
"""
    done = python("-c", program, ranks=3)
    assert done.returncode == 0, done.stderr
