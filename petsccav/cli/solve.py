"""petsccav solve."""

import json
import os

from petsccav import parallel
from petsccav.cli.main import warn
from petsccav.cli.options import Options
from petsccav.cli.request import defaults_unlike_start, read_problem, read_settings, read_start
from petsccav.cli.screen import moduli_in_words, print_summary, problem_in_words
from petsccav.driver.settings import Settings
from petsccav.driver.solve import log_for, solve_with_log
from petsccav.errors import InputError
from petsccav.files.atomic import write_text
from petsccav.files.text import counted
from petsccav.model.regions import PERIODIC
from petsccav.results.solution import Solution
from petsccav.results.void_results import size_key

_MOST_VOIDS_SHOWN = 12
_UNSEEN_SHEAR = 1e-9  # of the stresses, which are shown to nine digits


def _void_lines(solution: Solution) -> dict[str, str]:
    voids, size = solution.voids or [], size_key(solution.problem)
    largest = sorted(range(len(voids)), key=lambda row: -voids[row][size])
    lines = {}
    for row in sorted(largest[:_MOST_VOIDS_SHOWN]):
        void = voids[row]
        x, y = void["centroid"]
        lines[f"void {row + 1}"] = (
            f"{size.removeprefix('cavity_')} {void[size]:#.9g}, "
            f"semi-axes {void['semi_major']:#.9g} {void['semi_minor']:#.9g}, at ({x:.6g}, {y:.6g})"
        )
    if hidden := len(voids) - len(lines):
        lines["smaller voids"] = f"{hidden} more; -cav_output has them all"
    return lines


def _bead_lines(solution: Solution) -> dict[str, str]:
    beads, lines = solution.beads or [], {}
    for number, bead in enumerate(beads[:_MOST_VOIDS_SHOWN], start=1):
        x, y = bead["centre"]
        turned = f", turned by {bead['turn']:.6g} radians" if "turn" in bead else ""
        lines[f"bead {number}"] = f"at ({x:.9g}, {y:.9g}){turned}"
    if hidden := len(beads) - len(lines):
        lines["further beads"] = f"{hidden} more; -cav_output has them all"
    return lines


def _cavity_lines(solution: Solution) -> dict[str, str]:
    if solution.voids == []:
        return {}
    size = "area" if solution.problem.dim == 2 else "volume"
    return {
        "semi-axes": f"{solution.semi_major:#.9g}  {solution.semi_minor:#.9g}",
        **_along_the_axes(solution),
        f"cavity {size}": f"{solution.cavity_volume:#.9g}",
        **_void_lines(solution),
    }


def _outer_lines(solution: Solution) -> dict[str, str]:
    lines, boundary = {}, solution.problem.boundary
    if boundary is not None and any(boundary.free):
        lines["mean stretches"] = "  ".join(f"{each:#.9g}" for each in solution.mean_stretches)
    if solution.force is not None and boundary is not None:
        face = "right" if solution.problem.dim == 2 else "high"
        lines["force"] = f"{solution.force:#.9g}, on the {face} face"
    return lines


def _stresses_in_words(solution: Solution) -> str:
    """The shear and the stress out of the plane, where they say something new."""
    words = f"{solution.stress1:#.9g}  {solution.stress2:#.9g}"
    shears = [solution.stress12]
    if solution.problem.dim == 3 and len(solution.mean_stretches) == 3:
        words += f"  {solution.stress3:#.9g}"
        shears += [solution.stress13 or 0.0, solution.stress23 or 0.0]
    if max(map(abs, shears)) > _UNSEEN_SHEAR * max(abs(solution.stress1), abs(solution.stress2)):
        words += f", shear {'  '.join(f'{each:#.9g}' for each in shears)}"
    if solution.problem.dim == 2 and solution.stress3 is not None:
        words += f", out of the plane {solution.stress3:#.9g}"
    return words


def _along_the_axes(solution: Solution) -> dict[str, str]:
    """Where the load has three numbers, two semi-axes do not say it all."""
    if solution.problem.dim == 2 or len(solution.mean_stretches) < 3 or not solution.semi_axes:
        return {}
    return {"along the axes": "  ".join(f"{each:#.9g}" for each in solution.semi_axes)}


def summary(solution: Solution) -> dict[str, str]:
    problem = solution.problem
    settings = solution._settings
    counts = solution.iterations
    accuracy = "none"
    if solution.error_estimate is not None:
        accuracy = f"{solution.error_estimate:.1e} (rtol {settings['rtol']:g})"
        accuracy += f"; of the stress at any point, {solution.stress_error_estimate:.1e}"
    elif settings["N"] or settings["M"]:
        accuracy = "none: accuracy was not checked, because the resolution was fixed"
    sought = {}
    if problem.volume and problem.find == "pressure":
        sought["pressure"] = f"{solution.pressure:#.9g}"
    elif problem.volume:
        sought["load factor"] = f"{solution.load_factor:#.9g}"
    stable = {True: "yes", False: "NO", None: "not checked"}[solution.stable]
    if solution.stable and (problem.dim == 3 or problem.outer == PERIODIC):
        stable += f", against {solution.stable_against}"
    return problem_in_words(problem) | {
        **moduli_in_words(problem),
        "converged": "yes" if solution.converged else "NO: do not use the numbers below",
        **sought,
        "energy": f"{solution.energy:#.9g}",
        **_cavity_lines(solution),
        **_bead_lines(solution),
        **_outer_lines(solution),
        "mean stresses": _stresses_in_words(solution),
        "min det F": f"{solution.min_det:.4g}",
        "error estimate": accuracy,
        "stable": stable,
        "resolution": f"{solution.scheme}, {solution._state.resolution.in_words}",
        "work": f"{counts['tao']} TAO and {counts['snes']} SNES steps, "
        f"{solution.timings['total']:.2f} s on {counted(solution.ranks, 'rank')}",
    }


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
