"""The gradient and Hessian against finite differences, and the det > 0 hook."""

from collections import Counter

import numpy as np
import pytest
from mpi4py import MPI
from scipy.sparse import csr_matrix
from support import bent

from petsccav import PowerLaw, Problem, Stretch, Varga
from petsccav.discrete.energy import Energy
from petsccav.discrete.resolution import Resolution
from petsccav.model.problem import reduce_problem
from petsccav.solvers.finish import finish, keep_det_positive
from petsccav.solvers.start import cold_start
from petsccav.solvers.system import System

RESOLUTIONS = [Resolution("graded", 8, (3, 4)), Resolution("wei-li", 8, (5,))]


def disturbed(problem, resolution, size=1e-3):
    unit = reduce_problem(problem)[0]
    start = cold_start(unit, resolution)
    energy = Energy(unit, start, MPI.COMM_SELF)
    active = ~energy.space.inert.ravel()
    noise = np.random.default_rng(0).normal(size=len(active))
    return energy, energy.unknowns(start) + size * noise * active, active


@pytest.mark.parametrize("resolution", RESOLUTIONS, ids=lambda resolution: resolution.scheme)
@pytest.mark.parametrize("boundary", [bent, Stretch(2.4, 2.0)], ids=["no symmetry", "mirror"])
@pytest.mark.parametrize("material", [PowerLaw(), Varga()], ids=lambda material: material.name)
def test_every_entry_agrees_with_finite_differences(resolution, boundary, material):
    energy, y, active = disturbed(Problem(0.2, 1.0, boundary, material), resolution, 2e-4)
    gradient, hessian = energy.value_and_gradient(y)[1], energy.hessian(y).dense_rows()
    h, steps = 1e-6, np.eye(len(y))[active]
    ahead, behind = ([energy.value_and_gradient(y + s * step) for step in steps] for s in (h, -h))
    slopes = [(a[0] - b[0]) / (2 * h) for a, b in zip(ahead, behind, strict=True)]
    bends = [(a[1] - b[1]) / (2 * h) for a, b in zip(ahead, behind, strict=True)]
    assert np.abs(slopes - gradient[active]).max() < 1e-6 * np.abs(gradient).max()
    assert np.abs(bends - hessian[active]).max() < 1e-7 * np.abs(hessian).max()


def test_sparse_rows_are_the_dense_ones_and_the_band_drops_little():
    energy, y, _ = disturbed(Problem(0.01, 1.0, bent), Resolution("graded", 48, (3, 4)), 0)
    hessian = energy.hessian(y)
    dense = hessian.dense_rows()
    whole, band = (csr_matrix(hessian.sparse_rows(banded)[::-1]) for banded in (False, True))
    size = np.sqrt(np.outer(dense.diagonal(), dense.diagonal()))
    assert np.abs((whole.toarray() - dense) / size).max() < 1e-12
    assert np.abs((band.toarray() - dense) / size).max() < 5e-3
    assert band.nnz < 0.8 * whole.nnz


@pytest.fixture
def system():
    energy, y, _ = disturbed(Problem(0.1, 1.0, bent), RESOLUTIONS[0], 0)
    system = System(energy, Counter())
    system.y.array[:] = y
    yield system
    system.destroy()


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
    system.factorise(system.y)
    system.inverse.cholesky.lower /= 32
    values, evaluate = [], system.inverse.solve
    monkeypatch.setattr(system.inverse, "solve", lambda *a: values.append(evaluate(*a)))
    finish(system, 1e-10)
    assert system.counts["shortened_steps"] >= 1
    # The residual applies the inverse only at admissible states, so every iterate was one.
    assert len(values) == system.counts["snes"] + 1
