"""The pictures of an onset curve and of a fit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from petsccav.errors import InputError
from petsccav.pictures.figures import math_number, plain_text
from petsccav.results.fit_result import Fit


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


def fit_figure(fit: Fit) -> Figure:
    """The data with the fitted curve, and the residuals under it."""
    (_, pressure), (name, size) = fit.data.items()
    order = np.argsort(size)
    figure = Figure(figsize=(6.4, 5.4), layout="constrained")
    curve, residuals = figure.subplots(2, 1, sharex=True, height_ratios=[3, 1])
    curve.plot(size, pressure, ".", color="0.45", markersize=4, label="data")
    curve.plot(size[order], (pressure - fit.residuals)[order], color="crimson", label="fit")
    residuals.plot(size, fit.residuals, ".", color="0.45", markersize=4)
    residuals.axhline(0, color="crimson", linewidth=0.8)
    units = {key: f" ({plain_text(unit)})" for key, unit in fit.units.items()}
    curve.set_ylabel("pressure" + units.get("pressure", ""))
    residuals.set(xlabel=f"cavity {name}{units.get(name, '')}", ylabel="residual")
    lines = [
        rf"{plain_text(key)} $= {math_number(value)} \pm {math_number(error, 2)}$"
        for key in fit.constants
        for value, error in zip(
            np.ravel(fit.constants[key]), np.ravel(fit.standard_errors[key]), strict=True
        )
        if np.isfinite(value + error)
    ]
    curve.legend(title="\n".join(lines) if fit.converged else "NOT CONVERGED")
    for axes in (curve, residuals):
        axes.grid(alpha=0.3)
    return figure
