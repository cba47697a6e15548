"""`solve`: from a problem to a checked solution."""

import time
from contextlib import closing
from functools import lru_cache, partial
from typing import Any

import numpy as np

from petsccav import parallel
from petsccav.discretisations.protocol import Discretisation
from petsccav.errors import InputError, ParameterError, require_type
from petsccav.files.atomic import PathLike
from petsccav.model.problem import Problem
from petsccav.model.response import Response
from petsccav.model.unit_problem import UnitProblem, reduce_problem
from petsccav.results.solution import Solution
from petsccav.solvers.log_view import stage
from petsccav.solvers.options import SolverOptions
from petsccav.solvers.shells import keeping_petscs_copy
from petsccav.strategy import limits, provenance
from petsccav.strategy.equilibrium import Equilibrator
from petsccav.strategy.memory import Memory, keep_work_arrays, memory_of
from petsccav.strategy.schemes import Scheme, scheme_for_one_cavity
from petsccav.strategy.settings import Settings
from petsccav.strategy.step_log import StepLog
from petsccav.strategy.verdict import verdict

_COUNTS = ("tao", "snes", "energy_evaluations", "hessians", "hessian_products", "shortened_steps")
_response_warnings = lru_cache(maxsize=1)(Response.warnings)


def _material_warnings(problem: Problem) -> list[str]:
    return _response_warnings(problem.response) + problem.response.default_warnings()


def solve(
    problem: Problem,
    rtol: float = 1e-8,
    *,
    scheme: str = "graded",
    N: int | None = None,
    M: int | None = None,
    N_quad: int | None = None,
    M_quad: int | None = None,
    stress_rtol: float | None = None,
    start: Solution | None = None,
    comm: Any = None,
    options_prefix: str | None = None,
    progress: bool = False,
    checkpoint: PathLike | None = None,
) -> Solution:
    """Minimise the energy, to `rtol` in the energy and both semi-axes. Check `converged`.

    Giving N or M, or scheme="wei-li", fixes the resolution, and then accuracy is not checked.
    `stress_rtol` also bounds the error of the stresses at every point.
    N_quad and M_quad are the paper's N' and M'. `start` is a solution of this or a nearby problem.
    The call is collective over `comm` (all ranks by default), and every rank gets the solution.
    With an `options_prefix`, only PETSc options that begin with it apply.
    Several voids are loaded in steps. `progress` prints those of a long solve. The last is kept in
    the file `checkpoint`, from which the same call goes on after a kill.
    """
    settings = Settings(rtol, scheme, N, M, N_quad, M_quad, stress_rtol)
    comm = parallel.communicator(comm)
    log = StepLog(require_type("problem", problem, Problem), settings, comm, progress, checkpoint)
    solution = solve_with_log(problem, settings, start, comm, log, options_prefix)
    log.finish(solution)
    return solution


def solve_with_log(
    problem: Problem,
    settings: Settings,
    start: Solution | None,
    comm: Any,
    log: StepLog,
    options_prefix: str | None = None,
) -> Solution:
    """For a caller that has files to write before the log's checkpoint may go."""
    options = SolverOptions(options_prefix)
    with options.whole_monitor_files(comm):
        solver = Solver(settings, comm, options, memory_of(comm), log)
        return solver.solve(problem, log.resumed() or start)


def _start_warnings(start: Solution | None, problem: Problem) -> list[str]:
    """For one cavity. The loading of several voids says for itself what it passed over."""

    def body(each: Problem) -> str:
        shape = "body with voids" if each.all_voids else "ring" if each.dim == 2 else "ball"
        return f"an incompressible {shape}" if each.incompressible else f"a compressible {shape}"

    if start is None or problem.all_voids or body(start.problem) == body(problem):
        return []
    return [
        f"the start is of another body, {body(start.problem)}, and was passed over; these results "
        f"are of {body(problem)}"
    ]


class Solver:
    """Solves problems in turn. Each one may start from those before it."""

    def __init__(
        self,
        settings: Settings,
        comm: Any,
        options: SolverOptions,
        memory: Memory,
        log: StepLog | None = None,
    ) -> None:
        self._settings, self._comm, self._memory = settings, comm, memory
        self._equilibrator = Equilibrator(options)
        self._one_cavity = scheme_for_one_cavity(self._equilibrator, settings, memory)
        self._options, self._log = options, log
        self._many: Any = None
        keep_work_arrays()

    def _scheme(self, unit: UnitProblem) -> Scheme:
        if unit.body is None:
            return self._one_cavity
        from petsccav.strategy.voids_scheme import Stepping  # each import adds to a short run

        self._many = self._many or Stepping(
            self._equilibrator, self._settings, self._memory, self._options, self._log
        )
        return self._many

    def close(self) -> None:
        """Frees what PETSc holds. The next solve may still start from the last."""
        if self._many is not None:
            self._many.close()

    def discretised(self, unit: UnitProblem) -> Discretisation:
        """Refuses at once what is out of reach."""
        if unit.eps < limits.LEAST_EPS:
            raise ParameterError("eps", f"must be at least {limits.LEAST_EPS:g} times gamma")
        if not 1 / limits.MOST_STRETCH < np.abs(unit.curve.series).sum() < limits.MOST_STRETCH:
            raise InputError(f"the stretch must lie within a factor {limits.MOST_STRETCH:g} of 1")
        discretisation = self._scheme(unit).discretise(unit, self._comm, self._settings.fixed)
        least = discretisation.least_resolution()
        if why := limits.size_limit(discretisation, least, self._memory):
            advice = "; choose a smaller N or M" * (not self._settings.automatic)
            raise InputError(f"the problem is too large: {why}{advice}")
        return discretisation

    def solve(self, problem: Problem, start: Solution | None = None) -> Solution:
        require_type("problem", problem, Problem)
        if start is not None:
            require_type("start", start, Solution)
        settings = self._settings
        with (
            parallel.abort_on_failure(self._comm),
            parallel.one_thread(),
            np.errstate(all="ignore"),
            closing(self),
            keeping_petscs_copy(self._comm),
        ):
            began = time.perf_counter()
            self._equilibrator.reset()
            doubts = problem.doubts(settings.rtol, settings.automatic)
            unit, frame = reduce_problem(problem)
            scheme, discretisation = self._scheme(unit), self.discretised(unit)
            refined = scheme.solve(discretisation, problem, start)
            solved = time.perf_counter()
            with stage("Cav checks"):
                stability = partial(scheme.is_stable, refined)
                report = verdict(refined, settings, stability, problem, frame)
            scheme.learn(refined if report["stable"] else None)
            ended = time.perf_counter()
            doubts += _start_warnings(start, problem)
            report |= {
                "warnings": (*_material_warnings(problem), *doubts, *report["warnings"]),
                "iterations": {name: self._equilibrator.counts[name] for name in _COUNTS},
                "timings": self._comm.bcast(
                    {"solve": solved - began, "checks": ended - solved, "total": ended - began}
                ),
                "ranks": self._comm.size,
                "versions": provenance.versions(),
            }
            state = refined.levels[-1].state
            return Solution(problem, **report, _settings=vars(settings), _state=state, _frame=frame)
