"""Where a round neo-Hookean ring or shell buckles, by an independent calculation.

The round state comes from the radial ODE. It is perturbed by the displacement
U(r) Y e_r + V(r) grad Y, where Y is a Fourier mode or a spherical harmonic. U and V are Legendre
series across the wall, and the second variation of the energy is a small matrix for each Y.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import Legendre, legendre
from scipy.linalg import eigh
from scipy.optimize import brentq

import petsccav
from petsccav.arrays import Array

_DEGREE = 32
_NODES, _WEIGHTS = legendre.leggauss(2 * _DEGREE)
_X = np.append(_NODES, -1.0)  # the cavity's surface comes last, and has no weight
_DEPTH = 40.0  # in log r, times the wavenumber: a short wave does not reach deeper


class RoundState:
    """R(r), R'(r), and the stress q that stands beside mu F F' / J, at any radius."""

    def __init__(self, problem: petsccav.Problem) -> None:
        self.problem = problem
        self.mu: float = problem.material.constants["mu"]
        self.ode = petsccav.solve_radial(problem)

    @cached_property
    def _radial_stress(self) -> Legendre:
        """Of an incompressible body, against log r, by integrating equilibrium from the cavity."""
        problem, n = self.problem, self.problem.dim

        def rate(s: Array) -> Array:
            hoop, radial = self.ode.radius(np.exp(s)) / np.exp(s), self.ode.slope(np.exp(s))
            return (n - 1) * self.mu * (hoop**2 - radial**2) * radial / hoop

        start = math.log(problem.eps)
        s = start * (1 - _NODES) / 2
        rise = Legendre.fit(s, rate(s), _DEGREE, [start, 0]).integ(lbnd=start)
        on_cavity = (n - 1) * problem.tension / self.ode.cavity_radius - problem.pressure
        return on_cavity + rise

    def volumetric(self, r: Array) -> tuple[Array, Array, Array]:
        """J, and the first and second derivatives in J of the energy's volumetric part."""
        radial = self.ode.slope(r)
        J = radial * (self.ode.radius(r) / r) ** (self.problem.dim - 1)
        if self.problem.incompressible:
            return J, self._radial_stress(np.log(r)) - self.mu * radial**2, 0 * r
        lame = self.problem.material.constants["lame"]
        return J, lame * (J - 1) - self.mu / J, lame + self.mu / J**2


@cache
def _functions(zeros: int) -> list[Array]:
    """Polynomials with so many zeros at the outer end, and their first two derivatives."""
    series = [Legendre.basis(j) * Legendre([1, -1]) ** zeros for j in range(_DEGREE)]
    return [np.array([each.deriv(order)(_X) for each in series]) for order in range(3)]


def least_stiffness(state: RoundState, k: int) -> float:
    """The least ratio of the second variation to mu |grad v|^2, at the wavenumber or degree k."""
    problem, n, mu = state.problem, state.problem.dim, state.mu
    L = k * (k + n - 2)  # minus the Laplacian of Y, over Y
    span = -math.log(problem.eps)
    held = problem.boundary is not None
    width = min(span, _DEPTH / k) if held else span
    r = problem.eps * np.exp(width * (_X + 1) / 2)
    weights = np.append(_WEIGHTS, 0) * width / 2 * r**n
    R, radial = state.ode.radius(r), state.ode.slope(r)

    # A held boundary needs U = V = 0, and so U' = 0 too where the volume cannot change.
    zeros = (2 if problem.incompressible else 1) if held else 0
    f, f_x, f_xx = _functions(zeros)
    f_s, f_ss = f_x * 2 / width, f_xx * (2 / width) ** 2
    if problem.incompressible:
        a = R / (r * radial)  # d log r / d log R
        a_s = n * (1 - a)
        U, U_s = f, f_s
        V, V_s = (a * f_s + (n - 1) * f) / L, (a * f_ss + (a_s + n - 1) * f_s) / L
    else:
        U, U_s = np.vstack([f, 0 * f]), np.vstack([f_s, 0 * f])
        V, V_s = np.vstack([0 * f, f]) / k, np.vstack([0 * f, f_s]) / k

    def form(first: Array, second: Array, weight: Array) -> Array:
        product = (first * weight) @ second.T
        return (product + product.T) / 2

    # With T the tangential part of the gradient, times the radius: tr T and tr T^2.
    trace = (n - 1) * U - L * V

    def squared(weight: Array) -> Array:
        bending = (L * L - (n - 2) * L) * form(V, V, weight)
        return (n - 1) * form(U, U, weight) - 2 * L * form(U, V, weight) + bending

    w = weights / r**2
    norm = mu * (form(U_s, U_s, w) + L * form(V_s, V_s, w) + L * form(U - V, U - V, w) + squared(w))
    J, slope, curvature = state.volumetric(r)
    normal, shear = U_s / (r * radial), V_s / (r * radial)
    divergence, w = normal + trace / R, weights * slope * J
    second = norm + form(divergence, divergence, weights * curvature * J**2 + w)
    second -= form(normal, normal, w) + 2 * L * form(shear, (U - V) / R, w) + squared(w / R**2)

    on_cavity = (_X == -1) * 1.0
    enclosed = form(U, trace, on_cavity) - L * form(V, U - V, on_cavity)
    surface = L * form(U - V, U - V, on_cavity) + form(trace, trace, on_cavity) - squared(on_cavity)
    second += problem.tension * R[-1] ** (n - 3) * surface
    second -= problem.pressure * R[-1] ** (n - 2) * enclosed
    return float(eigh(second, norm, eigvals_only=True)[0])


def softest_mode(problem: petsccav.Problem) -> tuple[float, int]:
    """The least stiffness of any mode from 2 on, and its wavenumber."""
    state, span = RoundState(problem), -math.log(problem.eps)
    highest = max(30 / span, 3000) if problem.boundary else 30 / span
    # The stiffness is smooth in k, so a ladder finds the neighbourhood of its least value.
    ladder = np.unique(np.rint(np.geomspace(2, highest, 40)).astype(int)).tolist()
    best = int(np.argmin([least_stiffness(state, k) for k in ladder]))
    low, high = ladder[max(best - 1, 0)], ladder[min(best + 1, len(ladder) - 1)]
    near = np.unique(np.rint(np.linspace(low, high, 17)).astype(int)).tolist()
    return min((least_stiffness(state, k), k) for k in near)


def buckling_load(under: Callable[[float], petsccav.Problem], loads: Array) -> float:
    """The first along these loads at which `under(load)` buckles. It is stable at the first."""
    stable = loads[0]
    for load in loads[1:]:
        if softest_mode(under(load))[0] < 0:
            return float(brentq(lambda x: softest_mode(under(x))[0], stable, load, rtol=1e-5))
        stable = load
    raise ValueError("it does not buckle under these loads")
