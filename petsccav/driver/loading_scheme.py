"""The scheme of any body that is loaded from rest, from a start, or from an earlier case."""

from dataclasses import replace
from typing import Generic

from petsccav.continuation.events import Burst, Stuck
from petsccav.continuation.from_rest import Loading, at_rest, roughened
from petsccav.continuation.journey import Journey
from petsccav.continuation.load_factor import find_load_factor, first_factor
from petsccav.discretisations.protocol import Accuracy, Breakdown
from petsccav.discretisations.roles import Loadable, R, S
from petsccav.driver.scheme import Scheme
from petsccav.model.problem import Problem
from petsccav.model.reduction import reduce_problem
from petsccav.model.unit_problem import UnitProblem
from petsccav.results.solution import Solution
from petsccav.solvers.equilibrium import Equilibrium
from petsccav.verification.comparison import Refined
from petsccav.verification.refinement import Refinement
from petsccav.verification.stability import is_stable


class LoadingScheme(Scheme[S], Generic[S, R]):
    _milestone: Journey[S] | None = None  # the last case, if a later one could go on from it

    def discretised(self, unit: UnitProblem, start: object = None) -> Loadable[S, R]:
        """`start` is a state that it should be able to adopt."""
        raise NotImplementedError

    def solve(self, problem: Problem, unit: UnitProblem, start: Solution | None) -> Refined[S]:
        refinement = self._refinement(self.discretised(unit, start and start._state))
        if problem.find == "pressure" or not unit.finds_pressure:
            refined = self._to_the_load(refinement, start)
        else:
            first = refinement.under(unit.scaled(first_factor(unit)))
            refined = find_load_factor(refinement, self._roughly(first))
        if refined.failure:
            level = refined.finest
            if part := refinement.body.under(level.problem).least_resolved(level.state):
                return replace(
                    refined, failure=f"{refined.failure}, and {part} is the least resolved"
                )
        return refined

    def is_stable(self, refined: Refined[S]) -> bool:
        return is_stable(refined, self._improved)

    def _improved(self, level: Equilibrium[S], rtol: float) -> Equilibrium[S]:
        body = self.discretised(level.problem, level.state)
        if not self._settings.automatic:
            return self._solver.solve(body, level.state, rtol, near=True)
        return self._refinement(body, Accuracy(rtol))(level).finest

    def _problem_of(self, start: Solution, state: S) -> UnitProblem:
        """Under which the start is an equilibrium."""
        return reduce_problem(start.problem)[0]

    def _adopted(self, body: Loadable[S, R], start: Solution | None) -> Equilibrium[S] | None:
        """A checkpoint is a start that did not converge, and that records its progress."""
        if start is None or not (start.converged or "progress" in start._settings):
            return None
        if (state := body.adopted(start._state)) is None:
            return None
        theirs, goal = self._problem_of(start, state), body.problem
        if theirs.finds_pressure:
            theirs = theirs.scaled(start.load_factor / theirs.load_factor)
        # Its own loads hold it where it is, whether the goal controls the volume or the pressure.
        cavity = None if goal.cavity is None else theirs.cavity or float(state.cavity_volumes.sum())
        theirs = theirs._replace(symmetry=goal.symmetry, pressure=state.pressure, cavity=cavity)
        return Equilibrium(theirs, state, start.energy)

    def _from_start(
        self, refinement: Refinement[S, R], start: Solution | None
    ) -> Journey[S] | None:
        if start is None or (level := self._adopted(refinement.body, start)) is None:
            return None
        if record := start._settings.get("progress"):
            return Journey.from_record(level, record)
        goal = refinement.body.problem
        share = level.problem.share_of(goal) or 0.0
        level = replace(level, problem=level.problem._replace(response=goal.response))
        to_be_refined = share == 1 and (start.error_estimate or 0) > refinement.accuracy.results
        return Journey(level if to_be_refined else roughened(refinement, level), share)

    def _from_milestone(self, body: Loadable[S, R]) -> Journey[S] | None:
        """Only if the last case lies on the way from rest, or it could lead to another branch."""
        last = self._milestone
        if last is None or (share := last.level.problem.share_of(body.problem)) is None:
            return None
        if (state := body.adopted(last.level.state)) is None:
            return None
        return replace(last, level=replace(last.level, state=state)).as_part_of_a_longer(share)

    def _roughly(self, refinement: Refinement[S, R]) -> Equilibrium[S]:
        """From rest, and not refined."""
        loading = Loading(refinement, at_rest(refinement), lambda _: None)
        try:
            return loading.rough()
        except (Stuck, Breakdown) as stuck:
            return replace(loading.journey.level, failure=str(stuck))

    def _to_the_load(self, refinement: Refinement[S, R], start: Solution | None) -> Refined[S]:
        body = refinement.body
        started = self._from_start(refinement, start)
        journey = started or self._from_milestone(body) or at_rest(refinement)
        loading = Loading(refinement, journey, self._log.step)
        try:
            refined = loading.refined()
        except (Stuck, Breakdown) as stuck:
            level = loading.journey.level
            why = str(stuck)
            if isinstance(stuck, Burst):
                why += f"; {self._after_a_burst(body.problem, level)}"
            explained = isinstance(stuck, Stuck) and stuck.explained
            refined = Refined(body.under(level.problem), [level], failure=why, explained=explained)
        journey = loading.journey
        self._milestone = None if started else loading.milestone
        if refined.failure:
            reached = f"{journey.share:.1%} of the load" if journey.share < 1 else "the full load"
            refined = refined.given_up(f"{reached} was reached")
        warnings = [*journey.warnings(), *refined.warnings]
        if start is not None and started is None:
            warnings.append(
                "the start did not converge, or has another body or kind of boundary, so the "
                "loading began from rest"
            )
        return replace(refined, warnings=tuple(warnings))

    def _after_a_burst(self, problem: UnitProblem, last: Equilibrium[S]) -> str:
        """What a user can do. `last` is the last stable state."""
        return "trace the curve with -cav_volume"
