"""The equilibrium at one resolution: TAO, then SNES, else TAO again."""

from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Discretisation, Size, State
from petsccav.solvers.ksp import norm
from petsccav.solvers.log_view import stage
from petsccav.solvers.options import SolverOptions
from petsccav.solvers.reasons import SNES_REASONS, TAO_REASONS, reason_in_words
from petsccav.solvers.snes import finish
from petsccav.solvers.system import System
from petsccav.solvers.tao import minimise
from petsccav.strategy import limits

# The relative steps at which TAO gives way to SNES, in one attempt after another.
HANDOVER = 2e-2
_HANDOVERS = [HANDOVER / 30**attempt for attempt in range(5)]
_TOO_FAR_FOR_SNES = 0.5  # a relative step that could take it to another branch
_MOST_HESSIANS = 8  # for SNES between two runs of TAO
_ROUNDING = 1e-8  # a stall below this step is put down to rounding, and enters the error estimate
_USERS_LIMITS = "tao_max_(it|funcs)|snes_max_(it|funcs)"


@dataclass(frozen=True)
class Equilibrium:
    """The outcome at one resolution."""

    state: Any  # a State, of the discretisation's own type
    energy: float  # stored
    step: float = np.inf  # the relative Newton step that remains
    failure: str | None = None
    final: bool = False  # whether a limit or a breakdown ended it, so another start is pointless
    potential: float = np.inf  # with the surface's energy, less the work of loads


class Equilibrator:
    """Solves discrete problems, and counts the work that they take."""

    def __init__(self, options: SolverOptions) -> None:
        self._options = options
        self.counts: Counter[str] = Counter()
        self._earlier_work = 0.0

    def renew_allowance(self) -> None:
        """For a solve in many steps, whose number is limited instead."""
        self._earlier_work = 0.0

    def reset(self) -> None:
        self.counts, self._earlier_work = Counter(), 0.0

    def solve(
        self, discretisation: Discretisation, start: State, tolerance: float, near: bool
    ) -> Equilibrium:
        """Start with SNES if the start is `near` a solution, and otherwise with TAO."""
        size, counts = discretisation.size(start.resolution), Counter[str]()

        def interruption() -> str | None:
            spent = self._earlier_work + _work(size, counts)
            return "the limit on work was reached" if spent > limits.work_allowance(size) else None

        with ExitStack() as cleanup:
            system = System(
                discretisation.energy(start), self._options, counts, cleanup, interruption
            )
            if system.admissible(system.y):
                outcome = _Attempt(system, tolerance).run(near, discretisation.most_descent_steps)
            else:
                outcome = Equilibrium(start, np.inf, failure="no start with det F > 0 and finite W")
        self._earlier_work += _work(size, counts)
        self.counts.update(counts)
        return outcome

    def transfer_and_solve(
        self, discretisation: Discretisation, state: State, resolution: Any, tolerance: float
    ) -> Equilibrium:
        """From a solution of the same problem at another resolution."""
        guess = discretisation.transferred([state], resolution)
        return self.solve_safely(discretisation, guess, tolerance, near=True)

    def solve_safely(
        self, discretisation: Discretisation, guess: State, tolerance: float, near: bool
    ) -> Equilibrium:
        """From the guess if it is admissible, and otherwise from the nearest start that is."""
        outcome = self.solve(discretisation, guess, tolerance, near)
        for safer in discretisation.safer_starts(guess) if outcome.energy == np.inf else ():
            outcome = self.solve(discretisation, safer, tolerance, near=False)
            if outcome.energy < np.inf:
                break
        return outcome


def _work(size: Size, counts: Counter[str]) -> float:
    """Unlike time, it is the same on all ranks and machines."""
    gradients = counts["energy_evaluations"] + counts["hessian_products"] / 2
    return gradients * size.gradient_work + counts["hessians"] * size.hessian_work


