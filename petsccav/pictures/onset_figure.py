"""The picture of an onset curve."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from petsccav.errors import InputError


def onset_figure(rows: Sequence[Mapping[str, Any]]) -> Figure:
    """The threshold in the plane of the stretches, and in that of the stresses."""
    solved = sorted((row for row in rows if row["converged"]), key=lambda row: row["ratio"])
    if not solved:
        raise InputError("there is no converged onset to draw")
    l1, l2, s1, s2, mean = (
        np.array([row[name] for row in solved])
        for name in ("stretch1", "stretch2", "stress1", "stress2", "mean_stress")
    )
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    stretches, stresses = figure.subplots(1, 2)
    stretches.plot(l1, l2, "o-", markersize=3)
    stretches.set(xlabel=r"stretch $\lambda_1$", ylabel=r"stretch $\lambda_2$")
    stresses.plot(s1 - s2, mean, "o-", markersize=3)
    stresses.set(xlabel=r"stress difference $\sigma_1 - \sigma_2$", ylabel="mean Cauchy stress")
    for axes in (stretches, stresses):
        axes.grid(alpha=0.3)
    left_out = f" ({len(rows) - len(solved)} ratios did not converge)" * (len(solved) < len(rows))
    figure.suptitle(f"The load at which a point void opens{left_out}")
    return figure
