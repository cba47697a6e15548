"""petsccav sweep."""

import os
import signal
from collections import Counter
from pathlib import Path

from petsccav import parallel
from petsccav.arrays import Record
from petsccav.cli.main import warn
from petsccav.cli.material import MaterialChoice
from petsccav.cli.options import Options
from petsccav.cli.request import read_problem, read_settings, read_start
from petsccav.cli.screen import print_table
from petsccav.cli.solve import write_file
from petsccav.continuation.peaks import first_peak
from petsccav.errors import InputError
from petsccav.files.sweep_columns import Row
from petsccav.files.tables import REMARKS
from petsccav.model.problem import Problem
from petsccav.model.surface import SURFACE_LOADS
from petsccav.parallel import Comm
from petsccav.results.solution import Solution
from petsccav.results.sweep_curves import count_of_voids, curves_of, opening_step, sought_load
from petsccav.studies.cases import (
    FAST_AXES,
    NUMERICS,
    SLOW_AXES,
    case_of_row,
    keeps_other_stretch,
    read_cases,
)
from petsccav.studies.peak import find_peak
from petsccav.studies.sharing import shared_map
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


def _where(names: list[str], values: tuple[float, ...]) -> str:
    """Which curve, if there are several."""
    words = ", ".join(f"{name} {value:g}" for name, value in zip(names, values, strict=True))
    return words and f" at {words}"


def _openings(rows: list[Row]) -> list[str]:
    """A line for each curve along which the one void of a box or a cylinder is pulled open."""
    solved = [row for row in rows if row["converged"]]
    if not (solved and solved[0]["body"] and count_of_voids(solved[0]) == 1):
        return []
    x, others, curves = curves_of(solved)
    lines = []
    for values, curve in curves.items() if x == "stretch1" else ():
        if (step := opening_step(curve)) is not None:
            before, after = step
            lines.append(
                f"the void opens{_where(others, values)}: it grows fastest between the stretches "
                f"{before[x]:.6g} and {after[x]:.6g}, where the mean stress is "
                f"{before['stress1']:.4g} and {after['stress1']:.4g}"
            )
    return lines


def _peaks(rows: list[Row], base: Problem, settings: Record, comm: Comm) -> list[str]:
    """A line for each curve of a sweep over the volume."""
    solved = [row for row in rows if row["converged"]]
    if not solved or (sought := sought_load(solved)) is None:
        return []
    x, others, curves = curves_of(solved)

    def located(values: tuple[float, ...], own: Comm) -> str:
        curve = curves[values]
        heading = f"peak of the {sought.replace('_', ' ')}{_where(others, values)}"
        if (index := first_peak([row[sought] for row in curve])) is None:
            return f"{heading}: none between these volumes"
        case = case_of_row(base, curve[index])
        between = [curve[index + i]["volume"] for i in (-1, 1)]
        numerics = settings | {name: curve[index][name] for name in NUMERICS if name in others}
        peak = find_peak(case.problem, between, **numerics, comm=own)
        if peak is None or not peak.converged:
            return f"{heading}: not located, but near the volume {curve[index]['volume']:g}"
        return f"{heading}: {getattr(peak, sought):.9g} at volume {peak.problem.volume:.9g}"

    return shared_map(comm, located, list(curves)) if x == "volume" else []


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
    findings = _peaks(rows, problem, settings, options.comm) + _openings(rows)
    parallel.on_first_rank(
        options.comm, lambda: _report(rows, paths["output"], paths["plot"], findings)
    )
    return all(row["converged"] for row in rows)
