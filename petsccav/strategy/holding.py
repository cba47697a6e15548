"""A family of problems with the cavity's volume held, and the pressure that each one needs."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from petsccav.discretisations.protocol import State
from petsccav.model.unit_problem import UnitProblem
from petsccav.strategy.continuation import continue_to, from_cold
from petsccav.strategy.equilibrium import Equilibrium
from petsccav.strategy.refinement import Refined, Refinement

_SMOOTH = 1e-9  # a Newton step small enough for differences of the results to mean something


class Unreachable(Exception):
    """A member of the family could not be solved. The message says why."""


class HeldFamily:
    """Solves member(x) for any x, each from the nearest one solved before.

    They are solved at one moderate resolution; or, if `refined`, to the refinement's accuracy.
    """

    def __init__(
        self,
        refinement: Refinement,
        member: Callable[[float], UnitProblem],
        refined: bool = False,
        start: tuple[float, State] | None = None,
    ) -> None:
        self._refinement, self._member, self._refined = refinement, member, refined
        self._resolution = refinement.discretisation.first_resolution(generous=True)
        self._rough: dict[float, State] = dict([start] if start else [])
        self._solved: dict[float, Refined] = {}

    def _roughly(self, x: float, refinement: Refinement) -> Equilibrium:
        solver, goal = refinement.solver, refinement.discretisation
        if not self._rough:
            level = from_cold(solver, goal)
            return (
                level
                if level.failure
                else solver.transfer_and_solve(goal, level.state, self._resolution, _SMOOTH)
            )
        nearest = min(self._rough, key=lambda known: abs(known - x))
        state = self._rough[nearest]
        level = solver.solve(goal, goal.transferred([state], self._resolution), _SMOOTH, near=True)
        if level.failure and not level.final:
            halfway = continue_to(
                solver, state, self._member(nearest), goal, self._resolution, most_steps=6
            )
            level = level if halfway is None else solver.solve(goal, halfway.state, _SMOOTH, True)
        return level

    def at(self, x: float) -> Refined:
        """Raises Unreachable."""
        if x not in self._solved:
            goal = self._refinement.discretisation.for_problem(self._member(x))
            refinement = replace(self._refinement, discretisation=goal)
            level = self._roughly(x, refinement)
            outcome = refinement(level) if self._refined else Refined.unchecked(goal, level)
            if failure := outcome.failure or level.state.cavity.fault:
                raise Unreachable(failure)
            self._rough[x], self._solved[x] = level.state, outcome
        return self._solved[x]

    def surplus(self, x: float) -> float:
        """The pressure that holds the volume, less the one that the problem gives."""
        given = self._refinement.discretisation.problem.pressure
        return float(self.at(x).levels[-1].state.pressure - given)

    def results(self, x: float) -> np.ndarray:  # type: ignore[type-arg]
        level = self.at(x).levels[-1]
        return np.array([level.energy, *level.state.cavity[:2]])
