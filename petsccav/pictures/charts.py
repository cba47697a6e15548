"""What the pictures of sweeps and onset curves share: a row of charts under a title."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from petsccav.pictures.figures import MARGIN, Caption, add_title, inches, new_figure
from petsccav.pictures.ticks import number_ticks, thin_ticks

_WIDTH, _HEIGHT = 3.9, 3.4  # inches, of a chart with its labels
_LEAST_WIDTH = 5.2  # inches, for a single chart under its title
_LEGEND_ROWS = 16
_MOST_LEGEND_ENTRIES = 32
_LEAST_SPAN = 1e-5  # of the values: a narrower axis would draw the solver's error as a curve


def row_of_charts(count: int) -> tuple[Figure, list[Axes]]:
    figure = new_figure(max(count * _WIDTH, _LEAST_WIDTH), _HEIGHT, layout="constrained")
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def _not_too_narrow(limits: tuple[float, float]) -> tuple[float, float]:
    low, high = limits
    middle = (low + high) / 2
    if high - low > _LEAST_SPAN * abs(middle):
        return limits
    return middle - 0.05 * abs(middle), middle + 0.05 * abs(middle)


def _add_legend(figure: Figure, lines: Sequence[Line2D]) -> tuple[float, float]:
    """With very many curves it names some, whose colours place the rest. Returns its inches."""
    places = np.linspace(0, len(lines) - 1, _MOST_LEGEND_ENTRIES).round().astype(int)
    shown = [lines[place] for place in np.unique(places)]
    legend = figure.legend(
        shown,
        [f" {line.get_label()}" for line in shown],  # or one that begins with _ would be left out
        loc="center right",
        ncols=int(np.ceil(len(shown) / _LEGEND_ROWS)),
        title=f"{len(shown)} of {len(lines)} curves" if len(shown) < len(lines) else None,
        fontsize="small",
        frameon=False,
    )
    return inches(legend)


def finish_charts(figure: Figure, caption: Caption, named: Sequence[Line2D] = ()) -> None:
    """The figure grows to hold the title, and a legend of the `named` lines beside the charts."""
    for axes in figure.axes:
        axes.set(xlim=_not_too_narrow(axes.get_xlim()), ylim=_not_too_narrow(axes.get_ylim()))
        number_ticks(axes.xaxis)
        number_ticks(axes.yaxis)
        axes.grid(color="0.9")

    title = add_title(figure, caption, figure.get_figwidth() - 2 * MARGIN)
    title_width, title_height = inches(title)
    charts_width = max(figure.get_figwidth(), title_width + 2 * MARGIN)
    width, height = charts_width, _HEIGHT + title_height
    if named:
        legend_width, legend_height = _add_legend(figure, named)
        width += legend_width + MARGIN
        height = max(height, legend_height + 2 * MARGIN)
    figure.set_size_inches(width, height)
    title.set_x(charts_width / width / 2)
    padding = MARGIN * 0.6  # the layout adds it on both sides of each chart
    figure.get_layout_engine().set(
        rect=(0, 0, charts_width / width, 1), w_pad=padding, h_pad=padding
    )

    figure.draw_without_rendering()
    for axes in figure.axes:
        thin_ticks(axes)
