"""The scheme for a body with voids: rings joined to elements, always loaded in steps."""

from contextlib import closing
from functools import cached_property
from typing import cast

from petsccav.discretisations.voids.body import ManyVoids
from petsccav.discretisations.voids.layout import BodyResolution
from petsccav.discretisations.voids.state import BodyState
from petsccav.discretisations.voids.workspace import Workspace
from petsccav.driver.loading_scheme import LoadingScheme
from petsccav.errors import InputError, ParameterError
from petsccav.model.problem import Problem
from petsccav.model.unit_problem import UnitProblem
from petsccav.results.solution import Solution
from petsccav.solvers.cholesky import PetscCholesky
from petsccav.solvers.definiteness import is_positive_definite
from petsccav.verification.comparison import Refined


class VoidsScheme(LoadingScheme[BodyState, BodyResolution]):
    loosest = 1e-6  # every Newton step is dear

    @cached_property
    def _cholesky(self) -> PetscCholesky:
        return PetscCholesky(self._solver.options, self._comm)

    def close(self) -> None:
        self._cholesky.close()

    def discretised(self, unit: UnitProblem, start: object = None) -> ManyVoids:
        if self._settings.scheme != "graded":
            raise ParameterError("scheme", "must be graded with several voids or a box")
        for name, value in self._settings.fixed._asdict().items():
            if value is not None:
                raise ParameterError(name, "cannot be fixed with several voids or a box; give rtol")
        if self._solver.options.given(r"(tao_\w+_)?pc_type"):
            raise InputError(
                "-pc_type does not apply to several voids, whose Hessian is factorised; "
                "-voids_pc_factor_mat_solver_type chooses PETSc's package for that"
            )
        tiled = start if isinstance(start, BodyState) else None
        body = ManyVoids(
            unit, Workspace(unit, self._comm, self._cholesky, tiled, self._settings.rtol)
        )
        least = body.first_resolution()
        self._require_room(least, body.size(least))
        return body

    def instability(self, refined: Refined[BodyState]) -> str | None:
        """A pattern is not followed, since the cell cannot hold it."""
        if why := super().instability(refined):
            return why
        with closing(cast("ManyVoids", refined.body).patterns(refined.finest.state)) as hessians:
            if all(is_positive_definite(hessian, self._comm) for hessian in hessians):
                return None
        nx, ny = self._repeat
        return (
            "a pattern whose period is two cells has less energy; to follow it, give "
            f"-cav_repeat {2 * nx},{2 * ny}"
        )

    def solve(
        self, problem: Problem, unit: UnitProblem, start: Solution | None
    ) -> Refined[BodyState]:
        self._repeat = problem.repeat or (1, 1)
        return super().solve(problem, unit, start)

    def _problem_of(self, start: Solution, state: BodyState) -> UnitProblem:
        """The state knows, even as a checkpoint that is part of the way there."""
        return state.problem._replace(load_factor=start.load_factor)
