"""The picture of a fit."""

import math
import re

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator

from petsccav.arrays import Array
from petsccav.pictures.figures import SYMBOLS, plain_text
from petsccav.results.fit_result import Fit, size_in_words, unit_of_constant

# A term of a list gets its own subscript.
_SYMBOLS = SYMBOLS | {"mu_i": r"\mu", "alpha_i": r"\alpha", "poisson": r"\nu"}
_PLAIN = (1e-2, 1e4)  # beyond these, numbers get so long that ticks would touch
_LONGEST_UNIT = 16  # characters; more would not fit beside the residuals


def fit_figure(fit: Fit) -> Figure:
    """The data with the fitted curve, and the residuals under it."""
    (_, pressure), (quantity, size) = fit.data.items()
    x_power, y_power = _power_of_ten(size), _power_of_ten(pressure)
    residual_power = _power_of_ten(fit.residuals)
    x, y = size / 10.0**x_power, pressure / 10.0**y_power

    figure = Figure(figsize=(6.4, 5.4), layout="constrained")
    curve, residuals = figure.subplots(2, 1, sharex=True, height_ratios=[3, 1])
    dot = 4 if len(x) > 50 else 8  # few points must not hide under the line
    curve.plot(x, y, ".", color="0.45", markersize=dot, label="data")
    if np.isfinite(fit.residuals).all():
        # The model is known at the data's sizes, which may be few.
        knots, first = np.unique(x, return_index=True)
        model = PchipInterpolator(knots, (y - fit.residuals / 10.0**y_power)[first])
        fine = np.union1d(knots, np.linspace(knots[0], knots[-1], 200))
        label = plain_text(f"{fit.problem.material.label} fit")
        curve.plot(fine, model(fine), color="crimson", label=label)
    residuals.plot(x, fit.residuals / 10.0**residual_power, ".", color="0.45", markersize=dot)
    residuals.axhline(0, color="crimson", linewidth=0.8)
    reach = np.abs(residuals.get_ylim()).max()
    residuals.set_ylim(-reach, reach)

    stress = fit.units.get("pressure", "")
    curve.set_ylabel(f"pressure {_in_brackets(stress, y_power)}".strip())
    residuals.set_ylabel(f"residual\n{_in_brackets(stress, residual_power)}".strip())
    size_unit = _in_brackets(fit.units.get(quantity, ""), x_power)
    residuals.set_xlabel(f"{size_in_words(fit)} {size_unit}".strip())
    lines = _constants(fit) if fit.converged else ["NOT CONVERGED"]
    for line in lines:
        curve.plot([], [], " ", label=line)
    curve.legend()
    for axes in (curve, residuals):
        axes.ticklabel_format(style="plain", useOffset=False)
        axes.grid(alpha=0.3)
    residuals.locator_params(axis="x", nbins=7)
    figure.align_ylabels()
    return figure


def _power_of_ten(values: Array) -> int:
    """The multiple of three that goes into an axis's label, to keep its ticks short."""
    largest = float(np.abs(values).max())
    if not 0 < largest < math.inf or _PLAIN[0] <= largest < _PLAIN[1]:
        return 0
    return 3 * math.floor(math.log10(largest) / 3 + 0.1)  # which leaves 0.5 to 500


def _typeset(unit: str) -> str:
    """As a journal prints it: with a Greek mu for micro, and raised powers."""
    if len(unit) > _LONGEST_UNIT:
        unit = unit[: _LONGEST_UNIT - 1] + "\u2026"
    unit = re.sub(r"^u(?=[mlL](?![a-z]))", "\u00b5", plain_text(unit))
    return re.sub(r"(?<=[a-z])(?:\^|\*\*)?([23])$", r"$^\1$", unit)


def _in_brackets(unit: str, power: int) -> str:
    factor = f"$10^{{{power}}}$" if power else ""
    words = f"{factor} {_typeset(unit)}".strip()
    return f"({words})" if words else ""


def _with_error(value: float, error: float) -> str:
    """Both to the error's second digit, for use between dollar signs."""
    size = abs(value) or error or 1.0
    power = 0 if _PLAIN[0] <= max(size, error) < 10 * _PLAIN[1] else math.floor(math.log10(size))
    factor = rf"{{\times}}10^{{{power}}}" if power else ""
    value, error, size = (each / 10.0**power for each in (value, error, size))
    if not error < 1e3 * size:
        return rf"{value:.3f}{factor}\ \mathrm{{(undetermined)}}"
    error = max(error, 1e-7 * size)  # an exact fit would otherwise fill the legend with digits
    decimals = max(0, 1 - math.floor(math.log10(error)))
    numbers = rf"{value:.{decimals}f} \pm {error:.{decimals}f}"
    return f"({numbers}){factor}" if power else numbers


def _constants(fit: Fit) -> list[str]:
    lines = []
    for name, value in fit.constants.items():
        errors = np.ravel(fit.standard_errors[name])
        unit = _typeset(unit_of_constant(fit, name))
        for index, each in enumerate(np.ravel(value)):
            subscript = f"_{{{index + 1}}}" if np.ndim(value) else ""
            symbol = f"${_SYMBOLS[name]}{subscript}$" if name in _SYMBOLS else plain_text(name)
            # Matplotlib leaves out a label that begins with an underscore.
            lines.append(f"{symbol} = ${_with_error(each, errors[index])}$ {unit}".strip("_ "))
    return lines
