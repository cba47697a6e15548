"""From coarse to fine: until the tolerance is met, or up to the resolution that the user fixed."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from petsccav.discretisations.protocol import Adaptive
from petsccav.strategy import limits
from petsccav.strategy.continuation import ROUGH
from petsccav.strategy.equilibrium import Equilibrator, Equilibrium
from petsccav.strategy.memory import Memory

_MOST_LEVELS = 10
_ROUNDING = 1e-13  # no estimate is smaller: sums of this many terms are no better


def snes_tolerance(rtol: float, loosest: float = 1e-10) -> float:
    """Far enough below rtol to leave the estimate to the discretisation."""
    return min(max(1e-2 * rtol, _ROUNDING), loosest)


@dataclass(frozen=True)
class Refined:
    """The last levels reached, coarse first, and what is known of the finest."""

    levels: list[Equilibrium]
    error_estimate: float | None = None
    failure: str | None = None
    min_det: float | None = None
    disagreement: float | None = None  # the part of the estimate that resolution decides

    @classmethod
    def unchecked(cls, level: Equilibrium) -> "Refined":
        return cls([level], failure=level.failure)

    def given_up(self, why: str) -> "Refined":
        return replace(self, failure="; ".join(filter(None, [self.failure, why])))


@dataclass(frozen=True)
class Refinement:
    """Of one problem."""

    solver: Equilibrator
    discretisation: Adaptive
    rtol: float
    memory: Memory

    @property
    def tolerance(self) -> float:
        return snes_tolerance(self.rtol)

    @property
    def coarse_tolerance(self) -> float:
        """For a level that serves only the estimate, which counts the step that it has left."""
        return 20 * self.tolerance

    def _solve_at(self, resolution: Any, level: Equilibrium, tolerance: float) -> Equilibrium:
        return self.solver.transfer_and_solve(
            self.discretisation, level.state, resolution, tolerance
        )

    def _difference(self, coarse: Equilibrium, fine: Equilibrium) -> float:
        # An energy that vanishes at rest is judged against the material's modulus, not itself.
        material = self.discretisation.problem.material
        modulus = abs(material.derivatives(np.float64(2), np.float64(1)).I)
        old, new = ([level.energy, *level.state.cavity[:2]] for level in (coarse, fine))
        scales = [max(abs(fine.energy), 1e-6 * modulus), *new[1:]]
        return float(np.max(np.abs(np.subtract(old, new)) / scales))

    def compare(self, coarse: Equilibrium, fine: Equilibrium) -> Refined:
        """The coarse level's error, taken as a bound for the fine one's."""
        outlines, tails = self.discretisation.disagreement(coarse.state, fine.state)
        disagreement = max(self._difference(coarse, fine), outlines) + tails
        estimate = max(
            disagreement + coarse.step + 2 * fine.step,
            self.discretisation.unresolved_load(fine.state),
            _ROUNDING,
        )
        refined = Refined([coarse, fine], estimate, disagreement=disagreement)
        if not estimate <= self.rtol:
            return refined.given_up(
                f"the error estimate {estimate:.1e} is above rtol = {self.rtol:g}"
            )
        if not (det := self.discretisation.least_det(fine.state)) > 0:
            return refined.given_up(f"det F falls to {det:.1e} between the quadrature points")
        return replace(refined, min_det=det)

    def to_tolerance(self, level: Equilibrium) -> Refined:
        """Refine until two successive levels, the second finer in every respect, agree."""
        discretisation, refined = self.discretisation, Refined([level])
        aim = max(self.rtol, _ROUNDING) / 2
        target, verifying, setbacks = aim, False, 0
        for _ in range(_MOST_LEVELS):
            resolution = discretisation.next_resolution(level.state, target, verifying)
            if limit := self._automatic_limit(resolution):
                resolution = discretisation.next_resolution(level.state, np.inf, verifying=True)
                limit = self._automatic_limit(resolution)
            if limit:
                return refined.given_up(f"refinement stopped because {limit}")
            tolerance = self.tolerance if verifying else self.coarse_tolerance
            finer = self._solve_at(resolution, level, tolerance)
            if failure := finer.failure or finer.state.cavity.fault:
                return refined.given_up(f"at N = {resolution.N}, M = {resolution.M}, {failure}")
            last = refined.error_estimate
            refined = self.compare(level, finer) if verifying else Refined([finer])
            if (estimate := refined.error_estimate) is not None:
                if refined.failure is None:
                    return refined
                setbacks += last is not None and estimate > last / 2
                if setbacks >= 3 or (setbacks and estimate < 10 * _ROUNDING):
                    return refined.given_up("refinement no longer reduces it")
                if estimate > 0.1 and resolution.N > 100:
                    return refined.given_up("the solution does not appear to be smooth")
                # Near the critical stretch errors are amplified, so aim lower by what was seen.
                foreseen = discretisation.expected_error(level.state) / estimate
                target = aim * min(max(foreseen, 1e-4), 1)
            level, verifying = finer, True
        return refined.given_up(f"refinement stopped after {_MOST_LEVELS} levels")

    def _automatic_limit(self, resolution: Any) -> str | None:
        if self.discretisation.size(resolution).unknowns > limits.MOST_AUTOMATIC_UNKNOWNS:
            return f"it would pass {limits.MOST_AUTOMATIC_UNKNOWNS:,} unknowns"
        return limits.size_limit(self.discretisation, resolution, self.memory)

    def to_fixed(self, level: Equilibrium) -> Refined:
        """With N, M or both given. The other one follows the decay of the coefficients."""
        discretisation, solved_at = self.discretisation, None
        for _ in range(_MOST_LEVELS):
            resolution = discretisation.next_resolution(level.state, self.rtol / 10, False)
            if solved_at == (resolution.N, resolution.M):
                break
            if limit := limits.size_limit(discretisation, resolution, self.memory):
                return Refined([level], failure=f"refinement stopped because {limit}")
            if discretisation.is_as_fixed(resolution):
                level = self._solve_at(resolution, level, self.tolerance)
                solved_at = resolution.N, resolution.M
            else:
                level = self._solve_at(resolution, level, ROUGH)
            if level.failure:
                break
        return Refined.unchecked(level)
