"""The equilibrium at one resolution: TAO, then SNES, else TAO again."""

from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Generic

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Energy, Size
from petsccav.discretisations.roles import S, Solvable
from petsccav.model.unit_problem import UnitProblem
from petsccav.solvers.log_view import stage
from petsccav.solvers.options import SolverOptions
from petsccav.solvers.reasons import SNES_REASONS, TAO_REASONS, reason_in_words
from petsccav.solvers.snes import finish
from petsccav.solvers.system import System
from petsccav.solvers.tao import minimise

ROUGH = 2e-3  # the Newton step at which a solve that only serves as a start may stop
# The relative steps at which TAO gives way to SNES, in one attempt after another.
HANDOVER = 2e-2
_HANDOVERS = [HANDOVER / 30**attempt for attempt in range(5)]
_TOO_FAR_FOR_SNES = 0.5  # a relative step that could take it to another branch
_MOST_HESSIANS = 8  # for SNES between two runs of TAO
_ROUNDING = 1e-8  # a stall below this step is put down to rounding, and enters the error estimate
_GOOD_PROGRESS = 0.1  # SNES earns another Hessian by cutting the step to this share
_LEAST_ALLOWANCE = 20_000  # about 20 s, in the units of `Size`
_USERS_LIMITS = "tao_max_(it|funcs)|snes_max_(it|funcs)"


@dataclass(frozen=True)
class Equilibrium(Generic[S]):
    """The outcome at one resolution."""

    problem: UnitProblem
    state: S
    energy: float  # stored
    step: float = np.inf  # the relative Newton step that remains
    failure: str | None = None
    final: bool = False  # whether a limit or a breakdown ended it, so another start is pointless
    potential: float = np.inf  # with the surface's energy, less the work of loads

    @property
    def admissible(self) -> bool:
        """Whether the solve could begin at all."""
        return self.energy != np.inf

    @property
    def surplus(self) -> float:
        """The pressure that holds the cavity's volume, less the one that the problem gives."""
        return float(self.state.pressure - self.problem.pressure)


def work_allowance(size: Size) -> float:
    """When a solve gives up: after about 20 s, or after a few Newton steps if those are slow."""
    return max(_LEAST_ALLOWANCE, 5 * size.hessian_work + 150 * size.gradient_work)


class Equilibrator:
    """Solves discrete problems, and counts the work that they take."""

    def __init__(self, options: SolverOptions) -> None:
        self.options = options
        self.counts: Counter[str] = Counter()
        self._earlier_work = 0.0

    def renew_allowance(self) -> None:
        """For a solve in many steps, whose number is limited instead."""
        self._earlier_work = 0.0

    def reset(self) -> None:
        self.counts = Counter()
        self.renew_allowance()

    def correct(self, body: Solvable[S], guess: S, tolerance: float) -> Equilibrium[S]:
        """By SNES alone, so that it stays near the guess or fails."""
        return self._run(body, guess, tolerance, near=True, most_descent_steps=0)

    def solve(self, body: Solvable[S], start: S, tolerance: float, near: bool) -> Equilibrium[S]:
        """Start with SNES if the start is `near` a solution, and otherwise with TAO."""
        return self._run(body, start, tolerance, near, body.most_descent_steps)

    def solve_safely(
        self, body: Solvable[S], guess: S, tolerance: float, near: bool = True
    ) -> Equilibrium[S]:
        """From the guess if it is admissible, and otherwise from the nearest start that is."""
        outcome = self.solve(body, guess, tolerance, near)
        if not outcome.admissible:
            for safer in body.safer_starts(guess):
                outcome = self.solve(body, safer, tolerance, near=False)
                if outcome.admissible:
                    break
        return outcome

    def _run(
        self, body: Solvable[S], start: S, tolerance: float, near: bool, most_descent_steps: int
    ) -> Equilibrium[S]:
        size = body.size_of(start)
        energy = body.energy(start)
        counts: Counter[str] = Counter()

        def interruption() -> str | None:
            spent = self._earlier_work + _work(size, counts)
            return "the limit on work was reached" if spent > work_allowance(size) else None

        with ExitStack() as cleanup:
            cavities = len(body.problem.body.radii)
            system = System(energy, self.options, counts, cleanup, interruption, cavities)
            if system.admissible(system.y):
                attempt = _Attempt(body.problem, energy, system, tolerance)
                outcome = attempt.run(near, most_descent_steps)
            else:
                failure = "no start with det F > 0 and finite W"
                outcome = Equilibrium(body.problem, start, np.inf, failure=failure)
        self._earlier_work += _work(size, counts)
        self.counts.update(counts)
        return outcome


