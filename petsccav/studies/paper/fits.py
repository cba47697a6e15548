"""Tables 2 and 3: q = limit + c1 N^-nu1 + c2 M^-nu2, fitted to runs of the paper's scheme."""

import math
from collections.abc import Sequence

from petsccav.driver.solve import solve
from petsccav.files.sweep_columns import Row
from petsccav.model.boundary import KINDS
from petsccav.model.radial_ode import solve_radial
from petsccav.parallel import Comm
from petsccav.studies.convergence import QUANTITIES, convergence_study
from petsccav.studies.extrapolation import ConvergenceFit, fit_convergence
from petsccav.studies.paper import printed
from petsccav.studies.paper.section import Panel, Section, markdown_table, oval, radial

_DEGREES = (32, 40, 50, 64, 80, 100)  # from the paper's M = 32 upwards, by its factor 1.25


def _fitted(runs: list[Row], quantity: str, **labels: object) -> tuple[ConvergenceFit, list[Row]]:
    runs = [run for run in runs if run["converged"]]
    fit = fit_convergence(*([run[name] for run in runs] for name in ("N", "M", quantity)))
    constants = {name: getattr(fit, name) for name in ("limit", "c1", "nu1", "c2", "nu2")}
    rows = [
        {**labels, "quantity": quantity, "N": run["N"], "M": run["M"], "value": run[quantity]}
        | {"fit_error": abs(float(residual)), "distance_to_limit": abs(run[quantity] - fit.limit)}
        | constants
        for run, residual in zip(runs, fit.residuals, strict=True)
    ]
    return fit, rows


def table_2(
    comm: Comm, Ns: Sequence[int] = (16, 20, 24, 28, 32), Ms: Sequence[int] = _DEGREES
) -> Section:
    sizes = sorted({(N, Ms[0]) for N in Ns} | {(16, M) for M in Ms})
    rows = []
    lines = []
    gaps = {}
    for kind in KINDS:
        runs = convergence_study(oval(kind), sizes, scheme="wei-li", comm=comm)
        graded = solve(oval(kind), 1e-11, comm=comm)
        for quantity in QUANTITIES:
            fit, found = _fitted(runs, quantity, boundary=kind)
            rows += found
            gaps[kind, quantity] = abs(fit.limit - printed.TABLE_2[quantity][-1])
            constants = _formatted(fit.c1, fit.nu1, fit.c2, fit.nu2, fit.limit)
            lines.append(
                [
                    quantity,
                    kind,
                    *constants,
                    f"{gaps[kind, quantity]:.1e}",
                    f"{getattr(graded, quantity):.8f}",
                ]
            )
    lines += [
        [quantity, "the paper", *_formatted(*values), "", ""]
        for quantity, values in printed.TABLE_2.items()
    ]
    worst = {kind: max(gaps[kind, axis] for axis in QUANTITIES[1:]) for kind in KINDS}
    header = [
        "quantity",
        "boundary",
        "c1",
        "nu1",
        "c2",
        "nu2",
        "limit",
        "off the paper by",
        "graded scheme",
    ]
    text = (
        f"The oval case, fitted over N = {list(Ns)} at M = {Ms[0]} and M = {list(Ms)} at N = "
        "16. The paper does not list the resolutions behind its fit.\n\n"
        + markdown_table(header, sorted(lines, key=lambda line: line[0]))
        + "\n\n**Our finding, not the authors' statement:** with the boundary condition in the "
        "paper's text, u = (l1 x1, l2 x2), the semi-axes miss its Table 2 by "
        f"{worst['affine']:.1e}. With each boundary point moved along its own ray onto the same "
        f"ellipse (`radial-ellipse`) they are within {worst['radial-ellipse']:.1e} of it. The "
        "error in N decays exponentially, so c1 and nu1 depend on the range of N and should "
        "not be expected to match."
    )
    panels = [
        Panel(
            f"radial-ellipse, {fixed} = {value}",
            size,
            [error],
            {"boundary": "radial-ellipse", fixed: value},
            ["quantity"],
        )
        for size, fixed, value in (("M", "N", 16), ("N", "M", Ms[0]))
        for error in ("distance_to_limit", "fit_error")
    ]
    return Section("Table 2", text, rows, panels)


def _formatted(c1: float, nu1: float, c2: float, nu2: float, limit: float) -> list[str]:
    # The error can change sign between two N, and no power follows that.
    in_N = ["undetermined"] * 2 if math.isnan(nu1) else [f"{c1:.2e}", f"{nu1:.1f}"]
    return [*in_N, f"{c2:.2e}", f"{nu2:.1f}", f"{limit:.8f}"]


def table_3(comm: Comm, Ms: Sequence[int] = _DEGREES) -> Section:
    rows, lines = [], []
    for eps in sorted({eps for eps, _ in printed.TABLE_3}, reverse=True):
        runs = convergence_study(radial(eps), [(16, M) for M in Ms], scheme="wei-li", comm=comm)
        ode = solve_radial(radial(eps))
        for quantity, exact in (("energy", ode.energy), ("semi_major", ode.cavity_radius)):
            fit, found = _fitted(runs, quantity, eps=eps)
            rows += found
            c2, nu2, limit, their_ode = printed.TABLE_3[eps, quantity]
            lines.append(
                [
                    f"{eps:g}",
                    quantity.replace("semi_major", "cavity radius"),
                    f"{fit.c2:.2e} ({c2:.2e})",
                    f"{fit.nu2:.1f} ({nu2})",
                    f"{fit.limit:.8f} ({limit:.8f})",
                    f"{abs(fit.limit - limit):.1e}",
                    f"{exact:.8f} ({their_ode:.8f})",
                ]
            )
    text = (
        f"Stretch 2, fitted over M = {list(Ms)}: ours, and the paper's in brackets.\n\n"
        + markdown_table(
            ["eps", "quantity", "c2", "nu2", "limit", "off the paper by", "ODE"], lines
        )
        + "\n\n**Where we differ.** The paper's energy constants (negative c2, high order) do "
        "not reproduce: summed by the scheme's own quadrature, the energy lies above its limit "
        "and converges at about the order of that rule. Its ODE energy for eps = 1e-4 also "
        "differs from ours, in the seventh decimal."
    )
    panels = [
        Panel(
            quantity.replace("semi_major", "cavity radius"),
            "M",
            [error],
            {"quantity": quantity},
            ["eps"],
        )
        for quantity in ("semi_major", "energy")
        for error in ("distance_to_limit", "fit_error")
    ]
    return Section("Table 3", text, rows, panels)
