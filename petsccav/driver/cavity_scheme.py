"""What the schemes for one cavity share. With one equilibrium, it goes straight to its load."""

import math
from functools import cached_property
from typing import cast

import numpy as np

from petsccav.continuation.events import total_volume
from petsccav.continuation.load_factor import find_load_factor, first_factor
from petsccav.continuation.peaks import first_bracket, rough_peak
from petsccav.continuation.series import Series
from petsccav.continuation.straight import from_cold
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.protocol import Accuracy
from petsccav.discretisations.roles import Guessable, S
from petsccav.driver.loading_scheme import LoadingScheme
from petsccav.model.unit_problem import UnitProblem
from petsccav.results.solution import Solution
from petsccav.solvers.equilibrium import HANDOVER, Equilibrium
from petsccav.verification.comparison import Refined
from petsccav.verification.refinement import Refinement

_PEAK_LOAD = Accuracy(1e-6)  # for a message that gives five digits
_LAST_PEAK = 3.0  # the opening of a thin shell, whose load only levels off


def _body(refinement: Refinement[S, Resolution]) -> Guessable[S, Resolution]:
    """`discretised` makes no other kind."""
    return cast("Guessable[S, Resolution]", refinement.body)


class CavityScheme(LoadingScheme[S, Resolution]):
    @cached_property
    def _series(self) -> Series[S, Resolution]:
        return Series()

    def _roughly(self, refinement: Refinement[S, Resolution]) -> Equilibrium[S]:
        body = _body(refinement)
        rough = from_cold(refinement, body)
        if rough.failure or rough.state.resolution != body.first_resolution():
            return rough
        guess = body.resampled(rough.state, body.generous_resolution())
        return self._solver.solve_safely(body, guess, HANDOVER)

    def _to_the_load(
        self, refinement: Refinement[S, Resolution], start: Solution | None
    ) -> Refined[S]:
        body, series = _body(refinement), self._series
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

    def learn(self, stable_solution: Refined[S] | None) -> None:
        if stable_solution is None:
            # A buckled or unstable state would lead the next case onto a branch of its own.
            self._series.forget()
        else:
            family = cast("Guessable[S, Resolution]", stable_solution.body).family
            self._series.record(stable_solution.levels, family, stable_solution.disagreement)

    def _after_a_burst(self, problem: UnitProblem, last: Equilibrium[S]) -> str:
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
