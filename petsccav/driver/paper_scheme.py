"""Wei and Li's discretisation: the least of its local minima, at the resolution that is fixed."""

import math

from petsccav.continuation.straight import from_cold
from petsccav.discretisations.paper.paper import PaperRing
from petsccav.discretisations.paper.state import PaperState
from petsccav.discretisations.protocol import Accuracy
from petsccav.driver.scheme import Scheme
from petsccav.model.problem import Problem
from petsccav.model.unit_problem import UnitProblem
from petsccav.results.solution import Solution
from petsccav.solvers.equilibrium import Equilibrium
from petsccav.verification.comparison import Refined
from petsccav.verification.refinement import snes_tolerance
from petsccav.verification.stability import is_stable

_SMALL_OPENING = 2 * math.log(0.05)  # a cavity that a linear radial map hardly sees
_ON_THE_WAY = 1e-8  # in a valley, a short Newton step can still be far from the solution
_GUIDE = Accuracy(1e-7)  # any rougher, and its interpolant starts outside the valley

Level = Equilibrium[PaperState]


def _lower(first: Level, second: Level) -> Level:
    return min(first, second, key=lambda level: (level.failure is not None, level.energy))


class PaperScheme(Scheme[PaperState]):
    @property
    def _tolerance(self) -> float:
        """In the paper's valley, the distance to the solution is several times the step."""
        return snes_tolerance(self._settings.rtol / 10, loosest=1e-11)

    def discretised(self, unit: UnitProblem) -> PaperRing:
        body = PaperRing(unit, self._comm, self._settings.fixed)
        least = body.least_resolution()
        self._require_room(least, body.size(least))
        return body

    def _from_guide(self, body: PaperRing) -> Level | None:
        guide, solver = body.guide(), self._solver
        rough = from_cold(self._refinement(guide), guide)
        if rough.failure is None:
            finer = guide.next_resolution(rough.state, _GUIDE, verifying=False)
            rough = solver.solve_safely(guide, guide.resampled(rough.state, finer), _ON_THE_WAY)
        if rough.failure:
            return None
        for start in body.starts_from(rough.state):
            level = solver.solve(body, start, self._tolerance, near=False)
            if level.admissible:
                return level
        return None

    def _from_coarse(self, body: PaperRing) -> Level:
        """A narrow curved valley is short at a low resolution."""
        steps = body.coarser_resolutions()
        tolerances = [_ON_THE_WAY] * (len(steps) - 1) + [self._tolerance]
        level = self._solver.solve(body, body.cold_start(steps[0]), tolerances[0], near=False)
        for resolution, tolerance in zip(steps[1:], tolerances[1:], strict=True):
            guess = body.resampled(level.state, resolution)
            level = self._solver.solve_safely(body, guess, tolerance)
        return level

    def _lowest_minimum(self, body: PaperRing, known: PaperState | None) -> Level:
        resolution, best = body.least_resolution(), None
        if known is not None:
            guess = body.resampled(known, resolution)
            best = self._solver.solve_safely(body, guess, self._tolerance)
        if best is None or best.failure:
            best = self._from_guide(body)
        # Where the cavity is small, the energy may have both a shut and an open minimum.
        if best is None:
            best = self._from_coarse(body)
        elif not best.final and (best.failure or best.state.opening < _SMALL_OPENING):
            best = _lower(best, self._from_coarse(body))
        opened = body.cold_start(resolution)
        if not best.final and best.state.cavity.volume < opened.cavity.volume / 4:
            best = _lower(best, self._solver.solve(body, opened, self._tolerance, near=False))
        return best

    def solve(
        self, problem: Problem, unit: UnitProblem, start: Solution | None
    ) -> Refined[PaperState]:
        body = self.discretised(unit)
        # Another load's solution could lead into one of the false minima.
        known = body.adopted(start._state) if start and start.problem == problem else None
        return Refined.unchecked(body, self._lowest_minimum(body, known))

    def is_stable(self, refined: Refined[PaperState]) -> bool:
        body = self.discretised(refined.finest.problem)
        return is_stable(
            refined, lambda level, rtol: self._solver.solve(body, level.state, rtol, True)
        )
