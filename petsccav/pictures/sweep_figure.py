"""The picture of a sweep."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from petsccav.errors import InputError
from petsccav.files.sweep_columns import VOID_COLUMN, Row
from petsccav.pictures.figures import math_number, plain_text
from petsccav.results.sweep_curves import Curves, curves_of, sought_load

_SYMBOLS = {
    **{"stretch1": r"\lambda_1", "stretch2": r"\lambda_2", "ratio": r"\lambda_1/\lambda_2"},
    **{"eps": r"\varepsilon", "gamma": r"\gamma", "kappa": r"\kappa", "mu": r"\mu", "p": "p"},
    **{"volume": "V/V_0", "dead_load1": "s_1", "dead_load2": "s_2", "Jm": "J_m"},
}
_WORDS = {"stretch1": "stretch ", "volume": "cavity volume ", "dead_load1": "dead load "}
_MARKERS = "osD^v<>PX*"
_LEGEND_ROWS, _MOST_LEGEND_ENTRIES = 16, 32


class _Panel(NamedTuple):
    label: str
    solid: str
    dashed: str | None = None
    log: bool = False


def _name(parameter: str) -> str:
    return f"${_SYMBOLS[parameter]}$" if parameter in _SYMBOLS else plain_text(parameter)


def _label(names: list[str], values: tuple[float, ...]) -> str:
    return ", ".join(
        f"${_SYMBOLS[name]} = {math_number(value)}$"
        if name in _SYMBOLS
        else f"{plain_text(name)} $= {math_number(value)}$"
        for name, value in zip(names, values, strict=True)
    )


def _panels(rows: list[Row], x: str) -> list[_Panel]:
    oval = any(row["semi_major"] > (1 + 1e-9) * row["semi_minor"] for row in rows)
    label = "semi-major (solid) and semi-minor (dashed) axis" if oval else "cavity radius"
    size = _Panel(label, "semi_major", "semi_minor" if oval else None)
    if sought := sought_load(rows):
        load = _Panel(sought.replace("_", " "), sought)
        return [load, size._replace(log=True)] if oval or x != "volume" else [load]
    label = r"mean stress $\sigma_1$" + r" (solid) and $\sigma_2$ (dashed)" * oval
    stress = _Panel(label, "stress1", "stress2" if oval else None)
    has_stress = x == "stretch1" and any(row.get("stress1") is not None for row in rows)
    return [size, size._replace(log=True), *[stress] * has_stress]


def _by_void(curve: list[Row]) -> Curves:
    """Each void's history as a curve."""
    areas = (name for name in curve[0] if VOID_COLUMN.fullmatch(name) and name.endswith("area"))
    return {
        (number,): [row | {"cavity_area": row[name]} for row in curve]
        for number, name in enumerate(areas, start=1)
    }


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
    places = np.linspace(0, len(lines) - 1, _MOST_LEGEND_ENTRIES).round().astype(int)
    shown = [lines[i] for i in np.unique(places)]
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
    """The results against what was swept. Failed cases are left out, and unstable ones crossed."""
    everything = [dict(row) for row in rows]
    solved = [row for row in everything if row["converged"]]
    if not solved:
        raise InputError("the sweep has no converged case to draw")
    x, others, curves = curves_of(solved)
    panels = _panels(solved, x)
    places = np.array([row[x] for each in curves.values() for row in each])
    if len(curves) == 1 and "void2_cavity_area" in solved[0]:
        others, curves = ["void"], _by_void(next(iter(curves.values())))
        panels = [_Panel("cavity area", "cavity_area", log=log) for log in (False, True)]
    figure = Figure(figsize=(5 * len(panels) - (len(panels) > 2), 4.2), layout="constrained")
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        lines = []
        for (values, curve), style in zip(curves.items(), _styles(curves), strict=True):
            xs, solid, dashed = (
                np.array([row.get(name or "") for row in curve]).astype(float)
                for name in (x, panel.solid, panel.dashed)
            )
            lines += axes.plot(xs, solid, label=_label(others, values), **style)
            if panel.dashed:
                axes.plot(xs, dashed, linestyle="--", **style)
            if any(unstable := [row.get("stable") is False for row in curve]):
                axes.plot(xs[unstable], solid[unstable], "kx")
        axes.ticklabel_format(scilimits=(-3, 4), useMathText=True)
        axes.set(xlabel=_WORDS.get(x, "") + _name(x), ylabel=panel.label)
        if x == "eps" or places.max() > 30 * places.min() > 0:
            axes.set_xscale("log")
        if panel.log:
            axes.set_yscale("log")
        axes.grid(alpha=0.3)
    notes = [f"Not shown: {len(everything) - len(solved)} cases that did not converge"] * (
        len(solved) < len(everything)
    )
    notes += ["Crossed: unstable"] * any(row.get("stable") is False for row in solved)
    if notes:
        figure.suptitle(". ".join(notes))
    if len(curves) > 1:
        _add_legend(figure, lines)
    return figure
