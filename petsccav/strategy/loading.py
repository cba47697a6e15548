"""Which equilibrium: the one that loading from rest reaches, or the nearest to a given start.

A pressure, a tension or a dead load may leave several stable states, or none. Holding the cavity's
volume leaves one, so the pressure that this takes is traced against the log x of the volume. Where
it rises through the given pressure, there is a stable state. A growing load follows the first of
those until it vanishes at a peak, and then the cavity jumps to the next.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from petsccav.discretisations.protocol import Accuracy, State
from petsccav.model.opening import free_det
from petsccav.strategy.continuation import from_cold
from petsccav.strategy.holding import HeldFamily, Unreachable
from petsccav.strategy.load_factor import find_load_factor
from petsccav.strategy.peaks import exact_peak, rough_peak
from petsccav.strategy.refinement import Refined, Refinement

_SHORTEST_STEP, _USUAL_STEP, _LONGEST_STEP = 0.01, 0.6, 3.0  # in x
_MOST_STEPS = 150
_CLOSED = math.log(1e-9)  # of the defect's volume: a cavity that a load has shut
_THIN_SHELL = math.log(3e3)  # of the material's volume: no rubber holds a larger cavity
_TOO_CLOSE_TO_TELL = 1e-2  # of the modulus: from a peak, at the moderate resolution


class _Ambiguous(Exception):
    """The given pressure is so near a peak that only refined solutions can tell the side."""


class _Crossing(NamedTuple):
    low: float
    high: float


class _Curve:
    def __init__(self, refinement: Refinement, refined: bool) -> None:
        self.problem = problem = refinement.discretisation.problem
        self._refinement, self._refined = refinement, refined
        self.family = HeldFamily(
            refinement, lambda x: problem._replace(cavity=math.exp(x)), refined
        )
        self.peaks: list[float] = []  # those passed, that stay below the given pressure
        self._modulus = problem.response.shear_modulus
        self._defect = problem.dim * math.log(problem.eps)
        self._end = (
            math.log(0.98 * problem.enclosed)
            if problem.clamped
            else math.log(problem.solid) + _THIN_SHELL
        )

    def _shut_volume(self) -> float:
        """That of a cavity which deforms with the body, and which its tension then shrinks."""
        problem = self.problem
        dilation = problem.enclosed if problem.clamped else free_det(problem)
        shrinking = math.log1p(problem.tension / (problem.eps * self._modulus)) * problem.dim / 3
        return self._defect + math.log(dilation) - shrinking

    def _moved(self, x: float, step: float) -> float:
        """As far along the step as can be solved."""
        while True:
            ahead = min(x + step, (x + self._end) / 2 if self.problem.clamped else math.inf)
            try:
                self.family.surplus(ahead)
                return ahead
            except Unreachable:
                if abs(step := step / 4) < _SHORTEST_STEP:
                    raise

    def _below_every_state(self) -> tuple[float, float]:
        """Two points at which the surplus is rising, the first of them negative."""
        surplus, high = self.family.surplus, min(self._shut_volume(), self._end - 0.05)
        surplus(high)
        while (low := self._moved(high, -_USUAL_STEP)) > self._defect + _CLOSED:
            if surplus(low) < min(0, surplus(high)):
                return low, high
            high = low
        raise Unreachable("the cavity closes up, and contact is not modelled")

    def crossings(self) -> Iterator[_Crossing]:
        """In order of volume. Raises Unreachable where the curve cannot be followed."""
        surplus, xs, step = self.family.surplus, list(self._below_every_state()), _USUAL_STEP
        for _ in range(_MOST_STEPS):
            values = [surplus(x) for x in xs[-3:]]
            if values[-2] < 0 <= values[-1]:
                yield _Crossing(*xs[-2:])
            elif len(values) == 3 and values[0] < values[1] < 0 and values[2] < values[1]:
                yield from self._under_peak(xs[-3], xs[-1])
            if xs[-1] > self._end - 2 * _SHORTEST_STEP:
                return
            # Long steps are for the plateau between the scales of the defect and of the body.
            flat = abs(values[-1] - values[-2]) < 0.1 * max(
                abs(values[-1]), _TOO_CLOSE_TO_TELL * self._modulus
            )
            room = max(_USUAL_STEP, (math.log(self.problem.solid) - 3 - xs[-1]) / 2)
            step = min(2 * step, _LONGEST_STEP, room) if flat else _USUAL_STEP
            xs.append(self._moved(xs[-1], step))

    def _under_peak(self, low: float, high: float) -> Iterator[_Crossing]:
        peak = rough_peak(self.family.surplus, low, high)
        height = self.family.surplus(peak)
        if abs(height) < _TOO_CLOSE_TO_TELL * self._modulus:
            if not self._refined:
                raise _Ambiguous
            peak = exact_peak(self.family.surplus, low, high)
        if self.family.surplus(peak) >= 0:
            yield _Crossing(low, peak)
        else:
            self.peaks.append(peak)

    def state_at(self, crossing: _Crossing) -> Refined:
        """Under the loads as given, with the volume free again."""
        from scipy.optimize import brentq

        x = float(brentq(self.family.surplus, *crossing, xtol=1e-7 if self._refined else 1e-3))
        refinement, held = self._refinement, self.family.at(x).levels[0].state
        goal = refinement.discretisation
        refined = refinement(
            refinement.solver.transfer_and_solve(goal, held, held.resolution, 1e-6)
        )
        reached = math.log(abs(refined.levels[-1].state.cavity.volume) / goal.problem.response.ball)
        if not refined.failure and not crossing.low - 0.3 < reached < crossing.high + 0.3 * (
            not self._refined
        ):
            return refined.given_up("the cavity left the branch that loading leads to")
        return refined

    def peak_in_words(self, peak: float) -> str:
        volume = f"at {math.exp(peak - self._defect):.4g} times the defect's volume"
        digits = 8 if self._refined else 3
        return f"{self.problem.pressure + self.family.surplus(peak):.{digits}g} {volume}"


def _start_volume(start: State | None, refinement: Refinement) -> float:
    ball = refinement.discretisation.problem.response.ball
    return -math.inf if start is None else math.log(start.cavity.volume / ball)


def _chosen(curve: _Curve, start: float) -> tuple[_Crossing | None, list[_Crossing], str]:
    """The crossing that the force on the cavity leads to from the start, the others, and what
    ended the search for more."""
    found: list[_Crossing] = []
    ended = ""
    try:
        for crossing in curve.crossings():
            found.append(crossing)
            # Only tension is known to give a second state worth the search.
            if crossing.high >= start and not curve.problem.tension:
                break
    except Unreachable as error:
        ended = str(error)
    grows = start == -math.inf
    with suppress(Unreachable):
        grows = grows or curve.family.surplus(start) < 0
    within = [each for each in found if each.low <= start <= each.high]
    ahead = (
        [each for each in found if each.low > start]
        if grows
        else [each for each in found if each.high < start][::-1]
    )
    chosen = next(iter(within + ahead), None)
    return chosen, [each for each in found if each != chosen], ended


def _dead_load_peak(refinement: Refinement, peak: float) -> str:
    problem, loose = refinement.discretisation.problem, replace(refinement, accuracy=Accuracy(1e-7))

    def factor(x: float) -> float:
        held = refinement.discretisation.for_problem(problem._replace(cavity=math.exp(x)))
        found = find_load_factor(replace(loose, discretisation=held))
        return -math.inf if found.failure else found.discretisation.problem.load_factor

    most = factor(rough_peak(factor, peak - 2, peak + 2))
    return f"; the peak is {most:.5g} times this load" * math.isfinite(most)


def _no_state(refinement: Refinement, curve: _Curve, ended: str) -> Refined:
    problem, goal = curve.problem, refinement.discretisation
    if not curve.peaks:
        failed = Refined.unchecked(goal, from_cold(refinement.solver, goal))
        why = ended or "the cavity grows without limit"
        return replace(failed, failure=f"no equilibrium was found by loading from rest: {why}")
    peak = max(curve.peaks, key=curve.family.surplus)
    if problem.pressure > 0:
        why = (
            f"the pressure {problem.pressure:g} is beyond the peak that the cavity can bear, "
            f"{curve.peak_in_words(peak)}; trace the curve with -cav_volume"
        )
    else:
        why = (
            f"the load is beyond what the cavity can bear{_dead_load_peak(refinement, peak)}; "
            "trace the curve with -cav_volume and -cav_find dead-load"
        )
    return replace(
        curve.family.at(peak),
        failure=why,
        explained=True,
        error_estimate=None,
        stress_error_estimate=None,
    )


def _warnings(
    curve: _Curve, crossing: _Crossing, others: list[_Crossing], refined: Refined
) -> list[str]:
    warnings = []
    if passed := [peak for peak in curve.peaks if peak < crossing.low]:
        height = f", the pressure {curve.peak_in_words(passed[0])}," * (curve.problem.pressure > 0)
        warnings.append(f"the load passed a peak{height} and the cavity jumped to this state")
    own = refined.levels[-1]
    for other in (curve.state_at(each) for each in others):
        level = other.levels[-1]
        if not other.failure and level.potential < own.potential - 1e-12 * abs(own.potential):
            ratio = level.state.cavity.volume / own.state.cavity.volume
            warnings.append(
                f"another equilibrium has less energy: its cavity has {ratio:.4g} times this "
                "one's volume. Start from a solution near it to get it"
            )
    return warnings


def load_from_rest(refinement: Refinement, start: State | None) -> Refined:
    """Or from the `start`, if one is given."""
    volume = _start_volume(start, refinement)
    with suppress(_Ambiguous):
        rough = _Curve(refinement, refined=False)
        crossing, others, ended = _chosen(rough, volume)
        if crossing is None and not rough.peaks:
            return _no_state(refinement, rough, ended)
        with suppress(Unreachable):
            if crossing and not (refined := rough.state_at(crossing)).failure:
                return replace(refined, warnings=tuple(_warnings(rough, crossing, others, refined)))
    curve = _Curve(refinement, refined=True)
    crossing, others, ended = _chosen(curve, volume)
    try:
        if crossing is not None:
            refined = curve.state_at(crossing)
            return (
                refined
                if refined.failure
                else replace(refined, warnings=tuple(_warnings(curve, crossing, others, refined)))
            )
        curve.peaks = [exact_peak(curve.family.surplus, x - 0.2, x + 0.2) for x in curve.peaks]
    except Unreachable as error:
        ended = str(error)
    return _no_state(refinement, curve, ended)
