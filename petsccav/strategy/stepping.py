"""Loading a body with several voids step by step, so that they compete as they would."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from petsccav.discretisations.protocol import Accuracy, Stepped
from petsccav.model.voids import Loads
from petsccav.strategy import limits
from petsccav.strategy.descent import descend, has_lost_stability, off_saddle
from petsccav.strategy.equilibrium import Equilibrator, Equilibrium
from petsccav.strategy.memory import Memory
from petsccav.strategy.predictor import extrapolation_rules

# Changes are in the log of a cavity's area, and the largest counts.
_MOST_CHANGE = 1.6  # that a step may be predicted to make
_MOST_MISS, _USUAL_MISS = 0.45, 0.2  # of that prediction
_SLIGHT = 0.15  # a step that fails even with this change has met a limit of stability
_PROBE = 1e-4  # of a step: one that only finds the tangent
_FIRST_STEP, _LEAST_STEP, _LONGEST_JUMP = 0.1, 1e-13, 0.03
_PATIENCE = 30  # attempts, in which the load or a cavity must have moved
_TOLERANCE, _ON_THE_PATH = 1e-3, 4e-3  # the second for steps that follow a prediction
_TOO_ROUGH, _FINE_ENOUGH = 1.5e-2, 4e-3  # expected errors on the way
_BELIEVED = 2e-4  # the expected error below which a state that buckles is taken at its word
_BALLOON = 1.5  # the log of the cavities' area, over the body's at rest
_MOST_ATTEMPTS, _MOST_REFINEMENTS, _TRAIL = 600, 3, 6


class Stuck(Exception):
    """The load cannot be raised further. The message is the cause."""


@dataclass
class Progress:
    """The last state reached, and what happened on the way."""

    level: Equilibrium
    share: float = 0.0  # of the load
    steps: int = 0
    saddles: list[float] = field(default_factory=list)  # the shares at which
    jumps: list[float] = field(default_factory=list)
    tension_with_load: bool = False  # and not before it

    def copy(self) -> "Progress":
        return replace(self, saddles=[*self.saddles], jumps=[*self.jumps])


def _change(before: Any, after: Any) -> float:
    return float(np.nan_to_num(np.abs(np.log(after.areas / before.areas)).max(), nan=np.inf))


def _is_too_rough(body: Stepped, state: Any) -> bool:
    return not body.least_det(state) > 0 or body.expected_error(state).results > _TOO_ROUGH


def roughened(solver: Equilibrator, body: Stepped, fine: Equilibrium) -> Equilibrium:
    """Refinement only adds, so a series of solves, each from the last, would grow ever finer."""
    there = body.under(fine.state.loads)
    for resolution in body.coarser_resolutions(fine.state.resolution):
        rough = solver.solve(there, there.transferred([fine.state], resolution), 1e-9, near=True)
        same = not rough.failure and _change(fine.state, rough.state) < _SLIGHT / 5
        if same and rough.state.definite and not _is_too_rough(there, rough.state):
            return rough
    return fine


class Leg:
    """From the loads of the last state, straight to the goal."""

    def __init__(
        self,
        solver: Equilibrator,
        body: Stepped,
        memory: Memory,
        progress: Progress,
        goal: Loads,
        last_share: float,
    ) -> None:
        self._solver, self._body, self._memory, self._progress = solver, body, memory, progress
        state = progress.level.state
        self._origin, self._goal, self._shares = state.loads, goal, (progress.share, last_share)
        t = float(state.loads.same_as(goal))
        progress.share = self._share(t)
        self._history: list[tuple[float, Any]] = [(t, state)]  # to predict from
        self._trail = list(self._history)  # to go back to
        self._refinements = self._bucklings = self._troubles = 0
        # Whether the last state is solved well enough to take a tangent from.
        self._exact = progress.level.step == 0

    def _at(self, t: float) -> Stepped:
        even_area = self._body.problem.response.incompressible
        return self._body.under(self._origin.blended(self._goal, t, even_area))

    def _share(self, t: float) -> float:
        return float(np.interp(t, (0, 1), self._shares))

    def _predicted(self, there: Stepped, t: float) -> Any:
        places, states = zip(*self._history, strict=True)
        weights = extrapolation_rules(t - np.array(places))[-1]
        return there.transferred(states, states[-1].resolution, weights.tolist())

    def _probe(self, step: float) -> None:
        """A second point close to the only one, for the first prediction."""
        t = self._history[0][0]
        for length in step * _PROBE * np.array([1, 1e-3, 1e-6]):
            there = self._at(t + length)
            guess = self._predicted(there, t + length)
            outcome = self._solver.solve(there, guess, max(1e-3 * length, 1e-11), near=True)
            if outcome.final:
                raise Stuck(outcome.failure)
            if not outcome.failure and _change(guess, outcome.state) < _SLIGHT:
                self._history.append((t + length, outcome.state))
                return

    def _first_step(self) -> None:
        """By descent, with no prediction. It is kept only if it stays on the branch for certain."""
        there, start = self._at(_FIRST_STEP), self._trail[0][1]
        guess = self._predicted(there, _FIRST_STEP)
        outcome = descend(self._solver, there, guess, _TOLERANCE, rounds=1)
        state = outcome.state
        near = not outcome.failure and _change(start, state) < _MOST_CHANGE and state.definite
        if near and not _is_too_rough(there, state):
            self._history.append((_FIRST_STEP, state))
            self._trail.append((_FIRST_STEP, state))
            self._progress.level, self._progress.share = outcome, self._share(_FIRST_STEP)

    def _settle(self) -> None:
        """Start the predictions afresh from the last state."""
        t, state = self._trail[-1]
        exact = self._solver.solve(self._at(t), state, 1e-9, near=True)
        exact = descend(self._solver, self._at(t), state, 1e-9) if exact.failure else exact
        self._history, self._exact = [(t, state if exact.failure else exact.state)], True

    def refine(self, rough: Any) -> None:
        everywhere = not self._body.expected_error(rough).results > _TOO_ROUGH  # if not known where
        self._refinements += everywhere
        self._go_back(self._body.next_resolution(rough, Accuracy(_FINE_ENOUGH), everywhere))

    def _doubts_buckling(self, last: Any) -> bool:
        """A thin ligament is so soft that a rough grid makes it buckle. If so, this refines."""
        self._bucklings += 1  # the first may be a long step's doing
        if self._bucklings < 2 or (error := self._body.expected_error(last).results) < _BELIEVED:
            return False
        self._go_back(self._body.next_resolution(last, Accuracy(error / 8), False))
        return True

    def _go_back(self, resolution: Any) -> None:
        """To the last step that bears this finer resolution."""
        troubled = self._body.short_wave_trouble(self._trail[-1][1]) is not None
        self._bucklings, self._troubles = 0, (self._troubles + 1) * troubled
        if self._troubles > 1:  # once may be a rough strain's doing
            raise Stuck("a finer resolution does not help")
        if limit := limits.size_limit(self._body, resolution, self._memory):
            raise Stuck(limit)
        self._solver.renew_allowance()
        for back in range(len(self._trail)):
            (t, state), events = self._trail[-1 - back], self._progress
            there = self._at(t)
            guess = there.transferred([state], resolution)
            finer = self._solver.solve(there, guess, 1e-9, near=True)
            if finer.failure and finer.energy < np.inf:
                finer = descend(self._solver, there, guess, 1e-9, rounds=4)
            if not finer.failure and _change(state, finer.state) < _MOST_MISS:
                self._history = [(t, finer.state)]
                self._trail[-1 - back :], self._exact = self._history, True
                events.level, events.share = finer, self._share(t)
                for shares in (events.saddles, events.jumps):
                    shares[:] = [each for each in shares if each <= events.share]
                return
        raise Stuck(f"at a finer resolution, {finer.failure or 'the state changes too much'}")

    def _over_the_edge(self, t: float, guess: Any, failed: Any) -> Equilibrium:
        """By descent, where following the path has failed."""
        there, progress = self._at(t), self._progress
        if there.loads.curve is None and progress.level.state.opening > _BALLOON:
            raise Stuck(
                "the cavities grow without limit, as near the greatest pressure they can bear"
            )
        outcome = descend(self._solver, there, guess, _TOLERANCE)
        if outcome.failure:
            return outcome
        if has_lost_stability(there, outcome.state):
            saddle, outcome = outcome, off_saddle(self._solver, there, outcome, _TOLERANCE)
            progress.saddles += [self._share(t)] * (outcome.state is not saddle.state)
        elif _change(guess, outcome.state) > _MOST_MISS:
            progress.jumps.append(self._share(t))
        elif not failed.definite and _change(guess, outcome.state) > _SLIGHT:
            progress.saddles.append(self._share(t))  # so near to one that descent left it unaided
        return outcome

    def follow(self, report: Callable[[Progress], None]) -> None:
        """Raises Stuck."""
        solver, progress, step, most_growth = self._solver, self._progress, _FIRST_STEP, 2.5
        if self._exact and self._trail[-1][0] == 0:
            self._first_step()
        mark = self._trail[-1]
        for attempt in range(1, _MOST_ATTEMPTS + 30 * len(self._origin.pressures)):
            if (t := self._trail[-1][0]) == 1:
                return
            if attempt % _PATIENCE == 0:
                still = _change(mark[1], self._trail[-1][1]) < _MOST_MISS
                if still and 0 <= t - mark[0] < 0.02 * t:
                    raise Stuck("the load steps shrink to nothing, as where a material locks")
                mark = self._trail[-1]
            solver.renew_allowance()
            if not self._exact:
                self._settle()
            if len(self._history) == 1:
                self._probe(min(step, 1 - t))
            end = 1.0 if t + 1.2 * step >= 1 else t + step
            step, there, last = end - t, self._at(end), self._history[-1][1]
            guess = self._predicted(there, end)
            if (change := _change(last, guess)) > _MOST_CHANGE and step > _LEAST_STEP:
                step *= np.clip(0.8 * _MOST_CHANGE / change, 0.1, 0.8)
                continue
            outcome = solver.solve(there, guess, min(_ON_THE_PATH, max(step / 20, 1e-9)), near=True)
            miss, smooth = _change(guess, outcome.state), True
            if outcome.failure or miss > _MOST_MISS or has_lost_stability(there, outcome.state):
                if outcome.state.buckles and self._doubts_buckling(last):
                    continue
                at_edge = (
                    change < _SLIGHT and step < _LONGEST_JUMP * end and outcome.energy < np.inf
                )
                if not at_edge and step > _LEAST_STEP + 1e-5 * t:
                    step, most_growth = step / 2.5, 1.2
                    continue
                outcome = self._over_the_edge(end, guess, outcome.state)
                smooth = False
            if fault := outcome.state.fault:
                raise Stuck(fault)
            if outcome.failure and (outcome.final or self._refinements >= _MOST_REFINEMENTS):
                raise Stuck(outcome.failure)
            if outcome.failure or _is_too_rough(there, outcome.state):
                self.refine(last if outcome.failure else outcome.state)
                continue
            self._trail = [*self._trail[:1], *self._trail[1:][-_TRAIL:], (end, outcome.state)]
            progress.level, progress.share = outcome, self._share(end)
            progress.steps += 1
            report(progress)
            if smooth:
                self._history = [*self._history[-2:], (end, outcome.state)]
                step *= np.clip((_USUAL_MISS / (miss + 1e-9)) ** (1 / 3), 0.5, most_growth)
            else:
                self._exact = False
            most_growth = 2.5
        raise Stuck("the limit on load steps was reached")
