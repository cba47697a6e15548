"""The scheme for a body with voids: rings joined to elements, always loaded in steps."""

from contextlib import closing
from dataclasses import replace
from functools import cached_property
from typing import cast

from petsccav.discretisations.voids import corner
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

_LOOSER, _LOOSEST = 10.0, 1e-3  # a step of the first grades one or two levels less deeply


def _short_of(rtol: float, refined: Refined[BodyState], looser: float) -> Refined[BodyState]:
    """What was solved to the looser tolerance, judged by the one that was asked for."""
    if refined.failure or (estimate := refined.error_estimate or 0) <= rtol:
        return refined
    return refined.given_up(
        f"the error estimate {estimate:.1e} is above rtol = {rtol:g}, because smaller elements "
        f"are crushed in a corner between a held and a free face; give -cav_rtol {looser:g}"
    )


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
        refined, asked = super().solve(problem, unit, start), self._settings
        try:
            while self._is_a_corners_doing(refined):
                self._settings = replace(asked, rtol=min(_LOOSER * self._settings.rtol, _LOOSEST))
                self._milestone = None
                looser = super().solve(problem, unit, None)
                refined = _short_of(asked.rtol, looser, self._settings.rtol)
        finally:
            self._settings = asked
        return refined

    def _is_a_corners_doing(self, refined: Refined[BodyState]) -> bool:
        """Whether it may have failed because the tolerance graded too deeply into a corner."""
        state, failure = refined.finest.state, refined.failure
        if not failure or refined.explained or not corner.could_be_shallower(state):
            return False
        if (refined.error_estimate or 1) <= self._settings.rtol or self._settings.rtol >= _LOOSEST:
            return False
        return corner.CRUSHED in failure or corner.is_overstrained(state)

    def _problem_of(self, start: Solution, state: BodyState) -> UnitProblem:
        """The state knows, even as a checkpoint that is part of the way there."""
        return state.problem._replace(load_factor=start.load_factor)
