"""The graded scheme for one cavity. With one equilibrium, it goes straight to its load."""

import math
from functools import cached_property

import numpy as np

from petsccav.continuation.events import total_volume
from petsccav.continuation.load_factor import find_load_factor, first_factor
from petsccav.continuation.peaks import first_bracket, rough_peak
from petsccav.continuation.series import Series
from petsccav.continuation.straight import from_cold
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.protocol import Accuracy
from petsccav.discretisations.ring.ring import Ring
from petsccav.discretisations.ring.state import GradedState
from petsccav.driver.loading_scheme import LoadingScheme
from petsccav.model.unit_problem import UnitProblem
from petsccav.results.solution import Solution
from petsccav.solvers.equilibrium import HANDOVER, Equilibrium
from petsccav.verification.comparison import Refined
from petsccav.verification.refinement import Refinement

RingRefinement = Refinement[GradedState, Resolution]

_PEAK_LOAD = Accuracy(1e-6)  # for a message that gives five digits
_LAST_PEAK = 3.0  # the opening of a thin shell, whose load only levels off


class RingScheme(LoadingScheme[GradedState, Resolution]):
    @cached_property
    def _series(self) -> Series[GradedState, Resolution]:
        return Series()

    def discretised(self, unit: UnitProblem, start: object = None) -> Ring:
        body = Ring(unit, self._comm, self._settings.fixed)
        least = body.least_resolution()
        self._require_room(least, body.size(least))
        return body

    def _roughly(self, refinement: RingRefinement) -> Equilibrium[GradedState]:
        body = _ring(refinement)
        rough = from_cold(refinement, body)
        if rough.failure or rough.state.resolution != body.first_resolution():
            return rough
        guess = body.resampled(rough.state, body.generous_resolution())
        return self._solver.solve_safely(body, guess, HANDOVER)

    def _to_the_load(
        self, refinement: RingRefinement, start: Solution | None
    ) -> Refined[GradedState]:
        body, series = _ring(refinement), self._series
        if body.problem.has_branches:
            return super()._to_the_load(refinement, start)
        if level := self._adopted(body, start):
            series.forget()
            series.record([level], body.under(level.problem).family)
        if predicted := series.extrapolate(refinement, body):
            return predicted
        rough = series.approach(refinement) or from_cold(refinement, body)
        if rough.failure and not rough.final and self._settings.automatic:
            self._solver.renew_allowance()
            loaded = super()._to_the_load(refinement, None)
            if not loaded.failure or loaded.explained:
                return loaded
        return refinement(rough)

    def learn(self, stable_solution: Refined[GradedState] | None) -> None:
        if stable_solution is None:
            # A buckled or unstable state would lead the next case onto a branch of its own.
            self._series.forget()
        else:
            family = Ring(stable_solution.finest.problem, self._comm).family
            self._series.record(stable_solution.levels, family, stable_solution.disagreement)

    def _after_a_burst(self, problem: UnitProblem, last: Equilibrium[GradedState]) -> str:
        if problem.pressure > 0 or not any(problem.outer.traction):
            return super()._after_a_burst(problem, last)

        def factor(opening: float) -> float:
            self._solver.renew_allowance()
            held = problem.holding(opening)
            refinement = self._refinement(self.discretised(held), _PEAK_LOAD)
            first = self._roughly(refinement.under(held.scaled(first_factor(held))))
            found = find_load_factor(refinement, first)
            return math.nan if found.failure else found.finest.problem.load_factor

        advice = "trace the curve with -cav_volume and -cav_find dead-load"
        start = problem.opening_of(total_volume(last))
        if (around := first_bracket(factor, np.arange(start - 1, _LAST_PEAK))) is None:
            return advice
        return f"the peak is {factor(rough_peak(factor, *around)):.5g} times this load; {advice}"


def _ring(refinement: RingRefinement) -> Ring:
    assert isinstance(refinement.body, Ring)
    return refinement.body
