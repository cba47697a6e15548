"""The picture of an onset curve."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from petsccav.errors import InputError
from petsccav.files.sweep_columns import Row
from petsccav.files.text import counted
from petsccav.pictures.captions import equation, units_of
from petsccav.pictures.charts import finish_charts, row_of_charts
from petsccav.pictures.figures import math_number


def onset_figure(rows: Sequence[Row]) -> Figure:
    """The threshold in the plane of the stretches, and in that of the stresses."""
    solved = sorted((row for row in rows if row["converged"]), key=lambda row: row["ratio"])
    if not solved:
        raise InputError("there is no converged onset to draw")
    l1, l2, s1, s2, mean = (
        np.array([row[name] for row in solved])
        for name in ("stretch1", "stretch2", "stress1", "stress2", "mean_stress")
    )
    unstable = np.array([row.get("stable") is False for row in solved])
    figure, (stretches, stresses) = row_of_charts(2)
    for axes, x, y in ((stretches, l1, l2), (stresses, s1 - s2, mean)):
        axes.plot(x, y, "o-", markersize=3)
        if unstable.any():
            axes.plot(x[unstable], y[unstable], "kx")
    unit = units_of(material=None, constants={}).stress  # the rows do not name the material
    stretches.set(xlabel=r"stretch $\lambda_1$", ylabel=r"stretch $\lambda_2$")
    stresses.set(xlabel=f"$\\sigma_1 - \\sigma_2$\n{unit}", ylabel=f"mean Cauchy stress\n{unit}")

    ratios = equation("ratio", solved[0]["ratio"])
    if len(solved) > 1:
        ratios += f" to ${math_number(solved[-1]['ratio'], 6)}$"
    notes = []
    if len(solved) < len(rows):
        notes.append(
            f"not shown: {counted(len(rows) - len(solved), 'ratio')} that did not converge"
        )
    if unstable.any():
        notes.append("crossed: unstable")
    finish_charts(figure, [["The load at which a point void opens", ratios], notes])
    return figure
