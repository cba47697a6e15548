"""Parameter sweeps that share the work among ranks and can be resumed."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from petsccav import parallel
from petsccav.arrays import Record
from petsccav.driver.settings import Settings
from petsccav.driver.solve import Solver
from petsccav.errors import InputError, require_count, require_type
from petsccav.files.atomic import PathLike, require_path
from petsccav.files.journal import Journal
from petsccav.files.sweep_columns import COLUMNS, FORMAT_VERSION, Row, inclusion_cells
from petsccav.files.sweep_store import SweepStore
from petsccav.model.problem import Problem
from petsccav.parallel import Comm
from petsccav.results.solution import Solution
from petsccav.solvers.options import SolverOptions
from petsccav.studies.cases import (
    FAST_AXES,
    SLOW_AXES,
    Case,
    Cases,
    grid_cases,
    table_cases,
    variable_constants,
)
from petsccav.studies.fingerprint import depends_on_the_start, identity
from petsccav.studies.progress import Progress
from petsccav.studies.sharing import Team
from petsccav.verification.memory import memory_of


def _axes_and_settings(base: Problem, keywords: Record) -> tuple[Record, Settings]:
    """A setting is an axis too, if it is given several values."""
    axes, settings = {}, {}
    for name, value in keywords.items():
        if name in Settings().as_dict() and (name not in SLOW_AXES or np.ndim(value) == 0):
            settings[name] = value
        elif name not in (*SLOW_AXES, *FAST_AXES, *variable_constants(base)):
            raise InputError(f"sweep has no argument {name!r}")
        elif value is not None:
            axes[name] = value
    return axes, Settings(**settings)


def sweep(
    problem: Problem | None = None,
    *,
    stretch: ArrayLike | None = None,
    ratio: ArrayLike | None = None,
    eps: ArrayLike | None = None,
    cases: Cases | None = None,
    output: PathLike | None = None,
    ranks_per_case: int = 1,
    progress: bool = False,
    on_solution: Callable[[int, Solution], None] | None = None,
    start: Solution | None = None,
    comm: Comm = None,
    options_prefix: str | None = None,
    **keywords: Any,
) -> list[Row]:
    """Solve a grid or a table of cases. Every rank gets a dictionary for each, in input order.

    Check `converged` in each.

    Args:
        problem: The `Problem` that the cases vary.
        stretch, ratio, eps: Axes of the grid: values of l1, of l1 / l2 and of eps.
        cases: In place of a grid, a CSV file or a list of dictionaries of inputs and labels.
        output: A CSV file for the rows. The same call goes on from it after a kill.
        ranks_per_case: How many ranks work on one case together.
        progress: Whether to show how far it has got.
        on_solution: Called as on_solution(case, solution), on one rank that solved the case.
        start: A `Solution` to start from.
        comm: An mpi4py or PETSc communicator. By default all ranks take part.
        options_prefix: If given, only PETSc options that begin with it apply.
        **keywords: Further axes: ratio3 (l1 / l3), gamma, pressure, tension, volume, dead_load and
            the material's constants. The others are those of `solve`, such as rtol.

    Example:
        >>> rows = petsccav.sweep(petsccav.Problem(), stretch=[1.5, 2.0])
        >>> [round(row["semi_major"], 2) for row in rows]
        [0.0, 1.25]
    """
    base = Problem() if problem is None else require_type("problem", problem, Problem)
    axes, settings = _axes_and_settings(
        base, {"stretch": stretch, "ratio": ratio, "eps": eps} | keywords
    )
    comm = parallel.communicator(comm)
    ranks_per_case = require_count("ranks_per_case", ranks_per_case, 1)
    if start is not None:
        require_type("start", start, Solution)
    if output is not None:
        require_path("output", output)
    if bool(axes) == (cases is not None):
        raise InputError(
            "a sweep needs either values of stretch, eps or another number, or a table of cases"
        )
    listed = parallel.on_every_rank(
        comm,
        lambda: grid_cases(base, axes) if cases is None else table_cases(base, cases, settings),
    )
    inputs = [case.cells() for case in listed]
    own_settings = [case.settings(settings) for case in listed]
    base.doubts(settings.rtol, settings.automatic)
    options = SolverOptions(options_prefix)
    memory = memory_of(comm)
    probes = (
        _refusal(Solver(own, comm, options, memory), case)
        for own, case in zip(own_settings, listed, strict=True)
    )
    if (first := next(probes)) and all(probes):
        raise first
    ours = comm.bcast(identity(base, listed, settings, start))

    with parallel.abort_on_failure(comm), ExitStack() as cleanup:
        store = None if output is None else SweepStore(output, ours, inputs, settings.rtol)
        rows: dict[int, Row] = {}
        if store is not None:
            cleanup.callback(store.close)
            rows = parallel.on_first_rank(comm, store.open)
        if output is not None and ours.start and len(rows) < len(listed):
            solver = Solver(settings, comm, options, memory)
            _require_the_same_branch(output, rows, listed, solver, start, comm)
        pending = [case for case in range(len(listed)) if case not in rows]
        pending.sort(key=lambda case: listed[case].neighbourly_order())
        meter = Progress(len(listed), "case", len(rows)) if progress and comm.rank == 0 else None
        if meter is not None:
            cleanup.callback(meter.close)
        team = cleanup.enter_context(Team(comm, ranks_per_case))
        cleanup.enter_context(options.whole_monitor_files(comm))
        solver_for = lru_cache(maxsize=1)(lambda own: Solver(own, team.group, options, memory))
        journal = None if output is None else Journal(output)
        is_first = True

        def work(job: int) -> Row:
            nonlocal is_first
            case = pending[job]
            # Where there are several equilibria, the start chooses among them for every case.
            own_start = start if is_first or depends_on_the_start(listed[case].problem) else None
            solution, results = _solve_case(solver_for(own_settings[case]), listed[case], own_start)
            row = dict.fromkeys(COLUMNS) | results | inputs[case]
            row |= {"case": case, "sweep_id": ours.sweep_id, "start": ours.start}
            row["format_version"] = FORMAT_VERSION
            is_first = is_first and solution is None

            def record() -> None:
                if on_solution is not None and solution is not None:
                    on_solution(case, solution)
                if journal is not None:
                    journal.append(row)

            parallel.on_first_rank(team.group, record)
            return row

        def collect(job: int, row: Row) -> None:
            rows[row["case"]] = row if store is None else store.with_users_cells(row)
            if store is not None:
                store.publish(rows)
            if meter is not None:
                meter.advance()

        team.run(len(pending), work, collect)
        if store is not None:
            parallel.on_first_rank(comm, lambda: store.publish(rows, final=True))
    return list(comm.bcast([rows[case] for case in sorted(rows)]))


def _refusal(solver: Solver, case: Case) -> InputError | None:
    try:
        solver.require_in_reach(case.problem)
    except InputError as refusal:
        return refusal
    return None


def _solve_case(solver: Solver, case: Case, start: Solution | None) -> tuple[Solution | None, Row]:
    if refusal := _refusal(solver, case):
        return None, {"converged": False, "reason": str(refusal)}
    solution = solver.solve(case.problem, start)
    record = solution._results()
    results = {name: record[name] for name in record if name in COLUMNS}
    results |= inclusion_cells(record)
    if (boundary := case.problem.boundary) is not None:
        found = zip(("stretch1", "stretch2"), boundary.free, solution.mean_stretches, strict=False)
        results |= {
            name: value for name, is_free, value in found if is_free and math.isfinite(value)
        }
    return solution, results | {
        "warnings": "; ".join(solution.warnings) or None,
        "seconds": round(solution.timings["total"], 4),
    }


def _require_the_same_branch(
    output: PathLike,
    rows: dict[int, Row],
    cases: list[Case],
    solver: Solver,
    start: Solution | None,
    comm: Comm,
) -> None:
    """Older rows do not record their start, so the nearest to a missing case is solved again."""
    older = [case for case, row in rows.items() if row["converged"] and not row.get("start")]
    if not older:
        return
    first_missing = next(case for case in range(len(cases)) if case not in rows)
    case = min(older, key=lambda each: abs(each - first_missing))
    again = solver.solve(cases[case].problem, start)
    if again.converged and not math.isclose(
        again.semi_major, rows[case]["semi_major"], rel_tol=0.1
    ):
        raise InputError(
            f"{output} belongs to a different sweep, with another start: its case {case} is on "
            "another branch. Give that start, or choose another output"
        )
