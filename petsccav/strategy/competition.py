"""The state of a body with several voids that loading from rest reaches, to the tolerance."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from petsccav.discretisations.protocol import Breakdown, Stepped
from petsccav.model.voids import AT_REST, Loads
from petsccav.results.solution import Solution
from petsccav.strategy.descent import off_saddle
from petsccav.strategy.equilibrium import Equilibrator, Equilibrium
from petsccav.strategy.memory import Memory
from petsccav.strategy.refinement import Refined, Refinement
from petsccav.strategy.stability import is_saddle
from petsccav.strategy.stepping import Leg, Progress, Stuck, roughened

# Over the shear modulus. Within a held boundary, an incompressible body would otherwise press
# every change of area into its cavities from the very first step, however small they are.
_COMPLIANCE_ON_THE_WAY = 1e-5
_MOST_REFINEMENTS = 3
_WITH_THE_LOAD = "the tension alone would all but close a void, so it was raised with the load"
_PASSED_OVER = (
    "the start did not converge, or has another body or kind of boundary, so the loading began "
    "from rest"
)


def _warnings(progress: Progress) -> tuple[str, ...]:
    events = {
        "the state became a saddle, and the unstable direction was followed down": progress.saddles,
        "the path ended, and the cavities jumped to another stable state": progress.jumps,
    }
    return (_WITH_THE_LOAD,) * progress.tension_with_load + tuple(
        f"{what}, at {shares[0]:.0%} of the load"
        + f" ({len(shares)} times in all)" * (len(shares) > 1)
        for what, shares in events.items()
        if shares
    )


class Loading:
    """Solves problems in turn. One whose way from rest passes through the last goes on from it."""

    def __init__(
        self, solver: Equilibrator, memory: Memory, report: Callable[[Progress], None]
    ) -> None:
        self._solver, self._memory, self._report = solver, memory, report
        self._last: tuple[Any, Progress] | None = None

    def _continued(self, body: Stepped) -> Progress | None:
        if self._last is None or self._last[0] != body.problem.response:
            return None
        last: Any = self._last[1]
        state, share = body.adopted(last.level.state), last.level.state.loads.share_of(body.loads)
        if state is None or share is None:
            return None
        saddles, jumps = (
            [share * each for each in events] for events in (last.saddles, last.jumps)
        )
        return Progress(replace(last.level, state=state), share, 0, saddles, jumps)

    def _from(self, body: Stepped, start: Solution | None, rtol: float) -> Progress | None:
        """A checkpoint is a start that did not converge, and that records its progress."""
        if start is None:
            return None
        record = start._settings.get("progress")
        state: Any = body.adopted(start._state) if start.converged or record else None
        if state is None:
            return None
        level = Equilibrium(state, start.energy)
        if record:
            return Progress(level, **deepcopy(record))
        to_be_refined = state.loads.same_as(body.loads) and (start.error_estimate or 0) > rtol
        return Progress(level if to_be_refined else roughened(self._solver, body, level))

    def _from_rest(self, body: Stepped) -> Progress:
        rest = Loads(
            body.loads.curve and AT_REST, 0 * body.loads.pressures, 0.0, self._compliance(body)
        )
        state = body.under(rest).cold_start(body.first_resolution())
        # A material that gets a warning may have stress at rest.
        remaining = np.inf if body.problem.response.warnings() else 0.0
        return self._continued(body) or Progress(Equilibrium(state, np.nan, remaining))

    @staticmethod
    def _compliance(body: Stepped) -> float:
        response = body.problem.response
        return (
            _COMPLIANCE_ON_THE_WAY
            / response.shear_modulus
            * (response.incompressible and body.problem.clamped)
        )

    def _follow(self, body: Stepped, progress: Progress, goal: Loads, share: float) -> Leg:
        leg = Leg(self._solver, body, self._memory, progress, goal, share)
        leg.follow(self._report)
        return leg

    def _apply_tension(self, body: Stepped, progress: Progress) -> None:
        """Before any load acts. If that would close a void, it is left to grow with the load."""
        before = progress.copy()
        goal = before.level.state.loads._replace(tension=body.loads.tension)
        try:
            self._follow(body, progress, goal, progress.share)
        except Stuck:
            if not np.any(progress.level.state.areas < before.level.state.areas / 2):
                raise
            vars(progress).update(vars(before), tension_with_load=True)

    def _load(self, body: Stepped, progress: Progress) -> Leg:
        """Returns the last leg of the way."""
        loads = progress.level.state.loads
        if loads.tension != body.loads.tension and not progress.tension_with_load:
            self._apply_tension(body, progress)
        leg = self._follow(body, progress, body.loads._replace(compliance=loads.compliance), 1.0)
        self._last = (
            None if progress.tension_with_load else (body.problem.response, progress.copy())
        )
        return leg

    def _without_compliance(self, body: Stepped, progress: Progress) -> None:
        state = progress.level.state
        if state.loads.compliance:
            guess = body.transferred([state], state.resolution)
            exact = self._solver.solve(body.under(body.loads), guess, 1e-6, near=True)
            if exact.failure:
                self._follow(body, progress, body.loads, 1.0)
            else:
                progress.level = exact

    def _stable_or_refined_again(self, refinement: Refinement, progress: Progress) -> Refined:
        """A finer level may find a saddle where the rough ones did not."""
        body, level = refinement.discretisation, progress.level
        for remaining in reversed(range(_MOST_REFINEMENTS)):
            self._solver.renew_allowance()
            if (refined := refinement(level)).failure:
                return refined
            level = refined.levels[-1]
            if body.short_wave_trouble(level.state):
                break
            if not is_saddle(body, level.state):
                return replace(refined, stable=True)
            lower = off_saddle(self._solver, body, level, 1e-6) if remaining else level
            if lower.state is level.state:
                break
            level = lower
            progress.saddles = [*progress.saddles, 1.0]
        return replace(refined, stable=False)

    def solve(self, refinement: Refinement, start: Solution | None) -> Refined:
        body = refinement.discretisation
        started = self._from(body, start, refinement.accuracy.results)
        progress = started or self._from_rest(body)
        try:
            leg = self._load(body, progress)
            for remaining in reversed(range(_MOST_REFINEMENTS)):
                self._without_compliance(body, progress)
                refined = self._stable_or_refined_again(refinement, progress)
                if not (remaining and refined.failure and refined.levels[-1] is progress.level):
                    break
                leg.refine(progress.level.state)  # it was too rough to refine from
                leg.follow(self._report)
        except (Stuck, Breakdown) as stuck:
            state = progress.level.state
            refined = Refined(body.under(state.loads), [progress.level], failure=str(stuck))
        if refined.failure:
            hardest = refined.discretisation.hardest_void(refined.levels[-1].state)
            reached = f"{progress.share:.1%} of the load" if progress.share < 1 else "the full load"
            refined = refined.given_up(
                f"{reached} was reached, and {hardest} is the least resolved"
            )
        return replace(
            refined, warnings=_warnings(progress) + (_PASSED_OVER,) * bool(start and not started)
        )
