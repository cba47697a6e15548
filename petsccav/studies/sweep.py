"""Parameter sweeps that share the work among ranks and can be resumed."""

import hashlib
import json
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from petsccav import parallel
from petsccav.errors import InputError, require_count, require_type
from petsccav.files.atomic import PathLike
from petsccav.files.journal import Journal
from petsccav.files.sweep_columns import COLUMNS, FORMAT_VERSION, Row
from petsccav.files.sweep_store import SweepStore
from petsccav.model.problem import Problem, describe_problem, reduce_problem
from petsccav.results.solution import Solution
from petsccav.solvers.options import SolverOptions
from petsccav.strategy.driver import Solver
from petsccav.strategy.memory import memory_of
from petsccav.strategy.settings import Settings
from petsccav.studies.cases import Cases, grid_cases, inputs_of, neighbourly_order, table_cases
from petsccav.studies.progress import Progress
from petsccav.studies.sharing import Team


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
    comm: Any = None,
    options_prefix: str | None = None,
    **settings: Any,
) -> list[Row]:
    """Vary `problem` over a grid of stretch (l1), ratio (l1 / l2) and eps, or over `cases`.

    `cases` is a CSV file or dictionaries with any of the inputs of a row, and perhaps a label.
    `settings` are those of `solve`. Every rank gets one dictionary for each case, in input order.
    With `output`, rows go to that CSV as they finish, and the same call resumes an interrupted
    sweep. on_solution(case, solution) runs on one rank of the group that solved the case.
    """
    if unknown := settings.keys() - vars(Settings()):
        raise InputError(f"sweep has no argument {min(unknown)!r}")
    comm, checked = parallel.communicator(comm), Settings(**settings)
    ranks_per_case = require_count("ranks_per_case", ranks_per_case, 1)
    base = Problem() if problem is None else require_type("problem", problem, Problem)
    on_grid = any(values is not None for values in (stretch, ratio, eps))
    if on_grid == (cases is not None):
        raise InputError(
            "a sweep needs either values of stretch, ratio or eps, or a table of cases"
        )
    listed = parallel.on_every_rank(
        comm,
        lambda: (
            grid_cases(base, stretch, ratio, eps) if cases is None else table_cases(base, cases)
        ),
    )
    problems, inputs = [case.problem for case in listed], [case.cells() for case in listed]
    base.boundary.doubts(checked.rtol, checked.automatic)
    options, memory = SolverOptions(options_prefix), memory_of(comm)
    probe = Solver(checked, comm, options, memory)
    if all(_refusal(probe, each) for each in problems):
        probe.discretised(reduce_problem(problems[0])[0])
    sweep_id = comm.bcast(_identity(base, problems, checked))

    with parallel.abort_on_failure(comm), ExitStack() as cleanup:
        store = None if output is None else SweepStore(output, sweep_id, inputs, checked.rtol)
        rows: dict[int, Row] = {}
        if store is not None:
            cleanup.callback(store.close)
            rows = parallel.on_first_rank(comm, store.open)
        pending = [case for case in range(len(problems)) if case not in rows]
        pending.sort(key=lambda case: neighbourly_order(problems[case]))
        meter = Progress(len(problems), "case", len(rows)) if progress and comm.rank == 0 else None
        if meter is not None:
            cleanup.callback(meter.close)
        team = cleanup.enter_context(Team(comm, ranks_per_case))
        cleanup.enter_context(options.whole_monitor_files(comm))
        solver = Solver(checked, team.group, options, memory)
        journal = None if output is None else Journal(output)

        def work(job: int) -> Row:
            nonlocal start
            case = pending[job]
            solution, results = _solve_case(solver, problems[case], start)
            row = dict.fromkeys(COLUMNS) | results | inputs[case]
            row |= {"case": case, "sweep_id": sweep_id, "format_version": FORMAT_VERSION}
            start = None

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


def _identity(base: Problem, problems: list[Problem], settings: Settings) -> str:
    """A fingerprint of all that decides the rows. Resuming relies on it, so it must not change."""
    described = describe_problem(base)
    load, material = (
        {
            name: value
            for name, value in described[part].items()
            if name not in ("stretch", "p", "kappa")
        }
        for part in ("boundary", "material")
    )
    if load["kind"] == "curve":
        # Rounded, so that another machine's last bits in the series do not count. Its mean is a
        # translation, which changes no row.
        series = np.array([load["real"], load["imag"]])
        middle = series.shape[1] // 2
        series[:, middle] = 0
        size = np.abs(series).max()
        digits = np.rint(series / size * 1e11).astype(int)
        load = {
            "size": f"{size:.11e}",
            "terms": [[k - middle, *pair] for k, pair in enumerate(digits.T.tolist()) if any(pair)],
        }
    content = [
        [load, material],
        [list(inputs_of(problem).values()) for problem in problems],
        vars(settings),
    ]
    return "s" + hashlib.sha256(json.dumps(content).encode()).hexdigest()[:15]


def _refusal(solver: Solver, problem: Problem) -> InputError | None:
    try:
        solver.discretised(reduce_problem(problem)[0])
    except InputError as refusal:
        return refusal
    return None


def _solve_case(
    solver: Solver, problem: Problem, start: Solution | None
) -> tuple[Solution | None, Row]:
    if refusal := _refusal(solver, problem):
        return None, {"converged": False, "reason": str(refusal)}
    solution = solver.solve(problem, start)
    return solution, {
        name: value for name, value in solution.to_dict().items() if name in COLUMNS
    } | {
        "warnings": "; ".join(solution.warnings) or None,
        "seconds": round(solution.timings["total"], 4),
    }
