"""3D, incompressibility and the standard materials, against references and balance laws."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
import sympy
from support import (
    REFERENCE_2,
    ROOT,
    bent,
    error,
    options_name,
    problem_from_options,
    python,
    script,
    worst_of,
)
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import petsccav
from petsccav import (
    InputError,
    Material,
    Matrix,
    NeoHookean,
    Problem,
    Stretch,
    critical_stretch,
    solve,
    solve_radial,
)

BUILT_IN = [
    petsccav.MooneyRivlin(0.4, 0.1, 3),
    petsccav.Gent(40, 1.5, 3),
    petsccav.Fung(0.1, 1.5, 3),
    petsccav.Ogden([1.0, 0.1], [1.5, -2], 3),
    petsccav.Yeoh(0.5, -0.01, 0.002, 3),
    petsccav.ArrudaBoyce(3, 1.5, 3),
    petsccav.BlatzKo(1.5),
    petsccav.Varga(1.5, 3),
]


def ogden_by_roots(I1, J):
    s, d = sympy.sqrt(I1 + 2 * J), sympy.sqrt(I1 - 2 * J)
    return (((s + d) / 2) ** 1.5 + ((s - d) / 2) ** 1.5 - 2) / 1.5 - sympy.log(J) + (J - 1) ** 2 / 2


def ogden_by_stretches(l1, l2, l3, mu=0.75, alpha=1.5):
    J = l1 * l2 * l3
    shear = 2 * mu / alpha**2 * (l1**alpha + l2**alpha + l3**alpha - 3)
    return shear - 2 * mu / alpha * sympy.log(J) + (J - 1) ** 2 / 2


def random_points(problem, count=200):
    rng = np.random.default_rng(0)
    directions = rng.normal(size=(count, problem.dim))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return directions, directions * problem.eps ** rng.uniform(0.01, 0.99, (count, 1))


@pytest.mark.parametrize("case", REFERENCE_2["bodies"], ids=options_name)
def test_bodies_meet_the_default_tolerance(case):
    solution = solve(problem_from_options(case["options"]))
    assert solution.converged and solution.stable and not solution.warnings
    assert worst_of(solution, case["results"]) < 1e-8
    assert solution.cavity_area == (solution.cavity_volume if solution.problem.dim == 2 else None)


def test_bodies_and_loads_on_three_ranks():
    program = f"""
