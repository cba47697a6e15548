"""The gradient and Hessian against finite differences, and the det > 0 hook."""

from collections import Counter
from contextlib import ExitStack

import numpy as np
import pytest
from mpi4py import MPI
from scipy.sparse import csr_matrix
from support import bent

from petsccav import Ogden, PowerLaw, Problem, Stretch, Varga, solve
from petsccav.discretisations.paper.paper import PaperRing
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.protocol import Fixed
from petsccav.discretisations.ring.ring import Ring
from petsccav.model.reduction import reduce_problem
from petsccav.solvers.options import SolverOptions
from petsccav.solvers.snes import finish, keep_det_positive
from petsccav.solvers.system import System
from petsccav.spectral.angular import SLOPE, TURN, VALUE, Fourier, Part, Rule
from petsccav.spectral.transforms import FastFourier


def disturbed(problem, scheme, size):
    unit = reduce_problem(problem)[0]
    if scheme == "graded":
        discretisation, resolution = Ring(unit, MPI.COMM_SELF), Resolution(8, (3, 4), 16)
    else:
        discretisation = PaperRing(unit, MPI.COMM_SELF, Fixed(8, 5))
        resolution = discretisation.least_resolution()
    energy = discretisation.energy(discretisation.cold_start(resolution))
    y = energy.unknowns()
    return energy, y + size * np.random.default_rng(0).normal(size=len(y))


BODIES = {
    "ball": {"dim": 3, "boundary": Stretch(1.6, 1.4), "material": Ogden([1, 0.1], [1.5, -2])},
    "rubber ball": {"dim": 3, "incompressible": True, "boundary": Stretch(1.3, 1.1)},
    "drifting rubber": {"incompressible": True, "boundary": bent},
    "loaded ring": {"dead_load": (0.3, 0.1), "pressure": 0.2, "tension": 0.1},
    "loaded rubber": {"dim": 3, "incompressible": True, "dead_load": (0.3, 0.1), "tension": 0.1},
}


def as_matrix(action, size):
    return np.array([action(column) for column in np.eye(size)]).T


@pytest.mark.parametrize(
    ("scheme", "keywords"),
    [
        *(pytest.param("graded", keywords, id=name) for name, keywords in BODIES.items()),
        *(
            (scheme, {"boundary": boundary, "material": material})
            for scheme in ("graded", "wei-li")
            for boundary in (bent, Stretch(2.4, 2.0))
            for material in (PowerLaw(), Varga())
        ),
    ],
)
def test_every_entry_agrees_with_finite_differences(scheme, keywords):
    energy, y = disturbed(Problem(0.2, **keywords), scheme, 2e-4)
    gradient, hessian = energy.value_and_gradient(y)[1], as_matrix(energy.hessian(y).apply, len(y))
    h, steps = 1e-6, np.eye(len(y))
    ahead, behind = ([energy.value_and_gradient(y + s * step) for step in steps] for s in (h, -h))
    slopes = [(a[0] - b[0]) / (2 * h) for a, b in zip(ahead, behind, strict=True)]
    bends = [(a[1] - b[1]) / (2 * h) for a, b in zip(ahead, behind, strict=True)]
    assert np.abs(slopes - gradient).max() < 1e-6 * np.abs(gradient).max()
    assert np.abs(bends - hessian).max() < 1e-7 * np.abs(hessian).max()


@pytest.mark.parametrize("scheme", ["graded", "wei-li"])
def test_the_factor_inverts_the_blocks_or_the_whole(scheme):
    energy, y = disturbed(Problem(0.2, 1.0, bent), scheme, 0)
    hessian = energy.hessian(y)
    whole, factor = as_matrix(hessian.apply, len(y)), hessian.factorise()
    mode = np.nonzero(energy.space.free)[0]
    kept = whole * ((mode[:, None] == mode) | (scheme == "wei-li"))
    assert np.allclose(csr_matrix(hessian.factorised_rows()[::-1]).toarray(), kept, atol=1e-11)
    assert factor.definite
    assert np.allclose(as_matrix(factor.solve, len(y)) @ kept, np.eye(len(y)), atol=1e-8)
    halves = [as_matrix(lambda v, t=t: factor.half_solve(v, t), len(y)) for t in (False, True)]
    assert np.allclose(halves[0] @ kept @ halves[1], np.eye(len(y)), atol=1e-8)


@pytest.mark.parametrize(
    ("boundary", "most"), [(Stretch(2.4, 2), 2.5), (bent, 4)], ids=["oval", "bent"]
)
@pytest.mark.parametrize("N", [24, 64])
def test_the_blocks_leave_a_small_condition_number_at_any_N(boundary, most, N):
    problem = Problem(1e-2, 1.0, boundary)
    energy = Ring(reduce_problem(problem)[0], MPI.COMM_SELF).energy(
        solve(problem, N=N, M=10)._state
    )
    hessian, size = energy.hessian(energy.unknowns()), len(energy.unknowns())
    half = hessian.factorise().half_solve
    spectrum = np.linalg.eigvalsh(
        as_matrix(lambda v: half(hessian.apply(half(v, True)), False), size)
    )
    assert 1 < spectrum[-1] / spectrum[0] < most


@pytest.mark.parametrize("count", [160, 200, 324])
def test_the_fft_does_what_the_tables_do(count):
    parts = [Part(VALUE, without=1), Part(SLOPE), Part(TURN), Part(VALUE, only=1)]
    fast, tables = (
        Fourier().transform(parts, np.arange(122), Rule(count, "none"), each) for each in (0, 1)
    )
    rng = np.random.default_rng(0)
    amplitudes, weights = rng.normal(size=(4, 3, 122)), rng.normal(size=(4, 4, 3, count))
    weights += weights.swapaxes(0, 1)
    assert isinstance(fast, FastFourier)
    assert np.allclose(fast.synthesise(amplitudes), tables.synthesise(amplitudes))
    assert np.allclose(fast.analyse(weights[0]), tables.analyse(weights[0]))
    assert np.allclose(fast.products(weights, 0), tables.products(weights, 0))


@pytest.fixture
def system():
    with ExitStack() as cleanup:
        energy, _ = disturbed(Problem(0.1, 1.0, bent), "graded", 0)
        yield System(energy, SolverOptions(), Counter(), cleanup)


def test_hook_shortens_a_step_that_would_invert_the_material(system):
    step = system.y.duplicate()
    step.array[:] = full = np.random.default_rng(1).normal(size=step.size)
    assert system.energy.value_and_gradient(system.y.array - full)[0] == np.inf
    assert keep_det_positive(system, system.y, step)
    fraction = step.array[0] / full[0]
    assert 0 < fraction < 1 and np.allclose(step.array, fraction * full)
    assert np.isfinite(system.energy.value_and_gradient(system.y.array - step.array)[0])
    assert system.energy.value_and_gradient(system.y.array - 2 * step.array)[0] == np.inf
    assert not keep_det_positive(system, system.y, step)


def test_snes_calls_the_hook(system, monkeypatch):
    """An inverse Hessian a thousand times too large would throw the first step far out."""
    system.linearise(system.y)
    steps, exact = [], system.linear.newton_step
    monkeypatch.setattr(
        system.linear, "newton_step", lambda *a: steps.append(1) or 1000 * exact(*a)
    )
    finish(system, 1e-10)
    assert system.counts["shortened_steps"] >= 1
    # The residual applies the inverse only at admissible states, so every iterate was one.
    assert len(steps) == system.counts["snes"] + 1
