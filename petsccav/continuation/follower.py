"""The predictor-corrector, which takes every body along every load.

A path is a problem for each value t of a parameter: a share of the load, the log of the cavity's
volume, or a load factor. A step predicts the state at the next t from the last three, and Newton's
method corrects it. A step that goes wrong is shortened. If even a short one does, the path has
ended, and its `Rules` say how to go on. The resolution is rough, and is raised only at need.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from petsccav.continuation.descent import descend, has_lost_stability
from petsccav.continuation.events import (
    ANOTHER_BRANCH,
    SLIGHT,
    Event,
    FailedStep,
    Kind,
    Stuck,
    change,
    require_smooth,
)
from petsccav.continuation.rules import Rules
from petsccav.discretisations.protocol import Accuracy
from petsccav.discretisations.roles import Loadable, R, S
from petsccav.lagrange import extrapolation_rules
from petsccav.model.unit_problem import UnitProblem
from petsccav.solvers.equilibrium import Equilibrium
from petsccav.verification.refinement import Refinement

Path = Callable[[float], UnitProblem]

EXACT = 1e-9  # a Newton step so short that differences between states mean something
_USUAL_MISS = 0.2  # of a prediction; Newton's method then needs three or four steps
_MOST_GROWTH, _WARY_GROWTH = 2.5, 1.2  # of the step; the second just after one has failed
_TANGENT_STEPS = (1e-4, 1e-7, 1e-10)  # of a step; a tiny cavity responds to very little
_PATIENCE = 30  # attempts, within which the load or a cavity must have moved
_MOST_ATTEMPTS = 600  # and as many again for every 20 voids, each of which may open in its turn
_TRAIL = 8  # steps that are kept, to go back to when the resolution is raised

# Expected errors. Beyond the first, the path may lead to the wrong branch, so we refine to the
# second. Only below the third is a state that buckles taken at its word.
_TOO_ROUGH, _FINE_ENOUGH, _BELIEVED = 1.5e-2, 4e-3, 2e-4
_MOST_BLIND_REFINEMENTS = 3  # after failures that no error indicator explains


@dataclass(frozen=True)
class Point(Generic[S]):
    t: float
    level: Equilibrium[S]


def is_too_rough(body: Loadable[S, R], state: S) -> bool:
    return not body.least_det(state) > 0 or body.expected_error(state).results > _TOO_ROUGH


class Follower(Generic[S, R]):
    """Its methods raise Stuck. `here` is then the last point that it reached."""

    def __init__(
        self,
        refinement: Refinement[S, R],
        path: Path,
        rules: Rules,
        start: Point[S],
        step: float,
    ) -> None:
        self._refinement = refinement
        self._solver = refinement.solver
        self._path = path
        self._rules = rules
        self._refines = rules.refines and refinement.automatic
        self.events: list[Event] = []
        self._undone: list[Event] = []  # those of them that lie beyond where it last went back to
        self._blind_refinements = 0
        self._bucklings = 0  # since the last refinement
        self._troubled_refinements = 0  # in a row, of states that wrinkle or are not elliptic
        self.restart([start], step)

    def restart(self, points: Sequence[Point[S]], step: float) -> None:
        """From the last of these, with the others to help predict."""
        self._history = list(points)  # to predict from
        self._trail = [points[-1]]  # to go back to
        self._step = step
        self._most_growth = _MOST_GROWTH
        self._attempts = 0
        self._saddles_since: float | None = None
        self._mark = points[-1]  # where it stood when progress was last checked

    @property
    def here(self) -> Point[S]:
        return self._trail[-1]

    def go_to(self, end: float) -> Equilibrium[S]:
        while self.here.t != end:
            self.advance(end)
        return self.here.level

    def advance(self, limit: float) -> None:
        """By one step towards the limit."""
        at_rest = self.here.t == 0 and self.here.level.step == 0
        if self._rules.has_branches and at_rest and self._first_step(limit):
            return
        try:
            while not self._attempt(limit):
                pass
        except Stuck as stuck:
            if not stuck.explained:
                last = self.here.level
                require_smooth(self._refinement.body.under(last.problem), last.state, stuck)
            raise

    def refine(self, rough: Equilibrium[S]) -> None:
        """Raise the resolution where this state needs it, or everywhere if that does not show."""
        body = self._refinement.body.under(rough.problem)
        blind = not body.expected_error(rough.state).results > _TOO_ROUGH
        if blind:
            self._blind_refinements += 1
        self._go_back(body.next_resolution(rough.state, Accuracy(_FINE_ENOUGH), blind))

    def _at(self, t: float) -> Refinement[S, R]:
        return self._refinement.under(self._path(t))

    def _end_of_step(self, limit: float) -> float:
        """No sliver is left before the limit."""
        remaining = limit - self.here.t
        if abs(remaining) <= 1.2 * self._step:
            return limit
        return self.here.t + math.copysign(self._step, remaining)

    def _predicted(self, body: Loadable[S, R], t: float) -> S:
        weights = extrapolation_rules(t - np.array([point.t for point in self._history]))[-1]
        states = [point.level.state for point in self._history]
        return body.predicted(states, weights.tolist(), self._history[-1].level.problem)

    def _predicted_change(self, problem: UnitProblem, guess: S) -> float:
        """A cavity that only scales with its defect has not changed."""
        last = self.here.level
        growth = np.log(guess.cavity_volumes / last.state.cavity_volumes)
        scaling = np.log(problem.body.defects / last.problem.body.defects)
        return min(change(last.state, guess), float(np.abs(growth - scaling).max(initial=0)))

    def _attempt(self, limit: float) -> bool:
        """Try one step. If it is not taken, the next try is shorter or finer."""
        self._require_progress()
        rules = self._rules
        if len(self._history) == 1 and (rules.has_branches or self._refinement.body.needs_tangents):
            self._find_tangent(self._end_of_step(limit))
        t = self._end_of_step(limit)
        shortest = self._step <= rules.shortest_step
        self._step = min(self._step, abs(t - self.here.t))
        there = self._at(t)
        guess = self._predicted(there.body, t)
        expected = self._predicted_change(there.body.problem, guess)
        if expected > rules.most_change and not shortest:
            self._scale_step(np.clip(0.8 * rules.most_change / expected, 0.1, 0.8))
            return False
        level = self._corrected(there.body, guess, expected)
        miss = change(guess, level.state)
        events: list[Event] = []
        smooth = self._is_on_the_path(there.body, level, miss)
        if not smooth:
            if level.state.buckles and self._doubts_buckling():
                return False
            ended = level.admissible and rules.has_ended(self._step, t, expected)
            if not (ended or shortest or level.final):
                self._scale_step(1 / _MOST_GROWTH)
                self._most_growth = _WARY_GROWTH
                return False
            level, events = rules.cross(there, t, FailedStep(self.here.level, guess, level))
        if not self._is_usable(there.body, level):
            return False
        self._accept(Point(t, level), smooth)
        self._report(self._backdated(events, is_a_saddle=not (smooth or level.state.definite)))
        if smooth:  # the miss of a quadratic prediction grows as the cube of the step
            wanted = (_USUAL_MISS / max(miss, 1e-9)) ** (1 / 3)
            self._scale_step(np.clip(wanted, 0.5, self._most_growth))
        self._most_growth = _MOST_GROWTH
        return True

    def _backdated(self, events: list[Event], is_a_saddle: bool) -> list[Event]:
        """Just past a bifurcation the way down may be too shallow to find for some steps."""
        since = self.here.t if self._saddles_since is None else self._saddles_since
        self._saddles_since = since if is_a_saddle and not events else None
        return [replace(each, at=since) if each.kind is Kind.SADDLE else each for each in events]

    def _scale_step(self, factor: float) -> None:
        self._step = max(float(factor) * self._step, self._rules.shortest_step)

    def _corrected(self, body: Loadable[S, R], guess: S, expected: float) -> Equilibrium[S]:
        rules = self._rules
        if not rules.has_branches:
            return self._solver.solve_safely(body, guess, rules.tolerance)
        if expected > rules.most_change:  # only the shortest step comes this far
            return Equilibrium(body.problem, guess, np.inf, failure="the step is too long")
        self._solver.renew_allowance()
        # The error of a short step must not swamp the next prediction.
        tolerance = min(rules.tolerance, max(self._step / 20, EXACT))
        level = self._solver.correct(body, guess, tolerance)
        moved = level.admissible and not level.final and change(guess, level.state) > 0
        if body.follows_buckling and moved and not level.state.definite:
            # The guess's own errors may have done that. Its shifted factor then stops short.
            level = self._solver.correct(body, level.state, tolerance)
        return level

    def _is_on_the_path(self, body: Loadable[S, R], level: Equilibrium[S], miss: float) -> bool:
        if level.failure or not self._rules.has_branches:
            return not level.failure
        return miss <= ANOTHER_BRANCH and not has_lost_stability(body, level.state)

    def _is_usable(self, body: Loadable[S, R], level: Equilibrium[S]) -> bool:
        """If not, this has raised the resolution."""
        if level.state.fault and level.admissible:
            raise Stuck(level.state.fault)
        if level.failure:
            exhausted = self._blind_refinements >= _MOST_BLIND_REFINEMENTS
            if level.final or exhausted or not self._refines:
                raise Stuck(level.failure)
            self.refine(self.here.level)
            return False
        if self._refines and is_too_rough(body, level.state):
            self.refine(level)
            return False
        return True

    def _accept(self, point: Point[S], smooth: bool) -> None:
        self._trail = [self._trail[0], *self._trail[1:][2 - _TRAIL :], point]
        self._history = [*self._history[-2:], point] if smooth else [point]

    def _require_progress(self) -> None:
        self._attempts += 1
        if self._attempts > _MOST_ATTEMPTS * (1 + len(self.here.level.state.cavity_volumes) / 20):
            raise Stuck("the limit on load steps was reached")
        if self._attempts % _PATIENCE == 0:
            mark, here = self._mark, self.here
            still = change(mark.level.state, here.level.state) < ANOTHER_BRANCH
            if still and 0 <= here.t - mark.t < 0.02 * here.t:
                raise Stuck("the load steps shrink to nothing, as where a material locks")
            self._mark = here

    def _first_step(self, limit: float) -> bool:
        """By descent, with no prediction. It is kept only if it stays on the branch for certain."""
        t = self._end_of_step(limit)
        body = self._at(t).body
        # With multipliers it is dearer than a tangent, and a strip could buckle on the way unseen.
        if not body.has_minima or (body.problem.outer.moves and not body.problem.clamped):
            return False
        self._solver.renew_allowance()
        try:
            level = descend(self._solver, body, self._predicted(body, t), rounds=1)
        except Stuck:
            return False
        near = change(self.here.level.state, level.state) < self._rules.most_change
        if level.failure or not near or has_lost_stability(body, level.state):
            return False
        if is_too_rough(body, level.state):
            return False
        self._accept(Point(t, level), smooth=True)
        return True

    def _settle(self) -> None:
        """Solve the last point well enough to take a tangent from it."""
        t, last = self.here.t, self.here.level
        there = self._at(t)
        start = there.body.combined([last.state], [1.0])
        level = self._solver.correct(there.body, start, EXACT)
        if level.failure:  # as for a material with stress at rest, or a start of another one
            level, events = self._rules.cross(there, t, FailedStep(last, start, level))
            self._report(events)
            if not level.failure:
                level = self._solver.correct(there.body, level.state, EXACT)
        if not level.failure:
            self._history = [Point(t, level)]
            self._trail[-1] = self._history[0]

    def _find_tangent(self, towards: float) -> None:
        """A second point close to the only one, for the first prediction."""
        self._solver.renew_allowance()
        if self.here.level.step > EXACT:
            self._settle()
        for share in _TANGENT_STEPS:
            length = share * (towards - self.here.t)
            t = self.here.t + length
            body = self._at(t).body
            guess = self._predicted(body, t)
            level = self._solver.correct(body, guess, max(1e-3 * abs(length), 1e-11))
            if level.final:
                raise Stuck(level.failure)
            if not level.failure and change(guess, level.state) < SLIGHT:
                self._history.append(Point(t, level))
                return

    def _doubts_buckling(self) -> bool:
        """A thin ligament is so soft that a rough grid makes it buckle. If so, this refines."""
        self._bucklings += 1
        if self._bucklings < 2 or not self._refines:  # the first may be a long step's doing
            return False
        last = self.here.level
        body = self._refinement.body.under(last.problem)
        if (error := body.expected_error(last.state).results) < _BELIEVED:
            return False
        self._go_back(body.next_resolution(last.state, Accuracy(error / 8), False))
        return True

    def _go_back(self, resolution: R) -> None:
        """To the last step that bears this finer resolution."""
        last = self.here.level
        troubled = self._refinement.body.under(last.problem).short_wave_trouble(last.state)
        self._troubled_refinements = self._troubled_refinements + 1 if troubled else 0
        if self._troubled_refinements > 1:  # once may be a rough strain's doing
            raise Stuck("a finer resolution does not help")
        if limit := self._refinement.limit(resolution):
            raise Stuck(limit)
        self._bucklings = 0
        self._saddles_since = None
        for point in reversed(self._trail):
            if self._rules.has_branches:
                self._solver.renew_allowance()
            body = self._at(point.t).body
            guess = body.resampled(point.level.state, resolution)
            finer = self._solver.correct(body, guess, EXACT)
            if finer.failure and finer.admissible:
                finer = descend(self._solver, body, guess, EXACT, rounds=4)
            if not finer.failure and change(point.level.state, finer.state) < ANOTHER_BRANCH:
                self._forget_since(point)
                self._history = [Point(point.t, finer)]
                self._trail.append(self._history[0])
                return
        raise Stuck(f"at a finer resolution, {finer.failure or 'the state changes too much'}")

    def _forget_since(self, point: Point[S]) -> None:
        places = [each.t for each in self._trail]
        self._trail = self._trail[: places.index(point.t)]
        # Refining for the void that won tips the balance, so its saddle may not be met again.
        later = [event for event in self.events if event.at > point.t]
        self._undone = [event for event in later if event.kind is Kind.SADDLE]
        self.events = [each for each in self.events if each not in later or each in self._undone]

    def _report(self, events: list[Event]) -> None:
        if events:  # they take the place of any that were undone
            self.events = [each for each in self.events if each not in self._undone] + events
            self._undone = []
