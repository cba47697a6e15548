"""petsccav sweep."""

import os
import signal
from collections import Counter
from pathlib import Path

from petsccav import parallel
from petsccav.arrays import Record
from petsccav.cli.findings import openings, peaks
from petsccav.cli.main import warn
from petsccav.cli.material import MaterialChoice
from petsccav.cli.options import Options
from petsccav.cli.request import read_problem, read_settings, read_start
from petsccav.cli.screen import print_table
from petsccav.cli.solve import write_file
from petsccav.errors import InputError
from petsccav.files.sweep_columns import Row
from petsccav.files.tables import REMARKS
from petsccav.model.problem import Problem
from petsccav.model.surface import SURFACE_LOADS
from petsccav.results.solution import Solution
from petsccav.results.sweep_curves import sought_load
from petsccav.studies.cases import (
    FAST_AXES,
    SLOW_AXES,
    keeps_other_stretch,
    read_cases,
)
from petsccav.studies.sweep import sweep

_MOST_LISTED = 10


def _stand_ins(options: Options, first_case: Row) -> Row:
    """What the base problem needs to be valid, where every case brings its own."""
    stand_ins = {
        name: value
        for name, value in first_case.items()
        if name not in ("eps", "gamma", "pressure", *SURFACE_LOADS)
    }
    if first_case.keys() & {"dead_load1", "dead_load2", "dead_load3"}:
        stand_ins["dead_load"] = 1.0
    gamma = abs(options.number("gamma") or 1.0)
    if "eps" in first_case and gamma <= Problem().eps:
        stand_ins["eps"] = gamma / 2
    if "gamma" in first_case and (options.number("eps") or 0) >= gamma:
        stand_ins["gamma"] = first_case["gamma"]
    return stand_ins


def _numbered(path: str, case: int) -> Path:
    return Path(path).with_stem(f"{Path(path).stem}_{case:04}")


def _say_how_to_resume_if_interrupted(output: str | None) -> None:
    """A launcher passes Ctrl-C on as either signal."""
    if output:
        advice = f"Finished cases are kept for {output}; run the same command again to resume"
    else:
        advice = "With -cav_output, a sweep keeps its finished cases and can resume"

    def interrupted(number: int, _: object) -> None:
        os.write(2, f"\npetsccav: interrupted. {advice}\n".encode())
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupted)


def _print_rows(rows: list[Row], inputs: list[str]) -> None:
    columns = [name for name in rows[0] if REMARKS.fullmatch(name)]
    varying = (name for name in inputs if len({row.get(name) for row in rows}) > 1)
    sought = sought_load([row for row in rows if row["converged"]] or [{}])
    columns = [*columns, *varying, *filter(None, [sought]), "energy", "semi_major", "semi_minor"]
    if rows[0]["body"]:  # a box or a cell is wanted for its stress
        columns.append("stress1")
    if any(row["force"] for row in rows):
        columns.append("force")
    print_table(rows, list(dict.fromkeys([*columns, "converged"])))


def _report(rows: list[Row], output: str | None, picture: str | None, findings: list[str]) -> None:
    failed = [row for row in rows if not row["converged"]]
    summary = f"{len(rows) - len(failed)} of {len(rows)} cases converged"
    if output:
        summary += f"; rows are in {output}"
    print(summary, *findings, sep="\n", flush=True)
    if any(row["converged"] and row["error_estimate"] is None for row in rows):
        print("accuracy was not checked, because the resolution was fixed")
    for row in failed[:_MOST_LISTED]:
        warn(f"case {row['case']} did not converge: {row['reason']}")
    counts = Counter(row["warnings"] for row in rows if row["warnings"])
    for message, count in counts.most_common(_MOST_LISTED):
        warn(f"in {count} of {len(rows)} cases, {message}")
    if picture is not None and len(failed) < len(rows):
        from petsccav.pictures.plots import plot

        plot(rows, picture)


def _warn_of_missing_files(rows: list[Row], path: str) -> None:
    absent = [row for row in rows if row["converged"] and not _numbered(path, row["case"]).exists()]
    if absent:
        warn(f"{len(absent)} cases were finished by an earlier run, and have no file like {path}")


def run(options: Options) -> bool:
    choice = MaterialChoice(options)
    cases = options.input_path("cases")
    names = [
        name
        for name in (*SLOW_AXES, *choice.constants, *FAST_AXES)
        if options.given(f"sweep_{name}")
    ]
    grid: Record = {name: options.values(f"sweep_{name}") for name in names}
    if bool(grid) == (cases is not None):
        raise InputError("give either -cav_cases, or a -cav_sweep_NAME such as -cav_sweep_stretch")
    first_case = {name: values[0] for name, values in grid.items()}
    if cases is not None:
        first_case = parallel.on_first_rank(
            options.comm, lambda: next(iter(read_cases(cases, choice.constants).values()))
        )
    problem = read_problem(options, choice, _stand_ins(options, first_case))
    settings = read_settings(options)
    start = read_start(options)
    paths = {kind: options.output_path(kind) for kind in ("output", "plot", "save", "vtk")}
    ranks_per_case = options.count("ranks_per_case")
    if options.comm.rank == 0:
        if "stretch" in grid and options.given("stretch") and not keeps_other_stretch(problem):
            warn("-cav_sweep_stretch replaces -cav_stretch; l2 follows -cav_sweep_ratio, or is l1")
        drops_l3 = grid.keys() & {"stretch", "ratio"} and "ratio3" not in grid
        if drops_l3 and len(options.words("stretch") or ()) == 3:
            warn("the third -cav_stretch is not used; l3 follows -cav_sweep_ratio3, or is l2")
        _say_how_to_resume_if_interrupted(paths["output"])

    def write_case(case: int, solution: Solution) -> None:
        for kind in ("save", "vtk"):
            if (path := paths[kind]) is not None:
                write_file(kind, str(_numbered(path, case)), solution)

    with options.naming_options(**{name: f"sweep_{name}" for name in grid}):
        rows = sweep(
            problem,
            cases=cases,
            output=paths["output"],
            ranks_per_case=1 if ranks_per_case is None else ranks_per_case,
            progress=True,
            on_solution=write_case,
            start=start,
            comm=options.comm,
            **settings | grid,
        )
    if options.comm.rank == 0:
        for path in filter(None, (paths["save"], paths["vtk"])):
            _warn_of_missing_files(rows, path)
    if paths["output"] is None and options.comm.rank == 0:
        swept = [name for name in first_case if name in rows[0]]
        loads = ["stretch1", "stretch2", "dead_load1", "dead_load2"]
        for second, third in (("stretch2", "stretch3"), ("dead_load2", "dead_load3")):
            if any(row[second] != row[third] for row in rows):
                loads.insert(loads.index(second) + 1, third)
        _print_rows(rows, ["eps", "gamma", *loads, *swept])
    located = peaks(rows, problem, settings, options.comm)
    parallel.on_first_rank(
        options.comm,
        lambda: _report(rows, paths["output"], paths["plot"], located + openings(rows)),
    )
    return all(row["converged"] for row in rows)
