"""The verdict on stability: against known thresholds, and against the Hessian's eigenvalues."""

import numpy as np
import pytest
from mpi4py import MPI
from support import bent

from petsccav import BlatzKo, NeoHookean, Problem, Stretch, solve, sweep
from petsccav.discretisations.ring.ring import Ring
from petsccav.discretisations.tensor import factors
from petsccav.model import short_waves
from petsccav.model.response import Response
from petsccav.solvers import definiteness
from petsccav.strategy import stability


class Diagonal:
    """A Hessian with these eigenvalues, whose factor is the identity and so gives nothing away."""

    direct, definite = False, True

    def __init__(self, eigenvalues):
        self.apply = lambda direction: eigenvalues * direction
        self.noise = lambda: np.random.default_rng(0).normal(size=len(eigenvalues))

    def factorise(self):
        return self

    def half_solve(self, right, transposed):
        return right


@pytest.mark.parametrize("least", [1e-2, 1e-5, -1e-5, -1e-2])
def test_one_negative_eigenvalue_among_many_is_found(least):
    hessian = Diagonal(np.append(np.linspace(0.1, 2.5, 20_000), least))
    assert definiteness.is_positive_definite(hessian, MPI.COMM_SELF) is (least > 0)


def test_every_case_of_a_sweep_is_tested_on_all_its_modes(monkeypatch):
    sizes, test, solutions = [], stability.is_positive_definite, {}
    monkeypatch.setattr(
        stability, "is_positive_definite", lambda *a: sizes.append(len(a[0].noise())) or test(*a)
    )
    sweep(stretch=np.linspace(2.3, 2.4, 8), ratio=1.2, on_solution=solutions.__setitem__)
    assert sizes == [(each.N + 1) * (2 * each.M + 1) for each in solutions.values()]


@pytest.mark.parametrize("scheme", ["graded", "wei-li"])
@pytest.mark.parametrize(("stretch", "stable"), [(0.85, True), (0.7, False)])
def test_compression_makes_the_round_state_a_saddle(scheme, stretch, stable):
    solution = solve(Problem(0.5, 1.0, Stretch(stretch)), scheme=scheme)
    assert solution.converged and solution.stable is stable
    assert any("unstable" in warning for warning in solution.warnings) is not stable


def test_the_saddle_is_not_called_stable_when_its_symmetry_is_not_declared():
    solution = solve(Problem(0.5, 1.0, lambda t: (0.7 * np.cos(t), 0.7 * np.sin(t))))
    assert solution.converged and solution.stable is False


def test_hessian_finds_the_saddle_without_the_wrinkling_condition(monkeypatch):
    monkeypatch.setattr(Ring, "short_wave_trouble", lambda *_: None)
    assert solve(Problem(0.5, 1.0, Stretch(0.7))).stable is False


def test_a_check_that_cannot_finish_is_no_verdict(monkeypatch):
    monkeypatch.setattr(definiteness, "_MOST_STEPS", 2)
    solution = solve(Problem(0.1, 1.0, bent))
    assert solution.converged and solution.stable is None
    assert "could not be decided: KSP stopped with DIVERGED_ITS" in solution.warnings[0]


def test_a_factorisation_without_memory_keeps_its_cause(monkeypatch):
    def refused(matrix, first_shift):
        if len(matrix) > 200:
            raise MemoryError
        return factorise(matrix, first_shift)

    factorise = factors.shifted_cholesky
    monkeypatch.setattr(factors, "shifted_cholesky", refused)
    solution = solve(Problem(), scheme="wei-li")
    assert not solution.converged and solution.stable is None and "no memory" in solution.reason


@pytest.mark.parametrize(("lame", "incompressible"), [(1e7, False), (1.0, True)])
def test_wrinkling_condition_has_biots_threshold(lame, incompressible):
    """An incompressible neo-Hookean half-space wrinkles at the stretch 0.5437."""
    response = Response(NeoHookean(1, lame), 2, incompressible)
    for hoop, resists in ((0.545, True), (0.542, False)):
        # The traction-free normal stretch n solves n - 1 / n + lame hoop (hoop n - 1) = 0.
        normal = (
            1 / hoop if incompressible else np.roots([1 + lame * hoop**2, -lame * hoop, -1]).max()
        )
        W_J = -normal / hoop if incompressible else None
        assert (short_waves.surface_stiffness(response, hoop, normal, 1.0, W_J) > 0) == resists


def test_ellipticity_has_the_blatz_ko_threshold():
    """That material is elliptic while its stretches differ by less than a factor 2 + sqrt(3)."""
    assert short_waves.is_elliptic(Response(BlatzKo()), 3.72, 1.0)
    assert not short_waves.is_elliptic(Response(BlatzKo()), 3.74, 1.0)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(("suction", "stable"), [(0.9, True), (1.1, False)])
def test_a_thin_shell_buckles_at_the_classical_pressure(dim, suction, stable):
    """With E = 3 mu and nu = 1/2: mu (h/R)^3 for a ring, and 4 mu (h/R)^2 for a sphere."""
    thinness = 0.02 / 0.99
    pressure = -suction * (thinness**3 if dim == 2 else 4 * thinness**2)
    solution = solve(
        Problem(
            0.98,
            material=NeoHookean(),
            dim=dim,
            incompressible=True,
            outer="free",
            pressure=pressure,
        )
    )
    assert solution.converged and solution.stable is stable


def test_the_verdict_says_what_it_covers():
    sphere, oval = (solve(Problem(0.1, 1.0, Stretch(1.5, l2), dim=3)) for l2 in (1.5, 1.4))
    assert sphere.stable and sphere.stable_against == "all perturbations"
    assert oval.stable and "azimuthal wavenumbers were not tested" in oval.stable_against


def test_a_crease_is_named_as_the_cause():
    solution = solve(Problem(1e-2, 1.0, Stretch(0.82, 1.23)))
    assert not solution.converged and "compressed until it wrinkles" in solution.reason
