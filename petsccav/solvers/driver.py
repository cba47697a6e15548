"""`solve`: from a problem to a checked solution."""

import math
import time
from collections import Counter
from functools import lru_cache, partial
from typing import Any

import numpy as np
from mpi4py import MPI

from petsccav import parallel
from petsccav.discrete.geometry import least_det
from petsccav.discrete.resolution import Resolution
from petsccav.errors import InputError, ParameterError, require_type
from petsccav.model.materials import material_warnings
from petsccav.model.problem import Problem, UnitProblem, reduce_problem
from petsccav.solution import Solution
from petsccav.solvers import continuation, limits, provenance
from petsccav.solvers.decay import undecayed
from petsccav.solvers.equilibrium import Equilibrator
from petsccav.solvers.ladder import Climb, Ladder, Level
from petsccav.solvers.linear import has_mumps
from petsccav.solvers.paper_scheme import solve_paper_scheme
from petsccav.solvers.petsc import stage
from petsccav.solvers.refinement import first_resolution, panel_count
from petsccav.solvers.settings import Settings
from petsccav.solvers.stability import is_stable
from petsccav.solvers.track import Track

_CLOSE_LOOK = 1e-11  # the tolerance at which instability is confirmed
_COUNTS = ("tao", "snes", "energy_evaluations", "hessians", "shortened_steps")


def solve(
    problem: Problem,
    rtol: float = 1e-8,
    *,
    scheme: str = "graded",
    N: int | None = None,
    M: int | None = None,
    N_quad: int | None = None,
    M_quad: int | None = None,
    start: Solution | None = None,
    comm: Any = None,
) -> Solution:
    """Minimise the energy, to `rtol` in the energy and both semi-axes. Check `converged`.

    Giving N or M, or scheme="wei-li", fixes the resolution, and then accuracy is not checked.
    N_quad and M_quad are the paper's N' and M'. `start` is a solution of this or a nearby problem.
    The call is collective over `comm` (all ranks by default), and every rank gets the solution.
    """
    settings = Settings(rtol, scheme, N, M, N_quad, M_quad)
    with Solver(settings, parallel.communicator(comm)) as solver:
        return solver.solve(problem, start)


