"""The picture of a sweep."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from petsccav.arrays import Array
from petsccav.errors import InputError
from petsccav.files.sweep_columns import Row
from petsccav.pictures.captions import Units, equation
from petsccav.pictures.charts import finish_charts, row_of_charts
from petsccav.pictures.sweep_caption import input_label, sweep_caption, sweep_units
from petsccav.results.sweep_curves import (
    Curves,
    count_of_beads,
    count_of_voids,
    curves_of,
    found_column,
    free_stretches,
    grouped,
    stretch_axis,
    with_loads_found,
)

_MARKERS = "osD^v<>PX*"
_HOLLOW = {"markerfacecolor": "white", "markeredgewidth": 0.7}  # a lone case has no dashes to show
_LOG_RANGE = 10  # of the largest value to the least: below it, a log axis shows nothing new
_LOG_RANGE_OF_INPUTS = 30  # even steps, as from 0.1 to 2, often span more than a decade
_MOST_VOIDS_OF_A_CELL = 4  # that get a curve each; a cell with more is wanted for its mean
_DISTINCT = 1e-6  # relative: two curves that are nearer would be drawn as one


class _Chart(NamedTuple):
    """Columns of the rows."""

    x: str
    solid: str
    label: str
    dashed: str | None = None
    key: tuple[str, ...] = ()  # the names of the solid, the dashed and the dotted lines
    log: bool = False
    dotted: str | None = None

    @property
    def broken(self) -> list[tuple[str, str]]:
        """The columns besides the solid one, each with its style of line."""
        return [(name, style) for name, style in ((self.dashed, "--"), (self.dotted, ":")) if name]


class _Curve(NamedTuple):
    label: str
    rows: list[Row]
    colour: str | tuple[float, ...]
    marker: str


def _column(rows: list[Row], name: str) -> Array:
    """NaN where a row has none, as one of an older format may not."""
    return np.array([row.get(name) for row in rows], float)


def _spans(values: Array, ratio: float) -> bool:
    return bool(values.max() > ratio * values.min() > 0)


def _differ(rows: list[Row], first: str, second: str) -> bool:
    a, b = _column(rows, first), _column(rows, second)
    return bool(np.nanmax(np.abs(a - b), initial=0) > _DISTINCT * np.nanmax(np.abs(a)))


def _with_log_twin(chart: _Chart, rows: list[Row]) -> list[_Chart]:
    """A cavity's growth while it is still small shows only on a log axis."""
    if _spans(_column(rows, chart.solid), _LOG_RANGE):
        return [chart, chart._replace(log=True)]
    return [chart]


def _load_chart(rows: list[Row], x: str, units: Units) -> _Chart | None:
    """Of the load that volume control found, if there was that."""
    if (found := found_column(rows)) is None:
        return None
    return _Chart(x, found, "load factor" if found == "load_factor" else input_label(found, units))


def _cavity_charts(rows: list[Row], x: str, units: Units) -> list[_Chart]:
    """The cavity's size, after the load if that was found."""
    which = "largest cavity" if count_of_voids(rows[0]) > 1 else "cavity"
    size = _Chart(x, "semi_major", f"{which} radius\n{units.length}")
    oval = bool(np.any(_column(rows, "semi_major") > (1 + _DISTINCT) * _column(rows, "semi_minor")))
    if oval:
        label = f"semi-axes of the {which}\n{units.length}"
        size = _Chart(x, "semi_major", label, "semi_minor", ("major", "minor"))
    if (load := _load_chart(rows, x, units)) is None:
        return _with_log_twin(size, rows)
    if x == "volume" and not oval:
        return [load]  # the volume already says how large a round cavity is
    return [load, _with_log_twin(size, rows)[-1]]


def _stress_chart(rows: list[Row], units: Units) -> _Chart | None:
    stretch = stretch_axis(rows)
    if stretch is None or np.isnan(_column(rows, "stress1")).all():
        return None
    label = f"mean Cauchy stress\n{units.stress}"
    if rows[0].get("dim") == 3 and _differ(rows, "stress2", "stress3"):
        key = r"$\sigma_1$", r"$\sigma_2$", r"$\sigma_3$"
        return _Chart(stretch, "stress1", label, "stress2", key, dotted="stress3")
    if len(free := free_stretches(rows)) == 1:
        axis = 2 if free == ["stretch1"] else 1
        return _Chart(stretch, f"stress{axis}", label.replace("\n", f" $\\sigma_{axis}$\n"))
    if _differ(rows, "stress1", "stress2"):
        return _Chart(stretch, "stress1", label, "stress2", (r"$\sigma_1$", r"$\sigma_2$"))
    return _Chart(stretch, "stress1", label)


def _charts_of_a_box(rows: list[Row], x: str, units: Units) -> list[_Chart]:
    """Of a stretch that was found, and of the force on a strip or a cylinder."""
    charts = [_Chart(x, name, input_label(name, units)) for name in free_stretches(rows)]
    body = rows[0].get("body") or ""
    if "cylinder" in body and _column(rows, "force").any():
        charts.append(_Chart(x, "force", f"axial force\n{units.force}"))
    elif "faces" in body and _column(rows, "force").any():
        charts.append(_Chart(x, "force", f"force on the right face\n{units.tension}"))
    return charts


def _styled(named: dict[str, list[Row]]) -> list[_Curve]:
    """A colour of its own for each curve. Markers tell neighbouring colours apart, in print too."""
    if len(named) <= 10:
        colours = colormaps["tab10"](np.arange(len(named)))
    else:
        colours = colormaps["turbo"](np.linspace(0.03, 0.97, len(named)))
    return [
        _Curve(label, rows, tuple(colours[index]), _MARKERS[index % len(_MARKERS)])
        for index, (label, rows) in enumerate(named.items())
    ]


