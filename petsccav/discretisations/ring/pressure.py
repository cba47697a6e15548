"""The pressure in an incompressible body, recovered from equilibrium.

Let T be the radial traction on a material circle, over the radial component of its normal. The
stress is T times the identity plus a part t that the strain decides. With b = P_Theta / P, and
(U, V) = (du/ds) / P in the polar frame, radial equilibrium reads

    dT/ds = U t_tt - V t_tr - b f - div f + V dT/dTheta + (n - 2) ((U - V b) t_hoop - b f),
    f = U t_rt - V t_rr.

All this is before the shear B. There the stress is B sigma B^-1, which is not symmetric: t_rt is
the radial force on a face across Theta.

T is known on the cavity. No derivative of the stress in s is needed, so none of its digits is lost.
"""

import inspect
from typing import TYPE_CHECKING

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.kinematics import Strain
from petsccav.discretisations.polar.stress import area_stretch
from petsccav.discretisations.ring.shear import Shear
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


def _times(shear: Shear, strain: Strain) -> Strain:
    """With F multiplied from the left, within the plane."""
    rr, rt, tt = shear.in_polar(strain.cos, strain.sin)
    return strain._replace(
        F_rr=rr * strain.F_rr + rt * strain.F_tr,
        F_rt=rr * strain.F_rt + rt * strain.F_tt,
        F_tr=rt * strain.F_rr + tt * strain.F_tr,
        F_tt=rt * strain.F_rt + tt * strain.F_tt,
    )


def _less_traction(strain: Strain, W: Partials, shear: Shear) -> Array:
    """The W_J at which T would vanish."""
    plain, doubled = _times(shear.inverse, strain), _times(shear, strain)
    # Of v, along the circle's normal. From det F = 1, since its entries would cancel.
    thickness = shear.hoop / (strain.hoop * plain.F_tt)
    return -2 * W.I * doubled.F_rr * thickness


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
        angles = self._angular.quadrature(self._rule)[0]
        given = state.given(state.radial_map.radius(x)[:, None], angles)
        strain = kinematics.strain(variables, given)
        U, V = evaluated(kinematics.spreading, variables, given)
        W = self._partials(strain)
        W_J = _less_traction(strain, W, state.shear)
        plain, doubled = _times(state.shear.inverse, strain), _times(state.shear, strain)
        t_rt = 2 * W.I * (doubled.F_rr * plain.F_tr + doubled.F_rt * plain.F_tt)
        t_tr = 2 * W.I * (doubled.F_tr * plain.F_rr + doubled.F_tt * plain.F_rt)
        t_tt = 2 * W.I * (doubled.F_tr * plain.F_tr + doubled.F_tt * plain.F_tt) + W_J
        t_hoop = 2 * W.h * strain.hoop**2 + W_J
        tilt = plain.F_rt / plain.F_tt
        growth = U - V * tilt
        flux = growth * t_rt  # since t_rr = b t_rt
        source = U * t_tt - V * t_tr - tilt * flux + (n - 2) * (growth * t_hoop - tilt * flux)
        return np.array([source, flux, V])

    def _cavity_traction(self) -> Array:
        """Less the pressure, plus the variation of the surface's energy with P."""
        shear, n = self._state.shear, self._problem.dim
        strain = self._state.strain_on_circles(np.zeros(1), self._rule)
        plain, doubled = _times(shear.inverse, strain), _times(shear, strain)
        length = np.hypot(strain.F_rt, strain.F_tt)
        pull = self._problem.surface.tension_at(area_stretch(strain)) * shear.hoop / strain.P
        flux = pull * doubled.F_rt / length
        source = pull * ((n - 2) * length / plain.F_tt + doubled.F_tt / length)
        source -= (n - 1) * plain.F_rt / plain.F_tt * flux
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
        return transform.synthesise(self._amplitudes(x)[None])[0] + _less_traction(
            strain, W, self._state.shear
        )

    def at_points(self, r: Array, phi: Array) -> Array:
        x, angles, strain = self._state.located(r, phi)
        values = self._angular.tabulate(_PARTS[:1], self._modes, angles)[0]
        T = np.einsum("pm,mp->p", self._amplitudes(x), values)
        return T + _less_traction(strain, self._partials(strain), self._state.shear)
