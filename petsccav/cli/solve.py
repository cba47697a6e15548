"""petsccav solve."""

import json

from petsccav import parallel
from petsccav.cli.main import warn
from petsccav.cli.options import Options
from petsccav.cli.request import read_problem, read_settings, read_start
from petsccav.errors import InputError
from petsccav.files.atomic import write_text
from petsccav.results.solution import Solution
from petsccav.strategy.driver import solve
from petsccav.strategy.settings import Settings


def summary(solution: Solution) -> str:
    problem, inputs = solution.problem, solution.to_dict()["inputs"]
    boundary, material = inputs["boundary"], dict(inputs["material"])
    load = "boundary curve with mean stretches {:.6g},{:.6g}".format(*solution.mean_stretches)
    if "stretch" in boundary:
        load = "stretch {:g},{:g} ({})".format(*boundary["stretch"], boundary["kind"])
    elif "matrix" in boundary:
        load = f"matrix {boundary['matrix']}"
    constants = [
        f"{name} {value:g}" for name, value in material.items() if isinstance(value, float)
    ]
    accuracy = "none"
    if solution.error_estimate is not None:
        accuracy = f"{solution.error_estimate:.1e} (rtol {inputs['rtol']:g})"
    elif inputs["N"] or inputs["M"]:
        accuracy = "none: accuracy was not checked, because the resolution was fixed"
    counts = solution.iterations
    rows = {
        "problem": f"eps {problem.eps:g}, gamma {problem.gamma:g}, {load}",
        "material": ", ".join([solution.material, *constants]),
        "converged": "yes" if solution.converged else "NO: do not use the numbers below",
        "energy": f"{solution.energy:#.9g}",
        "semi-axes": f"{solution.semi_major:#.9g}  {solution.semi_minor:#.9g}",
        "cavity area": f"{solution.cavity_area:#.9g}",
        "min det F": f"{solution.min_det:.4g}",
        "error estimate": accuracy,
        "stable": {True: "yes", False: "NO", None: "not checked"}[solution.stable],
        "resolution": f"{solution.scheme}, N = {solution.N}, M = {solution.M}",
        "work": f"{counts['tao']} TAO and {counts['snes']} SNES steps, "
        f"{solution.timings['total']:.2f} s on {solution.ranks} rank{'s' * (solution.ranks > 1)}",
    }
    return "\n".join(f"{label:15} {text}" for label, text in rows.items())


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
    problem, settings, start = read_problem(options), read_settings(options), read_start(options)
    paths = {kind: options.output_path(kind) for kind in ("output", "save", "vtk", "plot")}
    diagnostics = options.flag("plot_diagnostics", default=True)
    doubts = problem.boundary.doubts(settings["rtol"], Settings(**settings).automatic)
    for message in doubts if options.comm.rank == 0 else ():
        warn(message)  # now, for a rough curve can take long
    with options.naming_options():
        solution = solve(problem, **settings, start=start, comm=options.comm)

    def report() -> None:
        failures = []
        for kind, path in paths.items():
            try:
                if path is not None:
                    write_file(kind, path, solution, diagnostics)
            except InputError as error:  # one full disk should not cost the other files
                failures.append(str(error))
        print(summary(solution), flush=True)  # after the files, which a closed pipe must not cost
        for message in solution.warnings:
            if message not in doubts:
                warn(message)
        if not solution.converged:
            warn(f"not converged: {solution.reason}")
        if failures:
            raise InputError("; ".join(failures))

    parallel.on_first_rank(options.comm, report)
    return solution.converged
