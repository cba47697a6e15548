"""A figure built round panels of a given size, for drawings that must keep their proportions.

Matplotlib's own layouts fit the panels to the figure, and then cut off the labels of those whose
proportions are fixed. Here the labels are measured, and the figure is made as large as they need.
"""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from petsccav.pictures.figures import MARGIN, Caption, add_title, inches, new_figure
from petsccav.pictures.ticks import thin_ticks

_LEAST_TITLE_WIDTH = 5.5  # inches, so that a slim body does not get a tall title


class _Room(NamedTuple):
    """In inches: a panel's size, and how far its labels reach beyond each side."""

    width: float
    height: float
    left: float
    right: float
    below: float
    above: float


def figure_for_panels() -> Figure:
    """It is one inch square until `arrange`, so that shares of it are inches."""
    return new_figure(1, 1, layout="none")


def add_panel(figure: Figure, width: float, height: float, label: str = "") -> Axes:
    return figure.add_axes((0, 0, width, height), label=label)


def _room(axes: Axes) -> _Room:
    to_inches = axes.figure.dpi_scale_trans.inverted()
    outer, inner = (box.transformed(to_inches) for box in (axes.get_tightbbox(), axes.bbox))
    return _Room(
        inner.width,
        inner.height,
        left=inner.x0 - outer.x0,
        right=outer.x1 - inner.x1,
        below=inner.y0 - outer.y0,
        above=outer.y1 - inner.y1,
    )


def _row_width(row: list[_Room]) -> float:
    return sum(room.left + room.width + room.right + MARGIN for room in row) - MARGIN


def arrange(figure: Figure, rows: Sequence[Sequence[Axes]], caption: Caption) -> None:
    """Centre each row under the title, with the middles of its panels in line."""
    for axes in figure.axes:
        thin_ticks(axes)
    rooms = [[_room(axes) for axes in row] for row in rows]
    widest = max(_row_width(row) for row in rooms)
    title = add_title(figure, caption, max(widest, _LEAST_TITLE_WIDTH))
    title_width, title_height = inches(title)
    width = max(widest, title_width) + 2 * MARGIN

    middles = []  # measured from the top, as the height is
    height = MARGIN + title_height + MARGIN
    for row in rooms:
        middles.append(height + max(room.height / 2 + room.above for room in row))
        height = middles[-1] + max(room.height / 2 + room.below for room in row) + MARGIN

    figure.set_size_inches(width, height)
    title.set_y(1 - MARGIN / height)
    for panels, row, middle in zip(rows, rooms, middles, strict=True):
        x = (width - _row_width(row)) / 2
        for axes, room in zip(panels, row, strict=True):
            x += room.left
            y = height - middle - room.height / 2
            axes.set_position((x / width, y / height, room.width / width, room.height / height))
            x += room.width + room.right + MARGIN
