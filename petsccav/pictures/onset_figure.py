"""The picture of an onset curve."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from petsccav.errors import InputError
from petsccav.files.sweep_columns import Row
from petsccav.files.text import counted
from petsccav.pictures.captions import equation, units_of
from petsccav.pictures.charts import finish_charts, row_of_charts
from petsccav.pictures.figures import Caption, math_number
from petsccav.pictures.onset_surface import ESTIMATE, onset_surface


def _caption(solved: Sequence[Row], failures: int, is_surface: bool) -> Caption:
    phrases, notes = ["The load at which a point void opens"], []
    for name in ("ratio", "ratio3") if is_surface else ("ratio",):
        low, *others = sorted({row[name] for row in solved})
        highest = f" to ${math_number(others[-1], 6)}$" if others else ""
        phrases.append(equation(name, low) + highest)
    if errors := [row["estimate_error"] for row in solved if row.get("estimate_error") is not None]:
        notes.append(f"the {ESTIMATE} is off by up to {max(errors, key=abs):+.2%}")
    if failures:
        what = "point" if is_surface else "ratio"
        notes.append(f"not shown: {counted(failures, what)} that did not converge")
    if any(row.get("stable") is False for row in solved):
        notes.append("crossed: unstable")
    return [phrases, notes]


def onset_figure(rows: Sequence[Row]) -> Figure:
    """The threshold in the plane of the stretches, and in that of the stresses; or its surface."""
    solved = sorted((row for row in rows if row["converged"]), key=lambda row: row["ratio"])
    if not solved:
        raise InputError("there is no converged onset to draw")
    # The rows do not name the material, but only neo-Hookean rubber has an estimate.
    material = None if solved[0].get("estimate") is None else "neo-hookean"
    unit = units_of(material, constants={"mu": 1.0}).stress
    is_surface = any(row.get("ratio3") not in (None, row["ratio"]) for row in solved)
    caption = _caption(solved, len(rows) - len(solved), is_surface)
    if is_surface:
        return onset_surface(solved, caption, unit)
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
    if None not in (estimates := [row.get("estimate") for row in solved]):
        stresses.plot(s1 - s2, estimates, "--", color="crimson", label=ESTIMATE)
        stresses.legend(fontsize="xx-small", frameon=False, loc="upper center")
    stretches.set(xlabel=r"stretch $\lambda_1$", ylabel=r"stretch $\lambda_2$")
    stresses.set(xlabel=f"$\\sigma_1 - \\sigma_2$\n{unit}", ylabel=f"mean Cauchy stress\n{unit}")

    finish_charts(figure, caption)
    return figure
