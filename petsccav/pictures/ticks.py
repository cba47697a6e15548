"""Ticks that can be read whatever the unit: short, and clear of each other."""

from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.text import Text
from matplotlib.ticker import (
    LogFormatterSciNotation,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    ScalarFormatter,
)

from petsccav.pictures.figures import POINTS_PER_INCH

_LEAST_GAP = 0.5  # between two labels, as a share of the font's size
_FEW_DECADES = 300  # over a smaller ratio, the powers of ten alone are too few to read by
_PLAIN = 1e-3, 1e4  # between these a number is shorter without a power of ten


def number_ticks(axis: Axis) -> None:
    """Round numbers, for an axis whose scale and limits are set."""
    if axis.get_scale() == "log":
        _number_logarithmically(axis)
        return
    if axis.get_scale() == "symlog":  # which has 0 and the powers of ten already
        return
    # Matplotlib's offset, as in +2.4e6 at the end of an axis, is easily taken for a factor.
    formatter = ScalarFormatter(useOffset=False, useMathText=True)
    formatter.set_powerlimits((-3, 5))
    axis.set_major_formatter(formatter)
    axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], min_n_ticks=3))


def _number_logarithmically(axis: Axis) -> None:
    low, high = sorted(axis.get_view_interval())
    axis.set_minor_formatter(NullFormatter())
    if high > _FEW_DECADES * low:
        return
    axis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=10))
    if _PLAIN[0] < low and high < _PLAIN[1]:
        axis.set_major_formatter("{x:g}")
    else:
        always = float("inf"), float("inf")
        axis.set_major_formatter(LogFormatterSciNotation(minor_thresholds=always))


def _labels_in_view(axis: Axis) -> dict[float, Text]:
    low, high = sorted(axis.get_view_interval())
    labels = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
    return {place: label for place, label in labels if low <= place <= high}


def _crowded(labels: list[Text]) -> bool:
    boxes = []
    for label in labels:
        gap = _LEAST_GAP * label.get_fontsize() * label.figure.dpi / POINTS_PER_INCH
        boxes.append(label.get_window_extent().padded(gap / 2))
    return any(first.overlaps(second) for first, second in pairwise(boxes))


def thin_ticks(axes: Axes) -> None:
    """Drop every other tick until no labels touch. The axes must have their final size."""
    for axis in (axes.xaxis, axes.yaxis):
        labels = _labels_in_view(axis)
        while _crowded(list(labels.values())):
            places = list(labels)
            # Keep zero, unless it would be left alone.
            first = places.index(0) % 2 if 0 in places and len(places) > 3 else 0
            axis.set_ticks(places[first::2])
            labels = _labels_in_view(axis)
