"""The cavity's size against the stretch, through the knee."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from petsccav.files.sweep_columns import Row
from petsccav.model.radial_ode import critical_stretch, solve_radial
from petsccav.parallel import Comm
from petsccav.studies.paper.section import Panel, Section, markdown_table, radial, select
from petsccav.studies.sharing import shared_map
from petsccav.studies.sweep import sweep

_RADIAL_STRETCHES = tuple(np.linspace(1.2, 2.0, 33).round(6).tolist())
_OVAL_STRETCHES = tuple(np.linspace(1.5, 2.8, 27).round(6).tolist())
_KEPT = ("eps", "stretch1", "N", "M", "converged", "semi_major", "semi_minor")
_LINEAR = ("linear", "linear")
_SEMILOG = ("linear", "log")


def _swept(comm: Comm, scheme: str, **arguments: Any) -> list[Row]:
    return [
        {"scheme": scheme, "ratio": round(row["stretch1"] / row["stretch2"], 9)}
        | {name: row[name] for name in _KEPT}
        for row in sweep(scheme=scheme, comm=comm, **arguments)
    ]


def radius_curve(
    comm: Comm,
    stretches: Sequence[float] = _RADIAL_STRETCHES,
    radii: Sequence[float] = (1e-2, 1e-3, 1e-4),
    Ms: Sequence[int] = (16, 64, 128),
) -> Section:
    smallest = radii[-1]
    rows = _swept(comm, "wei-li", stretch=stretches, eps=radii)
    for M in Ms:
        rows += _swept(comm, "wei-li", stretch=stretches, eps=smallest, M=M)
    rows += _swept(comm, "graded", stretch=stretches, eps=radii)
    loads = [(eps, stretch) for eps in radii for stretch in stretches]
    exact = shared_map(comm, lambda load, _: solve_radial(radial(*load)).cavity_radius, loads)
    truth = dict(zip(loads, exact, strict=True))
    for row in rows:
        row["ode_radius"] = truth[row["eps"], row["stretch1"]]
        row["relative_error"] = abs(row["semi_major"] / row["ode_radius"] - 1)
        row["resolution"] = f"M = {row['M']}" if row["scheme"] == "wei-li" else "automatic"
    lines = []
    for resolution in [*(f"M = {M}" for M in sorted({32, *Ms})), "automatic"]:
        curve = select(rows, eps=smallest, resolution=resolution)
        worst = max(curve, key=lambda row: row["relative_error"])
        lines.append(
            [
                worst["scheme"],
                resolution,
                f"{worst['relative_error']:.1e}",
                f"{worst['stretch1']:g}",
                f"{curve[-1]['relative_error']:.1e}",
            ]
        )
    header = ["scheme", "resolution", "largest error", "at stretch", f"error at {stretches[-1]:g}"]
    text = (
        f"The knee sharpens towards the critical stretch {critical_stretch():.10f} as eps "
        "falls. On a linear axis, as the paper draws it, its scheme follows the ODE. The "
        f"relative error of the radius at eps = {smallest:g} shows what that axis hides below "
        "the knee.\n\n" + markdown_table(header, lines)
    )
    at_smallest = {"eps": smallest}
    panels = [
        Panel(
            "wei-li, M = 32", "stretch1", ["semi_major"], {"resolution": "M = 32"}, ["eps"], _LINEAR
        ),
        Panel(
            f"eps = {smallest:g}", "stretch1", ["semi_major"], at_smallest, ["resolution"], _SEMILOG
        ),
        Panel(
            f"eps = {smallest:g}, against the ODE",
            "stretch1",
            ["relative_error"],
            at_smallest,
            ["resolution"],
            _SEMILOG,
        ),
    ]
    return Section("Cavity radius against stretch", text, rows, panels)


def oval_curves(
    comm: Comm,
    stretches: Sequence[float] = _OVAL_STRETCHES,
    ratios: Sequence[float] = (1.2, 1.3, 1.4),
) -> Section:
    rows = []
    lines = []
    axes = ("semi_major", "semi_minor")
    for scheme in ("wei-li", "graded"):
        rows += _swept(comm, scheme, stretch=stretches, ratio=ratios)
        for ratio in ratios:
            curve = select(rows, scheme=scheme, ratio=ratio)
            sizes = np.array([[row[axis] for axis in axes] for row in curve])
            falls = [
                f"{curve[i + 1]['stretch1']:g} (by {drop:.0e})"
                for i, drop in enumerate(-np.diff(sizes, axis=0).min(axis=1))
                if not drop < 0
            ]
            rising = f"except at {', '.join(falls)}" if falls else "yes"
            lines.append([scheme, ratio, rising, *(f"{size:.6f}" for size in sizes[-1])])
    header = ["scheme", "l1 / l2", "both rise", f"semi-major at {stretches[-1]:g}", "semi-minor"]
    text = (
        "eps = 1e-4, with the paper's scheme at N = 16, M = 32. The paper reports that both "
        "semi-axes rise with l1. Below the knee its scheme does not resolve the cavity, and its "
        "minimiser can jump between a shut and a slightly open one, by too little to see on these "
        "axes.\n\n" + markdown_table(header, lines)
    )
    panels = [Panel("eps = 0.0001", "stretch1", [axis], {}, ["ratio"], _LINEAR) for axis in axes]
    return Section("Semi-axes against stretch", text, rows, panels)
