"""Built-in and user materials, and the critical stretch."""

import math

import numpy as np
import pytest
import sympy
from support import OVAL, error

from petsccav import (
    InputError,
    Material,
    NeoHookean,
    PowerLaw,
    Problem,
    Stretch,
    Varga,
    critical_stretch,
    solve,
    solve_radial,
)


def paper(I1, J):
    return 2 / 3 * I1**0.75 + 2**-0.25 * ((J - 1) ** 2 / 2 + 1 / J)


FORMULAS = [
    (PowerLaw(), paper),
    (
        PowerLaw(1.2, 3.0, h=lambda J: J * sympy.log(J)),
        lambda I1, J: 3 * I1**0.6 + J * sympy.log(J),
    ),
    (NeoHookean(2.0, 3.0), lambda I1, J: I1 - 2 - 2 * sympy.log(J) + 1.5 * (J - 1) ** 2),
    (
        Varga(2.0, 3.0),
        lambda I1, J: 4 * (sympy.sqrt(I1 + 2 * J) - 2 - sympy.log(J)) + 1.5 * (J - 1) ** 2,
    ),
]


@pytest.mark.parametrize(("built_in", "formula"), FORMULAS)
def test_built_in_materials_match_their_formulas(built_in, formula):
    I1, J = np.array([2.0, 7.0, 1e6]), np.array([1.0, 0.3, 2.5])
    for ours, exact in zip(
        built_in.derivatives(I1, J), Material(formula).derivatives(I1, J), strict=True
    ):
        assert np.allclose(ours, exact, rtol=1e-12, atol=1e-15)


def test_a_users_function_gives_the_reference_values():
    assert error(solve(Problem(material=paper)), OVAL) < 1e-8


@pytest.mark.parametrize(
    "material", [NeoHookean(), Varga(1.0, 5.0), paper], ids=["neo", "varga", "own"]
)
def test_each_material_agrees_with_the_ode_and_solves_the_oval_case(material):
    problem = Problem(1e-3, 1.0, Stretch(2.0), material)
    assert error(solve(problem), solve_radial(problem)) < 1e-8
    solution = solve(Problem(material=material))
    assert solution.converged and solution.stable and not solution.warnings


@pytest.mark.parametrize(("eps", "lame", "rtol"), [(1e-6, 100, 1e-8), (1e-4, 1, 1e-3)])
def test_a_narrow_margin_is_not_mistaken_for_instability(eps, lame, rtol):
    assert solve(Problem(eps, material=Varga(1.0, lame)), rtol).stable


def test_varga_has_a_uniform_det_under_a_radial_load():
    solution = solve(Problem(1e-3, 1.0, Stretch(2.0), Varga()))
    points = np.geomspace(1e-3, 1, 9)[:, None] * [1, 0]
    assert np.ptp(solution.det(points)) < 1e-8


def test_critical_stretches():
    assert critical_stretch() == pytest.approx(1.5953636978, abs=1e-10)
    # At the cavity, h'(J) = 0 has the root J = 2 for these constants, and J is uniform.
    assert critical_stretch(Varga()) == pytest.approx(math.sqrt(2), abs=1e-11)
    assert critical_stretch(NeoHookean()) == math.inf


def test_the_cavity_opens_at_the_critical_stretch():
    material = PowerLaw(1.3)
    critical = critical_stretch(material)
    below, above = (
        solve(Problem(1e-8, 1.0, Stretch(critical * k), material)) for k in (0.99, 1.01)
    )
    assert below.semi_major < 1e-4 and above.semi_major > 0.1


@pytest.mark.parametrize(
    ("material", "warning"),
    [
        (PowerLaw(1.8), "not stress-free"),
        (lambda I1, J: I1 / 2 - J + 5 * (J - 1) ** 2, "no barrier"),
    ],
)
def test_doubtful_materials_get_a_warning(material, warning):
    (found,) = solve(Problem(0.1, 1.0, Stretch(1.5), material)).warnings
    assert warning in found


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda I1, J: np.log(J), "sympy.log"),
        (lambda F: F, "I1, J"),
        (lambda I1, J: 1.0, "depends on"),
        (lambda I1, J: "I1 + J", "material"),
        (lambda I1, J: abs(J - 1), "smooth"),
        (lambda I1, J: I1 + sympy.Piecewise((J, J > 1), (1, True)), "smooth"),
        (lambda I1, J: J + 1 / J, "fluid"),
        (lambda I1, J: I1 * sympy.Symbol("mu"), "mu"),
    ],
)
def test_unusable_functions_are_explained(function, cause):
    with pytest.raises(InputError, match=cause):
        Problem(material=function)
