"""The scheme for a body with voids: rings joined to elements, always loaded in steps."""

from functools import cached_property

from petsccav.discretisations.voids.body import ManyVoids
from petsccav.discretisations.voids.layout import BodyResolution
from petsccav.discretisations.voids.state import BodyState
from petsccav.discretisations.voids.workspace import Workspace
from petsccav.driver.loading_scheme import LoadingScheme
from petsccav.errors import InputError, ParameterError
from petsccav.model.unit_problem import UnitProblem
from petsccav.results.solution import Solution
from petsccav.solvers.cholesky import PetscCholesky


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
        body = ManyVoids(unit, Workspace(unit, self._comm, self._cholesky, tiled))
        least = body.first_resolution()
        self._require_room(least, body.size(least))
        return body

    def _problem_of(self, start: Solution, state: BodyState) -> UnitProblem:
        """The state knows, even as a checkpoint that is part of the way there."""
        return state.problem._replace(load_factor=start.load_factor)
