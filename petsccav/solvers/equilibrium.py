"""The equilibrium at one resolution: TAO, then SNES, and back to TAO whenever SNES fails."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from petsccav.discrete.energy import Energy
from petsccav.discrete.geometry import has_closed
from petsccav.discrete.resolution import Resolution
from petsccav.discrete.state import State
from petsccav.model.problem import UnitProblem
from petsccav.solvers.finish import REASONS, finish
from petsccav.solvers.minimise import minimise
from petsccav.solvers.petsc import TAO_REASONS, reason_in_words, stage, user_set
from petsccav.solvers.system import System

_FIRST_HANDOVER = 2e-2  # the relative Newton step at which TAO first gives way to SNES
_ROUNDS = 8
_ROUNDING = 1e-8  # a stall below this step is put down to rounding, and enters the error estimate
_MOST_STALE_STEPS = 3  # if an old factorisation needs more, the next solve makes a new one
_KEPT_UNKNOWNS = 4000  # larger factorisations are not worth their memory between solves


@dataclass(frozen=True)
class Equilibrium:
    """The outcome at one resolution."""

    state: State
    energy: float
    step: float = np.inf  # the relative Newton step that remains
    definite: bool = False  # whether the last Hessian needed no shift
    failure: str | None = None
    capped: bool = False  # whether a limit ended it, so that another attempt is pointless


class Equilibrator:
    """Solves discrete problems on one communicator. It owns PETSc objects until `release`."""

    def __init__(self, comm: Any, keep_factorisations: bool = False) -> None:
        self.comm, self._keep = comm, keep_factorisations
        self.counts: Counter[str] = Counter()
        self._kept: dict[tuple[Resolution, str], tuple[System, float]] = {}

    def release(self) -> None:
        while self._kept:
            self._kept.popitem()[1][0].destroy()

    def solve(
        self, problem: UnitProblem, start: State, tolerance: float, near: bool
    ) -> Equilibrium:
        """Start with SNES if the start is `near` a solution, and otherwise with TAO."""
        key, cavity = (start.resolution, problem.symmetry), float(start.outlines[0, 0].real)
        system, factorised_cavity = self._kept.pop(key, (None, 0.0))
        reusable = near and abs(cavity - factorised_cavity) < 0.2 * cavity
        if system is not None and reusable:
            energy = Energy(problem, start, self.comm, like=system.energy)
            system.change_energy(energy)
        else:
            if system is not None:
                system.destroy()
            energy = Energy(problem, start, self.comm)
            system = System(energy, self.counts)
        try:
            system.y.array[:] = energy.unknowns(start)
            if not system.admissible(system.y):
                return Equilibrium(start, np.inf, failure="no start with det F > 0 and finite W")
            before = self.counts.copy()
            outcome = self._iterate(system, tolerance, near, reusable)
            work = self.counts - before
            fresh = work["hessians"] > 0
            worth_keeping = outcome.definite and (fresh or work["snes"] <= _MOST_STALE_STEPS)
            if self._keep and worth_keeping and energy.space.size <= _KEPT_UNKNOWNS:
                if len(self._kept) >= 3:
                    self._kept.pop(next(iter(self._kept)))[0].destroy()
                self._kept[key] = (system, cavity if fresh else factorised_cavity)
            return outcome
        finally:
            if key not in self._kept:
                system.destroy()

    def _iterate(
        self, system: System, tolerance: float, near: bool, factorised: bool
    ) -> Equilibrium:
        handover, descend, reports = _FIRST_HANDOVER, not near, {}
        capped = False
        for _ in range(_ROUNDS):
            if system.exhausted:
                reports["limit"] = "the limit on work was reached"
                break
            if descend:
                with stage("Cav TAO"):
                    reason = minimise(system, handover)
                reports["TAO"] = reason_in_words("TAO", reason)
                factorised = (
                    system.inverse.shift == 0
                    and handover == _FIRST_HANDOVER
                    and reason == TAO_REASONS.CONVERGED_USER
                )
                capped, handover = reason == TAO_REASONS.DIVERGED_MAXITS, handover / 30
                if system.exhausted:
                    continue
            with stage("Cav SNES"):
                if not (factorised or system.factorise(system.y)):
                    reports["SNES"] = "the Hessian is not finite"
                    break
                factorised = False
                before, _ = system.newton_step(system.y)
                if before > 0.5 and not descend:
                    descend = True
                    continue
                if self._keep and before <= tolerance and not user_set("snes_atol"):
                    # SNES would take no step, and a series cannot afford to set it up for that.
                    return self._outcome(system, before, None, False)
                reason = finish(system, tolerance)
                step, _ = system.newton_step(system.y)
            stalled = reason == REASONS.DIVERGED_DTOL and step <= _ROUNDING and before < 1e3 * step
            if reason > 0 or stalled:
                return self._outcome(system, step, None, False)
            reports["SNES"] = reason_in_words("SNES", reason)
            if capped:
                break
            # Good progress needs only a fresh Hessian, unless it was the user who stopped it.
            stopped = reason == REASONS.DIVERGED_MAX_IT and user_set("snes_max_it")
            descend = stopped or not step < 0.1 * before
        capped = system.exhausted or user_set("tao_max_it", "snes_max_it", "tao_max_funcs")
        return self._outcome(system, np.inf, "; ".join(reports.values()), capped)

    def _outcome(
        self, system: System, step: float, failure: str | None, capped: bool
    ) -> Equilibrium:
        energy, y = system.evaluate(system.y), system.y.array_r
        # The step that remains costs nothing to take, and is too short to change the energy.
        state = system.energy.state(y - system.step.array_r if step <= _ROUNDING else y)
        if state.resolution.graded and has_closed(state):
            closed = "the cavity closes up, and contact is not modelled"
            failure = closed if failure is None else f"{closed}; {failure}"
        return Equilibrium(state, energy, step, system.inverse.shift == 0, failure, capped)
