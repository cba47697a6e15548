"""The load at which a point void opens, for one shape of the stretch.

A cavity far smaller than the body is held open, and the stretch that holds it is found. As the
defect within that cavity shrinks to a point, the stretch approaches its limit like a power.
"""

from dataclasses import replace

import numpy as np

from petsccav.arrays import Array, Record
from petsccav.driver.solve import solve
from petsccav.files.onset_store import COLUMNS
from petsccav.model.boundary import Stretch
from petsccav.model.problem import Problem
from petsccav.parallel import Comm
from petsccav.studies.onset_estimate import estimated_mean_stress

Ratios = tuple[float, float | None]  # l1 / l2, and in 3D l1 / l3

_CAVITY_SHARE = 1e-8  # of the body's volume; the load differs from its limit by about as much
_HOOP_STRETCHES = 10.0 ** np.arange(2, 12.1, 1.25)  # of the cavity's surface, as far as eps allows
_SLOWEST = 0.9  # of a step to the one before; steps that fall more slowly are rounding


class _Unsolved(Exception):
    """The message is the reason."""


def _aitken(values: Array) -> Array:
    """One round of acceleration of the rows. All columns go by the ratios of the last."""
    steps = np.diff(values, axis=0)
    with np.errstate(all="ignore"):
        ratios = steps[1:, -1:] / steps[:-1, -1:]
    ratios = np.where(np.abs(ratios) < _SLOWEST, ratios, 0)
    return values[2:] + steps[1:] * ratios / (1 - ratios)


def _limit(values: Array, scale: Array) -> tuple[Array, float]:
    """The round of acceleration whose last two rows agree best, and by how much they differ."""
    candidates = []
    while len(values) >= 2:
        steps = np.abs(np.diff(values[-3:], axis=0) / scale).max(axis=1)
        # What is left of a sequence that falls no faster than its last steps did.
        slowness = (
            1 / (1 - min(steps[-1] / (steps[0] + 1e-300), _SLOWEST)) if len(steps) > 1 else 2.0
        )
        candidates.append((values[-1], float(steps[-1] * slowness)))
        values = _aitken(values)
    return min(candidates, key=lambda candidate: candidate[1])


def unsolved(ratios: Ratios, reason: str | None = None) -> Record:
    ratio, ratio3 = ratios
    known = {"ratio": ratio, "ratio3": ratio3, "converged": False, "reason": reason}
    return dict.fromkeys(COLUMNS) | known


def _with_the_estimate(base: Problem, row: Record) -> Record:
    estimate = estimated_mean_stress(base, [row[f"stress{i}"] for i in (1, 2, 3)])
    if estimate is None:
        return row
    # A pressure shifts both alike, so it is left out of what the error is relative to.
    error = (estimate - row["mean_stress"]) / (row["mean_stress"] + base.pressure)
    return row | {"estimate": estimate, "estimate_error": error}


def onset_at(
    base: Problem, ratios: Ratios, rtol: float, comm: Comm, options_prefix: str | None
) -> Record:
    n, (ratio, ratio3) = base.dim, ratios
    boundary = Stretch(ratio, 1.0, l3=ratio3 and ratio / ratio3)
    axes = range(1, n + 1)
    names = [*(f"stretch{i}" for i in axes), *(f"stress{i}" for i in axes), "mean_stress"]
    solutions = []

    def loads(hoop: float, share: float) -> Array:
        eps = share ** (1 / n) / hoop
        problem = replace(
            base, eps=eps, gamma=1.0, volume=hoop**n, find="stretch", boundary=boundary
        )
        solution = solve(problem, max(rtol / 30, 1e-10), comm=comm, options_prefix=options_prefix)
        if not solution.converged:
            raise _Unsolved(f"at a cavity {hoop:.0e} times the defect's radius, {solution.reason}")
        solutions.append(solution)
        stresses = [getattr(solution, f"stress{i}") for i in axes]
        stretches = np.multiply(solution.load_factor, boundary.stretches)
        return np.array([*stretches, *stresses, np.mean(stresses)])

    row = unsolved(ratios)
    try:
        values = [loads(_HOOP_STRETCHES[0], _CAVITY_SHARE)]
        stress = max(np.abs(values[0][n:]).max(), base.response.shear_modulus)
        scale = np.append(values[0][:n], np.full(n + 1, stress))
        larger = loads(_HOOP_STRETCHES[0], 100 * _CAVITY_SHARE)
        finite_body = float(np.abs((larger - values[0]) / scale).max()) / 50
        for hoop in _HOOP_STRETCHES[1:]:
            values.append(loads(hoop, _CAVITY_SHARE))
            limit, error = _limit(np.array(values), scale)
            error += finite_body + 3 * max(each.error_estimate or 0.0 for each in solutions)
            row |= dict(zip(names, limit.tolist(), strict=True)) | {"error_estimate": error}
            if error <= rtol and len(values) > 3:
                verdicts = [each.stable for each in solutions]
                stable = None if None in verdicts else all(verdicts)
                row |= {"converged": True, "stable": stable, "reason": "tolerance met"}
                return _with_the_estimate(base, row)
    except _Unsolved as failure:
        return row | {"reason": str(failure)}
    return row | {"reason": f"the limit's error estimate {error:.1e} is above rtol = {rtol:g}"}
