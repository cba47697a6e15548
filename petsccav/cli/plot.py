"""petsccav plot."""

from pathlib import Path

from petsccav import parallel
from petsccav.cli.options import Options
from petsccav.errors import InputError
from petsccav.files.sweep_columns import (
    NotASweep,
    Row,
    parsed_row,
    read_onset_rows,
    read_sweep_table,
)
from petsccav.pictures.plots import plot
from petsccav.results.solution import load


def _read_sweep(path: str) -> list[Row]:
    try:
        table = read_sweep_table(path)
    except NotASweep:
        if (rows := read_onset_rows(path)) is None:
            raise
        return rows
    if not table.rows:
        raise InputError(f"{path} has a header but no rows")
    return [parsed_row(table, line) for line in table.rows]


def run(options: Options) -> bool:
    source = options.input_path("load")
    if not source or not Path(source).name:
        raise InputError("name the file to draw: a saved solution (.npz) or a sweep (.csv)")
    picture = str(options.output_path("plot", default=str(Path(source).with_suffix(".png"))))

    diagnostics = options.flag("plot_diagnostics", default=True)

    def draw() -> None:
        is_sweep = source.lower().endswith((".csv", ".tsv", ".txt"))
        plot(_read_sweep(source) if is_sweep else load(source), picture, diagnostics=diagnostics)
        print(f"wrote {picture}")

    parallel.on_first_rank(options.comm, draw)
    return True
