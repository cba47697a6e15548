"""The fit of the error model finds the true minimum, and says when there is none to find."""

import math

import numpy as np
import pytest

from petsccav import InputError, fit_convergence

N, M = np.array([8, 12, 16, 24, 16, 16, 16]), np.array([32, 32, 32, 32, 16, 48, 64])


def constants(fit):
    return [fit.limit, fit.c1, fit.nu1, fit.c2, fit.nu2]


def values(limit, c1, nu1, c2, nu2):
    return limit + c1 * N**-nu1 + c2 * M**-nu2


def random_model(rng):
    nu1, nu2 = rng.uniform(3, 9), rng.uniform(1, 4)
    first, second = rng.choice([-1, 1], 2) * 10 ** rng.uniform(-5, -1, 2)
    return [rng.uniform(1, 20), first * 8**nu1, nu1, second * 16**nu2, nu2]


def test_fit_recovers_its_model():
    fit = fit_convergence(N, M, values(1.5, 3e4, 7.0, -0.2, 2.3))
    assert fit.determined and constants(fit) == pytest.approx([1.5, 3e4, 7, -0.2, 2.3], rel=1e-6)
    with pytest.raises(InputError, match="three values"):
        fit_convergence(16, [8, 16], [1.0, 1.1])


@pytest.mark.parametrize("seed", range(4))
def test_fit_recovers_random_models(seed):
    rng = np.random.default_rng(seed)
    for model in (random_model(rng) for _ in range(15)):
        fit = fit_convergence(N, M, values(*model))
        assert fit.determined and constants(fit) == pytest.approx(model, rel=1e-5)


def test_noise_well_below_the_terms_leaves_the_fit_determined():
    noise = 1e-9 * np.random.default_rng(0).normal(size=len(N))
    fit = fit_convergence(N, M, values(1.5, 3e4, 7.0, -0.2, 2.3) + noise)
    assert fit.determined and [fit.nu1, fit.nu2] == pytest.approx([7, 2.3], rel=1e-3)


def test_a_term_that_is_absent_is_not_determined_but_the_rest_is():
    fit = fit_convergence(N, M, values(1.5, 0.0, 7.0, -0.2, 2.3))
    assert not fit.determined and math.isnan(fit.nu1) and math.isnan(fit.c1)
    assert fit.warnings == ("the data do not determine the order in N: others fit as well",)
    assert [fit.limit, fit.c2, fit.nu2] == pytest.approx([1.5, -0.2, 2.3], rel=1e-8)


def test_resolutions_that_rise_together_cannot_be_told_apart():
    sizes = np.array([8, 12, 16, 24, 32, 48, 64])
    fit = fit_convergence(sizes, 2 * sizes, 1 + 5 * sizes**-4.0 + 0.1 * (2 * sizes) ** -2.0)
    assert not fit.determined and math.isnan(fit.nu1) and math.isnan(fit.nu2)
    assert fit.limit == pytest.approx(1, abs=1e-10)


def test_values_that_do_not_converge_have_no_limit():
    fit = fit_convergence(16, [8, 16, 32, 64], np.log([8, 16, 32, 64]))
    assert not fit.determined and math.isnan(fit.limit) and math.isnan(fit.nu2)
