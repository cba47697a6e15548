"""Each scheme pairs a discretisation with the way to its equilibrium. The choice is made here."""

from collections.abc import Callable
from typing import Any, Protocol

from petsccav.discretisations.paper.paper import PaperRing
from petsccav.discretisations.protocol import Accuracy, Adaptive, Fixed, Guided, Stepped
from petsccav.discretisations.ring.ring import Ring
from petsccav.errors import InputError, ParameterError
from petsccav.model.problem import Problem
from petsccav.model.unit_problem import UnitProblem, reduce_problem
from petsccav.results.solution import Solution
from petsccav.solvers.cholesky import PetscCholesky
from petsccav.solvers.options import SolverOptions
from petsccav.strategy.competition import Loading
from petsccav.strategy.continuation import from_cold
from petsccav.strategy.equilibrium import HANDOVER, Equilibrator, Equilibrium
from petsccav.strategy.load_factor import find_load_factor
from petsccav.strategy.loading import load_from_rest
from petsccav.strategy.lowest_minimum import lowest_minimum
from petsccav.strategy.memory import Memory
from petsccav.strategy.predictor import Predictor
from petsccav.strategy.refinement import Refined, Refinement, snes_tolerance
from petsccav.strategy.settings import Settings
from petsccav.strategy.stability import is_stable
from petsccav.strategy.step_log import StepLog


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


class Stepping:
    """Several voids: from rest in steps of the load, then through ever finer levels."""

    def __init__(
        self,
        solver: Equilibrator,
        settings: Settings,
        memory: Memory,
        options: SolverOptions,
        log: StepLog | None,
    ) -> None:
        self._solver = solver
        self._settings = settings
        self._memory = memory
        self._options = options
        self._loading = Loading(solver, memory, log.step if log else lambda _: None)
        self._cholesky: PetscCholesky | None = None

    def close(self) -> None:
        if self._cholesky is not None:
            self._cholesky.close()

    def discretise(self, problem: UnitProblem, comm: Any, fixed: Fixed) -> Stepped:
        from petsccav.discretisations.voids.body import ManyVoids

        if self._settings.scheme != "graded":
            raise ParameterError("scheme", "must be graded with several voids or a box")
        for name in (name for name, value in fixed._asdict().items() if value is not None):
            raise ParameterError(name, "cannot be fixed with several voids or a box; give rtol")
        if self._options.given(r"(tao_\w+_)?pc_type"):
            raise InputError(
                "-pc_type does not apply to several voids, whose Hessian is factorised; "
                "-voids_pc_factor_mat_solver_type chooses PETSc's package for that"
            )
        self._cholesky = self._cholesky or PetscCholesky(self._options, comm)
        return ManyVoids(problem, comm, self._cholesky)

    def solve(self, discretisation: Stepped, problem: Problem, start: Solution | None) -> Refined:
        accuracy = self._settings.accuracy
        refinement = Refinement(self._solver, discretisation, accuracy, True, self._memory, 1e-7)
        return self._loading.solve(refinement, start)

    def is_stable(self, refined: Refined) -> bool:
        """The loading has tested it, so as to leave any saddle."""
        return bool(refined.stable)

    def learn(self, stable_solution: Refined | None) -> None:
        """The loading keeps its own last step."""


SCHEMES: dict[str, Callable[[Equilibrator, Settings, Memory], Scheme]] = {
    "graded": Refining,
    "wei-li": Searching,
}
