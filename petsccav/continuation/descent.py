"""Down from a state that has lost its stability, to a stable one under the same loads."""

from dataclasses import dataclass, replace

import numpy as np

from petsccav.arrays import Array
from petsccav.continuation.events import (
    ANOTHER_BRANCH,
    SLIGHT,
    Burst,
    Closed,
    Event,
    FailedStep,
    Kind,
    change,
    require_sound,
)
from petsccav.continuation.rules import Branching
from petsccav.discretisations.protocol import Breakdown, Energy
from petsccav.discretisations.roles import Loadable, R, S, Solvable
from petsccav.solvers.definiteness import is_positive_definite
from petsccav.solvers.equilibrium import Equilibrator, Equilibrium
from petsccav.verification.refinement import Refinement
from petsccav.verification.stability import is_saddle

_TOLERANCE = 1e-3  # a tenth of what a rough resolution is good for
_MOST_DESCENTS = 60  # each may double a cavity five times, and a tiny one must grow 1e16-fold
_MOST_IDLE_ROUNDS = 3  # in which only the multipliers change; each gains them two digits
_MOST_SADDLES = 6  # one after another
_RUNAWAY = 1.5  # in the log of the cavities' volume: a fall past this finds no bottom
_KICK = 0.2  # the largest relative change; rounding would take long to grow from less
_TIE = 1e-9  # of the energy: two ends that differ by less are mirror images
_POWER_STEPS = range(8, 200)  # fewer leave stiff modes in the direction
_DAMPING = 0.4  # a factor that leaves couplings out may take a mode for a quarter as stiff as it is


def _is_minimum(body: Solvable[S], state: S) -> bool:
    """Among the deformations that have the state's own symmetry."""
    energy = body.energy(state)
    unknowns = energy.unknowns()
    if not body.comm.allreduce(len(unknowns)):
        return True
    return is_positive_definite(energy.hessian(unknowns), body.comm)


def has_lost_stability(body: Loadable[S, R], state: S) -> bool:
    """In a way that the body does not stay with."""
    try:
        if body.follows_buckling:
            # The last Hessian on the way was taken a little way off, so a doubt is checked.
            return not state.definite and is_saddle(body, state)
        if _is_minimum(body, state):
            return False
        held = body.problem._replace(cavity=float(state.cavity_volumes.sum()))
        return _is_minimum(body.under(held), state)  # then it is the volume that gives way
    except Breakdown:
        return True


def descend(
    solver: Equilibrator,
    body: Loadable[S, R],
    state: S,
    tolerance: float = _TOLERANCE,
    rounds: int = _MOST_DESCENTS,
) -> Equilibrium[S]:
    """To an equilibrium, which may be a saddle. Raises Burst."""
    potential = np.inf
    bottomless = max(state.opening, 0) + _RUNAWAY
    idle_rounds = 0
    for _ in range(rounds):
        level = solver.solve(body.descending(), state, tolerance, near=False)
        if level.final or not level.admissible:
            break
        moved = change(state, level.state) > _TOLERANCE
        state = level.state
        if not body.problem.clamped and state.opening > bottomless:
            raise Burst(f"the load passes a peak, and {body.problem.body.growing()} without limit")
        try:
            require_sound(body.problem, state)
        except Closed as closed:  # a rough ring closes too soon, so a finer one gets its turn
            return replace(level, failure=str(closed))
        if level.failure:
            if not level.potential < potential:
                break
            potential = level.potential
            continue
        if not body.has_minima:
            level = solver.correct(body, state, tolerance)
        idle_rounds = 0 if moved else idle_rounds + 1
        if not level.failure or idle_rounds == _MOST_IDLE_ROUNDS:
            break
        potential = np.inf
    return level


def _unstable_direction(energy: Energy[S]) -> Array | None:
    """With F the shifted Hessian, F^-1 (F - H) amplifies just the directions that H lets down."""
    hessian, comm = energy.hessian(energy.unknowns()), energy.comm
    factor, direction = hessian.factorise(), hessian.noise()
    damping = 1.0 if hessian.direct else _DAMPING
    for step in range(_POWER_STEPS.stop):
        product = hessian.apply(direction)
        if step in _POWER_STEPS and comm.allreduce(direction @ product) < 0:
            return direction
        direction = direction - damping * factor.solve(product)
        direction /= max(comm.allgather(np.abs(direction).max(initial=0))) or 1
    return None


def _kicked(energy: Energy[S], direction: Array) -> S:
    """As far along it as is admissible."""
    for length in _KICK / 2.0 ** np.arange(12):
        unknowns = energy.unknowns() + length * direction
        if energy.value_and_gradient(unknowns)[0] < np.inf:
            break
    return energy.state(unknowns)


def _lower(first: Equilibrium[S], second: Equilibrium[S], margin: float) -> Equilibrium[S]:
    """In a tie, the first."""
    if first.failure or (not second.failure and second.potential < first.potential - margin):
        return second
    return first


def off_saddle(
    solver: Equilibrator, body: Loadable[S, R], saddle: Equilibrium[S], tolerance: float
) -> Equilibrium[S]:
    """Both ways down are tried, and the lower end is kept. With none, the state stays."""
    for _ in range(_MOST_SADDLES):
        energy = body.descending().energy(saddle.state)
        if (direction := _unstable_direction(energy)) is None:
            break
        starts = _kicked(energy, direction), _kicked(energy, -direction)
        one, other = (descend(solver, body, start, tolerance) for start in starts)
        margin = _TIE * abs(saddle.energy)
        end = _lower(one, other, margin)
        if end.failure or not end.potential < saddle.potential - margin:
            return replace(saddle, failure=end.failure)
        saddle = end
        if not has_lost_stability(body, saddle.state):
            break
    return saddle


@dataclass(frozen=True)
class ByDescent(Branching):
    """For cavities that compete. Where their path ends, they descend."""

    shortest_step: float = 1e-13  # the knee of a tiny void is nearly a corner

    def has_ended(self, step: float, t: float, predicted_change: float) -> bool:
        """A step of 3% places the event well enough, and one of 1e-5 cannot be placed better."""
        return (predicted_change < SLIGHT and step < 0.03 * abs(t)) or step < 1e-5 * abs(t)

    def cross(
        self, there: Refinement[S, R], t: float, failed: FailedStep[S]
    ) -> tuple[Equilibrium[S], list[Event]]:
        solver, body, guess = there.solver, there.body, failed.guess
        unconfined = not (body.problem.clamped or body.problem.finds_pressure)
        if unconfined and failed.last.state.opening > _RUNAWAY:
            raise Burst(f"{body.problem.body.growing()} without limit")
        level = descend(solver, body, guess)
        if level.failure:
            return level, []
        if has_lost_stability(body, level.state):
            lower = off_saddle(solver, body, level, _TOLERANCE)
            return lower, [] if lower.state is level.state else [Event(Kind.SADDLE, t)]
        if change(guess, level.state) > ANOTHER_BRANCH:
            return level, [Event(Kind.JUMP, t)]
        # A strip or a lattice buckles with hardly any change of volume.
        has_left = not failed.attempt.failure or change(guess, level.state) > SLIGHT
        if not failed.attempt.state.definite and has_left:
            return level, [Event(Kind.SADDLE, t)]  # so near to one that descent left it unaided
        return level, []
