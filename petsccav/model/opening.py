"""Rough estimates from round states with constant det F."""

import math

import numpy as np
from numpy.polynomial.legendre import leggauss

from petsccav.arrays import Array
from petsccav.model.unit_problem import UnitProblem

# A cavity with a smaller opening than the first leaves no trace in the energy that a line search,
# or an estimate, could follow. One with the second does.
UNSEEN, SEEN = math.log(1e-9), math.log(1e-6)

_NODES, _WEIGHTS = leggauss(3)
_TRIALS = np.linspace(0, 1, 33)


def _least(energies: Array) -> int:
    return int(np.argmin(np.where(np.isfinite(energies), energies, np.inf)))


def _mean_traction(problem: UnitProblem) -> float:
    return problem.outer.rounded(problem.dim).traction[0]


@np.errstate(all="ignore")
def free_det(problem: UnitProblem) -> float:
    """Of the body without its cavity, if the outer boundary is not held."""
    if problem.response.incompressible or not any(problem.outer.traction):
        return 1.0
    stretches, n = np.exp(np.arange(-100, 150) / 100), problem.dim
    energies = problem.response.when_round(stretches, stretches**n).W
    return float(stretches[_least(energies - n * _mean_traction(problem) * stretches)] ** n)


def _potentials(problem: UnitProblem, openings: Array) -> Array:
    """The total potential for each log(cavity volume / material volume). NaN past a lock."""
    n, eps, odds = problem.dim, problem.eps, np.exp(openings)[:, None]
    solid = (
        problem.enclosed / (1 + odds) if problem.clamped else free_det(problem) * problem.body.solid
    )
    cavity, J = odds * solid, solid / problem.body.solid
    panels = 1 + int(-np.log(eps) / 2)
    a = eps ** (n * (np.arange(panels)[:, None] + (_NODES + 1) / 2) / panels)
    # The cavity's surface has no weight, but must be within the material's domain too.
    a, weights = np.append(a, eps**n), np.append(a * _WEIGHTS, 0)
    W = problem.response.when_round(((cavity + J * (a - eps**n)) / a) ** (1 / n), J).W
    work = problem.pressure * cavity
    if any(problem.surface):
        area_at_rest = n * eps ** (n - 1)
        work = work - area_at_rest * problem.surface.law((cavity / eps**n) ** (1 - 1 / n))[:, :1]
    if not problem.clamped:
        work = work + n * _mean_traction(problem) * (cavity + solid) ** (1 / n)
    return W @ (weights * (problem.body.solid / weights.sum())) - work[:, 0]


@np.errstate(all="ignore")
def best_opening(problem: UnitProblem) -> float:
    """log(cavity volume / material volume) of the best such state."""
    n, eps = problem.dim, problem.eps
    if problem.cavity is not None:
        solid = free_det(problem) * problem.body.solid
        solid = (
            problem.enclosed - problem.cavity
            if problem.finds_pressure and problem.clamped
            else solid
        )
        return float(np.log(problem.cavity / solid))
    at_rest = n * np.log(eps) - np.log(problem.body.solid)
    if not problem.clamped:
        return float(at_rest)
    low, high = (
        n * np.log(eps) - 4,
        max(np.log(problem.enclosed), 0) - np.log(problem.body.solid) + 4,
    )
    for _ in range(2):
        openings = low + (high - low) * _TRIALS
        energies = _potentials(problem, openings)
        # Rounding hides the energy of a tiny cavity, which then is best left near its own size.
        tied = energies <= np.nanmin(np.append(energies, np.inf)) + 1e-13 * np.abs(energies)
        best = _least(np.where(tied, np.abs(openings - at_rest - 1), np.inf))
        low, high = openings[max(best - 1, 0)], openings[min(best + 1, len(openings) - 1)]
    return float(openings[best])


@np.errstate(all="ignore")
def locking(problem: UnitProblem) -> tuple[bool, str | None]:
    """Whether it is certain that the loads take the material past its limit, and a message.

    No surface can enclose its volume with less stretch than a round one has.
    """
    response, n = problem.response, problem.dim
    surfaces = {"outer boundary": problem.outer.dilation(n) ** (1 / n)} if problem.clamped else {}
    if problem.cavity:  # of several, some cavity grows at least as much as the mean
        surfaces["cavity's surface"] = (problem.cavity / problem.body.defects.sum()) ** (1 / n)
    dets = np.ones(1) if response.incompressible else np.geomspace(1e-6, 1e3, 40)
    for name, hoop in surfaces.items():
        energies = response.when_round(np.full(len(dets), hoop), dets).W
        if not np.isfinite(energies).any():
            limit = "its energy overflows" if np.isposinf(energies).any() else "it locks"
            return True, (
                f"no admissible state exists: the {name} must stretch by {hoop:.4g} or more, and "
                f"the material cannot, because {limit}"
            )
    if np.isnan(response.when_round(np.array([30.0, 1e3]), np.ones(2)).W).any():
        return False, "no admissible state was found: the material locks, and there may be none"
    return False, None
