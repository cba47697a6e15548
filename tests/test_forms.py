"""The elements' densities, in the plane and about an axis, at points of no particular mesh."""

import numpy as np
import pytest

from petsccav import MooneyRivlin, NeoHookean
from petsccav.forms import volume
from petsccav.forms.elements import element
from petsccav.forms.pointwise import Pointwise
from petsccav.model.response import Response
from petsccav.spectral.radial import gauss_legendre

SLOPES = ("d1_x", "d1_y", "d2_x", "d2_y")


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    "form", [volume.unconstrained, volume.nearly_incompressible, volume.incompressible]
)
def test_forces_and_tangents_agree_with_finite_differences(dim, form):
    rng = np.random.default_rng(0)
    density = element(dim).density(form)
    response = Response(MooneyRivlin(0.4, 0.1), dim, form is volume.incompressible)
    at_rest = {"d1_x": 1, "d2_y": 1, "deformed_y": 1, "dX_1": 1, "dY_2": 1, "Y": 1, "stiffness": 3}
    variables, given = (
        np.array([at_rest.get(name, 0) + rng.uniform(-0.2, 0.2, 1) for name in names])
        for names in (density.variables, density.given)
    )
    points = Pointwise(density, response.law, list(given), np.full(1, 0.7))

    def at(values):
        assert points.load(values)
        return points.value_and_forces()

    forces, tangent = at(variables)[1], points.tangent()
    assert density.variables[:4] == SLOPES
    for index, step in enumerate(1e-6 * np.eye(len(variables))[:, :, None]):
        (up, above), (down, below) = at(variables + step), at(variables - step)
        assert (up - down) / 2e-6 == pytest.approx(forces[index, 0], abs=1e-7)
        assert np.allclose((above - below) / 2e-6, tangent[index], 0, 1e-6)


def inflated_shell(density, response, constants, deformed, scale=1.0):
    """The shell 1/2 < R < 1 as one element in R and the angle from the axis, taken radially."""
    x, weights = gauss_legendre((24,))
    R, angle = np.meshgrid((1 + x) / 2, np.pi * x)
    cos, sin = np.cos(angle), np.sin(angle)
    r, slope = (scale * each for each in deformed(R))
    values = dict(zip(SLOPES, (slope * cos, slope * sin, -r * sin, r * cos), strict=True))
    values |= {"deformed_x": r * cos, "deformed_y": r * sin, "p": np.zeros(R.shape)}
    given = cos, sin, -sin / R, cos / R, R * sin, *constants
    volumes = np.outer(np.pi * weights, weights / 2) * 2 * np.pi * R**2 * sin
    points = Pointwise(density, response.law, given, volumes)
    assert points.load(np.array([values[name] for name in density.variables]))
    return points.value_and_forces()


def test_about_an_axis_a_rubber_shell_has_the_energy_of_the_closed_form():
    """With r^3 = R^3 + c, the integral of R^2 (R^4 / r^4 + 2 r^2 / R^2) is 2 R r^2 - R^4 / r."""
    response, c = Response(NeoHookean(), 3, incompressible=True), 0.9

    def deformed(R):
        r = np.cbrt(R**3 + c)
        return r, (R / r) ** 2

    def integral(R):
        r = deformed(R)[0]
        return 2 * np.pi * (2 * R * r**2 - R**4 / r - R**3)

    density = element(3).density(volume.incompressible)
    energy, forces = inflated_shell(density, response, (4.0, 0.0), deformed)
    assert energy == pytest.approx(integral(1.0) - integral(0.5), rel=1e-12)
    assert np.abs(forces[density.variables.index("p")]).max() < 1e-14
    # Swollen evenly, it has the same shape, and the multiplier sees the volume that it gained.
    energy, forces = inflated_shell(density, response, (0.0, 0.0), deformed, scale=1.1)
    assert energy == pytest.approx(integral(1.0) - integral(0.5), rel=1e-12)
    gained = forces[density.variables.index("p")].sum()
    assert gained == pytest.approx((1.1**3 - 1) * 4 * np.pi / 3 * (1 - 0.5**3), rel=1e-12)


def test_about_an_axis_a_point_that_crosses_it_is_not_admissible():
    """Not even if its section is turned over too, so that det F is positive."""
    response = Response(NeoHookean(), 3)
    points = Pointwise(element(3).bulk, response.law, (1, 0, 0, 1, 1), np.ones(1))
    assert points.load(np.array([[1.0], [0], [0], [1], [0], [1]]))
    assert not points.load(np.array([[1.0], [0], [0], [-1], [0], [-1]]))
