"""The pressure in an incompressible body, recovered from equilibrium.

Let T be the radial traction on a material circle, over the radial component of its normal. The
stress is T times the identity plus a part t that the strain decides. With b = P_Theta / P, and
(U, V) = (du/ds) / P in the polar frame, radial equilibrium reads

    dT/ds = U (t_tt + t_hoop - (n - 2) b t_rt) - V t_rt - b f - div f + V dT/dTheta,
    f = U t_rt - V t_rr.

T is known on the cavity. No derivative of the stress in s is needed, so none of its digits is lost.
"""

import inspect
from typing import TYPE_CHECKING

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.kinematics import Strain, polar_point
from petsccav.discretisations.polar.stress import area_stretch, cauchy_stress
from petsccav.discretisations.tensor.layout import Split
from petsccav.forms.kinematics import evaluated
from petsccav.model.response import Partials
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import Comm
from petsccav.spectral.angular import SLOPE, VALUE, Part, Rule
from petsccav.spectral.radial import antiderivative, gauss_legendre

if TYPE_CHECKING:
    from petsccav.discretisations.ring.state import GradedState

_PARTS = Part(VALUE), Part(SLOPE)


def _less_traction(strain: Strain, W: Partials) -> Array:
    """The W_J at which T would vanish."""
    return -2 * W.I * strain.F_rr * (strain.F_rr - strain.F_tr * strain.F_rt / strain.F_tt)


class PressureField:
    """Collective over `comm` to make, if one is given; then its methods are not."""

    def __init__(self, state: "GradedState", problem: UnitProblem, comm: Comm) -> None:
        self._state, self._problem = state, problem
        self._angular, resolution = type(state.angular)(), state.resolution
        self._rule = Rule(max(resolution.N_quad, resolution.N + 2), problem.symmetry)
        self._modes = self._angular.modes(resolution.N, problem.symmetry)
        self._transform = self._angular.transform(_PARTS, self._modes, self._rule)
        self._weights = self._angular.quadrature(self._rule)[1]
        x = gauss_legendre(resolution.radius_counts, resolution.cuts)[0]
        circles = None if comm is None else Split(len(x), comm)
        terms = self._terms(x if circles is None else x[circles.mine])
        if circles is not None:
            terms = circles.gather(terms.swapaxes(0, 1)).swapaxes(0, 1)
        terms = terms * -np.log(state.eps)  # from s to x
        self._on_cavity, self._rates = self._cavity_traction(), self._projected(terms[:2])
        if state.geometry.drifts:
            self._rates = self._with_transport(terms[2], self._integration(x))

    def _integration(self, x: Array) -> Array:
        resolution = self._state.resolution
        return antiderivative(resolution.radius_counts, resolution.cuts, x)

    def _partials(self, strain: Strain) -> Partials:
        return self._problem.response.at(strain.I, 1.0, strain.hoop**2)

    def _projected(self, terms: Array) -> Array:
        """The amplitudes of the first term less the divergence of the second."""
        return self._transform.analyse(terms * self._weights).sum(axis=0) / self._angular.norms(
            self._modes
        )

    def _terms(self, x: Array) -> Array:
        """The source, f and V."""
        state, kinematics, n = self._state, self._state.kinematics, self._problem.dim
        variables = state.on_circles(kinematics.variables, x, self._rule, self._problem.symmetry)
        points = state.radial_map.radius(x)[:, None], self._angular.quadrature(self._rule)[0]
        strain = kinematics.strain(variables, *points)
        U, V = evaluated(kinematics.spreading, variables, polar_point(*points))
        W = self._partials(strain)
        t = cauchy_stress(strain, W._replace(J=_less_traction(strain, W)))
        tilt = strain.F_rt / strain.F_tt
        flux = U * t.rt - V * t.rr
        source = U * (t.tt + (n - 2) * (t.hoop - tilt * t.rt)) - V * t.rt - tilt * flux
        return np.array([source, flux, V])

    def _cavity_traction(self) -> Array:
        """Less the pressure, plus the tension times the curvature."""
        strain, n = self._state.strain_on_circles(np.zeros(1), self._rule), self._problem.dim
        tilt = strain.F_rt / strain.F_tt
        pull = self._problem.surface.tension_at(area_stretch(strain)) / (
            strain.P * np.hypot(1, tilt)
        )
        flux = pull * tilt
        source = pull * (n - 1) - tilt * flux
        return self._projected(np.array([source - self._state.pressure, flux]))

    def _with_transport(self, V: Array, integrate: Array) -> Array:
        from scipy.sparse.linalg import LinearOperator, gmres

        def carried(T: Array) -> Array:
            slopes = self._transform.synthesise(np.array([T, T]))[1]
            return self._projected(np.array([V * slopes, 0 * V]))

        shape, known = self._rates.shape, self._rates + carried(self._on_cavity + 0 * self._rates)
        operator = LinearOperator(
            (known.size,) * 2,
            lambda v: v - carried(integrate @ v.reshape(shape)).ravel(),
            dtype=float,
        )
        relative = "rtol" if "rtol" in inspect.signature(gmres).parameters else "tol"
        found = gmres(
            operator, known.ravel(), atol=0.0, restart=200, maxiter=3, **{relative: 1e-13}
        )
        return found[0].reshape(shape)

    def _amplitudes(self, x: Array) -> Array:
        return self._on_cavity + self._integration(x) @ self._rates

    def on_circles(self, x: Array, rule: Rule, strain: Strain, W: Partials) -> Array:
        """W_J, which is minus the pressure, where the strain and the material's W are these."""
        transform = self._angular.transform(_PARTS[:1], self._modes, rule)
        return transform.synthesise(self._amplitudes(x)[None])[0] + _less_traction(strain, W)

    def at_points(self, r: Array, phi: Array) -> Array:
        x, angles, strain = self._state.located(r, phi)
        values = self._angular.tabulate(_PARTS[:1], self._modes, angles)[0]
        T = np.einsum("pm,mp->p", self._amplitudes(x), values)
        return T + _less_traction(strain, self._partials(strain))
