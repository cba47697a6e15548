"""Cold solves against known answers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import OVAL, REFERENCE, case_name, error, problem_of

from petsccav import PowerLaw, Problem, Stretch, solve, solve_radial


@pytest.mark.parametrize("case", REFERENCE["radial"] + REFERENCE["oval"], ids=case_name)
def test_graded_scheme_meets_the_default_tolerance(case):
    solution = solve(problem_of(case))
    assert solution.converged and solution.stable and solution.min_det > 0
    assert error(solution, case) < 1e-8
    assert solution.error_estimate <= 1e-8
    if "outer_radial_cauchy_stress" in case:
        stress = solution.cauchy_stress([case["gamma"], 0])[0, 0]
        assert stress == pytest.approx(case["outer_radial_cauchy_stress"], rel=1e-7)


@pytest.mark.parametrize("case", REFERENCE["wei_li_discrete"], ids=case_name)
def test_paper_scheme_gives_its_discrete_values(case):
    solution = solve(problem_of(case), scheme="wei-li")
    assert solution.converged and (solution.N, solution.M) == (16, 32)
    assert solution.error_estimate is None
    assert error(solution, case) < 1e-10


@pytest.mark.parametrize("case", REFERENCE["radial"], ids=case_name)
def test_ode_solver(case):
    ode = solve_radial(problem_of(case))
    assert error(ode, case) < 2e-11
    assert ode.outer_stress == pytest.approx(case["outer_radial_cauchy_stress"], rel=1e-10)


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-11])
def test_error_estimate_bounds_the_error(rtol):
    solution = solve(Problem(), rtol)
    assert solution.converged
    assert error(solution, OVAL) <= max(solution.error_estimate, 3e-12) <= rtol


@given(st.floats(-6, -0.05), st.floats(1, 5), st.floats(1.1, 1.9))
def test_radial_loads_agree_with_the_ode(log_eps, stretch, p):
    problem = Problem(10**log_eps, 1.0, Stretch(stretch), PowerLaw(p))
    solution = solve(problem)
    assert solution.converged and error(solution, solve_radial(problem)) < 1e-8


@pytest.mark.parametrize(
    ("eps", "boundary", "p"),
    [
        (1e-6, Stretch(1.0, 2.0), 1.1),
        (0.9, Stretch(2.0, 1.0), 1.1),
        (0.05, Stretch(2.0, 1.0, "radial-ellipse"), 1.1),
        (1e-6, Stretch(2.0, 1.0, "radial-ellipse"), 1.5),
        (1e-2, Stretch(2000.0, 1000.0), 1.9),
    ],
)
def test_corners_of_the_range_agree_with_a_finer_solve(eps, boundary, p):
    problem = Problem(eps, 1.0, boundary, PowerLaw(p))
    solution = solve(problem, 1e-6)
    finer = solve(problem, N=solution.N + 32, M=solution.M + 16)
    assert solution.converged and finer.converged and error(solution, finer) < 1e-6


def test_a_node_in_the_spectrum_does_not_pass_for_decay():
    """The outline's coefficients change sign near wavenumber 31, where N = 64 cuts them."""
    problem = Problem(
        0.73224, 1.0, Stretch(1.123455, 1.973125, "radial-ellipse"), PowerLaw(1.478935)
    )
    solution = solve(problem)
    assert error(solution, solve(problem, 1e-12)) < solution.error_estimate / 2


def test_graded_error_falls_geometrically_and_the_papers_as_a_square():
    problem = Problem(1e-3, 1.0, Stretch(2.0))
    ode = solve_radial(problem)
    graded = [error(solve(problem, M=M), ode) for M in (8, 16, 24)]
    assert graded[1] < 1e-3 * graded[0] and graded[2] < 1e-11
    paper = [error(solve(problem, scheme="wei-li", M=M), ode) for M in (24, 48)]
    assert np.log2(paper[0] / paper[1]) == pytest.approx(2, abs=0.1)


def test_paper_scheme_does_not_stay_shut_above_the_critical_stretch():
    problem = Problem(1e-4, 1.0, Stretch(1.62))
    assert error(solve(problem, scheme="wei-li"), solve_radial(problem)) < 1e-2