import json, sys
sys.path.insert(0, "{ROOT}/tests")
from support import *
from mpi4py import MPI
cases = REFERENCE_2["bodies"] + REFERENCE_2["loads"][5::2]
solved = [(petsccav.solve(problem_from_options(case["options"])), case) for case in cases]
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps([worst_of(s, case["results"]) if s.stable else 1 for s, case in solved]))
"""
    assert max(json.loads(python("-c", program, ranks=3).stdout)) < 1e-8


def test_the_command_for_a_rubber_ball(tmp_path):
    words = "-cav_dim 3 -cav_incompressible -cav_stretch 1.25,1.05 -cav_plot a.png -cav_save a.npz"
    done = script("solve", *words.split(), cwd=tmp_path)
    assert all(text in done.stdout for text in ("3.75604155", "0.81195224", "0.68155387"))
    assert not done.stderr and petsccav.load(tmp_path / "a.npz").problem.incompressible


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("-cav_dim 3 -cav_matrix 2,0,0,2", "-cav_matrix needs nine numbers"),
        ("-cav_dim 3 -cav_scheme wei-li", "-cav_scheme wei-li is the paper's"),
        ("-cav_dim 4", "-cav_dim must be 2 or 3"),
        ("-cav_incompressible -cav_stretch 1.1,0.9", "leaves the cavity no volume"),
        ("-cav_incompressible -cav_material neo-hookean -cav_lame 5", "-cav_lame does nothing"),
        ("-cav_material gent", "-cav_Jm must be given"),
        ("-cav_material ogden -cav_mu_i 1,2 -cav_alpha_i 2", "-cav_alpha_i needs one exponent"),
        ("-cav_stress_rtol 1e-6 -cav_N 16", "-cav_stress_rtol needs"),
    ],
)
def test_what_means_nothing_is_refused(words, cause):
    done = script("solve", *words.split())
    assert done.returncode == 2 and cause in done.stderr and len(done.stderr.splitlines()) == 1


@pytest.mark.parametrize("material", BUILT_IN, ids=lambda material: material.name)
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("incompressible", [False, True])
def test_each_material_is_unstressed_at_rest_and_follows_the_ode(material, dim, incompressible):
    problem = Problem(0.2, 1.0, Stretch(1.1), material, dim=dim, incompressible=incompressible)
    solution, ode = solve(problem), solve_radial(problem)
    assert solution.converged and not solution.warnings and error(solution, ode) < 1e-8
    assert solution.stress1 == solution.stress2 == pytest.approx(ode.outer_stress, rel=1e-8)


def test_the_formulas_of_the_built_in_materials():
    l1, l2, l3 = stretches = np.array([1.5, 0.8, 1 / 1.2])
    I1, I2 = np.sum(stretches**2), np.sum(stretches**-2)
    chains = [1 / 2, 1 / 20, 11 / 1050, 19 / 7000, 519 / 673750]
    expected = [
        0.4 * (I1 - 3) + 0.1 * (I2 - 3),
        -30 * math.log(1 - (I1 - 3) / 40),
        7.5 * math.expm1(0.1 * (I1 - 3)),
        2 / 2.25 * (np.sum(stretches**1.5) - 3) + 0.05 * (I2 - 3),
        0.5 * (I1 - 3) - 0.01 * (I1 - 3) ** 2 + 0.002 * (I1 - 3) ** 3,
        1.5 * sum(C * (I1**i - 3**i) / 9 ** (i - 1) for i, C in enumerate(chains, 1)),
        0.75 * (I2 - 3),
        3 * (stretches.sum() - 3),
    ]
    found = [material.axial_derivatives(l1**2 + l2**2, 1.0, l3**2)[0] for material in BUILT_IN]
    assert found == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("dim", [2, 3])
def test_ogden_with_exponents_two_and_minus_two_is_mooney_rivlin(dim):
    def own(I1, I2, J, c10=0.4, c01=0.1):
        return (
            c10 * (I1 - 3) + c01 * (I2 - 3) - (2 * c10 + 4 * c01) * sympy.log(J) + (J - 1) ** 2 / 2
        )

    materials = petsccav.MooneyRivlin(0.4, 0.1), petsccav.Ogden([0.8, 0.2], [2, -2]), own
    first, *others = (
        solve(Problem(0.1, 1.0, Stretch(1.3, 1.2), each, dim=dim, incompressible=True))
        for each in materials
    )
    assert first.converged and all(error(other, first) < 1e-9 for other in others)


@pytest.mark.parametrize("gap", [0, 1e-12, 1e-8, 1e-4, 0.02, 0.06, 0.07])
def test_derivatives_are_right_at_and_near_equal_stretches(gap):
    l1, l2 = 1.3 + gap, 1.3
    arguments = l1**2 + l2**2, l1 * l2 * 0.9, 0.81
    smooth = Material(
        lambda I1, I2, J: (
            0.4 * (I1 - 3) + 0.1 * (I2 / J**2 - 3) - 0.6 * sympy.log(J) + (J - 1) ** 2 / 2
        )
    ).axial_derivatives(*arguments)
    assert petsccav.Ogden([0.8, 0.2], [2, -2]).axial_derivatives(*arguments) == pytest.approx(
        smooth, abs=1e-9
    )


@pytest.mark.parametrize("function", [ogden_by_roots, ogden_by_stretches])
def test_a_users_ogden_material(function):
    built_in = petsccav.Ogden(0.75, 1.5)
    for eps, stretch in ((1e-4, Stretch(1.01)), (1e-6, Stretch(2.4, 2))):
        own = solve(Problem(eps, 1.0, stretch, function))
        assert own.stable and not own.warnings
        assert error(own, solve(Problem(eps, 1.0, stretch, built_in))) < 1e-8
    assert critical_stretch(function) == pytest.approx(critical_stretch(built_in), rel=1e-10)


def test_a_users_constants_are_options_and_can_be_swept(tmp_path):
    (tmp_path / "w.py").write_text(
        "from sympy import log\n\n"
        "def W(I1, J, shear, bulk=2.0):\n"
        "    return shear * ((I1 - 2) / 2 - log(J)) + bulk * (J - 1) ** 2 / 2\n"
    )
    words = ["-cav_material", "w.py:W", "-cav_eps", "0.1", "-cav_output", "a"]
    assert "-cav_shear must be given" in script("solve", *words, cwd=tmp_path).stderr
    assert (
        "did you mean -cav_shear" in script("solve", *words, "-cav_sheer", 1, cwd=tmp_path).stderr
    )
    assert script("solve", *words, "-cav_shear", 3, cwd=tmp_path).returncode == 0
    expected = solve(Problem(0.1, material=NeoHookean(3, 2)))
    assert error(json.loads((tmp_path / "a").read_text()), expected) < 1e-8
    done = script("sweep", *words[:4], "-cav_sweep_shear", "1,3", cwd=tmp_path)
    assert f"{expected.energy:.7g}" in done.stdout.splitlines()[2]


def test_a_function_that_tells_the_stretches_apart_is_refused():
    with pytest.raises(InputError, match="symmetric in l1, l2 and l3"):
        Problem(material=lambda l1, l2, l3: l1**2 + l2**2 + 2 * l3**2, dim=3)


@pytest.mark.parametrize("name", ["coth", "cot", "sech", "acoth", "csch", "sec", "acot"])
def test_reciprocal_functions(name):
    function, x = getattr(sympy, name), sympy.Symbol("x")
    W = Material(lambda I1, J: function(I1 / 2) + J).derivatives(2.6, 1.0)
    expected = [float(function(x / 2).diff(x, order).subs(x, 2.6)) for order in (0, 1, 2)]
    assert pytest.approx(expected, rel=1e-12) == [W.W - 1, W.I, W.II]


def test_a_locking_material_stays_within_its_domain():
    def gent(I1, J):
        return -25 * sympy.log(1 - (I1 - 2) / 50) - sympy.log(J) + 5 * (J - 1) ** 2

    assert solve(Problem(1e-3, 1.0, Stretch(1.2), gent)).energy == pytest.approx(
        3.28971756, rel=1e-8
    )
    pole = Material(lambda I1, J: (I1 - 2) / (1 - (I1 - 2) / 10) + (J - 1) ** 2)
    assert np.isnan(pole.derivatives(np.array([5.0, 20.0]), 1.0).W).tolist() == [False, True]


def test_a_layer_at_the_cavity_gets_panels_of_its_own():
    problem = Problem(1e-2, 1.0, Stretch(1.5), petsccav.Gent(50, 1, 10))
    solution = solve(problem)
    assert solution.converged and solution._state.resolution.cuts
    # The layer is too thin for shooting, but the stress must still be the energy's derivative.
    low, high = (solve(replace(problem, boundary=Stretch(1.5 + h))).energy for h in (-1e-4, 1e-4))
    assert (high - low) / 2e-4 == pytest.approx(3 * np.pi * solution.stress1, rel=1e-6)


def test_where_no_admissible_state_exists_it_is_said():
    solution = solve(Problem(1e-2, 1.0, Stretch(1.2), petsccav.Gent(50), incompressible=True))
    assert not solution.converged and solution.reason.startswith("no admissible state exists")


def test_critical_stretches_in_3d_and_of_foam():
    assert critical_stretch(dim=3) == pytest.approx(1.3561322, abs=1e-7)
    assert critical_stretch(petsccav.BlatzKo(), dim=3) == pytest.approx(1.308741, abs=1e-6)
    assert critical_stretch(petsccav.BlatzKo()) == pytest.approx(1.259537, abs=1e-6)
    assert critical_stretch(dim=3, incompressible=True) == 1
    assert critical_stretch(petsccav.Gent(50), dim=3) == math.inf


INCOMPRESSIBLE = {
    "ball": Problem(1e-2, 1.0, Stretch(1.25, 1.05), dim=3, incompressible=True),
    "oblate": Problem(1e-4, 1.0, Stretch(0.8, 1.25**0.5), dim=3, incompressible=True),
    "sheared": Problem(
        0.05, 1.0, Matrix([[1.3, 0.3], [0.1, 1.0]]), NeoHookean(), incompressible=True
    ),
    "drifting": Problem(
        0.1, 1.0, lambda t: 0.55 * np.array(bent(t)), NeoHookean(), incompressible=True
    ),
}


@pytest.mark.parametrize("name", INCOMPRESSIBLE)
def test_an_incompressible_solution_keeps_volume_and_balance(name):
    problem = INCOMPRESSIBLE[name]
    solution, (normals, points) = solve(problem, stress_rtol=1e-6), random_points(problem)
    F = solution.deformation_gradient(points)
    assert solution.converged and np.all(
        np.abs(np.linalg.det(F) - 1) < 1e-14 * np.sum(F * F, axis=(1, 2))
    )
    # Differences of u give F, and those of the Piola stress cancel.
    h = 1e-5 * np.linalg.norm(points, axis=1, keepdims=True)
    steps = [(points + h * e, points - h * e) for e in np.eye(problem.dim)]
    slopes = [(solution.deformation(a) - solution.deformation(b)) / (2 * h) for a, b in steps]
    assert np.allclose(np.stack(slopes, axis=-1), F, rtol=1e-6, atol=1e-6)
    rises = [
        (solution.piola_stress(a) - solution.piola_stress(b))[:, :, j]
        for j, (a, b) in enumerate(steps)
    ]
    size = np.abs(solution.piola_stress(points)).max(axis=(1, 2))
    assert np.median(np.abs(sum(rises)).max(axis=1) / (2e-5 * size)) < 1e-5
    piola = solution.piola_stress(problem.eps * normals)
    assert np.abs(np.einsum("nij,nj->ni", piola, normals)).max() < 1e-6 * np.abs(piola).max()


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("incompressible", [False, True])
def test_mean_stresses_are_the_derivatives_of_the_energy(dim, incompressible):
    def solved(l1, l2):
        problem = Problem(
            0.05, 2.0, Stretch(l1, l2), NeoHookean(), dim=dim, incompressible=incompressible
        )
        return solve(problem, 1e-11)

    middle, h = solved(1.3, 1.1), 1e-5
    volume = middle.problem.response.ball * 2.0**dim * 1.3 * 1.1 ** (dim - 1)
    first = (solved(1.3 + h, 1.1).energy - solved(1.3 - h, 1.1).energy) / (2 * h) * 1.3
    second = (solved(1.3, 1.1 + h).energy - solved(1.3, 1.1 - h).energy) / (2 * h) * 1.1 / (dim - 1)
    assert [middle.stress1, middle.stress2] == pytest.approx(
        [first / volume, second / volume], rel=1e-7
    )


def test_mean_stresses_turn_with_the_load():
    along, across = (
        solve(Problem(0.1, 1.0, Matrix(np.diag(each)))) for each in ([2.4, 2], [2, 2.4])
    )
    assert along.stress1 > along.stress2 == pytest.approx(across.stress1, rel=1e-9)


@pytest.mark.parametrize("dim", [2, 3])
def test_nearly_incompressible_materials_approach_the_limit(dim):
    def solved(lame, incompressible=False):
        return solve(
            Problem(
                0.1,
                1.0,
                Stretch(1.25, 1.05),
                NeoHookean(1, lame),
                dim=dim,
                incompressible=incompressible,
            )
        )

    limit, errors = solved(1, True), []
    for lame in (1e4, 1e6):
        solution = solved(lame)
        assert solution.converged and solution.stable
        errors.append(error(solution, limit))
    assert errors[0] / errors[1] == pytest.approx(100, rel=0.02)


@pytest.mark.parametrize(
    "problem",
    [Problem(), Problem(1e-3, 1.0, Stretch(1.3, 1.15), dim=3), INCOMPRESSIBLE["ball"]],
    ids=["oval", "shut", "ball"],
)
def test_the_stress_estimate_bounds_the_error_and_can_be_asked_for(problem):
    normals, inside = random_points(problem)
    points = np.concatenate([inside, problem.eps * normals, normals])
    truth = solve(problem, stress_rtol=3e-8).cauchy_stress(points)
    scale = np.maximum(np.abs(truth).max(axis=(1, 2)), problem.response.shear_modulus)
    for stress_rtol in (None, 1e-6):
        solution = solve(problem, stress_rtol=stress_rtol)
        worst = (np.abs(solution.cauchy_stress(points) - truth).max(axis=(1, 2)) / scale).max()
        assert solution.converged and worst < solution.stress_error_estimate <= (
            stress_rtol or 1e-2
        )


def test_a_ball_comes_back_whole_and_revolves_for_paraview(tmp_path):
    solution = solve(Problem(0.1, 2.0, Stretch(1.25, 1.05), dim=3, incompressible=True))
    solution.save(tmp_path / "a.npz")
    loaded, points = petsccav.load(tmp_path / "a.npz"), random_points(solution.problem)[1]
    assert loaded.to_dict() == solution.to_dict()
    assert np.array_equal(loaded.cauchy_stress(points), solution.cauchy_stress(points))
    petsccav.write_vtk(loaded, tmp_path / "a.vtu")
    reader, sizes = vtkXMLUnstructuredGridReader(), vtkCellSizeFilter()
    reader.SetFileName(str(tmp_path / "a.vtu"))
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    grid = sizes.GetOutput()
    volume = vtk_to_numpy(grid.GetCellData().GetArray("Volume")).sum()
    assert volume == pytest.approx(4 * np.pi / 3 * (8 - 1e-3), rel=0.02)
    where, stress = (
        vtk_to_numpy(grid.GetPointData().GetArray(n))[::997]
        for n in ("reference_position", "cauchy_stress")
    )
    assert np.allclose(stress.reshape(-1, 3, 3), solution.cauchy_stress(where))


def test_a_tiny_shut_void_in_strongly_oval_strain_has_the_shape_of_a_larger_one():
    """No rough solution of it looks smooth, so one of them must be refined all the same."""
    material, boundary = NeoHookean(1, 28.4138), Stretch(1.31379, 0.889434)
    tiny, small = (solve(Problem(eps, 1.0, boundary, material, dim=3)) for eps in (2.0751e-6, 1e-3))
    assert tiny.converged and small.converged
    assert tiny.semi_major / 2.0751e-6 == pytest.approx(small.semi_major / 1e-3, rel=1e-6)
