"""Round equilibria by shooting. This shares only the material with the spectral solver.

With v = R / r the hoop stretch and v1 the radial one, the radial Cauchy stress T obeys

    dT / dlog v = -2 (n - 1) W_I (v + v1) v1 / J,    dlog v / dlog r = v1 / v - 1.

The state is log v and log J; or, if incompressible, log v and T.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from petsccav.arrays import Array
from petsccav.errors import InputError, require_type
from petsccav.model.materials.stored_energy import StoredEnergy
from petsccav.model.problem import Problem
from petsccav.model.response import Response
from petsccav.model.unit_problem import UnitProblem, reduce_problem

_MOST_EVALUATIONS = 100_000  # in one integration; a smooth one needs a few thousand


@dataclass(frozen=True)
class RadialSolution:
    """The round equilibrium u(x) = R(|x|) x / |x|."""

    problem: Problem
    energy: float
    cavity_radius: float
    outer_stress: float  # the radial Cauchy stress at r = gamma
    _path: Callable[[Array], Array] = field(repr=False, compare=False)
    pressure: float = 0.0
    load_factor: float = 1.0

    def radius(self, r: ArrayLike) -> Array:
        """R(r)."""
        return np.asarray(r) * np.exp(self._state(r)[0])

    def slope(self, r: ArrayLike) -> Array:
        """R'(r), the radial stretch."""
        log_hoop, log_det = self._state(r)
        return np.exp(
            log_det * (not self.problem.incompressible) - (self.problem.dim - 1) * log_hoop
        )

    def _state(self, r: ArrayLike) -> Array:
        radii = np.asarray(r, float)
        eps, gamma = self.problem.eps, self.problem.gamma
        if not np.all((radii >= eps * (1 - 1e-9)) & (radii <= gamma * (1 + 1e-9))):
            raise InputError(f"r must lie between eps = {eps:g} and gamma = {gamma:g}")
        return self._path(np.log(radii.ravel() / gamma)).reshape(2, *radii.shape)


class _Stuck(Exception):
    """The integration has met a singular point."""


def _integrated(rates: Callable[..., Any], span: Any, start: Any, **options: Any) -> Any:
    """None if it fails."""
    calls = iter(range(_MOST_EVALUATIONS))

    def limited(at: float, state: Array) -> Any:
        if next(calls, None) is None:
            raise _Stuck
        return rates(at, state)

    if not np.isfinite(rates(span[0], np.array(start))).all():
        return None
    try:
        path = solve_ivp(limited, span, start, method="DOP853", rtol=3e-14, atol=1e-15, **options)
    except _Stuck:
        return None
    return path if path.success else None


class _Equation:
    def __init__(self, response: Response) -> None:
        self._response, self._n = response, response.dim

    def det(self, second: float) -> float:
        return 1.0 if self._response.incompressible else np.exp(second)

    def stress_and_energy(self, log_hoop: float, second: float) -> tuple[float, float]:
        J = self.det(second)
        W = self._response.when_round(np.exp(log_hoop), J)
        T = 2 * W.I * J * np.exp((2 - 2 * self._n) * log_hoop) + W.J
        return float(second if self._response.incompressible else T), float(W.W)

    def slope(self, log_hoop: float, second: float) -> float:
        """Of the second unknown in log v, along an equilibrium. NaN outside the domain of W."""
        n, v, J = self._n, np.exp(log_hoop), self.det(second)
        W, v1 = self._response.when_round(v, J), J / v ** (n - 1)
        rise = -2 * (n - 1) * W.I * (v + v1) * v1 / J + 0 * W.W
        if self._response.incompressible:
            return float(rise)
        ratio = v1 * v1 / J
        T_I, T_h = 2 * ratio * W.II + W.IJ, 2 * ratio * W.Ih + W.Jh
        by_det = 2 * ratio * (T_I + W.IJ) + 2 * W.I * ratio / J + W.JJ
        by_hoop = (
            2 * (v * v - (n - 1) * v1 * v1) * T_I + 2 * v * v * T_h - 4 * (n - 1) * W.I * ratio
        )
        return float((rise - by_hoop) / (by_det * J))

    def rates(self, _: float, state: Array) -> tuple[float, float]:
        hoop_rate = self.det(state[1]) * np.exp(-self._n * state[0]) - 1
        return hoop_rate, hoop_rate * self.slope(*state)

    def at_surface(self, log_hoop: float, stress: float) -> float:
        """The second unknown where the radial stress is known."""
        if self._response.incompressible:
            return stress

        def excess(log_det: float) -> float:
            T, W = self.stress_and_energy(log_hoop, log_det)
            return T - stress + 0 * W

        return _increasing_root(excess, 0.0, 0.25)


def _increasing_root(
    function: Callable[[float], float], start: float, step: float, growth: float = 2.0
) -> float:
    """Walk from `start` to a change of sign, backing off where the function is undefined."""
    here, value = start, function(start)
    for _ in range(400):
        if not math.isfinite(value) or step < 1e-13:
            break
        there = here - math.copysign(step, value)
        beyond = function(there)
        if not math.isfinite(beyond):
            step /= 4
        elif beyond * value <= 0:
            return float(brentq(function, here, there, xtol=1e-15, rtol=1e-15))
        else:
            here, value, step = there, beyond, growth * step
    return math.nan


