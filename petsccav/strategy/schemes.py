"""Each scheme pairs a discretisation with the way to its equilibrium. This has the default one."""

from typing import Any, Protocol

from petsccav.discretisations.protocol import Accuracy, Adaptive, Fixed
from petsccav.discretisations.ring.ring import Ring
from petsccav.model.problem import Problem
from petsccav.model.unit_problem import UnitProblem, reduce_problem
from petsccav.results.solution import Solution
from petsccav.strategy.continuation import from_cold
from petsccav.strategy.equilibrium import HANDOVER, Equilibrator, Equilibrium
from petsccav.strategy.load_factor import find_load_factor
from petsccav.strategy.loading import load_from_rest
from petsccav.strategy.memory import Memory
from petsccav.strategy.predictor import Predictor
from petsccav.strategy.refinement import Refined, Refinement
from petsccav.strategy.settings import Settings
from petsccav.strategy.stability import is_stable


class Scheme(Protocol):
    """Solves problems in turn, and may learn from those that it is told were stable."""

    def discretise(self, problem: UnitProblem, comm: Any, fixed: Fixed) -> Any: ...

    def solve(self, discretisation: Any, problem: Problem, start: Solution | None) -> Refined: ...

    def is_stable(self, refined: Refined) -> bool:
        """Raises Breakdown if it cannot tell."""

    def learn(self, stable_solution: Refined | None) -> None: ...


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
        refinement = self._refinement(discretisation, self._settings.accuracy)
        if discretisation.problem.has_branches:
            return load_from_rest(refinement, state)
        if problem.find != "pressure" and discretisation.problem.finds_pressure:
            return find_load_factor(refinement)
        predicted = self._predictor.extrapolate(refinement)
        if predicted is not None and not predicted.failure:
            return predicted
        first = self._predictor.approach(self._solver, discretisation)
        return refinement(first or from_cold(self._solver, discretisation, HANDOVER))

    def _refinement(self, discretisation: Adaptive, accuracy: Accuracy) -> Refinement:
        automatic = self._settings.automatic
        return Refinement(self._solver, discretisation, accuracy, automatic, self._memory)

    def is_stable(self, refined: Refined) -> bool:
        return is_stable(refined, self._improved)

    def _improved(self, refined: Refined, rtol: float) -> Equilibrium:
        level = refined.levels[-1]
        if not self._settings.automatic:
            return self._solver.solve(refined.discretisation, level.state, rtol, near=True)
        return self._refinement(refined.discretisation, Accuracy(rtol))(level).levels[-1]

    def learn(self, stable_solution: Refined | None) -> None:
        if stable_solution is None:
            # A buckled or unstable state would lead the next case onto a branch of its own.
            self._predictor.forget()
        else:
            states = [level.state for level in stable_solution.levels]
            solved = stable_solution.discretisation
            self._predictor.record(solved, states, stable_solution.disagreement)


def scheme_for_one_cavity(solver: Equilibrator, settings: Settings, memory: Memory) -> Scheme:
    if settings.scheme == "graded":
        return Refining(solver, settings, memory)
    from petsccav.strategy.paper_scheme import Searching  # each import adds to a short run

    return Searching(solver, settings, memory)
