"""petsccav onset."""

from petsccav import parallel
from petsccav.cli.main import warn
from petsccav.cli.options import Options
from petsccav.cli.request import read_problem
from petsccav.cli.screen import print_table
from petsccav.studies.onset import onset

_RESULTS = ("mean_stress", "error_estimate", "converged")
_OF_A_CURVE = ("ratio", "stretch1", "stretch2", "stress1", "stress2", *_RESULTS)
_OF_A_SURFACE = ("ratio", "ratio3", "stress1", "stress2", "stress3", *_RESULTS)


def run(options: Options) -> bool:
    problem = read_problem(options)
    ratios, thirds = options.values("sweep_ratio"), options.values("sweep_ratio3")
    rtol = options.number("rtol")
    output, picture = options.output_path("output"), options.output_path("plot")
    with options.naming_options(ratio="sweep_ratio", ratio3="sweep_ratio3"):
        rows = onset(
            problem,
            ratios or 1.0,
            1e-6 if rtol is None else rtol,
            ratio3=thirds,
            output=output,
            progress=thirds is not None,
            comm=options.comm,
        )

    def report() -> None:
        columns = _OF_A_CURVE if thirds is None else _OF_A_SURFACE
        print_table(rows, columns)
        if errors := [row["estimate_error"] for row in rows if row["estimate_error"] is not None]:
            print(
                "the estimate of Lopez-Pamies, Idiart and Nakamura is off by up to "
                f"{max(errors, key=abs):+.2%} in the mean stress"
            )
        for row in rows:
            where = f"the ratio {row['ratio']:g}"
            if thirds is not None:
                where = f"the ratios {row['ratio']:g} and {row['ratio3']:g}"
            if not row["converged"]:
                warn(f"{where} did not converge: {row['reason']}")
            elif row["stable"] is False:
                warn(f"at {where} the opening cavity is unstable in shape")
        if picture is not None and any(row["converged"] for row in rows):
            from petsccav.pictures.plots import plot

            plot(rows, picture)

    parallel.on_first_rank(options.comm, report)
    return all(row["converged"] for row in rows)
