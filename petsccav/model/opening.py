"""A rough estimate of how far a load opens the cavity."""

import numpy as np
from numpy.polynomial.legendre import leggauss

from petsccav.model.problem import UnitProblem

_NODES, _WEIGHTS = leggauss(6)
_TRIALS = np.linspace(0, 1, 33)


@np.errstate(all="ignore")
def best_opening(problem: UnitProblem) -> float:
    """log(cavity area / material area) of the best round state with constant det F."""
    eps, outer = problem.eps, problem.curve.area() / np.pi
    panels = 1 + int(-np.log(eps) / 2)
    r2 = eps ** (2 * (np.arange(panels)[:, None] + (_NODES + 1) / 2) / panels)
    r2, weights = r2.ravel(), (r2 * _WEIGHTS).ravel()
    low, high = 2 * np.log(eps) - 4, max(np.log(outer), 0) - np.log1p(-(eps**2)) + 4
    for _ in range(2):
        openings = low + (high - low) * _TRIALS
        odds = np.exp(openings)[:, None]
        J = outer / ((1 + odds) * (1 - eps**2))
        hoop2 = (outer * odds / (1 + odds) + J * (r2 - eps**2)) / r2
        energies = problem.material.derivatives(hoop2 + J * J / hoop2, J).W @ weights
        best = int(np.argmin(np.where(np.isfinite(energies), energies, np.inf)))
        low, high = openings[max(best - 1, 0)], openings[min(best + 1, len(openings) - 1)]
    return float(openings[best])
