"""A scheme pairs a discretisation with the way to its equilibrium. This is what they all share."""

from typing import ClassVar, Generic, TypeVar

from petsccav.discretisations.protocol import Accuracy, Size
from petsccav.discretisations.roles import Loadable, R, Resolution, S, State
from petsccav.driver.settings import Settings
from petsccav.driver.step_log import StepLog
from petsccav.errors import InputError
from petsccav.model.problem import Problem
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import Comm
from petsccav.results.solution import Solution
from petsccav.solvers.equilibrium import Equilibrator
from petsccav.verification.comparison import Refined
from petsccav.verification.limits import size_limit
from petsccav.verification.memory import Memory
from petsccav.verification.refinement import Refinement

OtherState = TypeVar("OtherState", bound=State)


class Scheme(Generic[S]):
    """Solves problems in turn, and may learn from those that it is told were stable."""

    loosest: ClassVar[float] = 1e-10  # of SNES's tolerances; a small solve gains nothing by more

    def __init__(
        self, solver: Equilibrator, settings: Settings, comm: Comm, memory: Memory, log: StepLog
    ) -> None:
        self._solver = solver
        self._settings = settings
        self._comm = comm
        self._memory = memory
        self._log = log

    def discretised(self, unit: UnitProblem) -> object:
        """Refuses at once what is out of reach."""
        raise NotImplementedError

    def solve(self, problem: Problem, unit: UnitProblem, start: Solution | None) -> Refined[S]:
        raise NotImplementedError

    def is_stable(self, refined: Refined[S]) -> bool:
        """Raises Breakdown if it cannot tell."""
        raise NotImplementedError

    def instability(self, refined: Refined[S]) -> str | None:
        """In words, if there is one."""
        return None if self.is_stable(refined) else "a nearby state has less energy"

    def learn(self, stable_solution: Refined[S] | None) -> None:
        """Of the problem that was just solved."""

    def close(self) -> None:
        """Frees what PETSc holds. The next solve may still start from the last."""

    def _require_room(self, least: Resolution, size: Size) -> None:
        if why := size_limit(least, size, self._comm.size, self._memory):
            advice = "" if self._settings.automatic else "; choose a smaller N or M"
            raise InputError(f"the problem is too large: {why}{advice}")

    def _refinement(
        self, body: Loadable[OtherState, R], accuracy: Accuracy | None = None
    ) -> Refinement[OtherState, R]:
        return Refinement(
            self._solver,
            body,
            accuracy or self._settings.accuracy,
            self._settings.automatic,
            self._memory,
            self.loosest,
            self._log.level,
        )
