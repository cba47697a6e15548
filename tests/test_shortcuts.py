"""Each closed form or kept table that saves time gives what the general way does."""

import numpy as np
import pytest
from scipy import special

from petsccav import NeoHookean, Problem, Stretch, solve, sweep
from petsccav.discretisations.polar import cavity, rim
from petsccav.discretisations.ring.ring import Ring
from petsccav.discretisations.tensor import factors
from petsccav.discretisations.tensor.space import Space
from petsccav.model.curves import Curve
from petsccav.model.reduction import reduce_problem
from petsccav.runtime import MPI
from petsccav.spectral import fourier, legendre
from petsccav.spectral.angular import Rule
from petsccav.spectral.radial import RadialBasis


@pytest.mark.parametrize(("l1", "l2"), [(2.4, 2), (1, 3), (5, 0.5), (2, 2)])
def test_an_ellipses_series_is_the_sampled_one(l1, l2):
    curve = Stretch(l1, l2).reduced(1.0).curve
    closed, sampled = rim.Rim(curve, 0j), rim.Rim(Curve(np.pad(curve.series, 1)), 0j)
    for name in ("radius", "turn"):
        ours, theirs = (fourier.resized(getattr(each, name), 1000) for each in (closed, sampled))
        assert np.abs(ours - theirs).max() < 1e-12 * l1 * l2


def test_extremes_are_put_on_the_axes_only_where_they_are():
    rng, angles, taken = np.random.default_rng(0), np.linspace(0, np.pi / 2, 2001), 0
    for _ in range(200):
        series = np.zeros(9, complex)
        series[::2] = rng.normal(size=5) * 0.2 ** np.arange(5)
        if extremes := cavity.extremes_on_axes(series):
            values, taken = (series @ fourier.waves(angles, 9)).real, taken + 1
            assert extremes == pytest.approx((values.max(), values.min()), abs=1e-12)
    assert 20 < taken < 180


@pytest.mark.parametrize("count", [1, 2, 17, 64, 65, 1000])
def test_a_gauss_rule_makes_the_legendre_polynomials_orthogonal(count):
    """The slope of P_k has the integral P_k(1) - P_k(-1), and its square has k (k + 1)."""
    nodes, weights = legendre.roots_legendre(count)
    (values, slopes), k = legendre.polynomials(nodes, count), np.arange(count)
    assert np.allclose((values * weights) @ values.T * (k + 0.5), np.eye(count), 0, 1e-12)
    assert np.allclose(slopes @ weights, 2 * (k % 2), 0, 1e-9)
    assert np.allclose(slopes**2 @ weights, k * (k + 1), 1e-10, 0)


@pytest.mark.parametrize("count", [1, 2, 17, 130])
def test_the_cosine_series_are_legendres_polynomials(count):
    k, angles = np.arange(count)[:, None], np.linspace(0, np.pi, 11)
    values = legendre.cosine_series(count) @ np.cos(k * angles)
    assert np.allclose(values, special.eval_legendre(k, np.cos(angles)), 0, 1e-12)


def test_weighted_integrals_of_the_basis_have_it_as_their_slope():
    basis, x, h = RadialBasis((3, 40, 5), (0.1, 0.7)), np.linspace(0.013, 0.98, 23), 1e-6
    slopes = (basis.integrals(7.0, x + h) - basis.integrals(7.0, x - h)) / (2 * h)
    assert np.allclose(slopes, 7 * np.exp(7 * (x - 1))[:, None] * basis.tabulate(x)[0], 0, 1e-6)
    assert np.abs(basis.integrals(7.0, np.zeros(1))).max() < 1e-14


def test_a_sweep_borrows_factors_and_gives_the_cold_answers(monkeypatch):
    made, make = [], factors.BlockFactor
    monkeypatch.setattr(factors, "BlockFactor", lambda *a: made.append(1) or make(*a))
    rows = sweep(stretch=np.linspace(2.3, 2.4, 30), ratio=1.2)
    assert len(made) < len(rows)
    cold = solve(Problem(boundary=Stretch(2.4, 2.0)))
    for name in ("energy", "semi_major", "semi_minor", "stable"):
        assert rows[-1][name] == pytest.approx(getattr(cold, name), rel=1e-8)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("incompressible", [False, True])
def test_the_mirror_classes_on_a_quarter_make_up_the_whole_hessian(dim, incompressible):
    loads = {"dead_load": (0.5, 0.45), "tension": 0.02, "pressure": 0.1}
    problem = Problem(0.1, material=NeoHookean(), dim=dim, incompressible=incompressible, **loads)
    state, ring = solve(problem, 1e-4)._state, Ring(reduce_problem(problem)[0], MPI.COMM_SELF)
    modes = state.angular.modes(state.resolution.N, "none")
    quarter, whole = (
        ring._hessian_on(state, modes, Rule(state.resolution.N_quad, symmetry), factors.ByMode())
        for symmetry in ("mirror", "none")
    )
    product = whole.apply(whole.noise())
    assert np.abs(quarter.apply(whole.noise()) - product).max() < 1e-11 * np.abs(product).max()


def test_modes_that_share_a_block_are_each_solved_with_it():
    rng, free = np.random.default_rng(0), np.ones((7, 4), bool)
    free[1:3, 2] = False
    roots = rng.normal(size=(3, 4, 4))
    blocks = roots @ roots.swapaxes(1, 2) + np.eye(4)
    blocks[1, 2] = blocks[1, :, 2] = np.eye(4)[2]
    space = Space(free, np.ones(free.shape), MPI.COMM_SELF)
    factor, table = factors.BlockFactor(space, blocks, np.array([0, 1, 3])), rng.normal(size=(7, 4))
    right = np.einsum("mij,mj->mi", blocks[[0, 1, 1, 2, 2, 2, 2]], table)[free]
    assert np.allclose(factor.solve(right), table[free])
    assert np.allclose(factor.half_solve(factor.half_solve(right, False), True), table[free])
