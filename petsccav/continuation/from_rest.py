"""The state that loading from rest reaches, for any body, and its refinement to the tolerance.

The surfaces' tension acts first. Then all other loads grow together, in a straight line.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Generic

import numpy as np

from petsccav.continuation.by_volume import (
    ByVolume,
    at_full_load,
    lower_equilibria,
    refined_on_its_branch,
)
from petsccav.continuation.descent import ByDescent, has_lost_stability, off_saddle
from petsccav.continuation.events import (
    SLIGHT,
    Burst,
    Closed,
    Event,
    Kind,
    Locked,
    Stuck,
    change,
)
from petsccav.continuation.follower import EXACT, Follower, Point, is_too_rough
from petsccav.continuation.journey import Journey
from petsccav.continuation.rules import Rules
from petsccav.discretisations.roles import R, S
from petsccav.model.opening import locking
from petsccav.model.unit_problem import UnitProblem
from petsccav.solvers.equilibrium import Equilibrium
from petsccav.verification.comparison import Refined
from petsccav.verification.refinement import Refinement
from petsccav.verification.stability import is_saddle

_FIRST_STEP = 0.1  # of the load
# Over the shear modulus. Within a held boundary, an incompressible body would otherwise press
# every change of area into its cavities from the very first step, however small they are.
_COMPLIANCE_ON_THE_WAY = 1e-5
_ALL_BUT_CLOSED = 1e-2  # of a void's volume; no load would soon open it again
_MOST_RETRIES = 3  # of a refinement that finds a saddle, or whose start was too rough
_SETTLED = 1e-6  # the tolerance of a state that refinement starts from


def at_rest(refinement: Refinement[S, R]) -> Journey[S]:
    problem = refinement.body.problem
    rest, response = problem.at_rest(), problem.response
    if response.incompressible and problem.clamped:
        rest = rest._replace(compliance=_COMPLIANCE_ON_THE_WAY / response.shear_modulus)
    unsolved = np.inf if response.has_stress_at_rest else 0.0
    return Journey(Equilibrium(rest, refinement.body.at_rest(), np.nan, unsolved))


def roughened(refinement: Refinement[S, R], fine: Equilibrium[S]) -> Equilibrium[S]:
    """Refinement only adds, so a series of solves, each from the last, would grow ever finer."""
    body = refinement.body.under(fine.problem)
    for resolution in refinement.body.coarser_resolutions(fine.state):
        rough = refinement.solver.correct(body, body.resampled(fine.state, resolution), EXACT)
        same = not rough.failure and change(fine.state, rough.state) < SLIGHT / 5
        if same and not (has_lost_stability(body, rough.state) or is_too_rough(body, rough.state)):
            return rough
    return fine


class Loading(Generic[S, R]):
    """Takes a journey on to the refinement's problem. Its methods raise Stuck."""

    def __init__(
        self,
        refinement: Refinement[S, R],
        journey: Journey[S],
        report: Callable[[Journey[S]], None],
    ) -> None:
        self.journey = journey
        self.milestone: Journey[S] | None = None  # its end, if a longer one could go on from there
        self._refinement = refinement
        self._goal = refinement.body.problem
        self._report = report
        self._rules: Rules = ByDescent()
        if self._goal.has_one_free_cavity:
            self._rules = ByVolume(goal=self._goal)
        self._last_leg: Follower[S, R] | None = None

    def _leg(self, goal: UnitProblem, is_the_load: bool) -> Follower[S, R]:
        """Straight to the goal. Only on the leg of the load itself does the share move."""
        journey = self.journey
        origin, first = journey.level.problem, journey.share if is_the_load else 0.0

        def path(t: float) -> UnitProblem:
            return goal if t == 1 else origin.blended(goal, (t - first) / (1 - first))

        start = Point(first, journey.level)
        follower = Follower(self._refinement, path, self._rules, start, _FIRST_STEP)
        self._follow(follower, is_the_load)
        return follower

    def _follow(self, follower: Follower[S, R], is_the_load: bool) -> None:
        journey = self.journey
        earlier = [event for event in journey.events if event not in follower.events]
        while follower.here.t != 1:
            follower.advance(1.0)
            journey.level = follower.here.level
            journey.steps += 1
            if is_the_load:
                journey.share = follower.here.t
                journey.events = earlier + follower.events
            else:
                journey.events = earlier + [replace(e, at=journey.share) for e in follower.events]
            self._report(journey)

    def _apply_tension(self) -> None:
        """Before any load acts. If that would close a void, it is left to grow with the load."""
        before = replace(self.journey)
        origin = before.level.problem
        surface = self._goal.surface.scaled(origin.eps / self._goal.eps)
        try:
            self._leg(origin._replace(surface=surface), is_the_load=False)
            shares = self.journey.level.state.cavity_volumes / before.level.state.cavity_volumes
            closes = shares.min() < _ALL_BUT_CLOSED
        except Stuck:  # it has closed, or has wrinkled on the way there
            closes = True
        if closes:
            self.journey = replace(before, tension_with_load=True)

    def _apply_at_once(self, stuck: Stuck) -> None:
        """One cavity's volume leads to its state under the full load, or to why there is none."""
        journey = self.journey
        try:
            level, events = at_full_load(self._refinement, journey.level)
        except Stuck as further:
            if stuck.explained and not isinstance(further, Burst):
                raise stuck from None  # so far past its end, the body shows only artefacts
            raise
        journey.detour = (
            f"the way from rest ended at {journey.share:.0%} of the load, where {stuck}; the rest "
            "of the load was applied at once"
        )
        journey.level, journey.share = level, 1.0
        journey.events = journey.events + events

    def _follow_the_legs(self) -> None:
        goal, origin = self._goal, self.journey.level.problem
        if origin.surface != goal.surface and not self.journey.tension_with_load:
            self._apply_tension()
        if origin.compliance:
            goal = goal._replace(compliance=origin.compliance)
        self._last_leg = self._leg(goal, is_the_load=True)
        if not self.journey.tension_with_load:
            self.milestone = replace(self.journey)

    def _take_back_the_compliance(self) -> None:
        body, level = self._refinement.body, self.journey.level
        if level.problem.compliance:
            guess = body.combined([level.state], [1.0])
            exact = self._refinement.solver.correct(body, guess, _SETTLED)
            if exact.failure:
                self._leg(self._goal, is_the_load=False)
            else:
                self.journey.level = exact

    def rough(self) -> Equilibrium[S]:
        """The state under the full load."""
        certain, why = locking(self._goal)
        if certain:
            raise Locked(why)
        try:
            if not self.journey.level.problem.is_controlled_like(self._goal):
                raise Stuck("the start has another kind of boundary")
            self._follow_the_legs()
        except Stuck as stuck:
            if (
                stuck.at_full_load
                or isinstance(stuck, Closed)
                or not self._goal.has_one_free_cavity
            ):
                raise
            self._apply_at_once(stuck)
        self._take_back_the_compliance()
        return replace(self.journey.level, problem=self._goal)

    def _refined(self, rough: Equilibrium[S]) -> Refined[S]:
        self._refinement.solver.renew_allowance()
        if not self._goal.has_one_free_cavity:
            return self._refinement(rough)
        refined, events = refined_on_its_branch(self._refinement, rough)
        self.journey.events = self.journey.events + events
        return refined

    def _refined_off_saddles(self, rough: Equilibrium[S]) -> Refined[S]:
        """A finer level may find a saddle where the rough ones did not."""
        body, solver = self._refinement.body, self._refinement.solver
        refined = self._refined(rough)
        for retries in range(1, _MOST_RETRIES + 1):
            if refined.failure or not body.follows_buckling:
                return refined
            level = refined.finest
            if body.short_wave_trouble(level.state):
                break
            if not is_saddle(body, level.state):
                return replace(refined, stable=True)
            if retries == _MOST_RETRIES:
                break
            lower = off_saddle(solver, body, level, _SETTLED)
            if lower.state is level.state:
                break
            self.journey.events = [*self.journey.events, Event(Kind.SADDLE, 1.0)]
            refined = self._refined(lower)
        return replace(refined, stable=False)

    def refined(self) -> Refined[S]:
        rough = self.rough()
        refined = self._refined_off_saddles(rough)
        for _ in range(_MOST_RETRIES - 1):
            too_rough = refined.failure and refined.finest is rough
            if not (too_rough and self._last_leg and self._refinement.automatic):
                break
            self._last_leg.refine(rough)
            self.journey.level = self._last_leg.here.level
            self._follow(self._last_leg, is_the_load=True)
            self._take_back_the_compliance()
            rough = replace(self.journey.level, problem=self._goal)
            refined = self._refined_off_saddles(rough)
        # Only a surface's energy is known to give one cavity a second state worth the search.
        if self._goal.has_one_free_cavity and any(self._goal.surface) and not refined.failure:
            rivals = lower_equilibria(self._refinement, rough, refined.finest)
            refined = replace(refined, warnings=tuple(rivals))
        return refined
