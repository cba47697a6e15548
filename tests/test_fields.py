"""The fields of a solution against differences, balance laws and the ODE."""

import numpy as np
import pytest
from support import bent

from petsccav import InputError, Matrix, Problem, Stretch, solve, solve_radial

THETA = np.arange(256) * (2 * np.pi / 256)
CIRCLE = np.stack([np.cos(THETA), np.sin(THETA)], axis=-1)


@pytest.fixture(
    scope="module", params=[bent, Matrix([[4.0, 1.0], [-0.3, 4.4]])], ids=["curve", "matrix"]
)
def solution(request):
    return solve(Problem(0.01, 0.5, request.param), 1e-11)


def test_gradient_det_and_stresses_are_consistent(solution):
    points, h = np.array([0.02, 0.1, 0.4])[:, None, None] * CIRCLE[::37], 1e-6
    columns = [
        solution.deformation(points + h * e) - solution.deformation(points - h * e)
        for e in np.eye(2)
    ]
    F = solution.deformation_gradient(points)
    assert np.allclose(np.stack(columns, axis=-1) / (2 * h), F, rtol=1e-6, atol=1e-6)
    assert np.allclose(np.linalg.det(F), solution.det(points))
    cauchy = solution.piola_stress(points) @ F.swapaxes(-1, -2) / np.linalg.det(F)[..., None, None]
    assert np.allclose(cauchy, solution.cauchy_stress(points))


def test_energy_density_integrates_to_the_energy(solution):
    nodes, weights = np.polynomial.legendre.leggauss(60)
    r = 0.01 * 50 ** ((nodes + 1) / 2)
    density = solution.energy_density(r[:, None, None] * CIRCLE).mean(axis=1)
    assert np.pi * np.log(50) * (weights * r * r) @ density == pytest.approx(
        solution.energy, rel=1e-9
    )


def test_the_cavity_is_free_and_the_outer_traction_balances(solution):
    piola = solution.piola_stress(0.01 * CIRCLE)
    assert np.abs(np.einsum("nij,nj->ni", piola, CIRCLE)).max() < 1e-5 * np.abs(piola).max()
    traction = solution.outer_traction(THETA)
    assert np.abs(traction.mean(axis=0)).max() < 1e-6 * np.abs(traction).max()


def test_outline_has_the_reported_area_and_semi_axes(solution):
    x, y = solution.cavity_outline(20_000).T
    cross = x * np.roll(y, -1) - y * np.roll(x, -1)
    centroid = [np.sum((v + np.roll(v, -1)) * cross) / (3 * cross.sum()) for v in (x, y)]
    distances = np.hypot(x - centroid[0], y - centroid[1])
    found = [cross.sum() / 2, distances.max(), distances.min()]
    assert found == pytest.approx(
        [solution.cavity_area, solution.semi_major, solution.semi_minor], rel=1e-7
    )


def test_traction_is_the_derivative_of_the_energy():
    energies = [solve(Problem(boundary=Stretch(2.4 + h, 2)), 1e-11).energy for h in (1e-4, -1e-4)]
    work = 2 * np.pi * np.mean(solve(Problem(), 1e-11).outer_traction(THETA)[:, 0] * np.cos(THETA))
    assert work == pytest.approx((energies[0] - energies[1]) / 2e-4, rel=1e-6)


@pytest.mark.parametrize("stretch", [1.3, 2.0])
def test_radial_fields_follow_the_ode_at_every_scale(stretch):
    problem, r = Problem(1e-6, 1.0, Stretch(stretch)), np.geomspace(1e-6, 1, 25)
    solution, ode, points = solve(problem), solve_radial(problem), r[:, None] * [1, 0]
    assert solution.deformation(points)[:, 0] == pytest.approx(ode.radius(r), rel=1e-7)
    assert solution.deformation_gradient(points)[:, 0, 0] == pytest.approx(ode.slope(r), rel=1e-6)


@pytest.mark.parametrize("points", [[0, 0], [2, 0], [np.nan, 0], [1, 2, 3]], ids=str)
def test_points_off_the_ring_are_refused(oval, points):
    with pytest.raises(InputError, match="points must"):
        oval.deformation(points)
