"""petsccav plot."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from petsccav import parallel
from petsccav.cli.options import Options
from petsccav.errors import InputError
from petsccav.files.sweep_store import COLUMNS, INPUTS
from petsccav.files.tables import read_table
from petsccav.pictures import plots
from petsccav.results.solution import load


def _read_sweep(path: str) -> list[dict[str, Any]]:
    """A sweep's rows, which may have been through a spreadsheet since."""
    table = read_table(path, list(COLUMNS), most_megabytes=100, others_allowed=True)
    first = next(iter(table.rows.values()))
    needed = ("converged", "eps", "semi_major", "semi_minor")
    if missing := [name for name in needed if name not in first]:
        raise InputError(f"{path} is not a sweep's output: it has no column {missing[0]}")
    solved = {}
    for line, row in table.rows.items():
        if row["converged"].lower() not in ("true", "false"):
            raise InputError(f"{path}, line {line}: converged must be true or false")
        if row["converged"].lower() == "true":
            solved[line] = row
    inputs = [name for name in INPUTS if any(row.get(name) for row in solved.values())]
    numbers = replace(table, rows=solved).numbers([*inputs, *needed[1:]])
    return [numbers.get(line, {}) | {"converged": line in solved} for line in table.rows]


def run(options: Options) -> bool:
    source = options.input_path("load")
    if not source or not Path(source).name:
        raise InputError("name the file to draw: a saved solution (.npz) or a sweep (.csv)")
    picture = str(options.output_path("plot", default=str(Path(source).with_suffix(".png"))))

    def draw() -> None:
        if source.lower().endswith((".csv", ".tsv", ".txt")):
            figure = plots.sweep_figure(_read_sweep(source))
        else:
            figure = plots.solution_figure(load(source))
        plots.save_figure(figure, picture)
        print(f"wrote {picture}")

    parallel.on_first_rank(options.comm, draw)
    return True