def _by_inputs(names: list[str], curves: Curves) -> list[_Curve]:
    """Labelled with as many digits as it takes to tell them apart."""
    for digits in range(4, 18):
        named = {}
        for values, rows in curves.items():
            pairs = zip(names, values, strict=True)
            named[", ".join(equation(name, value, digits) for name, value in pairs)] = rows
        if len(named) == len(curves):
            break
    return _styled(named)


def _by_void(rows: list[Row], size: str) -> list[_Curve]:
    """Each void's history as a curve."""
    named = {}
    for number in range(1, count_of_voids(rows[0]) + 1):
        named[f"void {number}"] = [row | {size: row.get(f"void{number}_{size}")} for row in rows]
    return _styled(named)


def _draw(
    axes: Axes, chart: _Chart, curves: list[_Curve], units: Units, joined: bool = True
) -> list[Line2D]:
    """Returns the solid lines."""
    lines = []
    for curve in curves:
        x, y = _column(curve.rows, chart.x), _column(curve.rows, chart.solid)
        style = {"color": curve.colour, "marker": curve.marker, "markersize": 3}
        lines += axes.plot(x, y, label=curve.label, linestyle="-" if joined else "none", **style)
        for name, line in chart.broken:
            other = _column(curve.rows, name)
            axes.plot(x, other, linestyle=line if joined else "none", **style, **_HOLLOW)
        unstable = np.array([row.get("stable") is False for row in curve.rows])
        if unstable.any():
            axes.plot(x[unstable], y[unstable], "kx")
    if chart.dashed:
        style = {"color": "black", "marker": "o", "markersize": 3}
        samples = [Line2D([], [], **style)]
        samples += [Line2D([], [], linestyle=line, **style, **_HOLLOW) for _, line in chart.broken]
        axes.legend(samples, chart.key, fontsize="small", frameon=False, loc="best")
    axes.set(xlabel=input_label(chart.x, units), ylabel=chart.label)
    places = np.concatenate([_column(curve.rows, chart.x) for curve in curves])
    if _spans(places, _LOG_RANGE if chart.x == "eps" else _LOG_RANGE_OF_INPUTS):
        axes.set_xscale("log")
    if chart.log:
        axes.set_yscale("log")
    return lines


def _draw_stress(
    axes: Axes, chart: _Chart, curves: list[_Curve], inputs: list[str], units: Units
) -> list[Line2D]:
    along_curves = any(np.ptp(_column(curve.rows, chart.x)) > 0 for curve in curves)
    if not along_curves:
        # Each curve has one stretch. Its cases keep its colour, and grey lines run across.
        rows = [row for curve in curves for row in curve.rows]
        moving = {"stretch1": (), "stretch2": ("ratio",), "stretch3": ("ratio3",)}[chart.x]
        held = [name for name in inputs if name not in (chart.x, *moving)]
        for across in grouped(rows, chart.x, held).values():
            for name, style in ((chart.solid, "-"), *chart.broken):
                if len(across) > 1:
                    x, y = _column(across, chart.x), _column(across, name)
                    axes.plot(x, y, style, color="0.6", linewidth=0.8)
    return _draw(axes, chart, curves, units, joined=along_curves)


def sweep_figure(rows: Iterable[Row]) -> Figure:
    """The results against what was swept. Failed cases are left out, and unstable ones crossed."""
    everything = [dict(row) for row in rows]
    converged = [row for row in everything if row["converged"]]
    if not converged:
        raise InputError("the sweep has no converged case to draw")
    x, others, given = curves_of(converged)
    by_inputs = {values: with_loads_found(curve) for values, curve in given.items()}
    solved = [row for curve in by_inputs.values() for row in curve]
    units = sweep_units(solved)

    curves = whole = _by_inputs(others, by_inputs)
    voids, is_periodic = count_of_voids(solved[0]), "periodic" in (solved[0].get("body") or "")
    size = _Chart(x, "cavity_area", f"cavity area\n{units.area}")
    if solved[0].get("dim") == 3:
        size = _Chart(x, "cavity_volume", f"cavity volume\n{units.volume}")
    of_the_whole, stress = _charts_of_a_box(solved, x, units), _stress_chart(solved, units)
    if is_periodic and voids > _MOST_VOIDS_OF_A_CELL:
        charts = [size._replace(label=f"total {size.label}")]
    elif len(curves) == 1 and voids > 1:
        curves = _by_void(solved, size.solid)
        whole = [_Curve("whole body", solved, "black", "o")]
        charts = _with_log_twin(size, [row for curve in curves for row in curve.rows])
        if (load := _load_chart(solved, x, units)) is not None:
            of_the_whole.insert(0, load)
    elif voids and solved[0].get("dim") == 3 and x != "volume":
        charts = _with_log_twin(size, solved)[-1:]
    else:
        charts = _cavity_charts(solved, x, units) if voids or not count_of_beads(solved[0]) else []
    if not (charts or of_the_whole or stress):
        charts = [_Chart(x, "stress1", f"mean Cauchy stress\n{units.stress}")]

    figure, panels = row_of_charts(len(charts) + len(of_the_whole) + (stress is not None))
    drawn = [*((chart, curves) for chart in charts), *((chart, whole) for chart in of_the_whole)]
    lines = [_draw(axes, *each, units) for axes, each in zip(panels, drawn, strict=False)]
    if stress is not None:
        lines.append(_draw_stress(panels[-1], stress, whole, [x, *others], units))
    caption = sweep_caption(solved, failures=len(everything) - len(solved))
    finish_charts(figure, caption, lines[0] if len(lines[0]) > 1 else [])
    return figure
