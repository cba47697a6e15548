"""Round equilibria by shooting. This shares only the material with the spectral solver.

With v = R / r the hoop stretch and v1 the radial one, the radial Cauchy stress T obeys

    dT / dlog v = -2 (n - 1) W_I (v + v1) v1 / J,    dlog v / dlog r = v1 / v - 1.

The state is log v and log J; or, if incompressible, log v and T.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp
from scipy.optimize import OptimizeResult, brentq

from petsccav.arrays import Array
from petsccav.errors import InputError, require_type
from petsccav.model.materials.stored_energy import StoredEnergy
from petsccav.model.materials.user import EnergyFunction
from petsccav.model.problem import Problem
from petsccav.model.reduction import reduce_problem
from petsccav.model.response import Response
from petsccav.model.unit_problem import UnitProblem

_MOST_EVALUATIONS = 100_000  # in one integration; a smooth one needs a few thousand
_RTOL = 3e-14  # SciPy takes none below 100 times the machine's precision
_SLACK = 1e-9  # relative; rounding may put a point of a surface just outside the body


@dataclass(frozen=True)
class RadialSolution:
    """What `solve_radial` returns: the round equilibrium u(x) = R(|x|) x / |x|.

    Attributes:
        problem: The `Problem` that was solved.
        energy: The integral of W.
        cavity_radius: R(eps).
        outer_stress: The radial Cauchy stress at r = gamma.
        pressure, load_factor: As given, or as found to hold a volume.

    Example:
        >>> ring = petsccav.solve_radial(petsccav.Problem(boundary=petsccav.Stretch(2)))
        >>> print(f"{ring.radius(1):.6f}")
        2.000000
    """

    problem: Problem
    energy: float
    cavity_radius: float
    outer_stress: float
    _path: Callable[[Array], Array] = field(repr=False, compare=False)
    pressure: float = 0.0
    load_factor: float = 1.0

    def radius(self, r: ArrayLike) -> Array:
        """R(r): the deformed radius of the points whose radius at rest is r."""
        return np.asarray(r) * np.exp(self._state(r)[0])

    def slope(self, r: ArrayLike) -> Array:
        """R'(r): the radial stretch of the points whose radius at rest is r."""
        log_hoop, log_det = self._state(r)
        if self.problem.incompressible:  # the second unknown is then the stress
            log_det = np.zeros_like(log_det)
        return np.exp(log_det - (self.problem.dim - 1) * log_hoop)

    def _state(self, r: ArrayLike) -> Array:
        radii = np.asarray(r, float)
        eps, gamma = self.problem.eps, self.problem.gamma
        if not np.all((radii >= eps * (1 - _SLACK)) & (radii <= gamma * (1 + _SLACK))):
            raise InputError(f"r must lie between eps = {eps:g} and gamma = {gamma:g}")
        return self._path(np.log(radii.ravel() / gamma)).reshape(2, *radii.shape)


class _Stuck(Exception):
    """The integration has met a singular point."""


def _integrated(
    rates: Callable[[float, Array], Sequence[float]],
    span: tuple[float, float],
    start: Sequence[float],
    **options: object,
) -> OptimizeResult | None:
    """None if it fails."""
    calls = 0

    def limited(at: float, state: Array) -> Sequence[float]:
        nonlocal calls
        calls += 1
        if calls > _MOST_EVALUATIONS:
            raise _Stuck
        return rates(at, state)

    if not np.isfinite(rates(span[0], np.array(start))).all():
        return None
    try:
        path = solve_ivp(limited, span, start, method="DOP853", rtol=_RTOL, atol=1e-15, **options)
    except _Stuck:
        return None
    return path if path.success else None