class _Attempt:
    """From one start."""

    def __init__(self, system: System, tolerance: float) -> None:
        self._system, self._tolerance = system, tolerance
        self._reports: dict[str, str] = {}
        users_test = system.options.given("snes_(?!monitor|view|converged_reason).*")
        system.linear.aim = 0.0 if users_test else tolerance

    def run(self, near: bool, most_descent_steps: int) -> Equilibrium:
        system = self._system
        if not system.y.size:  # a round incompressible body is all kinematics
            state = system.energy.state(system.y.array_r)
            return Equilibrium(state, system.energy.stored_energy, 0.0)
        solved = near and self._finish(longest_step=_TOO_FAR_FOR_SNES)
        for handover in _HANDOVERS:
            if solved or system.failure or not most_descent_steps:
                break
            with stage("Cav TAO"):
                reason = minimise(system, handover, most_descent_steps)
            self._reports["TAO"] = reason_in_words("TAO", reason) if reason < 0 else ""
            if reason == TAO_REASONS.CONVERGED_USER and handover <= self._tolerance:
                return self._handed_over(handover)
            cut_short = reason == TAO_REASONS.DIVERGED_MAXITS and not system.options.given(
                "tao_max_it"
            )
            solved = self._finish(longest_step=_TOO_FAR_FOR_SNES if cut_short else np.inf)
            if reason == TAO_REASONS.DIVERGED_MAXITS:
                break
        return self._outcome(solved)

    def _handed_over(self, step: float) -> Equilibrium:
        """As TAO left it, for a caller who asked no more."""
        system = self._system
        potential, state = system.evaluate(system.y), system.energy.state(system.y.array_r)
        return Equilibrium(state, system.energy.stored_energy, step, potential=potential)

    def _remaining_step(self) -> float:
        with stage("Cav checks"):
            step, failure = self._system.newton_step(self._system.y, trusted=True)
        return np.inf if failure else self._system.length(step)

    def _is_short(self, step: Array) -> bool:
        """So that SNES would stop at once."""
        return norm(step, self._system.energy.comm) < self._system.linear.aim

    def _finish(self, longest_step: float) -> bool:
        """SNES, from a fresh Hessian for as long as that makes good progress. True if solved."""
        system = self._system
        for _ in range(_MOST_HESSIANS):
            with stage("Cav SNES"):
                if system.failure or not system.linearise(system.y):
                    return False
                first, failure = system.newton_step(system.y)
                if (before := system.length(first)) > longest_step:
                    return False
                if not (failure or system.linear.users_choice) and self._is_short(first):
                    return True
                reason, self._reports["SNES"] = finish(system, self._tolerance)
            step = self._remaining_step()
            if reason > 0 and (reason != SNES_REASONS.CONVERGED_ITS or step <= self._tolerance):
                return step < np.inf
            ran_out = reason in (SNES_REASONS.DIVERGED_MAX_IT, SNES_REASONS.DIVERGED_FUNCTION_COUNT)
            if reason == SNES_REASONS.DIVERGED_LINEAR_SOLVE or (
                ran_out and system.options.given("snes_max_(it|funcs)")
            ):
                return False
            if not step < 0.1 * before:
                return step <= _ROUNDING
        return False

    def _outcome(self, solved: bool) -> Equilibrium:
        system = self._system
        potential, y = system.evaluate(system.y), system.y.array_r
        energy = system.energy.stored_energy
        if solved:
            step = system.newton_step(system.y, trusted=True)[0]
            length = system.length(step)
            # The step that remains costs nothing to take, and is too short to change the energy.
            state = system.energy.state(y - step if length <= _ROUNDING else y)
            return Equilibrium(state, energy, length, potential=potential)
        state, options = system.energy.state(y), system.options
        causes = [system.failure] if system.failure else self._reports.values()
        final = bool(system.failure) or options.given(_USERS_LIMITS) or system.linear.users_choice
        failure = "; ".join(filter(None, [state.cavity.fault, *causes])) or "the start is too far"
        return Equilibrium(state, energy, failure=failure, final=final, potential=potential)
