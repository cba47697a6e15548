"""From coarse to fine: until the tolerance is met, or up to the resolution that the user fixed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Accuracy
from petsccav.discretisations.roles import Loadable, R, Resolution, S
from petsccav.model.unit_problem import UnitProblem
from petsccav.solvers.equilibrium import ROUGH, Equilibrator, Equilibrium
from petsccav.verification import limits
from petsccav.verification.comparison import ROUNDING, Refined, compare
from petsccav.verification.memory import Memory

_MOST_LEVELS = 14  # a smooth case takes two to four
_MOST_RESTARTS = 3  # of a descent that is still on its way
_MOST_SETBACKS = 3  # levels that fail to halve the estimate
_FIRST_AIM = 0.3  # of the others: a rough state flatters the decay, and a miss costs a level
# An N, and an estimate that any smooth solution is far below at that N.
_NOT_SMOOTH = ((100, 0.1), (500, 1e-4))
_SUSPECT = (200, 1e-3)  # the same, for a state that wrinkles or is not elliptic


def snes_tolerance(rtol: float, loosest: float) -> float:
    """Far enough below rtol to leave the estimate to the discretisation."""
    return min(max(1e-2 * rtol, ROUNDING), loosest)


def _estimates(refined: Refined[S]) -> Array:
    return np.array([refined.error_estimate, refined.stress_error_estimate], float)


@dataclass(frozen=True)
class Refinement(Generic[S, R]):
    """A body, and the means and the orders to solve it. Call it on a rough solution."""

    solver: Equilibrator
    body: Loadable[S, R]
    accuracy: Accuracy
    automatic: bool  # whether the user left the resolution to us
    memory: Memory
    loosest: float  # of SNES's tolerances
    announce: Callable[[Resolution], None]  # is told each resolution before it is solved

    def __call__(self, level: Equilibrium[S]) -> Refined[S]:
        if level.problem is not self.body.problem:
            return self.under(level.problem)(level)
        if level.failure:
            return Refined.unchecked(self.body, level)
        return self._to_tolerance(level) if self.automatic else self._to_fixed(level)

    def under(self, problem: UnitProblem) -> "Refinement[S, R]":
        return replace(self, body=self.body.under(problem))

    @property
    def tolerance(self) -> float:
        return snes_tolerance(min(self.accuracy), self.loosest)

    @property
    def coarse_tolerance(self) -> float:
        """For a level that serves only the estimate, which counts the step that it has left."""
        return 20 * self.tolerance

    def limit(self, resolution: R) -> str | None:
        """The one that this resolution is past, if any."""
        size = self.body.size(resolution)
        if self.automatic and size.unknowns > limits.MOST_AUTOMATIC_UNKNOWNS:
            return f"it would pass {limits.MOST_AUTOMATIC_UNKNOWNS:,} unknowns"
        return limits.size_limit(resolution, size, self.body.comm.size, self.memory)

    def _solve_at(self, resolution: R, level: Equilibrium[S], tolerance: float) -> Equilibrium[S]:
        solver, body = self.solver, self.body
        finer = solver.solve_safely(body, body.resampled(level.state, resolution), tolerance)
        for _ in range(_MOST_RESTARTS):
            # Near the critical stretch, a finer level's cavity can be a long way off.
            on_its_way = abs(finer.state.opening - level.state.opening) > 1
            if not (finer.failure and on_its_way) or finer.final:
                break
            level = finer
            finer = solver.solve(body, level.state, tolerance, near=False)
        return finer

    def _next_level(
        self, refined: Refined[S], target: Accuracy, verifying: bool
    ) -> Equilibrium[S] | str:
        """Or why there is none."""
        level = refined.finest
        resolution = self.body.next_resolution(level.state, target, verifying)
        if self.limit(resolution):  # the least step up may still do
            resolution = self.body.next_resolution(level.state, Accuracy(1.0), True)
            if limit := self.limit(resolution):
                return f"refinement stopped because {limit}"
        self.announce(resolution)
        tolerance = self.tolerance if verifying else self.coarse_tolerance
        finer = self._solve_at(resolution, level, tolerance)
        if failure := finer.failure or finer.state.fault:
            return f"at {resolution.in_words}, {failure}"
        return finer

    def _hopeless(self, refined: Refined[S], setbacks: int) -> str | None:
        """Why further levels would be wasted, if so."""
        estimate, state = _estimates(refined)[0], refined.finest.state
        at_rounding = self.accuracy.results < estimate < 10 * ROUNDING
        if setbacks >= _MOST_SETBACKS or (setbacks and at_rounding):
            return "refinement no longer reduces it"
        rough = any(state.resolution.N > N and estimate > error for N, error in _NOT_SMOOTH)
        suspect = _SUSPECT[0] < state.resolution.N and estimate > _SUSPECT[1]
        if rough or (suspect and self.body.short_wave_trouble(state)):
            return "the solution does not appear to be smooth"
        return None

    def _to_tolerance(self, rough: Equilibrium[S]) -> Refined[S]:
        """Refine until two successive levels, the second finer in every respect, agree."""
        body, aim = self.body, np.maximum(self.accuracy, ROUNDING) / 2
        refined = Refined(body, [rough])
        first = self._next_level(refined, Accuracy(*aim * _FIRST_AIM), verifying=False)
        if isinstance(first, str):
            return refined.given_up(first)
        refined = Refined(body, [first])
        target, setbacks, last_excess = Accuracy(*aim), 0, np.inf
        for _ in range(_MOST_LEVELS - 1):
            coarse, fine = refined.finest, self._next_level(refined, target, verifying=True)
            if isinstance(fine, str):
                return refined.given_up(fine)
            refined = compare(body, coarse, fine, self.accuracy, refined.disagreement)
            if refined.failure is None:
                return refined
            excess = np.max(_estimates(refined) / self.accuracy)
            if excess > last_excess / 2:
                setbacks += 1
            last_excess = excess
            if why := self._hopeless(refined, setbacks):
                return refined.given_up(why)
            # Near the critical stretch errors are amplified, so aim lower by what was seen.
            foreseen = np.divide(body.expected_error(coarse.state), _estimates(refined))
            target = Accuracy(*aim * np.clip(np.nan_to_num(foreseen), 1e-4, 1))
        return refined.given_up(f"refinement stopped after {_MOST_LEVELS} levels")

    def _to_fixed(self, level: Equilibrium[S]) -> Refined[S]:
        """With N, M or both given. The other one follows the decay of the coefficients."""
        body, target = self.body, Accuracy(self.accuracy.results / 10)
        solved_at = None
        for _ in range(_MOST_LEVELS):
            resolution = body.next_resolution(level.state, target, False)
            if solved_at == (resolution.N, resolution.M):
                break
            if limit := self.limit(resolution):
                return Refined(body, [level], failure=f"refinement stopped because {limit}")
            if body.is_as_fixed(resolution):
                level = self._solve_at(resolution, level, self.tolerance)
                solved_at = resolution.N, resolution.M
            else:
                level = self._solve_at(resolution, level, ROUGH)
            if level.failure:
                break
        return Refined.unchecked(body, level)
