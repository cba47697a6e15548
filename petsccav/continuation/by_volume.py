"""Where the path of one cavity ends, its volume takes over as the parameter.

The loads stay as they are, and the volume is moved the way that they push it, until they balance.
If a peak of the pressure lay between, the cavity has jumped. If they never do, it closes or bursts.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic

from petsccav.continuation.descent import has_lost_stability
from petsccav.continuation.events import (
    ANOTHER_BRANCH,
    Burst,
    Closed,
    Event,
    FailedStep,
    Kind,
    Stuck,
    change,
    total_volume,
)
from petsccav.continuation.follower import EXACT, Follower, Point
from petsccav.continuation.peaks import exact_peak
from petsccav.continuation.pressure_curve import ROUGH_ERROR, PressureCurve, Walk, towards_balance
from petsccav.continuation.rules import Branching, Rules
from petsccav.discretisations.roles import R, S
from petsccav.model.unit_problem import UnitProblem
from petsccav.solvers.equilibrium import ROUGH, Equilibrium
from petsccav.verification.comparison import Refined
from petsccav.verification.refinement import Refinement

# In the log of the volume. A hump of the pressure is a few of the first wide. The second is for the
# plateau between the scales of the defect and of the body.
_STRIDE, _LONGEST_STRIDE = 0.6, 3.0
_BODYS_SCALE = -3.0  # the opening from which the cavity feels the outer boundary
_CROWDED = 100.0  # shear moduli of resistance, which only a stiff solid's own compression gives
_HELD = Rules(shortest_step=1 / 64, tolerance=EXACT)
_SCOUTING = Rules(_STRIDE, EXACT, refines=False)  # for a search that may give up
_RELEASED = 1e-6  # the tolerance of a state whose volume is free again


def _volume_curve(
    there: Refinement[S, R], last: Equilibrium[S], rules: Rules = _HELD
) -> PressureCurve[S, R]:
    """Under the loads `there`, starting at the opening that the last state has."""
    problem, opening = there.body.problem, last.problem.opening_of(total_volume(last))

    def loaded(share: float) -> UnitProblem:
        return last.problem.blended(problem, share).holding(opening)

    start = Point(0.0, replace(last, problem=last.problem.holding(opening)))
    held = Follower(there, loaded, rules, start, 1.0).go_to(1.0)
    return PressureCurve(there, problem.holding, rules, Point(opening, held))


def _walk(curve: PressureCurve[S, R], direction: float) -> Walk[S, R]:
    def longest(x: float, last: float, before: float, here: float) -> float:
        flat = abs(here - before) < 0.1 * max(abs(here), ROUGH_ERROR * curve.modulus)
        collapsing = direction < 0 and here < before
        if not (flat or collapsing):
            return _STRIDE
        room = (_BODYS_SCALE - x) / 2 if direction > 0 or x > _BODYS_SCALE else math.inf
        return max(_STRIDE, min(2 * last, _LONGEST_STRIDE, room))

    return Walk(curve, direction, direction, _STRIDE / 2, longest)


def _released(
    there: Refinement[S, R], walk: Walk[S, R], bracket: tuple[float, float]
) -> Equilibrium[S]:
    """Beside a peak, Newton's method finds the right side only from very near."""
    held = walk.curve.at(walk.root(bracket, 1e-7 if walk.curve.is_exact else 1e-3))
    level = there.solver.solve(
        there.body, there.body.combined([held.state], [1.0]), _RELEASED, True
    )
    if level.failure or change(held.state, level.state) > ANOTHER_BRANCH:
        raise Stuck(level.failure or "the cavity left the branch that loading leads to")
    return level


def _peak_in_words(walk: Walk[S, R], peak: float) -> str:
    held = walk.curve.at(peak)
    volume = total_volume(held) / held.problem.body.defects.sum()
    digits = 8 if walk.curve.is_exact else 3
    return f"{held.state.pressure:.{digits}g} at {volume:.4g} times the defect's volume"


def _how_far(curve: PressureCurve[S, R]) -> str:
    reach = total_volume(curve.last) / curve.last.problem.body.defects.sum()
    return f" (a larger state was sought up to {reach:.3g} times the defect's volume)"


def _has_levelled_off(walk: Walk[S, R]) -> bool:
    """As in a thin shell, which elements cannot follow as far as a ring can."""
    last = walk.curve.last
    if last.problem.clamped or walk.level_since is None:
        return False
    return last.state.opening > max(walk.level_since, 0) + 1


def _past_the_peak(there: Refinement[S, R], walk: Walk[S, R], ended: Stuck) -> Burst:
    problem, curve = there.body.problem, walk.curve
    how_far = "" if isinstance(ended, Burst) else _how_far(curve)
    peak = max(walk.peaks, key=walk.resistance)
    words = _peak_in_words(walk, peak)
    if problem.pressure > 0:
        with suppress(Stuck):
            curve.make_exact(there)
            peak = exact_peak(walk.resistance, peak - _STRIDE / 2, peak + _STRIDE / 2)
            words = _peak_in_words(walk, peak)
        why = f"the pressure {problem.pressure:g} is beyond the peak that the cavity can bear"
        why += f", {words}"
    else:
        why = "the load is beyond what the cavity can bear"
    return Burst(why + how_far)


