"""`solve`: from a problem to a checked solution."""

import time
from contextlib import closing
from functools import lru_cache, partial
from typing import Any

import numpy as np

from petsccav import parallel
from petsccav.driver import provenance
from petsccav.driver.report import reported
from petsccav.driver.ring_scheme import RingScheme
from petsccav.driver.scheme import Scheme
from petsccav.driver.settings import Settings
from petsccav.driver.step_log import CheckpointLog, StepLog
from petsccav.errors import InputError, ParameterError, require_type
from petsccav.files.atomic import PathLike
from petsccav.model.bodies import Perforated
from petsccav.model.problem import Problem
from petsccav.model.reduction import reduce_problem
from petsccav.model.response import Response
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import Comm
from petsccav.results.solution import Solution
from petsccav.results.void_results import inclusion_results
from petsccav.solvers.equilibrium import Equilibrator
from petsccav.solvers.log_view import stage
from petsccav.solvers.options import SolverOptions
from petsccav.solvers.shells import keeping_petscs_copy
from petsccav.verification import limits
from petsccav.verification.memory import Memory, keep_work_arrays, memory_of
from petsccav.verification.verdict import verdict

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
    comm: Comm = None,
    options_prefix: str | None = None,
    progress: bool = False,
    checkpoint: PathLike | None = None,
) -> Solution:
    """Find the equilibrium of a problem, to a tolerance.

    Every rank must call it, and every rank gets the `Solution`. A solve that fails does not raise,
    so check `converged`.

    Args:
        problem: A `Problem`.
        rtol: The relative accuracy wanted in the energy, the cavities' sizes, the mean stresses,
            the force and any load that is found.
        scheme: "graded", or "wei-li" for the paper's discretisation, whose accuracy is not checked.
        N, M: Fix the angular and the radial resolution. Accuracy is then not checked.
        N_quad, M_quad: The paper's N' and M', which count quadrature points.
        stress_rtol: The relative accuracy wanted in the stress at every point.
        start: A `Solution` of this or a nearby problem, to start from.
        comm: An mpi4py or PETSc communicator. By default all ranks take part.
        options_prefix: If given, only PETSc options that begin with it apply.
        progress: Whether a long solve prints its load steps.
        checkpoint: A file for the last load step, from which the same call goes on after a kill.

    Example:
        >>> solution = petsccav.solve(petsccav.Problem(eps=1e-4, boundary=petsccav.Stretch(2.4, 2)))
        >>> print(solution.converged, f"{solution.energy:.5f}")
        True 22.81642
    """
    settings = Settings(rtol, scheme, N, M, N_quad, M_quad, stress_rtol)
    comm = parallel.communicator(comm)
    log = log_for(require_type("problem", problem, Problem), settings, comm, progress, checkpoint)
    solution = solve_with_log(problem, settings, start, comm, log, options_prefix)
    log.finish(solution)
    return solution


def log_for(
    problem: Problem, settings: Settings, comm: Comm, shown: bool, checkpoint: PathLike | None
) -> StepLog:
    """One cavity is solved too soon to need any."""
    if isinstance(problem.body, Perforated):
        return CheckpointLog(problem, settings, comm, shown, checkpoint)
    return StepLog()


def solve_with_log(
    problem: Problem,
    settings: Settings,
    start: Solution | None,
    comm: Comm,
    log: StepLog,
    options_prefix: str | None = None,
) -> Solution:
    """For a caller that has files to write before the log's checkpoint may go."""
    if start is not None:
        require_type("start", start, Solution)
    options = SolverOptions(options_prefix)
    with options.whole_monitor_files(comm):
        solver = Solver(settings, comm, options, memory_of(comm), log)
        return solver.solve(problem, log.resumed(start))


def _scheme_for(unit: UnitProblem, settings: Settings) -> type[Scheme[Any]]:
    """The others are imported when needed, since each import adds to a short run."""
    if isinstance(unit.body, Perforated):
        from petsccav.driver.voids_scheme import VoidsScheme

        return VoidsScheme
    if settings.scheme == "wei-li":
        from petsccav.driver.paper_scheme import PaperScheme

        return PaperScheme
    if unit.symmetry == "triaxial":
        from petsccav.driver.ball_scheme import BallScheme

        return BallScheme
    return RingScheme


def _start_warnings(start: Solution | None, problem: Problem) -> list[str]:
    def body(each: Problem) -> str:
        return f"{'an in' if each.incompressible else 'a '}compressible {each.body.kind}"

    if start is None or body(start.problem) == body(problem):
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
        comm: Comm,
        options: SolverOptions,
        memory: Memory,
        log: StepLog | None = None,
    ) -> None:
        self._settings = settings
        self._comm = comm
        self._equilibrator = Equilibrator(options)
        self._memory = memory
        self._log = log or StepLog()
        self._last: Scheme[Any] | None = None  # kept, since it learns from what it solves
        keep_work_arrays()

    def _scheme(self, unit: UnitProblem) -> Scheme[Any]:
        """Its states are of a type that only it knows. Refuses scales that are out of reach."""
        if unit.eps < limits.LEAST_EPS:
            raise ParameterError("eps", f"must be at least {limits.LEAST_EPS:g} times gamma")
        size = np.abs(unit.outer.curve.series).sum()
        if not 1 / limits.MOST_STRETCH < size < limits.MOST_STRETCH:
            raise InputError(f"the stretch must lie within a factor {limits.MOST_STRETCH:g} of 1")
        kind = _scheme_for(unit, self._settings)
        if not isinstance(self._last, kind):
            self._last = kind(
                self._equilibrator, self._settings, self._comm, self._memory, self._log
            )
        return self._last

    def require_in_reach(self, problem: Problem) -> None:
        """Raises the InputError that a solve would, without the solve."""
        unit = reduce_problem(problem)[0]
        self._scheme(unit).discretised(unit)

    def solve(self, problem: Problem, start: Solution | None = None) -> Solution:
        with (
            parallel.abort_on_failure(self._comm),
            parallel.one_thread(),
            np.errstate(all="ignore"),
            keeping_petscs_copy(self._comm),
        ):
            return self._solve(problem, start)

    def _solve(self, problem: Problem, start: Solution | None) -> Solution:
        began, settings = time.perf_counter(), self._settings
        self._equilibrator.reset()
        warnings = _material_warnings(problem) + problem.doubts(settings.rtol, settings.automatic)
        if of_another_body := _start_warnings(start, problem):
            warnings += of_another_body
            start = None
        unit, frame = reduce_problem(problem)
        with closing(self._scheme(unit)) as scheme:
            refined = scheme.solve(problem, unit, start)
            solved = time.perf_counter()
            with stage("Cav checks"):
                found = verdict(refined, settings.rtol, partial(scheme.instability, refined))
            scheme.learn(refined if found.stable else None)
        state, ended = refined.finest.state, time.perf_counter()
        timings = {"solve": solved - began, "checks": ended - solved, "total": ended - began}
        return Solution(
            problem,
            **reported(problem, frame, refined, found),
            **inclusion_results(state, problem, frame),
            warnings=(*warnings, *found.warnings),
            iterations={name: self._equilibrator.counts[name] for name in _COUNTS},
            timings=self._comm.bcast(timings),
            ranks=self._comm.size,
            versions=provenance.versions(),
            _settings=settings.as_dict(),
            _state=state,
            _frame=frame,
        )
