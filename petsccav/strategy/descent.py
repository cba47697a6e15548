"""Down from a state that has lost its stability, to a stable one under the same loads."""

from dataclasses import replace
from typing import Any

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Breakdown, Energy, State, Stepped
from petsccav.strategy.equilibrium import Equilibrator, Equilibrium
from petsccav.strategy.stability import is_saddle

_MOST_DESCENTS = 60
_MOST_SADDLES = 6  # one after another
_RUNAWAY = 1.5  # in the log of the cavities' area, beyond the body's own
_KICK = 0.2  # the largest relative change
_TIE = 1e-9  # of the energy


def has_lost_stability(body: Stepped, state: Any) -> bool:
    """The last Hessian on the way to it was taken a little way off, so a doubt is checked."""
    try:
        return not state.definite and is_saddle(body, state)
    except Breakdown:
        return True


def descend(
    solver: Equilibrator,
    body: Stepped,
    state: State,
    tolerance: float,
    rounds: int = _MOST_DESCENTS,
) -> Equilibrium:
    """To an equilibrium, which may be a saddle."""
    potential, unbounded = np.inf, max(state.opening, 0) + _RUNAWAY
    for _ in range(rounds):
        outcome = solver.solve(body.descending(), state, tolerance, near=False)
        if outcome.final or outcome.energy == np.inf:
            break
        if (state := outcome.state).opening > unbounded:
            return replace(
                outcome, failure="the load passes a peak, and the cavities run away", final=True
            )
        if closing := outcome.state.closing:
            return replace(outcome, failure=closing)  # not final: a rough ring closes too soon
        if not outcome.failure:
            if not body.has_minima:
                outcome = solver.solve(body.under(body.loads), state, tolerance, near=True)
            if not outcome.failure:
                break
        elif not outcome.potential < potential:
            break
        potential = outcome.potential if outcome.failure else np.inf
    return outcome


def _unstable_direction(energy: Energy) -> Array | None:
    """With F the shifted Hessian, F^-1 (F - H) amplifies just the directions that H lets down."""
    hessian, comm = energy.hessian(energy.unknowns()), energy.comm
    factor, direction = hessian.factorise(), hessian.noise()
    for step in range(200):
        product = hessian.apply(direction)
        if step >= 8 and comm.allreduce(direction @ product) < 0:
            return direction
        direction = direction - factor.solve(product)
        direction /= max(comm.allgather(np.abs(direction).max(initial=0))) or 1
    return None


def _kicked(energy: Energy, direction: Array) -> State:
    """As far along it as is admissible."""
    for length in _KICK / 2.0 ** np.arange(12):
        if energy.value_and_gradient(y := energy.unknowns() + length * direction)[0] < np.inf:
            break
    return energy.state(y)


def off_saddle(
    solver: Equilibrator, body: Stepped, saddle: Equilibrium, tolerance: float
) -> Equilibrium:
    """Both ways are tried, and the lower is kept. In a tie it is always the same one."""
    for _ in range(_MOST_SADDLES):
        energy = body.descending().energy(saddle.state)
        if (direction := _unstable_direction(energy)) is None:
            break
        starts = [_kicked(energy, sign * direction) for sign in (1, -1)]
        ends = [descend(solver, body, start, tolerance) for start in starts]
        margin = _TIE * abs(saddle.energy)
        lower = [e for e in ends if not e.failure and e.potential < saddle.potential - margin]
        if not lower:
            return replace(saddle, failure=ends[0].failure and ends[1].failure)
        saddle = lower[-1] if lower[-1].potential < lower[0].potential - margin else lower[0]
        if not has_lost_stability(body, saddle.state):
            break
    return saddle
