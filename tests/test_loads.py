"""Boundary data: invariances, drifting cavities, and data that must be refused."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import OVAL, REFERENCE, bent, error

from petsccav import BoundaryCurve, InputError, Matrix, Problem, Stretch, solve
from petsccav.discretisations.polar import discretisation

ANGLES = st.floats(-np.pi, np.pi)


def rotation(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def circle(theta):
    return np.stack([np.cos(theta), np.sin(theta)], axis=-1)


@given(ANGLES, ANGLES)
def test_any_matrix_acts_through_its_singular_values(before, after):
    A = rotation(after) @ np.diag([2.4, 2.0]) @ rotation(before)
    solution = solve(Problem(boundary=Matrix(A)))
    assert solution.converged and error(solution, OVAL) < 1e-8
    points = circle(np.arange(7.0))
    assert np.allclose(solution.deformation(points), points @ A.T, rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    "case", [REFERENCE["oval"][i] for i in (0, 7, 9)], ids=["open", "shut", "small"]
)
def test_a_moved_function_gives_the_reference_values(case):
    def moved(theta):
        ellipse = case["gamma"] * np.array(case["stretch"]) * circle(theta + 0.4)
        return rotation(2.9) @ ellipse + [30.0, -7.0]

    solution = solve(Problem(case["eps"], case["gamma"], moved))
    assert solution.converged and solution.stable and error(solution, case) < 1e-8
    assert np.allclose(solution.cavity_outline().mean(axis=0), [30, -7], rtol=0, atol=1e-8)


@pytest.mark.parametrize("eps", [1e-5, 1e-6])
def test_a_small_cavity_may_drift_far_beyond_its_size(eps):
    def pushed(theta):
        return 1.25 * circle(theta + 0.12 * np.sin(theta)) * [1.15, 1] + 0.04 * circle(-2 * theta)

    solution = solve(Problem(eps, 1.0, pushed), 1e-7)
    turned = solve(Problem(eps, 1.0, lambda t: rotation(1) @ pushed(t + 2) + [3, 4]), 1e-7)
    assert solution.converged and turned.converged and error(turned, solution) < 1e-7
    assert np.linalg.norm(solution.cavity_outline().mean(axis=0)) > 2 * solution.semi_major


def test_the_papers_unknowns_agree_without_symmetry():
    problem = Problem(0.1, 1.0, bent)
    assert error(solve(problem, scheme="wei-li", N=32, M=16, M_quad=1500), solve(problem)) < 1e-6


def test_a_fine_ripple_in_the_data_is_not_overlooked():
    smooth = solve(Problem(0.3, 1.0, Stretch(2.0)))
    rippled = solve(Problem(0.3, 1.0, lambda t: (2 + 1e-3 * np.cos(30 * t)) * circle(t)), 1e-6)
    assert rippled.converged and rippled.N >= 60
    assert rippled.energy > smooth.energy * (1 + 1e-6)


@pytest.mark.parametrize("spacing", ["even", "uneven", "closed", "shuffled"])
def test_points_give_what_their_function_gives(spacing):
    rng = np.random.default_rng(0)
    theta = np.arange(40) * np.pi / 20 - 1
    theta = {
        "even": theta,
        "uneven": theta + rng.uniform(0, 0.14, 40),
        "closed": np.linspace(0, 2 * np.pi, 41),
        "shuffled": rng.permutation(theta),
    }[spacing]
    from_points = solve(Problem(1e-2, 1.0, BoundaryCurve.from_points(theta, *bent(theta))))
    assert from_points.converged and error(from_points, solve(Problem(1e-2, 1.0, bent))) < 1e-8


def test_rough_uneven_points_are_interpolated():
    rng = np.random.default_rng(0)
    theta = (np.arange(12) + rng.uniform(0, 0.5, 12)) * np.pi / 6
    positions = 2 * circle(theta) + rng.normal(0, 3e-3, (12, 2))
    solution = solve(Problem(0.05, 1.0, BoundaryCurve.from_points(theta, *positions.T)), 1e-6)
    assert solution.converged
    assert np.allclose(solution.deformation(circle(theta)), positions, rtol=0, atol=1e-4)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda t: 2 * circle(-t), "orientation"),
        (lambda t: 2 * circle(2 * t), "crosses itself"),
        (lambda t: (np.cos(t), np.sin(2 * t)), "crosses itself"),
        (lambda t: (1 + 1.5 * np.cos(t)) * circle(t), "crosses itself"),
        (lambda t: (2 + 0.3 * np.cos(t)) * circle(2.8 * np.sin(t)), "star-shaped"),
        (lambda t: (2 + t) * circle(t), "period"),
        (lambda t: (np.nan, 1.0), "finite"),
        (lambda t: 1.0, "two numbers"),
    ],
)
def test_impossible_curves_are_refused(function, cause):
    with pytest.raises(InputError, match=cause):
        BoundaryCurve(function)


@pytest.mark.parametrize(
    ("theta", "cause"),
    [
        (np.arange(0, 360, 10.0), "radians"),
        (np.linspace(0, 3, 20), "all round"),
        (np.arange(4.0), "at least 8"),
    ],
)
def test_unusable_angles_are_refused(theta, cause):
    with pytest.raises(InputError, match=cause):
        BoundaryCurve.from_points(theta, *bent(theta))


def test_a_reflection_is_refused():
    with pytest.raises(InputError, match="determinant"):
        Matrix([[2, 0], [0, -2]])


def test_a_boundary_that_is_not_star_shaped_about_its_median_can_lean(monkeypatch):
    """Any polar centre must give the same answer."""
    problem = Problem(1e-2, 1.0, bent)
    centred = solve(problem)
    monkeypatch.setattr(discretisation, "median", lambda curve: 0.2 - 0.1j)
    leaning = solve(problem)
    assert (
        abs(leaning._state.geometry.lean) > 0.1
        and leaning.stable
        and error(leaning, centred) < 1e-8
    )
    assert np.allclose(leaning.cavity_outline(), centred.cavity_outline(), rtol=0, atol=1e-6)
