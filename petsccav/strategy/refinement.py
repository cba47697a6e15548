"""From coarse to fine: until the tolerance is met, or up to the resolution that the user fixed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from petsccav.discretisations.protocol import Accuracy, Refinable
from petsccav.strategy import limits
from petsccav.strategy.continuation import ROUGH
from petsccav.strategy.equilibrium import Equilibrator, Equilibrium
from petsccav.strategy.memory import Memory

_MOST_LEVELS, _MOST_RESTARTS = 14, 3
_ROUNDING = 1e-13  # no estimate is smaller: sums of this many terms are no better
_FIRST_AIM = 0.3  # of the others: a rough state flatters the decay, and a miss costs a level
_LOOSEST = 1e-10
_STRESS_MARGIN = 2.0  # stresses converge slowly enough for two levels to share half their error


def snes_tolerance(rtol: float, loosest: float = _LOOSEST) -> float:
    """Far enough below rtol to leave the estimate to the discretisation."""
    return min(max(1e-2 * rtol, _ROUNDING), loosest)


@dataclass(frozen=True)
class Refined:
    """The last levels reached, coarse first, and what is known of the finest."""

    discretisation: Any
    levels: list[Equilibrium]
    error_estimate: float | None = None
    stress_error_estimate: float | None = None
    failure: str | None = None
    min_det: float | None = None
    disagreement: float | None = None  # the part of the estimate that resolution decides
    warnings: tuple[str, ...] = ()
    stable: bool | None = None  # if the way to it has shown that already
    explained: bool = False  # whether the failure's cause is known, and is not the state's

    @classmethod
    def unchecked(cls, discretisation: Any, level: Equilibrium) -> "Refined":
        return cls(discretisation, [level], failure=level.failure, explained=level.final)

    def given_up(self, why: str) -> "Refined":
        return replace(self, failure="; ".join(filter(None, [self.failure, why])))


def pressure_scale(level: Equilibrium, discretisation: Refinable) -> float:
    """A pressure may pass through zero, so it is judged against a hundredth of the modulus too."""
    return max(abs(level.state.pressure), 1e-2 * discretisation.problem.response.shear_modulus)


@dataclass(frozen=True)
class Refinement:
    """Of one problem, from a rough solution."""

    solver: Equilibrator
    discretisation: Any  # Refinable; and Adaptive, unless it is `automatic`
    accuracy: Accuracy
    automatic: bool
    memory: Memory
    loosest: float = _LOOSEST  # of SNES's tolerances
    announce: Callable[[Any], None] = lambda _: None  # each resolution, before it is solved

    def __call__(self, level: Equilibrium) -> Refined:
        if level.failure:
            return Refined.unchecked(self.discretisation, level)
        return self._to_tolerance(level) if self.automatic else self._to_fixed(level)

    @property
    def tolerance(self) -> float:
        return snes_tolerance(min(self.accuracy), self.loosest)

    @property
    def coarse_tolerance(self) -> float:
        """For a level that serves only the estimate, which counts the step that it has left."""
        return 20 * self.tolerance

    def _solve_at(self, resolution: Any, level: Equilibrium, tolerance: float) -> Equilibrium:
        solver, body = self.solver, self.discretisation
        finer = solver.transfer_and_solve(body, level.state, resolution, tolerance)
        for _ in range(_MOST_RESTARTS):
            # Near the critical stretch, a finer level's cavity can be a long way off.
            on_its_way = abs(finer.state.opening - level.state.opening) > 1
            if not (finer.failure and on_its_way) or finer.final:
                break
            level, finer = finer, solver.solve(body, finer.state, tolerance, near=False)
        return finer

    def _difference(self, coarse: Equilibrium, fine: Equilibrium) -> float:
        # An energy that vanishes at rest is judged against the material's modulus, not itself.
        least_energy = 5e-7 * self.discretisation.problem.response.shear_modulus
        old, new = (
            [level.energy, level.state.pressure, *level.state.cavity[:2]]
            for level in (coarse, fine)
        )
        scales = [max(abs(fine.energy), least_energy), pressure_scale(fine, self.discretisation)]
        return float(np.max(np.abs(np.subtract(old, new)) / [*scales, *new[2:]]))

    def compare(self, coarse: Equilibrium, fine: Equilibrium) -> Refined:
        """The coarse level's error, taken as a bound for the fine one's."""
        discretisation, (rtol, stress_rtol) = self.discretisation, self.accuracy
        outlines, tails = discretisation.disagreement(coarse.state, fine.state)
        mean_stress, stress = discretisation.stress_change(coarse.state, fine.state)
        disagreement = max(mean_stress, self._difference(coarse, fine), outlines) + tails
        estimate = max(
            disagreement + coarse.step + 2 * fine.step,
            discretisation.unresolved_load(fine.state),
            _ROUNDING,
        )
        stress = max(_STRESS_MARGIN * stress, estimate)
        # A state past a material's limit has no stress there.
        estimate, stress = (each if each == each else 1.0 for each in (estimate, stress))
        refined = Refined(
            discretisation, [coarse, fine], estimate, stress, disagreement=disagreement
        )
        if not estimate <= rtol:
            return refined.given_up(f"the error estimate {estimate:.1e} is above rtol = {rtol:g}")
        if stress_rtol < np.inf and not stress <= stress_rtol:
            return refined.given_up(
                f"the stresses' error estimate {stress:.1e} is above stress_rtol = {stress_rtol:g}"
            )
        if not (det := discretisation.least_det(fine.state)) > 0:
            return refined.given_up(f"det F falls to {det:.1e} between the quadrature points")
        return replace(refined, min_det=det)

    def _excess(self, refined: Refined) -> float:
        estimates = refined.error_estimate, refined.stress_error_estimate
        return float(np.max(np.divide(estimates, self.accuracy)))  # type: ignore[arg-type]

    def _to_tolerance(self, level: Equilibrium) -> Refined:
        """Refine until two successive levels, the second finer in every respect, agree."""
        discretisation, refined = self.discretisation, Refined(self.discretisation, [level])
        aim = np.maximum(self.accuracy, _ROUNDING) / 2
        target, verifying, setbacks, excess = Accuracy(*aim * _FIRST_AIM), False, 0, np.inf
        for _ in range(_MOST_LEVELS):
            resolution = discretisation.next_resolution(level.state, target, verifying)
            if limit := self._automatic_limit(resolution):
                resolution = discretisation.next_resolution(level.state, Accuracy(1.0), True)
                limit = self._automatic_limit(resolution)
            if limit:
                return refined.given_up(f"refinement stopped because {limit}")
            self.announce(resolution)
            tolerance = self.tolerance if verifying else self.coarse_tolerance
            finer = self._solve_at(resolution, level, tolerance)
            if failure := finer.failure or finer.state.cavity.fault:
                return refined.given_up(f"at N = {resolution.N}, M = {resolution.M}, {failure}")
            refined = self.compare(level, finer) if verifying else Refined(discretisation, [finer])
            if (estimate := refined.error_estimate) is not None:
                if refined.failure is None:
                    return refined
                last, excess = excess, self._excess(refined)
                setbacks += excess > last / 2
                at_rounding = estimate < 10 * _ROUNDING and estimate > self.accuracy.results
                if setbacks >= 3 or (setbacks and at_rounding):
                    return refined.given_up("refinement no longer reduces it")
                if (estimate > 0.1 and resolution.N > 100) or (
                    estimate > 1e-4 and resolution.N > 500
                ):
                    return refined.given_up("the solution does not appear to be smooth")
                if (
                    resolution.N > 200
                    and estimate > 1e-3
                    and discretisation.short_wave_trouble(finer.state)
                ):
                    return refined
                # Near the critical stretch errors are amplified, so aim lower by what was seen.
                seen = estimate, refined.stress_error_estimate
                foreseen = np.divide(discretisation.expected_error(level.state), seen)  # type: ignore[arg-type]
                target = Accuracy(*aim * np.clip(np.nan_to_num(foreseen), 1e-4, 1))
            else:
                target = Accuracy(*aim)
            level, verifying = finer, True
        return refined.given_up(f"refinement stopped after {_MOST_LEVELS} levels")

    def _automatic_limit(self, resolution: Any) -> str | None:
        if self.discretisation.size(resolution).unknowns > limits.MOST_AUTOMATIC_UNKNOWNS:
            return f"it would pass {limits.MOST_AUTOMATIC_UNKNOWNS:,} unknowns"
        return limits.size_limit(self.discretisation, resolution, self.memory)

    def _to_fixed(self, level: Equilibrium) -> Refined:
        """With N, M or both given. The other one follows the decay of the coefficients."""
        discretisation, solved_at = self.discretisation, None
        target = Accuracy(self.accuracy.results / 10)
        for _ in range(_MOST_LEVELS):
            resolution = discretisation.next_resolution(level.state, target, False)
            if solved_at == (resolution.N, resolution.M):
                break
            if limit := limits.size_limit(discretisation, resolution, self.memory):
                return Refined(
                    discretisation, [level], failure=f"refinement stopped because {limit}"
                )
            if discretisation.is_as_fixed(resolution):
                level = self._solve_at(resolution, level, self.tolerance)
                solved_at = resolution.N, resolution.M
            else:
                level = self._solve_at(resolution, level, ROUGH)
            if level.failure:
                break
        return Refined.unchecked(discretisation, level)