def _work(size: Size, counts: Counter[str]) -> float:
    """Unlike time, it is the same on all ranks and machines."""
    gradients = counts["energy_evaluations"] + counts["hessian_products"] / 2
    return gradients * size.gradient_work + counts["hessians"] * size.hessian_work


class _Attempt(Generic[S]):
    """From one start."""

    def __init__(
        self, problem: UnitProblem, energy: Energy[S], system: System, tolerance: float
    ) -> None:
        self._problem = problem
        self._energy = energy
        self._system = system
        self._tolerance = tolerance
        self._reports: dict[str, str] = {}
        users_test = system.options.given("snes_(?!monitor|view|converged_reason).*")
        system.linear.aim = 0.0 if users_test else tolerance

    def run(self, near: bool, most_descent_steps: int) -> Equilibrium[S]:
        system = self._system
        if not system.y.size:  # a round incompressible body is all kinematics
            return self._as_it_stands(0.0)
        solved = near and self._finish(longest_step=_TOO_FAR_FOR_SNES)
        handovers = _HANDOVERS
        if not near and ROUGH <= self._tolerance < HANDOVER:  # quicker than starting SNES for it
            handovers = [self._tolerance, *_HANDOVERS[1:]]
        for handover in handovers:
            if solved or system.failure or not most_descent_steps:
                break
            with stage("Cav TAO"):
                reason = minimise(system, handover, most_descent_steps)
            self._reports["TAO"] = reason_in_words("TAO", reason) if reason < 0 else ""
            if reason == TAO_REASONS.CONVERGED_USER and handover <= self._tolerance:
                return self._as_it_stands(handover)  # the caller asked no more
            ran_out = reason == TAO_REASONS.DIVERGED_MAXITS
            cut_short = ran_out and not system.options.given("tao_max_it")
            solved = self._finish(longest_step=_TOO_FAR_FOR_SNES if cut_short else np.inf)
            if ran_out:
                break
        return self._outcome(solved)

    def _as_it_stands(self, step: float) -> Equilibrium[S]:
        potential = self._system.evaluate(self._system.y)
        state = self._energy.state(self._system.y.array_r)
        energy = self._energy.stored_energy
        return Equilibrium(self._problem, state, energy, step, potential=potential)

    def _remaining_step(self) -> float:
        with stage("Cav checks"):
            step, failure = self._system.newton_step(self._system.y, trusted=True)
        return np.inf if failure else self._system.length(step)

    def _is_short(self, step: Array) -> bool:
        """So that SNES would stop at once."""
        return self._system.size(step) < self._system.linear.aim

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
            if not step < _GOOD_PROGRESS * before:
                return step <= _ROUNDING
        return False

    def _outcome(self, solved: bool) -> Equilibrium[S]:
        system = self._system
        potential = system.evaluate(system.y)
        y = system.y.array_r
        energy = system.energy.stored_energy
        if solved:
            step = system.newton_step(system.y, trusted=True)[0]
            length = system.length(step)
            # The step that remains costs nothing to take, and is too short to change the energy.
            state = self._energy.state(y - step if length <= _ROUNDING else y)
            return Equilibrium(self._problem, state, energy, length, potential=potential)
        state = self._energy.state(y)
        options = system.options
        causes = [system.failure] if system.failure else self._reports.values()
        final = bool(system.failure) or options.given(_USERS_LIMITS) or system.linear.users_choice
        failure = "; ".join(filter(None, [state.fault, *causes])) or "the start is too far"
        return Equilibrium(self._problem, state, energy, np.inf, failure, final, potential)
