"""The mean shear stress, the stress out of the plane, and what VTK files hold of them."""

import meshio
import numpy as np
import pytest
from sympy import log

from petsccav import (
    InputError,
    Material,
    Matrix,
    MooneyRivlin,
    NeoHookean,
    Problem,
    Stretch,
    Void,
    load,
    solve,
    sweep,
    write_vtk,
)

TWO = [Void(0.35, 0, 0.03), Void(-0.3, 0.1, 0.05)]
SHEAR = np.array([[1.2, 0.15], [0.05, 1.1]])


@pytest.mark.parametrize("body", [{"eps": 0.1}, {"voids": TWO}], ids=["ring", "voids"])
def test_the_mean_stress_is_the_derivative_of_the_energy(body):
    def under(A):
        return solve(Problem(boundary=Matrix(A), **body), 1e-7)

    change, step = np.array([[0, 1], [0, 0]]) @ SHEAR, 1e-3
    slope = (under(SHEAR + step * change).energy - under(SHEAR - step * change).energy) / (2 * step)
    area = np.pi * np.linalg.det(SHEAR)
    assert under(SHEAR).stress12 == pytest.approx(slope / area, rel=1e-4)


def drawn_out(l1, l2, l3, third=1.0):
    """A compressible Mooney-Rivlin solid that has been stretched along x3."""
    l3 = third * l3
    J, I2 = l1 * l2 * l3, (l1 * l2) ** 2 + (l2 * l3) ** 2 + (l3 * l1) ** 2
    return 0.4 * (l1**2 + l2**2 + l3**2 - 3) + 0.1 * (I2 - 3) - 1.2 * log(J) + (J - 1) ** 2


@pytest.mark.parametrize("body", [{"eps": 0.1}, {"voids": TWO}], ids=["ring", "voids"])
def test_the_stress_out_of_the_plane_is_the_derivative_by_the_third_stretch(body):
    def under(material):
        return solve(Problem(boundary=Stretch(1.2, 1.1), material=material, **body), 1e-7)

    step = 1e-3
    longer, shorter = (under(Material(drawn_out, third=1 + h)).energy for h in (step, -step))
    expected = (longer - shorter) / (2 * step) / (np.pi * 1.2 * 1.1)
    for material in (drawn_out, MooneyRivlin(0.4, 0.1, 2)):
        assert under(material).stress3 == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("body", [{"eps": 0.2}, {"voids": [Void(0, 0, 0.2)]}], ids=["ring", "void"])
def test_an_incompressible_ring_has_the_closed_form(body, tmp_path):
    mu, stretch = 2.0, 1.1
    problem = Problem(
        boundary=Stretch(stretch), material=NeoHookean(mu), incompressible=True, **body
    )
    solution, opened = solve(problem, 1e-7), stretch**2 - 1

    def exact(r):
        squared, on_cavity = 1 + opened / r**2, 1 + opened / 0.2**2
        radial = mu / 2 * (np.log(on_cavity / squared) + 1 / squared - 1 / on_cavity)
        return radial + mu * (1 - 1 / squared)

    r = np.array([0.2, 0.3, 0.7, 1.0])
    assert exact(r)[0] == pytest.approx(mu * (1 - 0.2**2 / solution.semi_major**2))
    assert solution.out_of_plane_stress(np.outer(r, [0.6, 0.8])) == pytest.approx(exact(r), 1e-4)
    x, weights = np.polynomial.legendre.leggauss(60)
    r = 0.6 + 0.4 * x
    assert solution.stress3 == pytest.approx(0.8 * weights @ (r * exact(r)) / stretch**2, 1e-6)

    write_vtk(solution, tmp_path / "a.vtu")
    data = meshio.read(tmp_path / "a.vtu").point_data
    r = np.linalg.norm(data["reference_position"], axis=1)
    for name in ("cauchy_stress", "piola_stress"):
        assert data[name][:, 8] == pytest.approx(exact(r), 1e-3)
    assert data["det_F"] == pytest.approx(1, abs=1e-4)


def test_a_material_of_the_plane_alone_has_no_such_stress(oval):
    assert oval.stress3 is None and oval.stress12 == 0 and oval.stress13 is None
    assert np.isnan(oval.out_of_plane_stress([0.5, 0]))
    flat = solve(Problem(0.1, 1.0, Stretch(1.1), lambda I1, J: I1 / 2 - log(J)))
    assert flat.stress3 is None


def test_a_ball_has_all_six_mean_stresses(tmp_path):
    ball = solve(Problem(0.1, 1.0, Stretch(1.2, 1.1), dim=3))
    ball.save(tmp_path / "a.npz")
    (row,) = sweep(ball.problem, eps=[0.1])
    for result in (ball.to_dict(), load(tmp_path / "a.npz").to_dict(), row):
        assert result["stress3"] == result["stress2"] != result["stress1"]
        assert result["stress12"] == result["stress13"] == result["stress23"] == 0
    with pytest.raises(InputError, match="for plane bodies"):
        ball.out_of_plane_stress([0.5, 0, 0])
