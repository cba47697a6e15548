"""The picture of a fit."""

import numpy as np
from matplotlib.figure import Figure

from petsccav.pictures.figures import math_number, plain_text
from petsccav.results.fit_result import Fit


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
