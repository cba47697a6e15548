"""Errors against resolution: the quadrature, the radial load, small rings, self-convergence."""

from collections.abc import Sequence

from petsccav.driver.solve import solve
from petsccav.files.sweep_columns import Row
from petsccav.model.boundary import Stretch
from petsccav.model.problem import Problem
from petsccav.model.radial_ode import solve_radial
from petsccav.parallel import Comm
from petsccav.studies.convergence import convergence_study
from petsccav.studies.paper.section import (
    ERRORS,
    Panel,
    Section,
    both_schemes,
    error_table,
    oval,
    radial,
    select,
)
from petsccav.studies.sharing import shared_map

_OWN_FINEST = "oval against M = 32"
_SMALL_RINGS = ((1e-3, 1e-1), (1e-4, 1e-2), (1e-5, 1e-3))


def quadrature(
    comm: Comm,
    angular: Sequence[float] = (1, 1.25, 1.5, 2, 3, 4),
    radial_ratios: Sequence[int] = (2, 3, 4, 6, 8, 12, 16, 24, 32),
) -> Section:
    problems = {"oval": oval(), "radial": radial(1e-2)}
    truths = {load: solve(problem, 1e-11, comm=comm) for load, problem in problems.items()}
    jobs = [("oval", "N", ratio, 8) for ratio in angular]
    jobs += [(load, "M", 2, ratio) for load in problems for ratio in radial_ratios]

    def run(job: tuple[str, str, float, int], own: Comm) -> Row:
        load, varied, n, m = job
        found = solve(
            problems[load], scheme="wei-li", N_quad=round(16 * n), M_quad=32 * m, comm=own
        )
        row = {"load": load, "varied": varied, "N'/N": n, "M'/M": m, "converged": found.converged}
        for axis in ("semi_major", "semi_minor"):
            row[axis] = getattr(found, axis)
            row[f"{axis}_error"] = abs(getattr(found, axis) - getattr(truths[load], axis))
        return row

    rows = shared_map(comm, run, jobs)
    axes = ("semi_major_error", "semi_minor_error")
    text = (
        "The paper's scheme at N = 16, M = 32, against a solution good to 1e-11: the oval "
        "case, and stretch 2 at eps = 1e-2. The paper settles on N' = 2N and M' = 8M. Its "
        "radial rule is of second order, so the error keeps falling as M'^-2 until that of N "
        "or M takes over.\n\n" + error_table(rows, ["load", "N'/N", "M'/M"], axes)
    )
    panels = [
        Panel("oval, M' = 8M", "N'/N", axes, {"varied": "N"}, scales=("linear", "log")),
        Panel("oval, N' = 2N", "M'/M", axes, {"varied": "M", "load": "oval"}),
        Panel("radial, N' = 2N", "M'/M", axes[:1], {"load": "radial"}),
    ]
    return Section("Quadrature", text, rows, panels)


def radial_convergence(
    comm: Comm,
    radii: Sequence[float] = (1e-3, 1e-4),
    Ms: Sequence[int] = (8, 12, 16, 24, 32, 48, 64),
) -> Section:
    rows = []
    for eps in radii:
        problem = radial(eps)
        rows += both_schemes(comm, problem, [(16, M) for M in Ms], solve_radial(problem), eps=eps)
    text = (
        "Stretch 2, against the radial ODE. The paper draws these errors and prints none.\n\n"
        + error_table([row for row in rows if row["M"] in (32, Ms[-1])], ["eps", "scheme", "M"])
    )
    panels = [Panel(f"eps = {eps:g}, N = 16", "M", ERRORS, {"eps": eps}) for eps in radii]
    return Section("Radial convergence", text, rows, panels)


def small_rings(
    comm: Comm,
    rings: Sequence[tuple[float, float]] = _SMALL_RINGS,
    Ms: Sequence[int] = (4, 6, 8, 12, 16, 20, 24, 32),
) -> Section:
    rows = []
    sizes = [(16, M) for M in Ms]
    for eps, gamma in rings:
        problem = radial(eps, 1.25 / gamma, gamma)
        rows += both_schemes(
            comm, problem, sizes, solve_radial(problem), load="radial", gamma=gamma
        )
        problem = Problem(eps, gamma, Stretch(1.67 / gamma, 1.42 / gamma))
        truth = solve(problem, 1e-11, comm=comm)
        rows += both_schemes(comm, problem, sizes, truth, load="oval", gamma=gamma)
        finest = solve(problem, scheme="wei-li", comm=comm)
        own = convergence_study(problem, sizes, scheme="wei-li", reference=finest, comm=comm)
        labels = {"load": _OWN_FINEST, "gamma": gamma, "scheme": "wei-li"}
        rows += [labels | row for row in own if row["M"] < finest.M]
    text = (
        "Rings with gamma = 100 eps, whose boundary goes to a circle of radius 1.25 or an ellipse "
        "with semi-axes 1.67 and 1.42, at N = 16. For the oval load the paper takes its own M = 32 "
        "as exact. We also compare with a solution good to 1e-11, which shows the error of N = 16: "
        "the level at which the semi-axis stops improving.\n\n"
        + error_table(select(rows, M=Ms[-1]), ["load", "gamma", "scheme", "M"], ERRORS[:2])
    )
    panels = [
        Panel(f"{load}, N = 16", "M", [error], {"load": load}, ["gamma"])
        for load in ("radial", "oval", _OWN_FINEST)
        for error in ERRORS[:2]
    ]
    return Section("Small rings", text, rows, panels)


def self_convergence(
    comm: Comm,
    Ns: Sequence[int] = (8, 12, 18, 28, 42),
    Ms: Sequence[int] = (16, 20, 25, 31, 39, 49, 61, 76),
) -> Section:
    in_N, in_M = [(N, 32) for N in Ns], [(16, M) for M in Ms]
    studies = {
        "oval, M = 32": ("N", oval(), in_N),
        "oval, N = 16": ("M", oval(), in_M),
        "radial, eps = 0.001": ("M", radial(1e-3), in_M),
        "radial, eps = 0.0001": ("M", radial(1e-4), in_M),
    }
    rows = []
    for study, (_, problem, sizes) in studies.items():
        found = both_schemes(comm, problem, sizes, None, study=study)
        rows += [row for row in found if row["energy_error"] is not None]
    finest = [
        select(rows, study=study, scheme=scheme)[-1]
        for study in studies
        for scheme in ("wei-li", "graded")
    ]
    text = (
        "The difference of each solution from the next, with N about 1.5 times or M about 1.25 "
        "times as large. The last of each series:\n\n"
        + error_table(finest, ["study", "scheme", "N", "M"])
    )
    panels = [
        Panel(study, size, ERRORS, {"study": study}) for study, (size, _, _) in studies.items()
    ]
    return Section("Self-convergence", text, rows, panels)