class _Flow(Generic[S, R]):
    """From the volume of one state to the first balance under the loads `there`."""

    def __init__(self, there: Refinement[S, R], last: Equilibrium[S]) -> None:
        self._there = there
        self.curve = _volume_curve(there, last)

    def run(self, t: float, decisive: bool) -> tuple[Equilibrium[S], list[Event]]:
        """If the outcome is `decisive`, a near miss of a peak is settled by exact pressures."""
        walk = _walk(self.curve, towards_balance(self.curve))
        doubtful = decisive and not self.curve.is_exact
        try:
            level = _released(self._there, walk, next(walk.brackets()))
        except Stuck as ended:
            if doubtful and walk.near_miss:
                return self.run_exactly(t)
            if decisive and walk.peaks and walk.direction > 0:
                raise _past_the_peak(self._there, walk, ended) from None
            if not isinstance(ended, Burst) and _has_levelled_off(walk):
                growing = self._there.body.problem.body.growing()
                raise Burst(f"{growing} without limit{_how_far(self.curve)}") from None
            raise
        if doubtful and walk.near_miss and walk.peaks:
            return self.run_exactly(t)
        if not walk.peaks:
            return level, []
        words = _peak_in_words(walk, walk.peaks[0]) if self._there.body.problem.pressure else ""
        return level, [Event(Kind.PEAK, t, words), Event(Kind.JUMP, t)]

    def run_exactly(self, t: float) -> tuple[Equilibrium[S], list[Event]]:
        self.curve.make_exact(self._there)
        return self.run(t, decisive=True)


def _balanced(
    there: Refinement[S, R], last: Equilibrium[S], t: float, decisive: bool
) -> tuple[Equilibrium[S], list[Event]]:
    try:
        return _Flow(there, last).run(t, decisive)
    except (Burst, Closed):
        raise
    except Stuck:
        # Where rubber is about to lock, hardly any volume can be held but the one that it takes.
        body = there.body
        level = there.solver.solve_safely(body, body.combined([last.state], [1.0]), ROUGH, False)
        if level.failure or has_lost_stability(body, level.state):
            raise
        return level, []


def at_full_load(
    refinement: Refinement[S, R], last: Equilibrium[S]
) -> tuple[Equilibrium[S], list[Event]]:
    """The state to which the whole of the load leads from the volume of the last."""
    try:
        return _balanced(refinement, last, 1.0, decisive=True)
    except Stuck as stuck:
        stuck.at_full_load = True
        raise


@dataclass(frozen=True, kw_only=True)
class ByVolume(Branching):
    """For one cavity that is free to change its volume."""

    goal: UnitProblem  # whose state will be returned, so that it must be on the right branch
    shortest_step: float = 0.1  # the volume crosses a knee or a fold more cheaply than short steps

    def cross(
        self, there: Refinement[S, R], t: float, failed: FailedStep[S]
    ) -> tuple[Equilibrium[S], list[Event]]:
        if there.body.problem is self.goal:
            return at_full_load(there, failed.last)
        return _balanced(there, failed.last, t, decisive=False)


def refined_on_its_branch(
    refinement: Refinement[S, R], rough: Equilibrium[S]
) -> tuple[Refined[S], list[Event]]:
    """Beside a peak or on a plateau, a rough state is no sure guide to the exact one."""
    refined = refinement(rough)
    state = refined.finest.state
    strayed = change(rough.state, state) > ANOTHER_BRANCH
    if not (refined.failure or strayed or has_lost_stability(refinement.body, state)):
        return refined, []
    try:
        level, events = _Flow(refinement, rough).run_exactly(1.0)
    except (Burst, Closed):
        raise
    except Stuck as stuck:
        return refined if refined.failure or not strayed else refined.given_up(str(stuck)), []
    return refinement(level), events


def _other_equilibria(
    refinement: Refinement[S, R], rough: Equilibrium[S]
) -> Iterator[Equilibrium[S]]:
    problem = rough.problem
    defect = math.log(problem.body.defects.sum() / problem.body.solid)

    def only_rises(walk: Walk[S, R], x: float) -> bool:
        """Within the defect, or once the cavity crowds a held boundary, a resistance does."""
        if walk.direction < 0:
            return x < defect
        return problem.clamped and (x > 0 or walk.resistance(x) > _CROWDED * walk.curve.modulus)

    for direction in (-1, 1):
        if direction < 0 and rough.state.opening < defect:
            continue
        with suppress(Stuck):
            walk = _walk(_volume_curve(refinement, rough, _SCOUTING), direction)
            walk.is_last = partial(only_rises, walk)
            for bracket in walk.brackets():
                other = _released(refinement, walk, bracket)
                if change(rough.state, other.state) > ANOTHER_BRANCH:
                    yield other


def lower_equilibria(
    refinement: Refinement[S, R], rough: Equilibrium[S], own: Equilibrium[S]
) -> list[str]:
    """A warning for each stable state with less energy than `own`, whose rough form is given."""
    warnings = []
    for other in map(refinement, _other_equilibria(refinement, rough)):
        lower = other.finest.potential < own.potential - 1e-12 * abs(own.potential)  # than rounding
        if not other.failure and lower and change(own.state, other.finest.state) > ANOTHER_BRANCH:
            ratio = total_volume(other.finest) / total_volume(own)
            warnings.append(
                f"another equilibrium has less energy: its cavity has {ratio:.4g} times this "
                "one's volume. Start from a solution near it to get it"
            )
    return warnings
