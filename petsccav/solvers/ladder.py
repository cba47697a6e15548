"""From coarse to fine: until the tolerance is met, or up to the resolution that the user fixed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from petsccav.discrete.geometry import Cavity, least_det, measure_cavity
from petsccav.discrete.resolution import Resolution
from petsccav.discrete.state import State
from petsccav.model.materials import StoredEnergy
from petsccav.model.problem import UnitProblem
from petsccav.solvers import continuation, limits
from petsccav.solvers.decay import decay_of, outline_remainder, radial_errors, unresolved_boundary
from petsccav.solvers.equilibrium import Equilibrator, Equilibrium
from petsccav.solvers.refinement import Planner
from petsccav.solvers.settings import Settings
from petsccav.spectral.fourier import resized

_MOST_LEVELS = 10
_ROUNDING = 1e-13  # no estimate is smaller: sums of this many terms are no better


@dataclass
class Level:
    """An equilibrium with its measurements."""

    equilibrium: Equilibrium

    @cached_property
    def cavity(self) -> Cavity:
        return measure_cavity(self.state)

    @property
    def state(self) -> State:
        return self.equilibrium.state


@dataclass
class Climb:
    """The last levels reached, coarse first, and the verdict on the finest."""

    levels: list[Level]
    error_estimate: float | None = None
    failure: str | None = None
    min_det: float | None = None
    disagreement: float | None = None  # the part of the estimate that resolution decides


def _difference(coarse: Level, fine: Level, material: StoredEnergy) -> float:
    """How far the coarse level is from the fine one, in the results and all along the cavity."""
    pairs = [
        (coarse.equilibrium.energy, fine.equilibrium.energy),
        (coarse.cavity.semi_major, fine.cavity.semi_major),
        (coarse.cavity.semi_minor, fine.cavity.semi_minor),
    ]
    # An energy that vanishes at rest is judged against the material's modulus, not against itself.
    modulus = abs(material.derivatives(np.float64(2), np.float64(1)).I)
    scales = [max(abs(fine.equilibrium.energy), 1e-6 * modulus), *fine.cavity[:2]]
    results = max(abs(a - b) / scale for (a, b), scale in zip(pairs, scales, strict=True))
    # Single values can agree by accident; the whole outline cannot.
    outline = fine.state.outlines[0]
    change = np.linalg.norm(outline - resized(coarse.state.outlines[0], len(outline)))
    return float(max(results, change / (2 * abs(outline[0]))))


@dataclass(frozen=True)
class Ladder:
    """The refinement of one problem."""

    solver: Equilibrator
    problem: UnitProblem
    settings: Settings
    objection: Callable[[Resolution], str | None]

    @property
    def tolerance(self) -> float:
        """For SNES: far enough below rtol to leave the estimate to the discretisation."""
        loosest = 1e-10 if self.settings.scheme == "graded" else 1e-11
        return min(max(1e-2 * self.settings.rtol, 1e-13), loosest)

    @property
    def coarse_tolerance(self) -> float:
        """For a level that serves only the estimate, which counts the step that it has left."""
        return 20 * self.tolerance

    def _refined(self, level: Level, resolution: Resolution, tolerance: float) -> Level:
        return Level(
            continuation.refined(self.solver, self.problem, level.state, resolution, tolerance)
        )

    def judge(self, coarse: Level, fine: Level) -> Climb:
        """The coarse level's error, taken as a bound for the fine one's."""
        hidden = unresolved_boundary(self.problem, fine.state)
        # The levels could share an error by chance, so the fine one's own tails count as well.
        tails = outline_remainder(fine.state) + radial_errors(fine.state).max()
        disagreement = _difference(coarse, fine, self.problem.material) + float(tails)
        estimate = max(
            disagreement + coarse.equilibrium.step + 2 * fine.equilibrium.step,
            float(hidden[min(fine.state.resolution.N // 2, len(hidden) - 1)]),
            _ROUNDING,
        )
        climb = Climb([coarse, fine], estimate, disagreement=disagreement)
        if estimate > self.settings.rtol:
            climb.failure = (
                f"the error estimate {estimate:.1e} is above rtol = {self.settings.rtol:g}"
            )
        elif (det := least_det(fine.state, self.problem.symmetry, self.solver.comm)) > 0:
            climb.min_det = det
        else:
            climb.failure = f"det F falls to {det:.1e} between the quadrature points"
        return climb

    def to_tolerance(self, level: Level) -> Climb:
        """Refine until two successive levels, the second finer in every respect, agree."""
        planner, climb = Planner(self.problem, None, None), Climb([level])
        aim = max(self.settings.rtol, _ROUNDING) / 2
        target, verifying, setbacks = aim, False, 0
        for _ in range(_MOST_LEVELS):
            resolution = planner.next(level.state, target, verifying)
            if limit := self._limit(resolution):
                resolution = planner.next(level.state, np.inf, verifying=True)
                limit = self._limit(resolution)
            if limit:
                return self._given_up(climb, f"refinement stopped because {limit}")
            finer = self._refined(
                level, resolution, self.tolerance if verifying else self.coarse_tolerance
            )
            if failure := finer.equilibrium.failure:
                return self._given_up(
                    climb, f"at N = {resolution.N}, M = {resolution.M}, {failure}"
                )
            last = climb.error_estimate
            climb = self.judge(level, finer) if verifying else Climb([finer])
            if verifying and climb.failure is None:
                return climb
            if last is not None and climb.error_estimate is not None:
                setbacks += climb.error_estimate > last / 2
                if setbacks >= 3 or (setbacks and climb.error_estimate < 1e-12):
                    return self._given_up(climb, "refinement no longer reduces it")
            if climb.error_estimate is not None:
                if climb.error_estimate > 0.1 and resolution.N > 100:
                    return self._given_up(climb, "the solution does not appear to be smooth")
                # Near the critical stretch errors are amplified, so aim lower by what was seen.
                foreseen = decay_of(level.state).worst / climb.error_estimate
                target = aim * float(np.clip(foreseen, 1e-4, 1))
            level, verifying = finer, True
        return self._given_up(climb, f"refinement stopped after {_MOST_LEVELS} levels")

    def _limit(self, resolution: Resolution) -> str | None:
        size = limits.unknown_count(resolution, self.problem.symmetry)
        if size > limits.MOST_AUTOMATIC_UNKNOWNS:
            return f"it would pass {limits.MOST_AUTOMATIC_UNKNOWNS:,} unknowns"
        return self.objection(resolution)

    @staticmethod
    def _given_up(climb: Climb, why: str) -> Climb:
        return replace(climb, failure="; ".join(filter(None, [climb.failure, why])))

    def to_fixed(self, level: Level) -> Climb:
        """The graded scheme with N, M or both given; the other one follows the decay."""
        settings = self.settings
        planner = Planner(self.problem, settings.N, settings.M)
        if self.problem.symmetry != "radial" and (settings.N or 0) * (settings.M or 0) > 1000:
            # One cheap level in between spares the large one a second factorisation.
            between = Planner(self.problem, None, None).next(level.state, 1e-4, verifying=False)
            if (settings.N or 0) > between.N and (settings.M or 0) > between.M:
                middle = self._refined(level, between, continuation.ROUGH)
                level = level if middle.equilibrium.failure else middle
        for attempt in range(_MOST_LEVELS):
            resolution = planner.next(level.state, settings.rtol / 10, verifying=False)
            resolution = replace(
                resolution, N_quad=settings.N_quad or resolution.N_quad, M_quad=settings.M_quad
            )
            reached = level.state.resolution
            if attempt and (resolution.N, resolution.M) == (reached.N, reached.M):
                break
            if limit := self.objection(resolution):
                return Climb([level], failure=f"refinement stopped because {limit}")
            level = self._refined(level, resolution, self.tolerance)
            if level.equilibrium.failure:
                break
        return Climb([level], failure=level.equilibrium.failure)
