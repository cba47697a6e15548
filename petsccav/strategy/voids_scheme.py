"""The way to an equilibrium of a body with several voids."""

from typing import Any

from petsccav.discretisations.protocol import Fixed, Stepped
from petsccav.discretisations.voids.body import ManyVoids
from petsccav.errors import InputError, ParameterError
from petsccav.model.problem import Problem
from petsccav.model.unit_problem import UnitProblem
from petsccav.results.solution import Solution
from petsccav.solvers.cholesky import PetscCholesky
from petsccav.solvers.options import SolverOptions
from petsccav.strategy.competition import Loading
from petsccav.strategy.equilibrium import Equilibrator
from petsccav.strategy.memory import Memory
from petsccav.strategy.refinement import Refined, Refinement
from petsccav.strategy.settings import Settings
from petsccav.strategy.step_log import StepLog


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
        self._announce = log.level if log else lambda _: None
        self._cholesky: PetscCholesky | None = None

    def close(self) -> None:
        if self._cholesky is not None:
            self._cholesky.close()

    def discretise(self, problem: UnitProblem, comm: Any, fixed: Fixed) -> Stepped:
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
        refinement = Refinement(
            self._solver, discretisation, accuracy, True, self._memory, 1e-7, self._announce
        )
        return self._loading.solve(refinement, start)

    def is_stable(self, refined: Refined) -> bool:
        """The loading has tested it, so as to leave any saddle."""
        return bool(refined.stable)

    def learn(self, stable_solution: Refined | None) -> None:
        """The loading keeps its own last step."""
