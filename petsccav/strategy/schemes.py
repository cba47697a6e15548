"""Each scheme pairs a discretisation with the way to its equilibrium. The choice is made here."""

from collections.abc import Callable
from typing import Any, Protocol

from petsccav.discretisations.paper.paper import PaperRing
from petsccav.discretisations.protocol import Adaptive, Fixed, Guided
from petsccav.discretisations.ring.ring import Ring
from petsccav.model.problem import Problem, UnitProblem, reduce_problem
from petsccav.results.solution import Solution
from petsccav.strategy.continuation import from_cold
from petsccav.strategy.equilibrium import Equilibrator, Equilibrium
from petsccav.strategy.lowest_minimum import lowest_minimum
from petsccav.strategy.memory import Memory
from petsccav.strategy.predictor import Predictor
from petsccav.strategy.refinement import Refined, Refinement, snes_tolerance
from petsccav.strategy.settings import Settings


class Scheme(Protocol):
    """Solves problems in turn, and may learn from those that it is told were stable."""

    def discretise(self, problem: UnitProblem, comm: Any, fixed: Fixed) -> Any: ...

    def solve(self, discretisation: Any, problem: Problem, start: Solution | None) -> Refined: ...

    def improve(self, discretisation: Any, level: Equilibrium, rtol: float) -> Equilibrium: ...

    def learn(self, discretisation: Any, stable_solution: Refined | None) -> None: ...


class Refining:
    """From a prediction or a rough solution, through ever finer levels."""

    def __init__(self, solver: Equilibrator, settings: Settings, memory: Memory) -> None:
        self._solver, self._settings, self._memory = solver, settings, memory
        self._predictor = Predictor()

    def discretise(self, problem: UnitProblem, comm: Any, fixed: Fixed) -> Adaptive:
        return Ring(problem, comm, fixed)

    def solve(self, discretisation: Adaptive, problem: Problem, start: Solution | None) -> Refined:
        state = discretisation.adopted(start._state) if start and start.converged else None
        if start is not None and state is not None:
            self._predictor.forget()
            origin = discretisation.for_problem(reduce_problem(start.problem)[0])
            self._predictor.record(origin, [state], None)
        automatic = self._settings.automatic
        refinement = Refinement(self._solver, discretisation, self._settings.rtol, self._memory)
        predicted = self._predictor.extrapolate(refinement, automatic)
        if predicted is not None and not predicted.failure:
            return predicted
        first = self._predictor.approach(self._solver, discretisation)
        first = first or from_cold(self._solver, discretisation)
        if first.failure:
            return Refined.unchecked(first)
        return refinement.to_tolerance(first) if automatic else refinement.to_fixed(first)

    def improve(self, discretisation: Adaptive, level: Equilibrium, rtol: float) -> Equilibrium:
        if not self._settings.automatic:
            return self._solver.solve(discretisation, level.state, rtol, near=True)
        refinement = Refinement(self._solver, discretisation, rtol, self._memory)
        return refinement.to_tolerance(level).levels[-1]

    def learn(self, discretisation: Adaptive, stable_solution: Refined | None) -> None:
        if stable_solution is None:
            # A buckled or unstable state would lead the next case onto a branch of its own.
            self._predictor.forget()
        else:
            states = [level.state for level in stable_solution.levels]
            self._predictor.record(discretisation, states, stable_solution.disagreement)


class Searching:
    """At one resolution, from several starts."""

    def __init__(self, solver: Equilibrator, settings: Settings, memory: Memory) -> None:
        # In the paper's valley, the distance to the solution is several times the step.
        self._solver, self._tolerance = solver, snes_tolerance(settings.rtol, loosest=1e-11)

    def discretise(self, problem: UnitProblem, comm: Any, fixed: Fixed) -> Guided:
        return PaperRing(problem, comm, fixed)

    def solve(self, discretisation: Guided, problem: Problem, start: Solution | None) -> Refined:
        # Another load's solution could lead into one of the false minima.
        known = discretisation.adopted(start._state) if start and start.problem == problem else None
        return Refined.unchecked(
            lowest_minimum(self._solver, discretisation, self._tolerance, known)
        )

    def improve(self, discretisation: Guided, level: Equilibrium, rtol: float) -> Equilibrium:
        return self._solver.solve(discretisation, level.state, rtol, near=True)

    def learn(self, discretisation: Guided, stable_solution: Refined | None) -> None:
        """Nothing, for the same reason."""


SCHEMES: dict[str, Callable[[Equilibrator, Settings, Memory], Scheme]] = {
    "graded": Refining,
    "wei-li": Searching,
}
