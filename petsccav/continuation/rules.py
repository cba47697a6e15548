"""What differs from one path to another. `descent` and `by_volume` have the other kinds."""

from dataclasses import dataclass

from petsccav.continuation.events import Event, FailedStep
from petsccav.discretisations.roles import R, S
from petsccav.solvers.equilibrium import Equilibrium
from petsccav.verification.refinement import Refinement


@dataclass(frozen=True)
class Rules:
    """These are for a path whose problems have one equilibrium each."""

    shortest_step: float
    tolerance: float  # of the corrector
    has_branches: bool = False  # if not, any equilibrium is the right one, so TAO may help
    most_change: float = 3.0  # that a step may be predicted to make; this much crosses a knee
    refines: bool = True  # whether the resolution may be raised on the way

    def has_ended(self, step: float, t: float, predicted_change: float) -> bool:
        """Whether the failure of this step, to t, means that no shorter one is worth trying."""
        return False

    def cross(
        self, there: Refinement[S, R], t: float, failed: FailedStep[S]
    ) -> tuple[Equilibrium[S], list[Event]]:
        """A state at t, beyond the end of the path. It may have failed, or this may raise Stuck."""
        return failed.attempt, []


@dataclass(frozen=True)
class Branching(Rules):
    """For a path that may lose its stability or end, and beside which there may be others."""

    tolerance: float = 4e-3  # one step's error is not carried into the next
    has_branches: bool = True
    most_change: float = 1.6  # a longer step could let a smaller cavity overtake unseen
