"""The picture of a sweep."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from petsccav.errors import InputError
from petsccav.pictures.figures import math_number

_SYMBOLS = {
    "stretch1": r"\lambda_1",
    "eps": r"\varepsilon",
    "ratio": r"\lambda_1/\lambda_2",
    "gamma": r"\gamma",
    "p": "p",
    "kappa": r"\kappa",
    "stretch2": r"\lambda_2",
}
_MARKERS = "osD^v<>PX*"
_LEGEND_ROWS, _MOST_LEGEND_ENTRIES = 16, 32

Curves = dict[tuple[float, ...], list[dict[str, Any]]]


def _curves(rows: list[dict[str, Any]]) -> tuple[str, list[str], Curves]:
    """The parameter for the x axis, the others that vary, and the rows grouped by those."""
    for row in rows:
        l1, l2 = row.get("stretch1"), row.get("stretch2")
        row["ratio"] = l1 and l2 and round(l1 / l2, 9)
    counts = {name: len({row.get(name) for row in rows}) for name in _SYMBOLS}
    # Of the ratio and the second stretch, the one with fewer values tells curves apart.
    redundant = "ratio" if counts["stretch2"] < counts["ratio"] else "stretch2"
    varying = [name for name in _SYMBOLS if counts[name] > 1 and name != redundant]
    x, *others = varying or ["eps"]
    curves = defaultdict(list)
    for row in sorted(rows, key=lambda row: [row[name] for name in (*others, x)]):
        curves[tuple(row[name] for name in others)].append(row)
    return x, others, curves


def _styles(curves: Curves) -> list[dict[str, Any]]:
    """A colour of its own for each curve. Markers tell neighbouring colours apart, in print too."""
    count = len(curves)
    colours = (
        colormaps["tab10"](np.arange(count))
        if count <= 10
        else colormaps["turbo"](np.linspace(0.03, 0.97, count))
    )
    return [
        {"color": tuple(colour), "marker": _MARKERS[index % len(_MARKERS)], "markersize": 3}
        for index, colour in enumerate(colours)
    ]


def _add_legend(figure: Figure, lines: list[Any]) -> None:
    """Beside the panels. With very many curves, it names some, whose colours place the rest."""
    shown = [
        lines[i]
        for i in np.unique(np.linspace(0, len(lines) - 1, _MOST_LEGEND_ENTRIES).round().astype(int))
    ]
    title = f"{len(shown)} of {len(lines)} curves" if len(shown) < len(lines) else None
    columns = -(-len(shown) // _LEGEND_ROWS)
    legend = figure.legend(
        handles=shown, loc="center right", ncols=columns, title=title, fontsize="small"
    )
    figure.draw_without_rendering()
    room, panels = legend.get_window_extent().width / figure.dpi + 0.15, figure.get_figwidth()
    figure.set_figwidth(panels + room)
    figure.get_layout_engine().set(rect=(0, 0, panels / (panels + room), 1))


def sweep_figure(rows: Iterable[Mapping[str, Any]]) -> Figure:
    """Cavity size against what was swept, on linear and log scales. Failed cases are left out."""
    everything = [dict(row) for row in rows]
    solved = [row for row in everything if row["converged"]]
    if not solved:
        raise InputError("the sweep has no converged case to draw")
    x, others, curves = _curves(solved)
    oval = any(row["semi_major"] > (1 + 1e-9) * row["semi_minor"] for row in solved)
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    panels = figure.subplots(1, 2)
    for axes, scale in zip(panels, ("linear", "log"), strict=True):
        lines = []
        for (values, curve), style in zip(curves.items(), _styles(curves), strict=True):
            pairs = zip(others, values, strict=True)
            label = ", ".join(f"${_SYMBOLS[name]} = {math_number(value)}$" for name, value in pairs)
            columns = {
                name: [row[name] for row in curve] for name in (x, "semi_major", "semi_minor")
            }
            lines += axes.plot(columns[x], columns["semi_major"], label=label, **style)
            if oval:
                axes.plot(columns[x], columns["semi_minor"], linestyle="--", **style)
        axes.ticklabel_format(scilimits=(-3, 4), useMathText=True)
        axes.set(
            xlabel=("stretch " if x == "stretch1" else "") + f"${_SYMBOLS[x]}$",
            ylabel="semi-major (solid) and semi-minor (dashed) axis" if oval else "cavity radius",
        )
        if x == "eps":
            axes.set_xscale("log")
        if scale == "log":
            axes.set_yscale("log")
        axes.grid(alpha=0.3)
    if len(solved) < len(everything):
        figure.suptitle(f"Not shown: {len(everything) - len(solved)} cases that did not converge")
    if len(curves) > 1:
        _add_legend(figure, lines)
    return figure
