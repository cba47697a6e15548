"""The picture of a body with several voids."""

from typing import Any

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from matplotlib.patheffects import withStroke

from petsccav.pictures.mesh import with_voids
from petsccav.pictures.solution_figure import add_colour_bar
from petsccav.results.solution import Solution

_MOST_NUMBERED = 20
_UNSEEN = 4e-3  # of the body's width: a hole this small is marked with a dot


def _mark(axes: Any, row: int, place: Any, tiny: bool, count: int) -> None:
    if tiny:
        axes.plot(*place, "o", color="crimson", markersize=2.5)
    if count <= _MOST_NUMBERED:
        style = {"color": "crimson", "path_effects": [withStroke(linewidth=2, foreground="white")]}
        axes.annotate(str(row + 1), place, (3, 3), textcoords="offset points", **style)


def _draw_reference(axes: Any, solution: Solution) -> None:
    problem, style = solution.problem, {"facecolor": "0.85", "edgecolor": "black", "linewidth": 0.6}
    box = problem.box
    axes.add_patch(
        Rectangle((-box[0] / 2, -box[1] / 2), *box, **style)
        if box
        else Circle((0, 0), problem.gamma, **style)
    )
    for row, void in enumerate(problem.all_voids):
        axes.add_patch(
            Circle((void.x, void.y), void.radius, facecolor="white", edgecolor="crimson")
        )
        _mark(
            axes,
            row,
            (void.x, void.y),
            void.radius < 2 * _UNSEEN * problem.gamma,
            len(problem.all_voids),
        )
    axes.autoscale_view()
    axes.set(aspect="equal", xlabel="$x_1$", ylabel="$x_2$", title="at rest")


def _draw_deformed(axes: Any, solution: Solution) -> None:
    fields, ((_, cells),) = with_voids(solution)
    u = np.nan_to_num(fields["reference_position"] + fields["displacement"])
    stress, corners = np.nan_to_num(fields["max_principal_stress"]), u[cells] @ [1, 1j]
    # The colours leave out a hundredth of the area, or the layers at cavities would take them all.
    areas = np.abs(((corners[:, 2] - corners[:, 0]).conj() * (corners[:, 3] - corners[:, 1])).imag)
    order = np.argsort(means := stress[cells].mean(axis=1))
    low, high = np.interp([0, 0.99], np.cumsum(areas[order]) / areas.sum(), means[order])
    norm = Normalize(low, max(high, low + 1e-3 * abs(low)))
    triangles = np.concatenate([cells[:, :3], cells[:, [0, 2, 3]]])
    mesh = axes.tripcolor(*u.T, triangles, stress, shading="gouraud", norm=norm, rasterized=True)
    add_colour_bar(axes, mesh, stress.max() > high)
    voids = solution.voids or []
    for row, void in enumerate(voids):
        outline = solution.cavity_outline(128, row)
        axes.fill(*outline.T, fill=False, color="crimson", linewidth=0.8)
        _mark(axes, row, void["centroid"], void["semi_major"] < _UNSEEN * np.ptp(u), len(voids))
    axes.set(aspect="equal", xlabel="$u_1$", ylabel="$u_2$", title="deformed")
    axes.use_sticky_edges = False


def voids_figure(solution: Solution) -> Figure:
    figure = Figure(figsize=(9.6, 4.4), layout="constrained")
    reference, deformed = figure.subplots(1, 2, width_ratios=(3, 5))
    with np.errstate(all="ignore"):
        _draw_reference(reference, solution)
        _draw_deformed(deformed, solution)
    title = "mean stretches {:.6g} and {:.6g}".format(*solution.mean_stretches)
    figure.suptitle(
        title
        + "  (NOT CONVERGED)" * (not solution.converged)
        + "  (unstable)" * (solution.stable is False)
    )
    return figure
