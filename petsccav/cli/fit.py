"""petsccav fit."""

import json

import numpy as np

from petsccav import parallel
from petsccav.cli.main import warn
from petsccav.cli.material import MaterialChoice
from petsccav.cli.options import Options
from petsccav.cli.request import OUTER_LOADS, read_problem
from petsccav.cli.screen import print_summary, problem_in_words
from petsccav.errors import InputError
from petsccav.files.atomic import write_text
from petsccav.results.fit_result import Fit
from petsccav.studies.fitting.fit import fit

_THICK = 20  # gamma over the cavity's radius, beyond which gamma hardly matters


def _summary(result: Fit) -> dict[str, str]:
    rows = problem_in_words(result.problem)
    rows["converged"] = "yes" if result.converged else "NO: do not use the numbers below"
    for name, value in result.constants.items():
        pairs = zip(np.ravel(value), np.ravel(result.standard_errors[name]), strict=True)
        rows[name] = ", ".join(f"{each:.6g} +- {error:.2g}" for each, error in pairs)
    return rows | {"rms": f"{result.rms:.3g} over {len(result.residuals)} points"}


def run(options: Options) -> bool:
    data, names = options.input_path("data"), options.text("fit") or "mu,eps"
    if data is None:
        raise InputError("name the file to fit: a table of pressure, and radius or volume")
    fitted, choice = [name.strip().lower() for name in names.split(",")], MaterialChoice(options)
    # The data will set the size of the stiffnesses and of eps, so any value will do to begin with.
    stand_ins: dict[str, float] = {
        name: 1.0 for name in ("mu", "c10", "c01", "mu_i") if name in fitted
    }
    stand_ins |= {"eps": abs(options.number("gamma") or 1.0) / 2} if "eps" in fitted else {}
    free = {} if any(map(options.given, OUTER_LOADS)) else {"outer": "free"}
    problem = read_problem(options, choice, stand_ins | free)
    output, picture = options.output_path("output"), options.output_path("plot")
    rtol, fit_range = options.number("rtol"), options.numbers("fit_range")
    with options.naming_options():
        result = fit(
            data,
            problem,
            names,
            fit_range=fit_range,
            rtol=1e-8 if rtol is None else rtol,
            comm=options.comm,
        )

    def report() -> None:
        if output is not None:
            write_text(output, json.dumps(result.to_dict(), indent=2, allow_nan=False) + "\n")
        if picture is not None:
            from petsccav.pictures.plots import plot

            plot(result, picture)
        print_summary(_summary(result))
        if not options.given("gamma") and _THICK * result.problem.eps > problem.gamma:
            warn("gamma is its default of 1, not far above eps; give -cav_gamma in the data's unit")
        for message in [
            *result.warnings,
            *[f"not converged: {result.reason}"] * (not result.converged),
        ]:
            warn(message)

    parallel.on_first_rank(options.comm, report)
    return result.converged
