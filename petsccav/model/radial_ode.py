"""Radial cavitation by shooting. It shares only the material with the spectral solver.

The state is the log of the hoop stretch v = R / r, and J. With T(v, J) the radial Cauchy stress,
equilibrium reads dT / dlog v = -2 W_I (1 + J / v^2), and dlog v / dlog r = J / v^2 - 1.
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
from petsccav.model.materials import PowerLaw, StoredEnergy, as_material
from petsccav.model.problem import Problem, reduce_problem

_INTEGRATOR: dict[str, Any] = {"method": "DOP853", "rtol": 3e-14, "atol": 1e-15}


@dataclass(frozen=True)
class RadialSolution:
    """The round equilibrium u(x) = R(|x|) x / |x|."""

    problem: Problem
    energy: float
    cavity_radius: float
    outer_stress: float  # the radial Cauchy stress at r = gamma
    _path: Callable[[Array], Array] = field(repr=False, compare=False)

    def radius(self, r: ArrayLike) -> Array:
        """R(r)."""
        return np.asarray(r) * np.exp(self._state(r)[0])

    def slope(self, r: ArrayLike) -> Array:
        """R'(r), the radial stretch."""
        log_hoop, J = self._state(r)
        return J * np.exp(-log_hoop)

    def _state(self, r: ArrayLike) -> Array:
        radii = np.asarray(r, float)
        eps, gamma = self.problem.eps, self.problem.gamma
        if not np.all((radii >= eps * (1 - 1e-9)) & (radii <= gamma * (1 + 1e-9))):
            raise InputError(f"r must lie between eps = {eps:g} and gamma = {gamma:g}")
        return self._path(np.log(radii.ravel() / gamma)).reshape(2, *radii.shape)


def _stress_and_energy(material: StoredEnergy, log_hoop: float, J: float) -> tuple[float, float]:
    hoop2 = np.exp(2 * log_hoop)
    W = material.derivatives(hoop2 + J * J / hoop2, np.float64(J))
    return float(2 * W.I * J / hoop2 + W.J), float(W.W)


def _volume_slope(material: StoredEnergy, log_hoop: float, J: float) -> float:
    """dJ / dlog v along an equilibrium."""
    hoop2 = np.exp(2 * log_hoop)
    ratio = J / hoop2
    W = material.derivatives(hoop2 + J * ratio, J)
    stress_by_I = 2 * W.II * ratio + W.IJ
    stress_by_J = 2 * ratio * (stress_by_I + W.IJ) + 2 * W.I / hoop2 + W.JJ
    stress_by_hoop = 2 * (hoop2 - J * ratio) * stress_by_I - 4 * W.I * ratio
    return float((-2 * W.I * (1 + ratio) - stress_by_hoop) / stress_by_J)


def _increasing_root(function: Callable[[float], float], start: float, step: float) -> float:
    """Walk from `start` to a change of sign, backing off where the function is undefined."""
    here, value = start, function(start)
    for _ in range(200):
        if not math.isfinite(value):
            break
        there = here - math.copysign(step, value)
        beyond = function(there)
        if not math.isfinite(beyond):
            step /= 4
        elif beyond * value <= 0:
            return float(brentq(function, here, there, xtol=1e-15, rtol=1e-15))
        else:
            here, value, step = there, beyond, 2 * step
    return math.nan


def _free_surface_det(material: StoredEnergy, log_hoop: float) -> float:
    def stress(log_det: float) -> float:
        return _stress_and_energy(material, log_hoop, np.exp(log_det))[0]

    return float(np.exp(_increasing_root(stress, 0.0, 0.25)))


def solve_radial(problem: Problem) -> RadialSolution:
    """The reference solution of a problem with equal stretches, to about 1e-11."""
    unit, _ = reduce_problem(require_type("problem", problem, Problem))
    if unit.symmetry != "radial":
        raise InputError("solve_radial needs a radial load: Stretch(l) with one stretch")
    material, log_stretch = unit.material, math.log(unit.curve.area() / math.pi) / 2

    def rates(_: float, state: Array) -> tuple[float, float]:
        hoop_rate = state[1] * np.exp(-2 * state[0]) - 1
        return hoop_rate, hoop_rate * _volume_slope(material, *state)

    def shoot(log_hoop: float, dense: bool = False) -> Any:
        start = (log_hoop, _free_surface_det(material, log_hoop))
        if not np.isfinite(start[1] + rates(0, np.array(start))[1]):
            return None
        if not math.isfinite(_stress_and_energy(material, *start)[1]):
            return None
        path = solve_ivp(rates, (math.log(unit.eps), 0), start, dense_output=dense, **_INTEGRATOR)
        return path if path.success else None

    def miss(log_hoop: float) -> float:
        path = shoot(log_hoop)
        return math.nan if path is None else float(path.y[0, -1] - log_stretch)

    with np.errstate(all="ignore"):
        log_hoop = _increasing_root(miss, log_stretch, 0.5)
        path = shoot(log_hoop, dense=True) if math.isfinite(log_hoop) else None
    if path is None or abs(path.y[0, -1] - log_stretch) > 1e-10:
        raise InputError("shooting found no radial equilibrium for this material and stretch")

    def energy_flux(r: float, state: Array) -> float:
        stress, W = _stress_and_energy(material, *state)
        return float(math.pi * r * r * (W + (np.exp(2 * state[0]) - state[1]) * stress))

    inner, outer = path.y[:, 0], path.y[:, -1]
    return RadialSolution(
        problem,
        energy=energy_flux(problem.gamma, outer) - energy_flux(problem.eps, inner),
        cavity_radius=problem.eps * math.exp(log_hoop),
        outer_stress=_stress_and_energy(material, *outer)[0],
        _path=path.sol,
    )


def critical_stretch(material: StoredEnergy | Callable[[Any, Any], Any] | None = None) -> float:
    """The radial stretch at which a cavity opens as eps goes to 0; inf if there is none."""
    energy = PowerLaw() if material is None else as_material(material)

    def homogeneous(log_hoop: float, state: Array) -> float:
        return float(np.log(state[0]) - 2 * log_hoop)

    homogeneous.terminal = True  # type: ignore[attr-defined]

    def far_stretch(log_hoop: float) -> float:
        """The uniform stretch round a hole whose surface is stretched by exp(log_hoop)."""
        J = _free_surface_det(energy, log_hoop)
        path = solve_ivp(
            lambda at, state: [_volume_slope(energy, at, state[0])],
            (log_hoop, -10.0),
            [J],
            events=homogeneous,
            max_step=5.0,
            **_INTEGRATOR,
        )
        if not len(path.t_events[0]):
            raise InputError("the radial equation of this material is singular: it is not elliptic")
        return float(np.exp(path.t_events[0][0]))

    with np.errstate(all="ignore"):
        # An open cavity has finite energy only if W grows more slowly than |F|^2.
        lower, upper = (_stress_and_energy(energy, log_hoop, 1.0)[1] for log_hoop in (20.0, 40.0))
        if not upper < lower * math.exp(20 * (2 - 1e-6)):
            return math.inf
        first, second, third = (far_stretch(log_hoop) for log_hoop in (50.0, 100.0, 150.0))
    if abs(third - second) < 1e-11 * third:
        return third
    # The approach is geometric, so Aitken's rule gives the limit once it is under way.
    ratio = (third - second) / (second - first)
    if not abs(ratio) < 0.1:
        raise InputError("W grows so nearly as |F|^2 that the critical stretch is out of reach")
    return third + (third - second) * ratio / (1 - ratio)
