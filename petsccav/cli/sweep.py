"""petsccav sweep."""

import os
import signal
from collections import Counter
from pathlib import Path
from typing import Any

from petsccav import parallel
from petsccav.cli.main import warn
from petsccav.cli.options import Options
from petsccav.cli.request import read_problem, read_settings, read_start
from petsccav.cli.solve import write_file
from petsccav.errors import InputError
from petsccav.files.sweep_columns import INPUTS, Row
from petsccav.files.tables import REMARKS
from petsccav.model.problem import Problem
from petsccav.results.solution import Solution
from petsccav.strategy.settings import Settings
from petsccav.studies.cases import read_cases
from petsccav.studies.sweep import sweep

_AXES = ("stretch", "ratio", "eps")
_MOST_LISTED = 10


def _stand_in_eps(options: Options, grid: dict[str, Any], cases: str | None) -> dict[str, float]:
    """The default eps need not fit a small ring if every case brings its own."""
    gamma = abs(options.number("gamma") or 1.0)
    if options.given("eps") or gamma > Problem().eps:
        return {}
    own_eps = bool(grid["eps"])
    if cases is not None:
        own_eps = parallel.on_first_rank(
            options.comm, lambda: "eps" in next(iter(read_cases(cases).values()))
        )
    return {"eps": gamma / 2} if own_eps else {}


def _numbered(path: str, case: int) -> Path:
    return Path(path).with_stem(f"{Path(path).stem}_{case:04}")


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.9g}" if isinstance(value, float) else str(value).lower()


def _say_how_to_resume_if_interrupted(output: str | None) -> None:
    """A launcher passes Ctrl-C on as either signal."""
    advice = f"Finished cases are kept for {output}; run the same command again to resume"
    advice = (
        advice if output else "With -cav_output, a sweep keeps its finished cases and can resume"
    )

    def interrupted(number: int, _: object) -> None:
        os.write(2, f"\npetsccav: interrupted. {advice}\n".encode())
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupted)


def _print_table(rows: list[Row]) -> None:
    columns = [name for name in rows[0] if REMARKS.fullmatch(name)]
    columns += [name for name in INPUTS if len({row[name] for row in rows}) > 1]
    columns += ["energy", "semi_major", "semi_minor", "converged"]
    print(*(f"{name:>15}" for name in columns))
    for row in rows:
        cells = [_shown(row[name]) for name in columns]
        print(*(f"{cell:>15}" for cell in cells))


def _report(rows: list[Row], output: str | None, picture: str | None, checked: bool) -> None:
    if output is None:
        _print_table(rows)
    failed = [row for row in rows if not row["converged"]]
    print(
        f"{len(rows) - len(failed)} of {len(rows)} cases converged"
        + f"; rows are in {output}" * bool(output),
        flush=True,
    )
    if not checked:
        print("accuracy was not checked, because the resolution was fixed")
    for row in failed[:_MOST_LISTED]:
        warn(f"case {row['case']} did not converge: {row['reason']}")
    counts = Counter(row["warnings"] for row in rows if row["warnings"])
    for message, count in counts.most_common(_MOST_LISTED):
        warn(f"in {count} of {len(rows)} cases, {message}")
    if picture is not None and len(failed) < len(rows):
        from petsccav.pictures.plots import plot

        plot(rows, picture)


def run(options: Options) -> bool:
    grid: dict[str, Any] = {axis: options.values(f"sweep_{axis}") for axis in _AXES}
    cases = options.input_path("cases")
    if any(grid.values()) == (cases is not None):
        raise InputError(
            "give either -cav_cases or any of "
            "-cav_sweep_stretch, -cav_sweep_ratio and -cav_sweep_eps"
        )
    problem = read_problem(options, **_stand_in_eps(options, grid, cases))
    settings, start = read_settings(options), read_start(options)
    paths = {kind: options.output_path(kind) for kind in ("output", "plot", "save", "vtk")}
    ranks_per_case = options.count("ranks_per_case")
    if grid["stretch"] and options.given("stretch") and options.comm.rank == 0:
        warn("-cav_sweep_stretch replaces -cav_stretch; l2 comes from -cav_sweep_ratio (default 1)")

    if options.comm.rank == 0:
        _say_how_to_resume_if_interrupted(paths["output"])

    def write_case(case: int, solution: Solution) -> None:
        for kind in ("save", "vtk"):
            if (path := paths[kind]) is not None:
                write_file(kind, str(_numbered(path, case)), solution)

    with options.naming_options(**{axis: f"sweep_{axis}" for axis in _AXES}):
        rows = sweep(
            problem,
            **grid,
            cases=cases,
            output=paths["output"],
            ranks_per_case=1 if ranks_per_case is None else ranks_per_case,
            progress=True,
            on_solution=write_case,
            start=start,
            comm=options.comm,
            **settings,
        )
    for path in filter(None, (paths["save"], paths["vtk"]) if options.comm.rank == 0 else ()):
        if absent := sum(
            row["converged"] and not _numbered(path, row["case"]).exists() for row in rows
        ):
            warn(f"{absent} cases were finished by an earlier run, and have no file like {path}")
    checked = Settings(**settings).automatic
    parallel.on_first_rank(
        options.comm, lambda: _report(rows, paths["output"], paths["plot"], checked)
    )
    return all(row["converged"] for row in rows)
