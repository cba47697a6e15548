"""The way to an equilibrium of Wei and Li's discretisation."""

from typing import Any

from petsccav.discretisations.paper.paper import PaperRing
from petsccav.discretisations.protocol import Fixed, Guided
from petsccav.model.problem import Problem
from petsccav.model.unit_problem import UnitProblem
from petsccav.results.solution import Solution
from petsccav.strategy.equilibrium import Equilibrator, Equilibrium
from petsccav.strategy.lowest_minimum import lowest_minimum
from petsccav.strategy.memory import Memory
from petsccav.strategy.refinement import Refined, snes_tolerance
from petsccav.strategy.settings import Settings
from petsccav.strategy.stability import is_stable


class Searching:
    """At one resolution, from several starts."""

    def __init__(self, solver: Equilibrator, settings: Settings, memory: Memory) -> None:
        # In the paper's valley, the distance to the solution is several times the step.
        self._solver, self._tolerance = solver, snes_tolerance(settings.rtol / 10, loosest=1e-11)

    def discretise(self, problem: UnitProblem, comm: Any, fixed: Fixed) -> Guided:
        return PaperRing(problem, comm, fixed)

    def solve(self, discretisation: Guided, problem: Problem, start: Solution | None) -> Refined:
        # Another load's solution could lead into one of the false minima.
        known = discretisation.adopted(start._state) if start and start.problem == problem else None
        lowest = lowest_minimum(self._solver, discretisation, self._tolerance, known)
        return Refined.unchecked(discretisation, lowest)

    def is_stable(self, refined: Refined) -> bool:
        return is_stable(refined, self._improved)

    def _improved(self, refined: Refined, rtol: float) -> Equilibrium:
        return self._solver.solve(refined.discretisation, refined.levels[-1].state, rtol, near=True)

    def learn(self, stable_solution: Refined | None) -> None:
        """Nothing, for the same reason."""
