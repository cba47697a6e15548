"""One cavity under three unequal loads, against reference values, invariances and its equations."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
import sympy
from mpi4py import MPI
from scipy.spatial.transform import Rotation
from support import (
    REFERENCE_2,
    REFERENCE_3,
    error,
    options_name,
    problem_from_options,
    stretch_of,
    worst_of,
)

from petsccav import (
    InputError,
    Matrix,
    MooneyRivlin,
    NeoHookean,
    Ogden,
    Problem,
    Stretch,
    solve,
)
from petsccav.discretisations.ball.ball import Ball
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.model.reduction import reduce_problem

STRETCHES = np.array([1.3, 1.2, 1.1])
BALL = Problem(0.1, 1.0, stretch_of(*STRETCHES), dim=3)
POINTS = np.array([[0.3, -0.4, 0.2], [-0.1, 0.05, -0.12], [0, 0, 0.7], [-0.9, 0, 0]])
LEFT, RIGHT = Rotation.from_rotvec([[0.3, -1.1, 0.7], [2.0, 0.4, -0.5]]).as_matrix()


def mean_stress(s):
    rows = [s.stress1, s.stress12, s.stress13], [s.stress12, s.stress2, s.stress23]
    return np.array([*rows, [s.stress13, s.stress23, s.stress3]])


@pytest.fixture(scope="module")
def ball():
    return solve(BALL, stress_rtol=1e-7)


@pytest.mark.parametrize("case", REFERENCE_3["triaxial"], ids=options_name)
def test_reference_values(case):
    solution = solve(problem_from_options(case["options"]))
    assert solution.converged and solution.stable and solution.min_det > 0
    assert worst_of(solution, case["results"]) < 1e-8
    assert solution.semi_axes == pytest.approx(case["semi_axes"], rel=1e-8)


def barely_triaxial(options):
    """Its third load changed by 1e-9, and its second too where that would leave an axis."""
    name = "stretch" if "stretch" in options else "dead_load"
    first, second = options.get(name, (0, 0))
    loads = first, second - 1e-9 * (first == second), second + 1e-9
    return {key: value for key, value in options.items() if key != "outer"} | {name: loads}


IN_3D = [
    case for case in REFERENCE_2["bodies"] + REFERENCE_2["loads"] if case["options"].get("dim") == 3
]


@pytest.mark.parametrize("case", IN_3D, ids=options_name)
def test_a_load_that_is_barely_triaxial_gives_the_values_about_an_axis(case):
    solution = solve(problem_from_options(barely_triaxial(case["options"])))
    assert solution.converged and solution._state.kind == "ball"
    assert worst_of(solution, case["results"]) < 5e-8  # the change itself moves them by up to 2e-8


@pytest.mark.parametrize("order", list(permutations(range(3)))[1:], ids=str)
def test_permuting_the_stretches_permutes_the_results(ball, order):
    order = list(order)
    other = solve(replace(BALL, boundary=stretch_of(*STRETCHES[order])))
    assert error(other, ball) < 1e-8
    assert other.semi_axes == pytest.approx(np.array(ball.semi_axes)[order], rel=1e-8)
    assert np.allclose(mean_stress(other), mean_stress(ball)[np.ix_(order, order)], 1e-8, 1e-12)
    assert np.allclose(other.deformation(POINTS[:, order]), ball.deformation(POINTS)[:, order])


def test_a_matrix_is_its_singular_values_turned(ball):
    turned = solve(replace(BALL, boundary=Matrix(LEFT * STRETCHES @ RIGHT)), stress_rtol=1e-7)
    assert error(turned, ball) < 1e-8 and turned.semi_axes is None
    assert np.allclose(mean_stress(turned), LEFT @ mean_stress(ball) @ LEFT.T, atol=1e-8)
    x = POINTS @ RIGHT
    assert np.allclose(turned.deformation(x), ball.deformation(POINTS) @ LEFT.T)
    F, stress = ball.deformation_gradient(POINTS), ball.cauchy_stress(POINTS)
    assert np.allclose(turned.deformation_gradient(x), LEFT @ F @ RIGHT, atol=1e-6)
    assert np.allclose(turned.cauchy_stress(x), LEFT @ stress @ LEFT.T, atol=1e-6)


@pytest.mark.parametrize("odd", range(3))
def test_a_load_about_any_axis_keeps_the_quicker_scheme(odd):
    about_x1 = solve(replace(BALL, boundary=Stretch(1.1, 1.3)))
    stretches = np.where(np.arange(3) == odd, 1.1, 1.3)
    turned = LEFT * stretches @ RIGHT
    for boundary, A in ((stretch_of(*stretches), np.diag(stretches)), (Matrix(turned), turned)):
        solution = solve(replace(BALL, boundary=boundary))
        assert solution._state.kind == "ring" and error(solution, about_x1) < 1e-8
        assert np.allclose(solution.deformation(RIGHT), RIGHT @ A.T)


def gradient_of(field, x, h=1e-5):
    """By central differences, along a new last axis."""
    return np.stack([(field(x + h * e) - field(x - h * e)) / (2 * h) for e in np.eye(3)], axis=-1)


BODIES = {
    "compressible": {"boundary": BALL.boundary, "material": MooneyRivlin(0.3, 0.2)},
    "stiff": {"boundary": stretch_of(1.15, 1.05, 0.95), "material": NeoHookean(1, 1e4)},
    "rubber": {"boundary": stretch_of(1.15, 1.05, 0.95), "incompressible": True, "pressure": 0.3},
    "pulled": {"dead_load": (0.5, 0.2, 0.3), "pressure": 0.3},
    "pulled rubber": {"dead_load": (0.5, 0.2, 0.3), "incompressible": True},
}


@pytest.mark.parametrize("name", BODIES)
def test_the_fields_solve_the_equations(name):
    problem = Problem(0.2, 2.0, dim=3, **BODIES[name])
    solution, x = solve(problem, stress_rtol=1e-7), 2 * POINTS
    F, P = solution.deformation_gradient(x), solution.piola_stress(x)
    assert np.allclose(gradient_of(solution.deformation, x), F, atol=1e-7)
    assert np.allclose(solution.det(x), np.linalg.det(F))
    kirchhoff = solution.cauchy_stress(x) * solution.det(x)[:, None, None]
    assert np.allclose(kirchhoff, P @ F.swapaxes(1, 2))
    slopes = gradient_of(solution.piola_stress, x)
    assert np.abs(np.trace(slopes, axis1=2, axis2=3)).max() < 1e-4 * np.abs(slopes).max()
    N = np.vstack([RIGHT, np.eye(3)])
    if problem.dead_load:
        tractions = solution.piola_stress(2 * N) @ N[:, :, None]
        assert np.allclose(tractions[:, :, 0], N * problem.dead_load, atol=1e-6)
    else:
        assert np.allclose(solution.deformation(2 * N), 2 * N * problem.boundary.stretches)
    n = np.linalg.solve(solution.deformation_gradient(0.2 * N).swapaxes(1, 2), N[:, :, None])
    assert np.allclose(solution.cauchy_stress(0.2 * N) @ n, -problem.pressure * n, atol=1e-5)


@pytest.mark.parametrize("keywords", [{}, {"incompressible": True}], ids=str)
def test_the_mean_stress_is_the_derivative_of_the_energy(keywords):
    def under(stretches):
        return solve(replace(BALL, boundary=stretch_of(*stretches), **keywords), 1e-10)

    h, direction = 1e-4, np.array([0.5, -1.0, 2.0])
    ahead, behind = (under(STRETCHES * np.exp(step * direction)).energy for step in (h, -h))
    work = 4 * np.pi / 3 * STRETCHES.prod() * np.diag(mean_stress(under(STRETCHES))) @ direction
    assert (ahead - behind) / (2 * h) == pytest.approx(work, rel=1e-6)


@pytest.mark.parametrize("name", BODIES)
def test_the_derivatives_agree_with_finite_differences(name):
    unit = reduce_problem(Problem(0.2, dim=3, tension=0.05, **BODIES[name]))[0]
    body, rng = Ball(unit, MPI.COMM_SELF), np.random.default_rng(0)
    energy = body.energy(body.cold_start(Resolution(8, (3, 4), 12)))
    noise, *directions = rng.normal(size=(4, len(energy.unknowns())))
    y, h = energy.unknowns() + 2e-4 * noise, 1e-6
    for direction in directions:
        (up, above), (down, below), (_, gradient) = (
            energy.value_and_gradient(y + step * direction) for step in (h, -h, 0)
        )
        assert (up - down) / (2 * h) == pytest.approx(gradient @ direction, rel=1e-5)
        product = energy.hessian(y).apply(direction)
        assert np.abs((above - below) / (2 * h) - product).max() < 1e-6 * np.abs(product).max()


def by_invariants(I1, I2, J):
    return 0.3 * I1 + 0.2 * I2 / J**2 - 0.2 * sympy.log(J) + (J - 1) ** 2 / 2


def by_stretches(l1, l2, l3):
    squares, J = (l1**2, l2**2, l3**2), l1 * l2 * l3
    return sum(0.3 * x + 0.2 / x for x in squares) - 0.2 * sympy.log(J) + (J - 1) ** 2 / 2


@pytest.mark.parametrize("stretches", [STRETCHES, (1.003, 1.001, 1.002)], ids=["far", "near"])
def test_a_users_material_may_be_in_the_stretches_or_the_invariants(stretches):
    one, other = (
        solve(replace(BALL, boundary=stretch_of(*stretches), material=material))
        for material in (by_invariants, by_stretches)
    )
    assert one.stable and other.stable and error(one, other) < 1e-8
    assert np.allclose(one.cauchy_stress(POINTS), other.cauchy_stress(POINTS), atol=1e-7)


def test_ogdens_rubber_with_exponents_of_two_is_mooney_and_rivlins():
    rubber = replace(BALL, eps=0.3, incompressible=True)
    ogden = solve(replace(rubber, material=Ogden([0.8, 0.2], [2, -2])))
    assert (
        ogden.stable
        and error(ogden, solve(replace(rubber, material=MooneyRivlin(0.4, 0.1)))) < 1e-8
    )


def test_a_radial_ellipsoid_moves_each_point_along_its_ray():
    solution = solve(replace(BALL, boundary=Stretch(1.3, 1.2, "radial-ellipse", l3=1.1)))
    u = solution.deformation(RIGHT)
    assert np.allclose(np.cross(u, RIGHT), 0, atol=1e-8)
    assert np.allclose(np.linalg.norm(u / STRETCHES, axis=1), 1)


@pytest.mark.parametrize(
    ("find", "load"),
    [
        ("pressure", {"boundary": BALL.boundary, "tension": 0.05}),
        ("stretch", {"boundary": BALL.boundary, "incompressible": True}),
        ("dead-load", {"dead_load": (1.0, 0.8, 0.7), "material": NeoHookean(1, 100)}),
    ],
)
def test_the_load_that_holds_a_volume_leads_to_that_volume(find, load):
    held = solve(Problem(0.1, dim=3, volume=4, find=find, **load), 1e-9)
    found = {"pressure": held.pressure}
    if find == "stretch":
        found["boundary"] = stretch_of(*STRETCHES * held.load_factor)
    if find == "dead-load":
        found["dead_load"] = tuple(held.load_factor * np.array(load["dead_load"]))
    again = solve(Problem(0.1, dim=3, **load | found))
    assert held.converged and again.cavity_volume == pytest.approx(16e-3 * np.pi / 3, rel=1e-6)


@pytest.mark.parametrize("lame", [1, 2, 1e3])
def test_a_start_may_be_of_another_stiffness(ball, lame):
    problem = replace(BALL, eps=0.11, material=NeoHookean(1, lame))
    warm = solve(problem, start=ball)
    assert warm.converged and error(warm, solve(problem)) < 1e-8


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: Matrix(np.diag([1.3, 1.2, -1.1])), "det"),
        (lambda: Matrix(np.ones((3, 3))), "det"),
        (lambda: Problem(boundary=BALL.boundary), "dim = 3"),
        (lambda: Problem(boundary=Matrix(np.eye(3))), "but dim is 2"),
        (lambda: Problem(dead_load=(1, 2, 3)), "in the plane, not 3"),
        (lambda: Problem(boundary=Matrix(np.eye(2)), dim=3), "but dim is 3"),
        (lambda: solve(BALL, N=400), "N is at most 200"),
        (lambda: solve(BALL, N=200, M=512), "GB|points"),
        (lambda: solve(BALL, scheme="wei-li"), "wei-li"),
    ],
)
def test_bad_input_is_refused(attempt, cause):
    with pytest.raises(InputError, match=cause):
        attempt()
