"""The picture of a body with voids and beads."""

from collections.abc import Collection
from typing import NamedTuple, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from petsccav.arrays import Array
from petsccav.model.bodies import Perforated
from petsccav.model.problem import Problem
from petsccav.model.regions import PERIODIC
from petsccav.model.voids import Bead
from petsccav.pictures import outlines, stress_map
from petsccav.pictures.captions import problem_units, solution_caption
from petsccav.pictures.figures import POINTS_PER_INCH, math_number
from petsccav.pictures.mesh import whole_section
from petsccav.pictures.panels import arrange, figure_for_panels
from petsccav.pictures.stress_map import CAVITY_COLOUR, LEGIBLE, Sample, Window
from petsccav.results.solution import Solution

_MOST_NUMBERED = 20  # more numbers would hide the body
_SMALL = 0.02  # of the body's length: a cavity whose semi-axis is less needs a close-up
_CLOSE_UPS_IN_A_ROW = 5
_MOST_CLOSE_UPS = 10
_WIDE = 1.6  # a body this much wider than tall has its two states one above the other
# Radii on the page, in points.
_UNSEEN = 2.0  # a smaller hole is marked with a dot
_HOLDS_A_NUMBER = 8.0
_HOLE = {"facecolor": "white", "edgecolor": CAVITY_COLOUR, "linewidth": 0.8}
_BEAD = {"facecolor": "0.4", "edgecolor": "black", "linewidth": 0.6}
_CELL = {"fill": False, "edgecolor": "black", "linestyle": "--", "linewidth": 0.9, "zorder": 2.5}


class _Hole(NamedTuple):
    """A void at rest, or its cavity."""

    centre: Array
    semi_major: float
    semi_minor: float


def _cavities(solution: Solution) -> list[_Hole]:
    """What a failed solve left as null is NaN."""
    cavities = []
    for void in solution.voids or ():
        major, minor = np.array([void["semi_major"], void["semi_minor"]], float)
        cavities.append(_Hole(np.array(void["centroid"], float), major, minor))
    return cavities


def _mark(axes: Axes, holes: list[_Hole], numbered: Collection[int]) -> None:
    """A number stands at the centre of its hole, or else just outside it."""
    points_per_length = (
        axes.bbox.width / axes.figure.dpi * POINTS_PER_INCH / np.ptp(axes.get_xlim())
    )
    for row, hole in enumerate(holes):
        if not np.isfinite([*hole.centre, hole.semi_major]).all():
            continue
        radius = hole.semi_major * points_per_length
        if radius < _UNSEEN:
            stress_map.mark_centre(axes, hole.centre)
        if row not in numbered:
            continue
        if hole.semi_minor * points_per_length > _HOLDS_A_NUMBER:
            offset = 0.0
            alignment = {"ha": "center", "va": "center_baseline"}
        else:
            offset = radius / np.sqrt(2) + 2
            alignment = {"ha": "left", "va": "baseline"}
        axes.annotate(
            str(row + 1),
            hole.centre,
            (offset, offset),
            textcoords="offset points",
            **alignment,
            **LEGIBLE,
        )


def _draw_at_rest(axes: Axes, problem: Problem, numbered: Collection[int]) -> None:
    outline = outlines.of_the_region(problem)
    axes.fill(*outline.T, facecolor="0.85", edgecolor="black", linewidth=0.6)
    for shift in outlines.shifts_at_rest(problem):
        for each in (*problem.all_voids, *problem.all_beads):
            centre = np.array([each.x, each.y]) + shift
            reaches_in = (centre + each.radius > outline.min(axis=0)) & (
                centre - each.radius < outline.max(axis=0)
            )
            if reaches_in.all():
                style = _BEAD if isinstance(each, Bead) else _HOLE
                axes.add_patch(Circle(centre, each.radius, **style))
    if problem.outer == PERIODIC:  # once more, over the voids that cross it
        axes.fill(*outline.T, **_CELL)
    holes = [_Hole(np.array([v.x, v.y]), v.radius, v.radius) for v in problem.all_voids]
    _mark(axes, holes, numbered)


def _outline(axes: Axes, outline: Array) -> None:
    axes.fill(*outline.T, fill=False, color=CAVITY_COLOUR, linewidth=0.8)


def _draw_beads(axes: Axes, solution: Solution, shift: Array) -> None:
    """A line, which lay along x1 at rest, shows how far each has turned."""
    for bead, found in zip(solution.problem.all_beads, solution.beads or (), strict=True):
        *centre, turn = np.array([*found["centre"], found.get("turn")], float)
        if np.isfinite(centre).all():
            axes.add_patch(Circle(centre + shift, bead.radius, **_BEAD))
        if np.isfinite([*centre, turn]).all():
            arm = bead.radius * np.array([np.cos(turn), np.sin(turn)])
            axes.plot(*(centre + shift + np.outer([-1, 1], arm)).T, color="white", linewidth=0.6)


