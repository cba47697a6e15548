"""A solution in a dozen lines, as the command prints it and as Python shows it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from petsccav.arrays import Record
from petsccav.files.text import counted
from petsccav.model.regions import PERIODIC
from petsccav.results.problem_words import moduli_in_words, problem_in_words
from petsccav.results.void_results import size_key

if TYPE_CHECKING:
    from petsccav.results.solution import Solution

_MOST_VOIDS_SHOWN = 12
_UNSEEN_SHEAR = 1e-9  # of the stresses, which are shown to nine digits


def _with_nan(results: Record) -> Record:
    """A saved file has None where a failed solve left no number."""
    return {name: np.array(value, float).tolist() for name, value in results.items()}


def _void_lines(solution: "Solution") -> dict[str, str]:
    voids, size = [_with_nan(each) for each in solution.voids or []], size_key(solution.problem)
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


def _bead_lines(solution: "Solution") -> dict[str, str]:
    beads = [_with_nan(each) for each in solution.beads or []]
    lines = {}
    for number, bead in enumerate(beads[:_MOST_VOIDS_SHOWN], start=1):
        x, y = bead["centre"]
        turned = f", turned by {bead['turn']:.6g} radians" if "turn" in bead else ""
        lines[f"bead {number}"] = f"at ({x:.9g}, {y:.9g}){turned}"
    if hidden := len(beads) - len(lines):
        lines["further beads"] = f"{hidden} more; -cav_output has them all"
    return lines


def _cavity_lines(solution: "Solution") -> dict[str, str]:
    if solution.voids == []:
        return {}
    size = "area" if solution.problem.dim == 2 else "volume"
    return {
        "semi-axes": f"{solution.semi_major:#.9g}  {solution.semi_minor:#.9g}",
        **_along_the_axes(solution),
        f"cavity {size}": f"{solution.cavity_volume:#.9g}",
        **_void_lines(solution),
    }


def _outer_lines(solution: "Solution") -> dict[str, str]:
    lines, boundary = {}, solution.problem.boundary
    if boundary is not None and any(boundary.free):
        lines["mean stretches"] = "  ".join(f"{each:#.9g}" for each in solution.mean_stretches)
    if solution.force is not None and boundary is not None:
        face = "right" if solution.problem.dim == 2 else "high"
        lines["force"] = f"{solution.force:#.9g}, on the {face} face"
    return lines


def _stresses_in_words(solution: "Solution") -> str:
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


def _along_the_axes(solution: "Solution") -> dict[str, str]:
    """Where the load has three numbers, two semi-axes do not say it all."""
    if solution.problem.dim == 2 or len(solution.mean_stretches) < 3 or not solution.semi_axes:
        return {}
    return {"along the axes": "  ".join(f"{each:#.9g}" for each in solution.semi_axes)}


def _work_line(solution: "Solution") -> dict[str, str]:
    counts = solution.iterations
    if not counts:  # a checkpoint keeps none
        return {}
    seconds = f"{solution.timings['total']:.2f} s on {counted(solution.ranks, 'rank')}"
    return {"work": f"{counts['tao']} TAO and {counts['snes']} SNES steps, {seconds}"}


def summary(solution: "Solution") -> dict[str, str]:
    problem = solution.problem
    settings = solution._settings
    accuracy = "none"
    if solution.error_estimate is not None:
        accuracy = f"{solution.error_estimate:.1e} (rtol {settings['rtol']:g})"
        if solution.stress_error_estimate is not None:
            accuracy += f"; of the stress at any point, {solution.stress_error_estimate:.1e}"
    elif settings["N"] or settings["M"]:
        accuracy = "none: accuracy was not checked, because the resolution was fixed"
    sought = {}
    if problem.volume and problem.find == "pressure":
        sought["pressure"] = f"{solution.pressure:#.9g}"
    elif problem.volume:
        sought["load factor"] = f"{solution.load_factor:#.9g}"
    stable = {True: "yes", False: "NO", None: "not checked"}[solution.stable]
    needs_its_scope = problem.dim == 3 or problem.outer == PERIODIC
    if solution.stable and solution.stable_against and needs_its_scope:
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
        **_work_line(solution),
    }


def as_text(rows: Mapping[str, str]) -> str:
    return "\n".join(f"{label:15} {text}" for label, text in rows.items())


def with_warnings(solution: "Solution") -> str:
    """The library prints nothing, so here the summary also has what a command would warn of."""
    lines = [as_text(summary(solution))]
    if not solution.converged:
        lines.append(as_text({"reason": solution.reason}))
    lines += [as_text({"warning": message}) for message in solution.warnings]
    return "\n".join(lines)
