"""Where least squares starts.

The shape of a curve depends on R / eps, and its height on the stiffnesses. So one curve, shifted
and scaled, shows where eps and those lie, in any units. That curve is a single shell's,
which is quick to solve, even where the body is not.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from petsccav.arrays import Array
from petsccav.errors import ParameterError
from petsccav.files.measured_curve import MeasuredCurve
from petsccav.model.bodies import Perforated
from petsccav.model.problem import Problem
from petsccav.studies.fitting.model import Model, ModelFailure
from petsccav.studies.fitting.unknowns import fits_offset, with_defect

# The first point may be of a cavity that tension has shrunk, or of one that is wide open.
_LEAST_STRETCH, _MOST_STRETCH = 0.7, 300


class Guess(NamedTuple):
    problem: Problem
    offset: float
    rms: float  # roughly what it leaves of the data


class _Scaling(NamedTuple):
    rms: float
    eps: float
    factor: float  # on the stiffnesses
    tension: float
    offset: float


def first_guess(
    model: Model, curve: MeasuredCurve, problem: Problem, names: Sequence[str]
) -> Guess:
    """Raises ModelFailure."""
    stiffnesses = [name for name in names if name in problem.material.stiffnesses]
    problem = at_the_datas_height(curve, problem, names)
    candidates = _candidates(curve, problem) if "eps" in names else np.array([problem.eps])
    elastic = _ElasticCurve(model, curve, _as_a_shell(problem), candidates)
    given = np.array([1.0, problem.tension, 0.0])
    free = np.array([bool(stiffnesses), "tension" in names, fits_offset(problem, names)])

    def scaled(eps: float) -> _Scaling:
        """The pressure is linear in the factor on the stiffnesses, the tension and the offset."""
        radii = curve.radii(eps)
        basis = np.column_stack(
            [elastic(radii / eps), (problem.dim - 1) / radii, np.ones(len(radii))]
        )
        if not np.isfinite(basis).all():
            return _Scaling(np.inf, eps, *given)
        weights = given.copy()
        remainder = curve.pressure - basis @ given
        weights[free] += np.linalg.lstsq(basis[:, free], remainder, rcond=None)[0]
        weights = np.maximum(weights, [0, 0, -np.inf])
        return _Scaling(np.sqrt(np.mean((basis @ weights - curve.pressure) ** 2)), eps, *weights)

    best = min(map(scaled, candidates))
    # A closer look between its neighbours saves least squares several solves of the whole curve.
    near = candidates[np.abs(np.log(candidates / best.eps)) < 0.03]
    best = min(best, *map(scaled, np.linspace(near.min(), near.max(), 81)))
    if not np.isfinite(best.rms):
        raise ModelFailure(elastic.failure)
    # From there, least squares would crush the cavity through many slow solves, and in vain.
    unexplained_suction = curve.pressure.max() < 0 and best.rms > -curve.pressure.mean() / 2
    if best.factor == 0 or (stiffnesses and unexplained_suction):
        raise ModelFailure(
            "no positive stiffness gives such pressures; check their sign, and whether -cav_fit "
            "needs offset"
        )
    stiffened = _stiffened(problem, stiffnesses, best.factor)
    return Guess(with_defect(stiffened, best.eps, tension=best.tension), best.offset, best.rms)


def at_the_datas_height(curve: MeasuredCurve, problem: Problem, names: Sequence[str]) -> Problem:
    """With the named stiffnesses such that the pressures are about twice the shear modulus."""
    stiffnesses = [name for name in names if name in problem.material.stiffnesses]
    height = np.ptp(curve.pressure) if fits_offset(problem, names) else np.abs(curve.pressure).max()
    return _stiffened(problem, stiffnesses, height / (2 * problem.response.shear_modulus))


def _candidates(curve: MeasuredCurve, problem: Problem) -> Array:
    """Values of eps, from the largest down."""
    radii = curve.radii(eps=0.0)
    if curve.injected:
        # From a defect that the whole injection swells by a thousandth or so.
        candidates = radii.max() / np.geomspace(0.1, _MOST_STRETCH, 400)
        candidates = candidates[candidates > 0]
        candidates = np.array(
            [eps for eps in candidates if curve.radii(eps).min() >= _LEAST_STRETCH * eps]
        )
        if not len(candidates):
            raise ModelFailure("the injected volumes are mostly negative")
    else:
        # Under suction, even the largest cavity may be smaller than the defect.
        shrunk = radii.max() if curve.pressure.max() < 0 else radii.min()
        candidates = np.geomspace(shrunk / _LEAST_STRETCH, radii.min() / _MOST_STRETCH, 400)
    candidates = candidates[candidates < 0.95 * _room(problem)]
    if not len(candidates):
        what = "the room round the void, of" if problem.has_inclusions else "gamma ="
        raise ModelFailure(
            f"the cavity is far larger than {what} {curve.in_words(_room(problem), 'length')}"
        )
    return candidates


def _room(problem: Problem) -> float:
    """The radius at which the void would touch the wall or a bead."""
    body = problem.body
    return problem.gamma * (body.clear_radius(0) if isinstance(body, Perforated) else 1.0)


def _as_a_shell(problem: Problem) -> Problem:
    """Of the same volume and material. It is held only if the body is so all round."""
    if not problem.has_inclusions:
        return problem
    return Problem(
        problem.eps,
        problem.gamma * problem.body.volume ** (1 / problem.dim),
        problem.boundary if problem.is_confined else None,
        problem.material,
        dim=problem.dim,
        incompressible=problem.incompressible,
        outer=None if problem.is_confined else "free",
    )


class _ElasticCurve:
    """The pressure without tension against the cavity's stretch, for all the candidates."""

    def __init__(
        self, model: Model, curve: MeasuredCurve, problem: Problem, candidates: Array
    ) -> None:
        largest, smallest = candidates[0], candidates[-1]
        least, most = curve.radii(largest).min() / largest, curve.radii(smallest).max() / smallest
        if least == 0:
            raise ModelFailure("more is withdrawn than the defect holds")
        # Closer together at small stretches, where the curve bends most.
        stretches = np.linspace(least**-0.5, most**-0.5, 40) ** -2
        bare = replace(problem, eps=candidates[len(candidates) // 10], tension=0.0)
        if len(candidates) > 1 and problem.boundary is None:
            # A thick shell's curve stands for all the candidates.
            bare = replace(bare, gamma=problem.gamma * bare.eps / smallest)
        rows = model.rows(bare, problem.response.ball * (bare.eps * stretches) ** problem.dim)
        self.failure = next((row["reason"] for row in rows if not row["converged"]), "")
        self._logs = np.log(stretches)
        self._solved = np.array([row["converged"] for row in rows], dtype=bool)
        if self._solved.sum() < 2:
            raise ModelFailure(self.failure)
        pressures = [row["pressure"] for row in rows if row["converged"]]
        self._interpolant = PchipInterpolator(self._logs[self._solved], pressures)

    def __call__(self, stretches: Array) -> Array:
        """NaN next to a stretch at which the solve failed."""
        logs = np.log(stretches)
        beside_a_failure = np.interp(logs, self._logs, ~self._solved) > 0
        return np.where(beside_a_failure, np.nan, self._interpolant(logs))


def _stiffened(problem: Problem, names: Sequence[str], factor: float) -> Problem:
    """By that factor, or by less where the material would be refused, as beside a given bulk."""
    given = problem.material.constants
    while names and factor > 0 and abs(np.log(factor)) > 1e-3:
        scaled = {name: np.multiply(given[name], factor).tolist() for name in names}
        try:
            return replace(problem, material=problem.material.with_constants(**scaled))
        except ParameterError:
            factor = factor**0.8
    return problem
