"""The paper's interpolation operator: Table 1, and the errors that its section 4 bounds."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from petsccav.discretisations.paper.paper import paper_resolution
from petsccav.discretisations.paper.state import PaperState
from petsccav.driver.solve import solve
from petsccav.files.sweep_columns import Row
from petsccav.model.boundary import Stretch
from petsccav.model.problem import Problem
from petsccav.parallel import Comm
from petsccav.results.solution import Solution
from petsccav.spectral import fourier
from petsccav.spectral.radial import gauss_legendre
from petsccav.studies.paper import printed
from petsccav.studies.paper.section import Panel, Section, markdown_table, select
from petsccav.studies.sharing import shared_map


def least_slope(outer_radius: float, eps: float, gamma: float, M: int) -> float:
    """min dP/drho, for P the interpolant of the incompressible R = sqrt(R0^2 + r^2 - gamma^2)."""
    rho = chebyshev.chebpts2(M + 1)
    r = (gamma + eps) / 2 + (gamma - eps) / 2 * rho
    slope = Chebyshev.fit(rho, np.sqrt(outer_radius**2 + r**2 - gamma**2), M).deriv()
    return float(slope(np.clip([-1, 1, *slope.deriv().roots().real], -1, 1)).min())


def table_1(comm: Comm) -> Section:
    rows, lines = [], []
    for (outer, eps, gamma), values in printed.TABLE_1.items():
        line = [f"{outer:g}", f"{eps:g}", f"{gamma:g}"]
        for M, value in zip(printed.TABLE_1_DEGREES, values, strict=True):
            ours = least_slope(outer, eps, gamma, M)
            ring = {"outer_radius": outer, "eps": eps, "gamma": gamma, "M": M}
            rows.append(
                ring | {"paper": value, "ours": ours, "agrees": float(f"{ours:.2e}") == value}
            )
            line.append(f"{ours:.2e} ({value:.2e})")
        lines.append(line)
    misses = [
        f"eps = {row['eps']:g}, gamma = {row['gamma']:g}, M = {row['M']}: ours is "
        f"{row['ours']:.4e} and the paper's {row['paper']:.2e}"
        for row in select(rows, agrees=False)
    ]
    header = ["stretch x gamma", "eps", "gamma", *(f"M = {M}" for M in printed.TABLE_1_DEGREES)]
    text = (
        "The least radial derivative of the interpolated incompressible solution: ours, and "
        f"the paper's in brackets. {len(rows) - len(misses)} of {len(rows)} entries agree to "
        f"the printed digits.{''.join(f' They differ at {miss}.' for miss in misses)}\n\n"
        + markdown_table(header, lines)
    )
    return Section("Table 1", text, rows)


@np.errstate(all="ignore")
def interpolation_errors(exact: Solution, N: int, M: int) -> Row:
    """The relative error in the energy (None if det F <= 0 somewhere) and the largest in det F."""
    eps = exact.problem.eps
    x, weights = gauss_legendre((max(M, 32),) * math.ceil(-math.log(eps)))
    radii = eps ** (1 - np.concatenate([[0], x, [1]]))
    weights = np.pad(weights, 1)
    angles = fourier.uniform_angles(4 * max(N, exact.N))[: max(N, exact.N) + 1]  # a quarter will do
    shares = np.outer(weights * radii**2, np.pad(np.full(len(angles) - 2, 2), 1, constant_values=1))
    points = radii[:, None, None] * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    interpolant = PaperState.interpolating(exact._state, paper_resolution(N, M))
    energies, dets = [], []
    for solution in (exact, replace(exact, _state=interpolant)):
        values = solution._fields.at(points)
        energies.append(np.sum(shares * values.energy_density()))
        dets.append(values.J)
    return {
        "N": N,
        "M": M,
        "relative_energy_error": abs(energies[1] / energies[0] - 1) if dets[1].min() > 0 else None,
        "det_error": float(np.abs(dets[1] - dets[0]).max()),
        "min_det": float(dets[1].min()),
    }


def interpolation(
    comm: Comm,
    radii: Sequence[float] = (1e-1, 1e-2, 1e-3),
    Ns: Sequence[int] = (8, 12, 16, 20, 24, 32, 40, 48),
    Ms: Sequence[int] = (8, 12, 16, 24, 32, 48, 64, 96, 128, 192),
) -> Section:
    rows = []
    for eps in radii:
        exact = solve(Problem(eps, 1.0, Stretch(2.4, 2.0)), 1e-12, comm=comm)
        jobs = [("N", exact, N, Ms[-1]) for N in Ns] + [("M", exact, Ns[-1], M) for M in Ms]
        results = shared_map(comm, lambda job, _: interpolation_errors(*job[1:]), jobs)
        rows += [
            {"eps": eps, "varied": job[0]} | row for job, row in zip(jobs, results, strict=True)
        ]
    lines = []
    for eps in radii:
        series = select(rows, eps=eps, varied="M")
        positive = next((row["M"] for row in series if row["min_det"] > 0), "none")
        last = series[-1]
        lines.append(
            [
                f"{eps:g}",
                positive,
                f"{last['relative_energy_error'] or 0:.0e}",
                f"{last['det_error']:.0e}",
            ]
        )
    text = (
        "The oval solution (stretch 2.4, 2, solved to 1e-12) is interpolated at the paper's "
        "points. Section 4 bounds the errors in the energy and in det F by every power of 1/N "
        "and 1/M for a smooth solution, and prints no values. The constants grow as eps falls. "
        "Where the interpolant has det F <= 0 its energy is undefined, and is not drawn.\n\n"
        + markdown_table(
            [
                "eps",
                "least M with det F > 0",
                f"energy error at N = {Ns[-1]}, M = {Ms[-1]}",
                "det F error there",
            ],
            lines,
        )
    )
    panels = [
        Panel(f"varying {size}, {other} = {fixed}", size, [error], {"varied": size}, ["eps"])
        for size, other, fixed in (("N", "M", Ms[-1]), ("M", "N", Ns[-1]))
        for error in ("relative_energy_error", "det_error")
    ]
    return Section("Interpolation error", text, rows, panels)
