"""petsccav onset."""

from petsccav import parallel
from petsccav.cli.main import warn
from petsccav.cli.options import Options
from petsccav.cli.request import read_problem
from petsccav.cli.screen import print_table
from petsccav.files.csv_writer import write_csv
from petsccav.studies.onset import COLUMNS, onset


def run(options: Options) -> bool:
    problem = read_problem(options)
    ratios = options.values("sweep_ratio")
    rtol = options.number("rtol")
    output, picture = options.output_path("output"), options.output_path("plot")
    with options.naming_options(ratio="sweep_ratio"):
        rows = onset(problem, ratios or 1.0, 1e-6 if rtol is None else rtol, comm=options.comm)

    def report() -> None:
        if output is not None:
            write_csv(
                output, [*COLUMNS, "format_version"], [row | {"format_version": 1} for row in rows]
            )
        print_table(rows, COLUMNS[:8])
        for row in rows:
            if not row["converged"]:
                warn(f"the ratio {row['ratio']:g} did not converge: {row['reason']}")
            elif row["stable"] is False:
                warn(f"at the ratio {row['ratio']:g} the opening cavity is unstable in shape")
        if picture is not None and any(row["converged"] for row in rows):
            from petsccav.pictures.plots import plot

            plot(rows, picture)

    parallel.on_first_rank(options.comm, report)
    return all(row["converged"] for row in rows)