class _Shooting:
    """From the cavity outwards."""

    def __init__(self, unit: UnitProblem) -> None:
        self._unit, self.equation = unit, _Equation(unit.response)

    def path(self, log_hoop: float, pressure: float, dense: bool = False) -> Any:
        unit = self._unit
        stress = (unit.dim - 1) * unit.tension / (unit.eps * np.exp(log_hoop)) - pressure
        start = log_hoop, self.equation.at_surface(log_hoop, stress)
        return _integrated(self.equation.rates, (math.log(unit.eps), 0), start, dense_output=dense)

    def outer_load(self, path: Any) -> float:
        """The log of the stretch, or the nominal traction, that this path has at r = 1."""
        if path is None:
            return math.nan
        end = path.y[:, -1]
        if self._unit.clamped:
            return float(end[0])
        return float(
            self.equation.stress_and_energy(*end)[0] * np.exp((self._unit.dim - 1) * end[0])
        )


def solve_radial(problem: Problem) -> RadialSolution:
    """The reference solution of a problem with a round load, to about 1e-11."""
    unit, _ = reduce_problem(require_type("problem", problem, Problem))
    if unit.symmetry != "radial":
        raise InputError(
            "solve_radial needs one centred void under a radial load: Stretch(l) with one stretch"
        )
    shooting, n, modulus = _Shooting(unit), unit.dim, unit.response.shear_modulus
    wanted = unit.dead_load[0] if unit.dead_load else math.log(unit.enclosed) / n
    pressure, factor, scale = unit.pressure, 1.0, 1.0 if unit.clamped else modulus

    def miss(log_hoop: float, pressure: float) -> float:
        return (shooting.outer_load(shooting.path(log_hoop, pressure)) - wanted) / scale

    with np.errstate(all="ignore"):
        if unit.cavity is None:
            # With several equilibria, short steps from a small cavity find the first.
            walk = (
                (-math.log1p(unit.tension / unit.eps / modulus), 0.1, 1.03)
                if unit.has_branches
                else (wanted * unit.clamped, 0.5)
            )
            log_hoop = _increasing_root(lambda log_hoop: miss(log_hoop, pressure), *walk)
        else:
            log_hoop = math.log(unit.cavity) / n - math.log(unit.eps)
            if unit.finds_pressure and problem.find == "pressure":
                pressure = -modulus * _increasing_root(lambda x: miss(log_hoop, -modulus * x), 0, 1)
        path = (
            shooting.path(log_hoop, pressure, True) if math.isfinite(log_hoop + pressure) else None
        )
    found = shooting.outer_load(path)
    if problem.find != "pressure":
        given = problem.boundary.mean_stretches(problem.gamma)[0] if problem.boundary else wanted
        factor, wanted = (math.exp(found) if unit.clamped else found) / given, found
    if path is None or not abs(found - wanted) <= 1e-10 * scale:
        raise InputError("shooting found no radial equilibrium for this material and load")

    def energy_flux(r: float, state: Array) -> float:
        stress, W = shooting.equation.stress_and_energy(*state)
        excess = np.exp(n * state[0]) - shooting.equation.det(state[1])
        if unit.response.incompressible:  # the same, without the rounding of a stretch near 1
            excess = (problem.eps / r) ** n * math.expm1(n * log_hoop)
        return float(unit.response.ball * r**n * (W + excess * stress))

    inner, outer = path.y[:, 0], path.y[:, -1]
    return RadialSolution(
        problem,
        energy=energy_flux(problem.gamma, outer) - energy_flux(problem.eps, inner),
        cavity_radius=problem.eps * math.exp(log_hoop),
        outer_stress=shooting.equation.stress_and_energy(*outer)[0],
        _path=path.sol,
        pressure=pressure,
        load_factor=factor,
    )


@np.errstate(all="ignore")
def can_cavitate(response: Response) -> bool:
    """An open cavity has finite energy only if W at its surface grows more slowly than v^n."""
    equation, n = _Equation(response), response.dim
    lower, upper = (
        equation.stress_and_energy(at, equation.at_surface(at, 0.0))[1] for at in (40 / n, 80 / n)
    )
    return upper < lower * math.exp(40 * (1 - 1e-6))


def critical_stretch(
    material: StoredEnergy | Callable[..., Any] | None = None,
    *,
    dim: int = 2,
    incompressible: bool = False,
) -> float:
    """The radial stretch at which a cavity opens as eps goes to 0; inf if there is none."""
    response = Problem(material=material, dim=dim, incompressible=incompressible).response
    if not can_cavitate(response):
        return math.inf
    if incompressible:
        return 1.0
    equation = _Equation(response)

    def homogeneous(log_hoop: float, state: Array) -> float:
        return float(state[0] - dim * log_hoop)

    homogeneous.terminal = True  # type: ignore[attr-defined]

    def far_stretch(log_hoop: float) -> float:
        """The uniform stretch round a hole whose surface is stretched by exp(log_hoop)."""
        path = _integrated(
            lambda at, state: [equation.slope(at, state[0])],
            (log_hoop, -10.0),
            [equation.at_surface(log_hoop, 0.0)],
            events=homogeneous,
            max_step=5.0,
        )
        if path is None or not len(path.t_events[0]):
            raise InputError("the radial equation of this material is singular: it is not elliptic")
        return float(np.exp(path.t_events[0][0]))

    with np.errstate(all="ignore"):
        # As far as the powers of the stretch in the derivatives of W stay within range.
        first, second, third = (far_stretch(i * (50.0 if dim == 2 else 20.0)) for i in (1, 2, 3))
    if abs(third - second) < 1e-11 * third:
        return third
    # The approach is geometric, so Aitken's rule gives the limit once it is under way.
    ratio = (third - second) / (second - first)
    if not abs(ratio) < 0.1:
        raise InputError(
            f"W grows so nearly as |F|^{dim} that the critical stretch is out of reach"
        )
    return third + (third - second) * ratio / (1 - ratio)
