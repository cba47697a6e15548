"""The load at which a point void opens.

A cavity far smaller than the body is held open, and the stretch that holds it is found. As the
defect within that cavity shrinks to a point, the stretch approaches its limit like a power.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from petsccav import parallel
from petsccav.arrays import Array, Record
from petsccav.driver.settings import Settings
from petsccav.driver.solve import solve
from petsccav.errors import InputError, ParameterError, require_number, require_type
from petsccav.model.boundary import Stretch
from petsccav.model.problem import Problem
from petsccav.model.radial_ode import can_cavitate
from petsccav.parallel import Comm
from petsccav.solvers.options import SolverOptions
from petsccav.studies.sharing import shared_map

_QUANTITIES = ("stretch1", "stretch2", "stress1", "stress2", "mean_stress")
COLUMNS = ("ratio", *_QUANTITIES, "error_estimate", "converged", "stable", "reason")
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


def _onset_at(
    base: Problem, ratio: float, rtol: float, comm: Comm, options_prefix: str | None
) -> Record:
    n = base.dim
    verdicts = []
    estimates = []

    def loads(hoop: float, share: float) -> Array:
        problem = replace(
            base,
            eps=share ** (1 / n) / hoop,
            gamma=1.0,
            volume=hoop**n,
            find="stretch",
            boundary=Stretch(ratio, 1.0),
        )
        solution = solve(problem, max(rtol / 30, 1e-10), comm=comm, options_prefix=options_prefix)
        if not solution.converged:
            raise _Unsolved(f"at a cavity {hoop:.0e} times the defect's radius, {solution.reason}")
        verdicts.append(solution.stable)
        estimates.append(solution.error_estimate or 0.0)
        stretch = solution.load_factor
        stresses = (solution.stress1, solution.stress2)
        return np.array(
            [ratio * stretch, stretch, *stresses, np.average(stresses, weights=(1, n - 1))]
        )

    row: Record = dict.fromkeys(COLUMNS) | {"ratio": ratio, "converged": False}
    try:
        values = [loads(_HOOP_STRETCHES[0], _CAVITY_SHARE)]
        stress = max(np.abs(values[0][2:]).max(), base.response.shear_modulus)
        scale = np.array([*values[0][:2], stress, stress, stress])
        larger = loads(_HOOP_STRETCHES[0], 100 * _CAVITY_SHARE)
        finite_body = float(np.abs((larger - values[0]) / scale).max()) / 50
        for hoop in _HOOP_STRETCHES[1:]:
            values.append(loads(hoop, _CAVITY_SHARE))
            limit, error = _limit(np.array(values), scale)
            error += finite_body + 3 * max(estimates)
            row |= dict(zip(_QUANTITIES, limit.tolist(), strict=True)) | {"error_estimate": error}
            if error <= rtol and len(values) > 3:
                stable = None if None in verdicts else all(verdicts)
                return row | {"converged": True, "stable": stable, "reason": "tolerance met"}
    except _Unsolved as unsolved:
        return row | {"reason": str(unsolved)}
    return row | {"reason": f"the limit's error estimate {error:.1e} is above rtol = {rtol:g}"}


def onset(
    problem: Problem | None = None,
    ratio: ArrayLike = 1.0,
    rtol: float = 1e-6,
    *,
    comm: Comm = None,
    options_prefix: str | None = None,
) -> list[Record]:
    """A dictionary for each l1 / l2 in `ratio`, on every rank. Check `converged`.

    Of the problem, only the material, dim, incompressible and pressure matter.
    """
    base = Problem() if problem is None else require_type("problem", problem, Problem)
    rtol = Settings(rtol).rtol
    comm = parallel.communicator(comm)
    ratios = [require_number("ratio", each) for each in np.ravel(ratio).tolist()]
    if not ratios:
        raise ParameterError("ratio", "needs at least one value")
    if base.all_voids:
        raise InputError("onset is that of one point void; leave out the voids and the box")
    for name, value in base.surface._asdict().items():
        if value:
            raise ParameterError(
                name, "keeps a point void shut at any load; sweep the volume instead"
            )
    if base.boundary is None or base.volume is not None:
        raise InputError("onset sets the outer load and the volume itself; leave them out")
    if not can_cavitate(base.response):
        reason = f"a point void never opens: W grows as fast as |F|^{base.dim}, or locks"
        return [
            dict.fromkeys(COLUMNS) | {"ratio": r, "converged": False, "reason": reason}
            for r in ratios
        ]
    with SolverOptions(options_prefix).whole_monitor_files(comm):
        return shared_map(
            comm,
            lambda r, own: _onset_at(base, r, rtol, comm=own, options_prefix=options_prefix),
            ratios,
        )