class Solver:
    """Solves problems in turn. In a series, each one starts from those before it."""

    def __init__(self, settings: Settings, comm: Any, series: bool = False) -> None:
        self._settings, self._comm = settings, comm
        self._equilibrator = Equilibrator(comm, keep_factorisations=series)
        self._track = Track()
        # Freeing one large block stops glibc from handing our work arrays back to the kernel after
        # every use. Faulting them in again took half the time of a small solve.
        np.empty(30_000_000, np.uint8)
        self._memory = _memory_per_rank(comm)
        self._material_warnings = lru_cache(maxsize=1)(material_warnings)

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, *_: object) -> None:
        self._equilibrator.release()

    def solve(self, problem: Problem, start: Solution | None = None) -> Solution:
        require_type("problem", problem, Problem)
        if start is not None:
            require_type("start", start, Solution)
        with (
            parallel.abort_on_failure(self._comm),
            parallel.one_thread(),
            np.errstate(all="ignore"),
        ):
            began = time.perf_counter()
            self._equilibrator.counts.clear()
            unit, frame = reduce_problem(problem)
            if unit.symmetry == "mirror" and (self._settings.N_quad or 0) % 2:
                unit = unit._replace(symmetry="none")  # an odd count of angles has no such symmetry
            climb = self._climb(problem, unit, start)
            solved = time.perf_counter()
            with stage("Cav checks"):
                report = self._verdict(unit, climb, problem.gamma)
            counts: Counter[str] = self._equilibrator.counts
            ended = time.perf_counter()
            report |= {
                "iterations": {name: counts[name] for name in _COUNTS},
                "timings": self._comm.bcast(
                    {"solve": solved - began, "checks": ended - solved, "total": ended - began}
                ),
                "ranks": self._comm.size,
                "versions": provenance.versions(),
            }
            state = climb.levels[-1].state
            return Solution(
                problem, **report, _settings=vars(self._settings), _state=state, _frame=frame
            )

    def _objection(self, resolution: Resolution, symmetry: str) -> str | None:
        return limits.objection(resolution, symmetry, self._comm.size, self._memory, has_mumps())

    def _ladder(self, unit: UnitProblem, settings: Settings) -> Ladder:
        objection = partial(self._objection, symmetry=unit.symmetry)
        return Ladder(self._equilibrator, unit, settings, objection)

    def _least_resolution(self, unit: UnitProblem) -> Resolution:
        """What the user fixed, with a small value for the rest."""
        settings = self._settings
        M, panels = settings.M or 8, panel_count(unit.eps) if settings.scheme == "graded" else 1
        degrees = tuple(M // panels + (i < M % panels) for i in range(min(M, panels)))
        return Resolution(
            settings.scheme, settings.N or 2, degrees, settings.N_quad, settings.M_quad
        )

    def require_feasible(self, unit: UnitProblem) -> None:
        """Refuse at once what is out of reach."""
        if unit.eps < limits.LEAST_EPS:
            raise ParameterError("eps", f"must be at least {limits.LEAST_EPS:g} times gamma")
        if not 1 / limits.MOST_STRETCH < np.abs(unit.curve.series).sum() < limits.MOST_STRETCH:
            raise InputError(f"the stretch must lie within a factor {limits.MOST_STRETCH:g} of 1")
        least = self._least_resolution(unit)
        # The paper's scheme is tested for stability at its own resolution.
        symmetry = "mirror" if unit.symmetry == "radial" and not least.graded else unit.symmetry
        if why := self._objection(least, symmetry):
            raise InputError(f"the problem is too large: {why}; choose a smaller N or M")

    def _climb(self, problem: Problem, unit: UnitProblem, start: Solution | None) -> Climb:
        self.require_feasible(unit)
        settings, solver = self._settings, self._equilibrator
        ladder = self._ladder(unit, settings)
        if start is not None and start.scheme != settings.scheme:
            start = None  # the schemes have different unknowns
        if settings.scheme == "wei-li":
            # Another load's solution could lead this scheme into one of its false minima.
            known = start._state if start is not None and start.problem == problem else None
            goal = self._least_resolution(unit)
            outcome = solve_paper_scheme(solver, unit, goal, ladder.tolerance, known)
            return Climb([Level(outcome)], failure=outcome.failure)
        if start is not None and start.converged:
            self._track.restart(reduce_problem(start.problem)[0], start._state)
        climb = self._track.follow(ladder)
        if climb is None or climb.failure:
            climb = self._graded_climb(ladder, unit)
        self._track.record(unit, climb)
        return climb

    def _graded_climb(self, ladder: Ladder, unit: UnitProblem) -> Climb:
        solver, resolution = self._equilibrator, first_resolution(unit, self._settings.M)
        first = self._track.approach(solver, unit, resolution)
        first = first or continuation.from_cold(solver, unit, resolution)
        if first.failure:
            return Climb([Level(first)], failure=first.failure)
        climb = ladder.to_tolerance if self._settings.automatic else ladder.to_fixed
        return climb(Level(first))

    def _is_stable(self, unit: UnitProblem, climb: Climb) -> bool:
        level, solver = climb.levels[-1], self._equilibrator
        if level.equilibrium.definite and is_stable(unit, level.state, self._comm):
            return True
        # A narrow margin can be lost in the error of the stresses, so look again more closely.
        if self._settings.automatic:
            ladder = self._ladder(unit, Settings(_CLOSE_LOOK))
            closer = ladder.to_tolerance(level).levels[-1].equilibrium
        else:
            closer = solver.solve(unit, level.state, _CLOSE_LOOK, near=True)
        # That may have slid off a saddle, and then it says nothing of the state that we return.
        same = math.isclose(
            closer.energy, level.equilibrium.energy, rel_tol=climb.error_estimate or 1e-12
        )
        return same and closer.definite and is_stable(unit, closer.state, self._comm)

    def _verdict(self, unit: UnitProblem, climb: Climb, gamma: float) -> dict[str, Any]:
        level, settings = climb.levels[-1], self._settings
        state, cavity, failure = level.state, level.cavity, climb.failure
        warnings = list(self._material_warnings(unit.material))
        min_det = climb.min_det or least_det(state, unit.symmetry, self._comm)
        if not failure and level.equilibrium.step > max(settings.rtol, 1e-8):
            failure = f"SNES stopped a relative step of {level.equilibrium.step:.1e} short"
        if not failure and not cavity.simple:
            failure = "the deformed cavity crosses itself"
        if not failure and not min_det > 0:
            inverted = f"det F falls to {min_det:.1e} between the quadrature points"
            failure = inverted + "; raise N and M, or leave them automatic"
        stable = None
        if not failure:
            stable = self._is_stable(unit, climb)
            if not stable:
                warnings.append("the equilibrium is unstable: a nearby state has less energy")
        if not settings.automatic and not failure:
            warnings += undecayed(unit, state, settings.rtol)
        return {
            "converged": failure is None,
            "energy": level.equilibrium.energy * gamma**2,
            "semi_major": cavity.semi_major * gamma,
            "semi_minor": cavity.semi_minor * gamma,
            "cavity_area": cavity.area * gamma**2,
            "min_det": min_det,
            "error_estimate": climb.error_estimate,
            "stable": stable,
            "N": state.resolution.N,
            "M": state.resolution.M,
            "reason": failure or ("tolerance met" if settings.automatic else "resolution fixed"),
            "warnings": tuple(warnings),
        }


def _memory_per_rank(comm: Any) -> float:
    if comm.size == 1:
        return limits.installed_memory()
    hosts = comm.allgather((MPI.Get_processor_name(), limits.installed_memory()))
    ranks_on = Counter(host for host, _ in hosts)
    return float(min(memory / ranks_on[host] for host, memory in hosts))
