"""petsccav plot."""

from pathlib import Path

from petsccav import parallel
from petsccav.cli.main import warn
from petsccav.cli.options import Options
from petsccav.errors import InputError
from petsccav.files.onset_store import read_onset_rows
from petsccav.files.sweep_columns import (
    NotASweep,
    Row,
    parsed_row,
    read_sweep_table,
)
from petsccav.pictures.mesh import write_vtk
from petsccav.pictures.plots import plot
from petsccav.results.solution import Solution, load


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
    is_table = source.lower().endswith((".csv", ".tsv", ".txt"))
    if is_table and options.given("vtk"):
        raise options.error(
            "vtk", f"needs a saved solution (.npz), but {source} is a table, which has no fields"
        )
    vtk = options.output_path("vtk")
    beside = None if vtk else str(Path(source).with_suffix(".png"))
    picture = options.output_path("plot", default=beside)
    diagnostics = options.flag("plot_diagnostics", default=True)

    def write() -> None:
        result = _read_sweep(source) if is_table else load(source)
        if vtk and isinstance(result, Solution):
            write_vtk(result, vtk)
            print(f"wrote {vtk}")
            if not result.converged:  # unlike a picture, the file does not say so
                warn(f"{source} did not converge: {result.reason}")
        if picture:
            plot(result, picture, diagnostics=diagnostics)
            print(f"wrote {picture}")

    parallel.on_first_rank(options.comm, write)
    return True
