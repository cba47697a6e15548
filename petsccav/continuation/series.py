"""A series of problems that have one equilibrium each, as in a sweep. Each starts from the last.

If the last few lie on a line with the next, one step of the predictor-corrector reaches it, at the
two resolutions that have just met the tolerance. Otherwise it is followed there at a rough one.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic

import numpy as np

from petsccav.arrays import Array
from petsccav.continuation.straight import continued
from petsccav.discretisations.roles import Guessable, R, S, Shelves
from petsccav.lagrange import extrapolation_rules
from petsccav.solvers.equilibrium import Equilibrium
from petsccav.verification.comparison import Refined, compare
from petsccav.verification.refinement import Refinement

_MEMORY = 6  # solutions; extrapolating from more amplifies their errors too much
_STALE = 0.2  # in the parameters plus the opening; preconditioners that old double CG's steps
_TRUSTED_ERROR = 0.1  # of the predicted opening; beyond it, take controlled steps
_IN_LINE = 0.9999  # a cosine: a sweep of the stretch at one ratio bends no more than this
_CROWDED = 0.3  # of the step ahead; points closer together would amplify each other's errors
_TOO_FINE = 3e-3  # of the tolerance: with an error that small, a fresh choice of levels is cheaper
# Ratios of the enclosed volumes, and of the holes, beyond which a cold start is cheaper.
_NEAR_VOLUMES, _NEAR_HOLES = 1.4, 100.0


@dataclass(frozen=True)
class _Case(Generic[S]):
    levels: list[Equilibrium[S]]  # the last two, or one at a fixed resolution
    family: Hashable
    disagreement: float | None

    @property
    def finest(self) -> Equilibrium[S]:
        return self.levels[-1]

    @cached_property
    def coordinates(self) -> Array:
        return self.finest.problem.coordinates()


class Series(Generic[S, R]):
    """A short history of stable solutions."""

    def __init__(self) -> None:
        self._cases: list[_Case[S]] = []
        self._shelves: Shelves = {}
        self._age = np.inf  # of what is on the shelves

    def forget(self) -> None:
        self._cases = []
        self._age = np.inf

    def record(
        self, levels: list[Equilibrium[S]], family: Hashable, disagreement: float | None = None
    ) -> None:
        self._cases = [*self._cases, _Case(levels, family, disagreement)][-_MEMORY:]

    def approach(self, refinement: Refinement[S, R]) -> Equilibrium[S] | None:
        """A rough solution by controlled steps from the last problem, if that is nearby."""
        self._age = np.inf
        if not self._cases:
            return None
        last, body = self._cases[-1].finest, refinement.body
        volumes = body.problem.enclosed / last.problem.enclosed
        holes = body.problem.eps / last.problem.eps
        if max(volumes, 1 / volumes) > _NEAR_VOLUMES or max(holes, 1 / holes) > _NEAR_HOLES:
            return None
        rough = body.under(last.problem).resampled(last.state, body.first_resolution())
        return continued(refinement, replace(last, state=rough))

    def extrapolate(self, refinement: Refinement[S, R], body: Guessable[S, R]) -> Refined[S] | None:
        """Go straight to the last resolutions, if the prediction can be trusted to get there."""
        if not self._cases or not _resolutions_still_suit(self._cases[-1], refinement, body):
            return None
        cases, distances = self._in_line_with(body)
        if not cases:
            return None
        openings = np.array([case.finest.state.opening for case in cases])
        weights, error = _best_rule(openings, np.array(distances))
        if error > _TRUSTED_ERROR:
            return None
        growth = float(weights @ openings[: len(weights)] - openings[0])
        body.lend_factors(self._shelves_for(distances[0] + abs(growth)))
        refined = _corrected(refinement, cases[: len(weights)][::-1], weights[::-1].tolist())
        if refined is None or refined.failure:
            body.lend_factors(None)
            return None
        return refined

    def _in_line_with(self, body: Guessable[S, R]) -> tuple[list[_Case[S]], list[float]]:
        """The latest cases on one line with the body's problem, newest first, and how far."""
        cases: list[_Case[S]] = []
        distances: list[float] = []
        here = body.problem.coordinates()
        for case in reversed(self._cases):
            if case.family != body.family or len(case.coordinates) != len(here):
                break
            offset = here - case.coordinates
            distance = math.hypot(*offset) + 1e-300
            if not cases:
                direction = offset / distance
            elif (
                offset @ direction < _IN_LINE * distance
                or distance < distances[-1] + _CROWDED * distances[0]
            ):
                break
            cases.append(case)
            distances.append(distance)
        return cases, distances

    def _shelves_for(self, move: float) -> Shelves:
        """Emptied before a cavity's stiffness can have changed much."""
        self._age += move
        if not self._age < _STALE:
            self._shelves = {}
            self._age = 0.0
        return self._shelves


def _best_rule(openings: Array, distances: Array) -> tuple[Array, float]:
    """Of the order at which one more point changes the prediction least, and that change."""
    if len(openings) == 1:
        return np.ones(1), 5 * distances[0]  # away from the knee, no load opens a cavity faster
    rules = extrapolation_rules(distances)
    changes = np.abs(np.diff(rules @ openings))
    order = int(changes.argmin()) + 1
    return rules[order, : order + 1], float(changes.min())


def _corrected(
    refinement: Refinement[S, R], cases: list[_Case[S]], weights: list[float]
) -> Refined[S] | None:
    """At each of the last case's levels."""
    body, levels = refinement.body, []
    for index in range(-len(cases[-1].levels), 0):
        states = [case.levels[max(index, -len(case.levels))].state for case in cases]
        tolerance = refinement.tolerance if index == -1 else refinement.coarse_tolerance
        levels.append(
            refinement.solver.solve(body, body.combined(states, weights), tolerance, True)
        )
        if levels[-1].failure:
            return None
    if not refinement.automatic:
        return Refined(body, levels)
    return compare(body, levels[0], levels[1], refinement.accuracy)


def _resolutions_still_suit(
    last: _Case[S], refinement: Refinement[S, R], body: Guessable[S, R]
) -> bool:
    if not refinement.automatic:
        return body.is_wholly_fixed(last.finest.state)
    if last.disagreement is None:
        return False
    # A round state is cheap however fine it is, and it may be the stresses that need the levels.
    if last.finest.state.resolution.N == 2 or refinement.accuracy.stresses < math.inf:
        return True
    return last.disagreement > _TOO_FINE * refinement.accuracy.results
