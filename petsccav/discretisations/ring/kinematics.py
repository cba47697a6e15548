"""The deformation with the deformed angle Theta as a coordinate. See docs/method.md.

In n dimensions, the circle or sphere of radius r goes to u = B (c + P(Theta) e(Theta)), where B is
the constant shear of shear.py. With s = log r and a = r^n, the variables are Z = P^n and its
derivatives Z_a and Z_t; the turn g, which gives the reference angle, with g_s and g_t; and the
drift dc/da. In the plane that is in the polar frame. About an axis it is along it, and the one
variable for it is the turn of its mode, -1/2 dc/da.
"""

from functools import cache, cached_property
from typing import NamedTuple

import symengine as se

from petsccav.discretisations.polar.kinematics import PolarKinematics, Strain
from petsccav.forms.density import POLAR, Density
from petsccav.kernels import Expression, Kernel

r, cos, sin, Z, Z_a, Z_t, g, g_s, g_t = se.symbols("r cos sin Z Z_a Z_t g g_s g_t")
GIVEN = (*POLAR, "B_rr", "B_rt", "B_tt", "B_hoop")  # B is in the polar frame
B_rr, B_rt, B_tt, B_hoop = map(se.Symbol, GIVEN[len(POLAR) :])


def _sheared(radial: Expression, tangential: Expression) -> tuple[Expression, Expression]:
    return B_rr * radial + B_rt * tangential, B_rt * radial + B_tt * tangential


class Turn(NamedTuple):
    """How the reference angle phi depends on the coordinates."""

    g: Expression
    D: Expression  # the reference measure of angle for each unit of the deformed one
    narrowing: Expression  # sin(phi) / sin(Theta) about an axis, and 1 in the plane
    sliding: Expression  # -D dTheta/ds at a material point
    cos: Expression
    sin: Expression


def _turn(dim: int, g: Expression, g_s: Expression, D: Expression) -> Turn:
    if dim == 2:  # phi = Theta + g
        return Turn(
            g, D, 1, g_s, cos * se.cos(g) - sin * se.sin(g), sin * se.cos(g) + cos * se.sin(g)
        )
    narrowing = se.sqrt(1 - 2 * cos * g - sin**2 * g**2)  # cos(phi) = cos + sin^2 g
    return Turn(g, D, narrowing, -sin * g_s, cos + sin**2 * g, sin * narrowing)


def _drift(dim: int) -> tuple[Expression, Expression, Expression, Expression]:
    """Its outward and sideways components, and its turn with the slope of that in s."""
    if dim == 2:
        outward, sideways, sideways_s = se.symbols("drift_r drift_t drift_ts")
        return outward, sideways, -sideways, -sideways_s
    turn, turn_s = se.symbols("drift_g drift_gs")
    return -2 * cos * turn, 2 * sin * turn, turn, turn_s


class RingKinematics(PolarKinematics):
    """det F = (Z_a + drift) / D. Without drift, that is a ratio of two linear forms.

    If incompressible, the basis gives g the slope g_t = Z_a - 1, and any drift adds its part.
    """

    def __init__(self, dim: int, incompressible: bool, drifts: bool) -> None:
        outward, sideways, v, v_s = _drift(dim) if drifts else (0, 0, 0, 0)
        P = Z ** se.Rational(1, dim)
        P_s, P_t = P * r**dim * Z_a / Z, P * Z_t / (dim * Z)
        girth = dim * P ** (dim - 2)
        swept = Z_a + girth * (P * outward - P_t * sideways)
        if incompressible:
            turn = _turn(
                dim, g + girth * P * v, g_s + girth * ((dim - 1) * P_s * v + P * v_s), swept
            )
        else:
            turn = _turn(dim, g, g_s, 1 + g_t)
        self._dim = dim
        self._turn = turn
        D = turn.D
        # The radial and the tangential component of d/ds at fixed Theta, and of d/dTheta, before B.
        self._by_s = P_s + dim * r**dim * outward, dim * r**dim * sideways
        by_Theta = P_t, P
        self._tangent = _sheared(*by_Theta)
        F_rr, F_tr = (
            (along - across * turn.sliding / D) / r
            for along, across in zip(_sheared(*self._by_s), self._tangent, strict=True)
        )
        F_rt, F_tt = (across * turn.narrowing / D / r for across in self._tangent)
        hoop = 1 if dim == 2 else B_hoop * P / (r * turn.narrowing)
        # Not the determinant of F, which at an open cavity is a difference of large terms.
        J = 1 if incompressible else swept / D
        super().__init__(Strain(F_rr, F_rt, F_tr, F_tt, J, hoop, D, P, cos, sin), [Z, D], GIVEN)

    @cached_property
    def enclosed(self) -> Density:
        """The volume within a circle or sphere."""
        return Density(Z / self._dim, [], [Z], given=GIVEN)

    @cached_property
    def surface(self) -> Density:
        """An energy of a circle or sphere, whose one invariant is the stretch of its area."""
        at_rest = r ** (self._dim - 1) * self._turn.D
        length = se.sqrt(self._tangent[0] ** 2 + self._tangent[1] ** 2)
        area = length * (B_hoop * self.formulas.P) ** (self._dim - 2)
        return Density(at_rest, [area / at_rest], [Z], given=GIVEN)

    @cached_property
    def reaches(self) -> tuple[Density, Density]:
        """The work of a unit nominal traction along x1, and of one across it, before B."""
        P = self.formulas.P
        turn = self._turn
        along, across = (
            Density(P * each * turn.D, [], [Z], given=GIVEN)
            for each in (cos * turn.cos, sin * turn.sin)
        )
        return along, across

    @cached_property
    def reference_angle(self) -> Kernel:
        """Its cosine, its sine and its slope in Theta, from the `variables` with g put last."""
        turn = self._turn
        names = [name for name in self.variables if name != "g"]
        return Kernel([*names, "g", *GIVEN], [turn.cos, turn.sin, turn.D / turn.narrowing])

    @cached_property
    def spreading(self) -> Kernel:
        """The two components of du/ds at fixed Theta, before B and over P."""
        return self.kernel([each / self.formulas.P for each in self._by_s])


ring_kinematics = cache(RingKinematics)
