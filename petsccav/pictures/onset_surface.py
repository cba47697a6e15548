"""The picture of an onset surface, in the space of the principal stresses."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from petsccav.arrays import Array
from petsccav.files.sweep_columns import Row
from petsccav.pictures.figures import Caption, add_title, new_figure

ESTIMATE = "estimate of Lopez-Pamies, Idiart and Nakamura"
_STRESSES = ("stress1", "stress2", "stress3")
# Two unit vectors across the hydrostatic axis.
_DEVIATORIC = np.array([[0, 1, -1], [2, -1, -1]]) / np.sqrt([[2], [6]])
_SAME_POINT = 1e-4  # of the largest stress
_WIDTH, _HEIGHT = 4.6, 4.4  # inches, of a panel


def _whole_surface(stresses: Array) -> tuple[Array, Array]:
    """The solid is isotropic, so any order of a point's stresses is a point too.

    Returns the distinct ones, and the row that each comes from.
    """
    points = np.vstack([stresses[:, order] for order in permutations(range(3))])
    cells = np.round(points @ _DEVIATORIC.T / (_SAME_POINT * np.abs(points).max()))
    kept = np.unique(cells, axis=0, return_index=True)[1]
    return points[kept], kept % len(stresses)


def _draw_in_space(
    axes: Axes, points: Array, mesh: Triangulation, estimates: Array, unit: str
) -> None:
    surface = axes.plot_trisurf(*points.T, triangles=mesh.triangles, cmap="viridis", alpha=0.9)
    surface.set_array(points.mean(axis=1)[mesh.triangles].mean(axis=1))
    surface.autoscale()
    if np.isfinite(estimates).all():
        shifted = points + (estimates - points.mean(axis=1))[:, None]
        axes.plot(*shifted.T, ".", color="crimson", markersize=1.5, label=ESTIMATE, zorder=10)
        axes.legend(fontsize="x-small", frameon=False, loc="upper center", markerscale=4)
    for number, axis in enumerate((axes.xaxis, axes.yaxis, axes.zaxis), start=1):
        axis.set_label_text(rf"$\sigma_{number}$")
        axis.set_major_locator(MaxNLocator(2 if number == 1 else 4))  # the first is seen end on
    axes.set_title(f"principal Cauchy stresses {unit}", fontsize="medium")
    axes.view_init(elev=20, azim=10)
    axes.set_box_aspect((1, 1, 1), zoom=0.85)


def _draw_from_above(axes: Axes, mesh: Triangulation, values: Array, label: str, cmap: str) -> None:
    """Down the hydrostatic axis."""
    colours = axes.tripcolor(mesh, values, shading="gouraud", cmap=cmap, rasterized=True)
    axes.plot(mesh.x, mesh.y, ".", color="0.3", markersize=1)
    axes.figure.colorbar(colours, ax=axes, label=label, shrink=0.7)
    axes.set_aspect("equal")
    axes.set_xlabel(r"$(\sigma_2 - \sigma_3)/\sqrt{2}$")
    axes.set_ylabel(r"$(2\sigma_1 - \sigma_2 - \sigma_3)/\sqrt{6}$")


def onset_surface(solved: Sequence[Row], caption: Caption, unit: str) -> Figure:
    """With its mean stress seen from above, and how far the estimate is off, if there is one."""
    points, rows = _whole_surface(np.array([[row[name] for name in _STRESSES] for row in solved]))
    estimates, misses = (
        np.array([row.get(name) for row in solved], float)[rows]
        for name in ("estimate", "estimate_error")
    )
    mesh = Triangulation(*(points @ _DEVIATORIC.T).T)
    count = 3 if np.isfinite(misses).all() else 2
    figure = new_figure(count * _WIDTH, _HEIGHT + 0.6, layout="constrained")
    _draw_in_space(figure.add_subplot(1, count, 1, projection="3d"), points, mesh, estimates, unit)
    above = figure.add_subplot(1, count, 2)
    mean = r"mean stress $(\sigma_1 + \sigma_2 + \sigma_3)/3$" + f"\n{unit}"
    _draw_from_above(above, mesh, points.mean(axis=1), mean, "viridis")
    unstable = np.array([row.get("stable") is False for row in solved])[rows]
    above.plot(mesh.x[unstable], mesh.y[unstable], "kx", markersize=4)
    if count == 3:
        label = "the estimate's error\nin the mean stress (%)"
        _draw_from_above(figure.add_subplot(1, 3, 3), mesh, 100 * misses, label, "magma")
    add_title(figure, caption, count * _WIDTH - 1)
    return figure