class _Equation:
    def __init__(self, response: Response) -> None:
        self._response = response
        self._n = response.dim

    def det(self, second: float) -> float:
        return 1.0 if self._response.incompressible else np.exp(second)

    def stress_and_energy(self, log_hoop: float, second: float) -> tuple[float, float]:
        J = self.det(second)
        W = self._response.when_round(np.exp(log_hoop), J)
        T = 2 * W.I * J * np.exp((2 - 2 * self._n) * log_hoop) + W.J
        return float(second if self._response.incompressible else T), float(W.W)

    def slope(self, log_hoop: float, second: float) -> float:
        """Of the second unknown in log v, along an equilibrium. NaN outside the domain of W."""
        n = self._n
        v = np.exp(log_hoop)
        J = self.det(second)
        W = self._response.when_round(v, J)
        v1 = J / v ** (n - 1)
        rise = -2 * (n - 1) * W.I * (v + v1) * v1 / J + 0 * W.W
        if self._response.incompressible:
            return float(rise)
        ratio = v1 * v1 / J
        T_I = 2 * ratio * W.II + W.IJ
        T_h = 2 * ratio * W.Ih + W.Jh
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
        self._unit = unit
        self.equation = _Equation(unit.response)

    def path(self, log_hoop: float, pressure: float, dense: bool = False) -> OptimizeResult | None:
        unit = self._unit
        tension = float(unit.surface.tension_at(np.exp([(unit.dim - 1) * log_hoop]))[0])
        stress = (unit.dim - 1) * tension / (unit.eps * np.exp(log_hoop)) - pressure
        start = log_hoop, self.equation.at_surface(log_hoop, stress)
        return _integrated(self.equation.rates, (math.log(unit.eps), 0), start, dense_output=dense)

    def energy(self, path: OptimizeResult) -> float:
        """By Gauss's rule on each step of a dense path.

        A conservation law would give it from the two ends alone, but with the error of the radial
        stress, which near an open cavity is a small difference of huge terms.
        """
        response = self._unit.response
        nodes, weights = np.polynomial.legendre.leggauss(8)  # the path has degree 7 on each step
        halves = np.diff(path.t)[:, None] / 2
        log_r = (path.t[:-1, None] + halves * (1 + nodes)).ravel()
        log_hoop, second = path.sol(log_r)
        W = response.when_round(np.exp(log_hoop), self.equation.det(second)).W
        shells = response.dim * response.ball * np.exp(response.dim * log_r)
        return float((halves * weights).ravel() @ (shells * W))

    def outer_load(self, path: OptimizeResult | None) -> float:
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
    """Solve a round problem by shooting on its ODE, to about 1e-11. Returns a `RadialSolution`.

    This shares only the material with `solve`, so it is an independent check.

    Args:
        problem: A `Problem` with one centred defect, and the same load in every direction.

    Example:
        >>> ring = petsccav.solve_radial(petsccav.Problem(boundary=petsccav.Stretch(2)))
        >>> print(f"{ring.cavity_radius:.4f}")
        1.2523
    """
    unit, _ = reduce_problem(require_type("problem", problem, Problem))
    if unit.symmetry != "radial":
        raise InputError(
            "solve_radial needs one centred void under a radial load: Stretch(l) with one stretch"
        )
    shooting = _Shooting(unit)
    n = unit.dim
    modulus = unit.response.shear_modulus
    wanted = math.log(unit.enclosed) / n if unit.clamped else unit.outer.traction[0]
    pressure = unit.pressure
    factor = 1.0
    scale = 1.0 if unit.clamped else modulus

    def miss(log_hoop: float, pressure: float) -> float:
        return (shooting.outer_load(shooting.path(log_hoop, pressure)) - wanted) / scale

    with np.errstate(all="ignore"):
        if unit.cavity is None:
            if unit.has_branches:  # short steps from a small cavity find the first equilibrium
                start = -math.log1p(unit.surface.tension / unit.eps / modulus)
                step, growth = 0.1, 1.03
            else:
                start = wanted if unit.clamped else 0.0
                step, growth = 0.5, 2.0
            log_hoop = _increasing_root(lambda x: miss(x, pressure), start, step, growth)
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
        factor = (math.exp(found) if unit.clamped else found) / given
        wanted = found
    if path is None or not abs(found - wanted) <= 1e-10 * scale:
        raise InputError("shooting found no radial equilibrium for this material and load")

    return RadialSolution(
        problem,
        energy=problem.gamma**n * shooting.energy(path),
        cavity_radius=problem.eps * math.exp(log_hoop),
        outer_stress=shooting.equation.stress_and_energy(*path.y[:, -1])[0],
        _path=path.sol,
        pressure=pressure,
        load_factor=factor,
    )


@np.errstate(all="ignore")
def can_cavitate(response: Response) -> bool:
    """An open cavity has finite energy only if W at its surface grows more slowly than v^n."""
    equation = _Equation(response)
    n = response.dim
    lower, upper = (
        equation.stress_and_energy(at, equation.at_surface(at, 0.0))[1] for at in (40 / n, 80 / n)
    )
    return upper < lower * math.exp(40 * (1 - 1e-6))


def critical_stretch(
    material: StoredEnergy | EnergyFunction | None = None,
    *,
    dim: int = 2,
    incompressible: bool = False,
) -> float:
    """The equal stretch at which a point void opens, or inf if it never does.

    Args:
        material, dim, incompressible: As for `Problem`.

    Example:
        >>> print(f"{petsccav.critical_stretch(petsccav.PowerLaw()):.4f}")
        1.5954
    """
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
