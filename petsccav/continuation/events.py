"""What can happen along a load, and what ends it. Every body has the same ideas of these."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import Generic

import numpy as np

from petsccav.discretisations.roles import Measures, S, State
from petsccav.model.unit_problem import UnitProblem
from petsccav.solvers.equilibrium import Equilibrium
from petsccav.verification.verdict import not_smooth

# Cavities are compared by the log of their volumes, and the largest change counts.
ANOTHER_BRANCH = 0.45  # a state that is this far from its prediction has left the path
SLIGHT = 0.15  # a step that fails even with this change has met the end of the path

_CLOSED = 1e-9  # of the void's volume; its surface is then compressed a thousandfold or more
_CREASED_SHUT = 0.1  # of it; a cavity that wrinkles when it is so small folds onto itself
_THIN_SHELL = math.log(3e3)  # of the material's volume: no rubber holds a larger cavity


class Kind(Enum):
    PEAK = auto()  # of the pressure that the cavity can bear
    JUMP = auto()  # the path ended, and the body went on to another stable state
    SADDLE = auto()  # the path went on but lost its stability, and was left


@dataclass(frozen=True)
class Event:
    kind: Kind
    at: float  # the path's parameter
    words: str = ""


@dataclass(frozen=True)
class FailedStep(Generic[S]):
    last: Equilibrium[S]  # that it set out from
    guess: S
    attempt: Equilibrium[S]  # what Newton's method made of the guess


class Stuck(Exception):
    """The path cannot be followed further. The message is the cause."""

    at_full_load = False  # whether that was the load, so that no other way there would help

    @property
    def explained(self) -> bool:
        """Whether the cause is physical, as those of the subclasses are."""
        return type(self) is not Stuck


class Closed(Stuck):
    """A cavity has all but vanished."""


class Locked(Stuck):
    """The material cannot stretch as far as it would have to."""


class Burst(Stuck):
    """The body cannot bear its load."""


class Creased(Stuck):
    """The body is unstable to waves finer than any resolution."""


def _require_open(problem: UnitProblem, state: State, least_share: float) -> None:
    shares = state.cavity_volumes / problem.body.defects
    if shares.min(initial=1) < least_share:
        name = problem.body.name(int(shares.argmin()))
        raise Closed(f"{name} closes up, and contact is not modelled")


def require_smooth(body: Measures[S], state: S, stuck: Stuck) -> None:
    """Raises Closed or Creased, if the last state before a failure shows one of them to be why."""
    if body.least_det(state) > 0 and (trouble := body.short_wave_trouble(state)):
        _require_open(body.problem, state, _CREASED_SHUT)
        creased = Creased(not_smooth(trouble, str(stuck)))
        creased.at_full_load = stuck.at_full_load
        raise creased


def require_sound(problem: UnitProblem, state: State) -> None:
    """Raises Closed or Burst, for a state that is on its way to no equilibrium."""
    _require_open(problem, state, _CLOSED)
    if not problem.clamped and state.opening > _THIN_SHELL:
        raise Burst(f"{problem.body.growing()} without limit")


def change(before: State, after: State) -> float:
    """The largest, in the log of a cavity's volume."""
    changes = np.abs(np.log(after.cavity_volumes / before.cavity_volumes))
    return float(np.nan_to_num(changes.max(initial=0), nan=np.inf))


def total_volume(level: Equilibrium[S]) -> float:
    return float(level.state.cavity_volumes.sum())