def _draw_the_images(
    axes: Axes, solution: Solution, body: Sample, window: Window, colours: Normalize
) -> None:
    """Of a periodic body, which lie round it. They are pale."""
    for shift in outlines.deformed_shifts(solution):
        image = window.cropped(body.moved(shift))
        if len(image.cells):
            stress_map.paint(axes, image, colours)
            _draw_beads(axes, solution, shift)
    axes.add_patch(
        Rectangle((0, 0), 1, 1, transform=axes.transAxes, color="white", alpha=0.65, linewidth=0)
    )
    for artist in (*axes.collections, *axes.patches, *axes.lines):
        artist.set_zorder(0)


class _CloseUp(NamedTuple):
    row: int
    window: Window
    sample: Sample


def _close_up(solution: Solution, row: int, cavity: _Hole) -> _CloseUp:
    problem = solution.problem
    window = stress_map.close_up_window(cavity.centre, cavity.semi_major)
    void = problem.all_voids[row]
    body = cast("Perforated", problem.body)
    furthest = problem.gamma * body.clear_radius(body.voids.rows.index(row))
    return _CloseUp(row, window, stress_map.surroundings(solution, void, furthest, window))


def _add_close_up(
    figure: Figure, close_up: _CloseUp, body: Sample, cavities: list[Array], colours: Normalize
) -> Axes:
    window = close_up.window
    axes = stress_map.add_map(figure, window, 1.5, 1.5)
    # The body's coarser cells fill in what lies beyond a near neighbour.
    stress_map.paint(axes, window.cropped(body), colours)
    stress_map.paint(axes, close_up.sample, colours)
    for outline in cavities:
        if (np.abs(outline - window.centre) < window.half_sides).all(axis=1).any():
            _outline(axes, outline)
    side = math_number(2 * window.half_sides[0], 3)
    axes.set(xticks=[], yticks=[], xlabel=f"frame ${side}$ wide")
    axes.set_title(f"void {close_up.row + 1}", fontsize="medium")
    return axes


def voids_figure(solution: Solution) -> Figure:
    """The body at rest and deformed, and under those a close-up of each small cavity."""
    problem = solution.problem
    units = problem_units(solution.problem)
    cavities = _cavities(solution)
    body = stress_map.sample_of(solution, *whole_section(solution))
    rims = outlines.of_the_cavities(solution)
    cell = outlines.of_the_deformed_cell(solution)
    window = stress_map.window_round(np.vstack([body.u, cell]))

    length = 2 * window.half_sides.max()
    small = [row for row, cavity in enumerate(cavities) if 0 < cavity.semi_major < _SMALL * length]
    # Where there are too many, those that have grown most are nearest to opening.
    small.sort(key=lambda row: -cavities[row].semi_major / problem.all_voids[row].radius)
    chosen = sorted(small[:_MOST_CLOSE_UPS])
    close_ups = [_close_up(solution, row, cavities[row]) for row in chosen]
    numbered = range(len(cavities)) if len(cavities) <= _MOST_NUMBERED else chosen
    samples = [body, *(close_up.sample for close_up in close_ups)]
    colours = stress_map.colour_scale(samples, problem.response.shear_modulus)

    figure = figure_for_panels()
    is_wide = window.half_sides[0] > _WIDE * window.half_sides[1]
    widest, tallest = (5.5, 3.0) if is_wide else (3.8, 3.4)
    reference_window = stress_map.window_round(outlines.extent_at_rest(problem))
    at_rest = stress_map.add_map(figure, reference_window, 0.8 * widest, 0.8 * tallest)
    stress_map.label_map(at_rest, "x_{0}", units.length)
    at_rest.set_title("at rest", fontsize="medium")
    _draw_at_rest(at_rest, problem, numbered)

    deformed = stress_map.add_map(figure, window, widest, tallest)
    stress_map.label_map(deformed, "u_{0}", units.length)
    deformed.set_title("deformed", fontsize="medium")
    if len(cell):
        _draw_the_images(deformed, solution, body, window, colours)
        deformed.fill(*cell.T, **_CELL)
    stress_map.paint(deformed, body, colours)
    _draw_beads(deformed, solution, np.zeros(2))
    for outline in rims:
        _outline(deformed, outline)
    _mark(deformed, cavities, numbered)
    bar = stress_map.add_colour_bar(figure, colours, samples, units.stress)

    rows = [[at_rest], [deformed, bar]] if is_wide else [[at_rest, deformed, bar]]
    panels = [_add_close_up(figure, each, body, rims, colours) for each in close_ups]
    for panel in panels:
        _draw_beads(panel, solution, np.zeros(2))
    for first in range(0, len(panels), _CLOSE_UPS_IN_A_ROW):
        rows.append(panels[first : first + _CLOSE_UPS_IN_A_ROW])
    caption = list(solution_caption(solution))
    if len(chosen) < len(small):
        caption.append([f"close-ups of the {len(chosen)} most grown of {len(small)} small voids"])
    arrange(figure, rows, caption)
    return figure
