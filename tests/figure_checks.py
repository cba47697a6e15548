"""Measuring a figure: whether its words are on the canvas, and clear of each other."""

import re
from itertools import combinations


def tick_labels(axis):
    """Those that are drawn."""
    low, high = sorted(axis.get_view_interval())
    places = [*axis.get_majorticklocs(), *axis.get_minorticklocs()]
    labels = [*axis.get_majorticklabels(), *axis.get_minorticklabels()]
    pairs = zip(places, labels, strict=False)
    return [label for x, label in pairs if low <= x <= high and label.get_text()]


def words(figure):
    """Titles, labels, ticks and legends, without the notes that stand on a drawing."""
    texts = list(figure.texts)
    legends = [*figure.legends, *(axes.get_legend() for axes in figure.axes)]
    for legend in filter(None, legends):
        texts += [legend.get_title(), *legend.get_texts()]
    for axes in figure.axes:
        texts.append(axes.title)
        for axis in (axes.xaxis, axes.yaxis):
            texts += [axis.label, axis.get_offset_text(), *tick_labels(axis)]
    return [text for text in texts if text.get_visible() and text.get_text()]


def faults(figure):
    """In words, all that would spoil it in print."""
    figure.draw_without_rendering()
    # A line's box includes the room above and below its letters, which neighbours may share.
    boxes = [(text.get_text(), text.get_window_extent().padded(-1.5)) for text in words(figure)]
    found = []
    for text, box in boxes:
        if not (figure.bbox.contains(box.x0, box.y0) and figure.bbox.contains(box.x1, box.y1)):
            found.append(f"{text} is cut off")
        if re.search(r"\de[-+\N{MINUS SIGN}]?\d", text):
            found.append(f"{text} is not written with a power of ten")
    for (first, one), (second, other) in combinations(boxes, 2):
        if one.overlaps(other):
            found.append(f"{first} is printed over {second}")
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if len(axis.get_majorticklocs()) and len(tick_labels(axis)) < 2:
                found.append(f"the axis {axis.label.get_text()} has no scale to read")
    return found


def title_of(figure):
    """On one line, and without the dollar signs."""
    (title,) = figure.texts
    return title.get_text().replace("\n", " ").replace("$", "")
