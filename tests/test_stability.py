"""The verdict on stability: against known thresholds, and against the Hessian's eigenvalues."""

from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI
from scipy.optimize import brentq
from support import bent

from petsccav import BlatzKo, MooneyRivlin, NeoHookean, Problem, Stretch, Void, solve, sweep
from petsccav.discretisations.ring import stability as ring_stability
from petsccav.discretisations.ring.ring import Ring
from petsccav.discretisations.tensor import factors
from petsccav.model import short_waves
from petsccav.model.response import Response
from petsccav.solvers import definiteness
from petsccav.verification import stability


class Diagonal:
    """A Hessian with these eigenvalues, whose factor is the identity and so gives nothing away."""

    direct, definite, between_halves = False, True, None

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
        assert (short_waves.surface_stiffness(response, hoop, normal, 1.0, W_J).net > 0) == resists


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
    for boundary in (Stretch(1.5), Stretch(1.5, 1.4), Stretch(1.5, 1.4, l3=1.3)):
        solution = solve(Problem(0.1, 1.0, boundary, dim=3))
        assert solution.stable and solution.stable_against == "all perturbations"


@pytest.mark.parametrize(("share", "stable"), [(0.9995, True), (1.0005, False)])
def test_a_sheet_under_equal_dead_loads_loses_its_symmetry_where_kearsley_found(share, stable):
    c10, c01 = 0.05, 0.45
    stretch = brentq(lambda x: c10 * (1 + x**-6) + c01 * (3 * x**-4 - x**2), 1, 2)
    critical = 2 * c10 * (stretch - stretch**-5) + 2 * c01 * (stretch**3 - stretch**-3)
    loads = 0, share * critical
    rubber = MooneyRivlin(c10, c01)
    solution = solve(
        Problem(0.01, material=rubber, dim=3, incompressible=True, dead_load=loads), 1e-4
    )
    assert solution.converged and solution.stable is stable


@pytest.mark.parametrize(("share", "stable"), [(0.99, True), (1.01, False)])
def test_a_shell_under_three_unequal_loads_buckles_as_a_round_one_does(share, stable):
    """The suction is that which scripts/surveys/buckling.py finds from the radial ODE."""
    loads = {"pressure": -0.24927 * share, "dead_load": (0, 1e-12, 2e-12)}
    solution = solve(Problem(0.8, dim=3, incompressible=True, **loads), 1e-6)
    assert solution._state.kind == "ball" and solution.converged and solution.stable is stable


def test_a_crease_is_named_as_the_cause():
    solution = solve(Problem(1e-2, 1.0, Stretch(0.82, 1.23)))
    assert not solution.converged and "compressed until it wrinkles" in solution.reason


def squeezed(eps, dim=2, tension=0.0):
    keywords = {"dim": dim, "incompressible": True, "tension": tension}
    return lambda stretch: Problem(eps, 1.0, Stretch(stretch), NeoHookean(), **keywords)


def sucked(suction):
    return Problem(0.9, 1.0, Stretch(1), NeoHookean(1, 3), pressure=-suction)


# The loads between are from scripts/surveys/buckling.py, at wavenumbers from 46 to 457.
@pytest.mark.parametrize(
    ("under", "stable", "unstable"),
    [
        (squeezed(0.93), 0.630, 0.626),  # 0.62867
        (sucked, 5.16, 5.2),  # 5.1721
        (squeezed(0.95, tension=0.005), 0.58, 0.568),  # 0.56912
        (squeezed(0.95, tension=0.005), 0.5703, 0.55),
        (squeezed(0.95, dim=3), 0.7390, 0.7379),  # 0.73843
        (squeezed(0.99, dim=3), 0.6830, 0.6821),  # 0.68254
    ],
)
def test_a_thin_wall_buckles_into_short_waves(under, stable, unstable):
    assert [solve(under(load)).stable for load in (stable, unstable)] == [True, False]


@pytest.mark.parametrize(("stretch", "stable"), [(0.632, True), (0.6275, False)])
def test_a_thin_ring_buckles_under_a_load_that_is_not_quite_round(stretch, stable):
    boundary = Stretch(stretch + 1e-5, stretch - 1e-5)
    assert solve(Problem(0.93, 1.0, boundary, NeoHookean(), incompressible=True)).stable is stable


@pytest.mark.parametrize(("suction", "stable"), [(0.98, True), (1.02, False)])
def test_a_very_thin_sphere_buckles_under_a_very_small_strain(suction, stable):
    loads = {"outer": "free", "pressure": -suction * 4 * 5e-4**2}
    assert solve(Problem(0.9995, dim=3, incompressible=True, **loads)).stable is stable


def test_a_wall_too_thin_to_test_gets_no_verdict(monkeypatch):
    monkeypatch.setattr(ring_stability, "_MOST_WAVENUMBER", 40)
    solution = solve(squeezed(0.93)(0.63))
    assert solution.converged and solution.stable is None and "so thin" in solution.warnings[0]


def test_a_void_near_the_wall_has_the_modes_in_which_it_could_buckle():
    """It does so at the stretch 0.8138, with the wavenumber 12."""
    problem = replace(squeezed(0.7)(0.82), voids=[Void(0, 0, 0.7)])
    solution = solve(problem, 1e-2)
    assert solution.stable and solution.N >= 2 * 2 * 12
