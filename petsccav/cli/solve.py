"""petsccav solve."""

import json
import os

from petsccav import parallel
from petsccav.cli.main import warn
from petsccav.cli.options import Options
from petsccav.cli.request import defaults_unlike_start, read_problem, read_settings, read_start
from petsccav.cli.screen import print_summary
from petsccav.driver.settings import Settings
from petsccav.driver.solve import log_for, solve_with_log
from petsccav.errors import InputError
from petsccav.files.atomic import write_text
from petsccav.results.solution import Solution
from petsccav.results.summary import summary


def write_file(kind: str, path: str, solution: Solution, diagnostics: bool = True) -> None:
    if kind == "output":
        write_text(path, json.dumps(solution.to_dict(), indent=2, allow_nan=False) + "\n")
    elif kind == "save":
        solution.save(path)
    elif kind == "vtk":
        from petsccav.pictures.mesh import write_vtk

        write_vtk(solution, path)
    else:
        from petsccav.pictures.plots import plot

        plot(solution, path, diagnostics=diagnostics)


def run(options: Options) -> bool:
    problem = read_problem(options)
    settings = Settings(**read_settings(options))
    start = read_start(options)
    paths = {kind: options.output_path(kind) for kind in ("output", "save", "vtk", "plot")}
    kept = paths["save"] or paths["output"]
    beside = None
    if kept and problem.has_inclusions and (os.path.isfile(kept) or not os.path.exists(kept)):
        beside = f"{kept}.checkpoint.npz"
    checkpoint = options.output_path("checkpoint", default=beside)
    if checkpoint and not problem.has_inclusions:
        raise options.error(
            "checkpoint",
            "needs -cav_voids, -cav_box or -cav_cylinder: one cavity is too quick to need one",
        )
    diagnostics = options.flag("plot_diagnostics", default=True)
    doubts = problem.doubts(settings.rtol, settings.automatic)
    doubts += defaults_unlike_start(options, problem, start)
    if options.comm.rank == 0:
        for message in doubts:
            warn(message)  # now, for a rough curve can take long
    log = log_for(problem, settings, options.comm, True, checkpoint)
    with options.naming_options():
        solution = solve_with_log(problem, settings, start, options.comm, log)

    def report() -> None:
        failures = []
        for kind, path in paths.items():
            try:
                if path is not None:
                    write_file(kind, path, solution, diagnostics)
            except InputError as error:  # one full disk should not cost the other files
                failures.append(str(error))
        if not failures:
            log.finish(solution)
        print_summary(summary(solution))  # after the files, which a closed pipe must not cost
        for message in solution.warnings:
            if message not in doubts:
                warn(message)
        if not solution.converged:
            warn(f"not converged: {solution.reason}")
        if failures:
            raise InputError("; ".join(failures))

    parallel.on_first_rank(options.comm, report)
    return solution.converged
