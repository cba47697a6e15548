"""The picture of a body with several voids."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from petsccav.arrays import Array
from petsccav.model.problem import Problem
from petsccav.model.voids import to_wall
from petsccav.pictures import stress_map
from petsccav.pictures.captions import problem_units, solution_caption
from petsccav.pictures.figures import POINTS_PER_INCH, math_number
from petsccav.pictures.mesh import mesh_with_voids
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
    style = {"facecolor": "0.85", "edgecolor": "black", "linewidth": 0.6}
    if problem.box:
        width, height = problem.box
        axes.add_patch(Rectangle((-width / 2, -height / 2), width, height, **style))
    else:
        axes.add_patch(Circle((0, 0), problem.gamma, **style))
    holes = [_Hole(np.array([v.x, v.y]), v.radius, v.radius) for v in problem.all_voids]
    for hole in holes:
        axes.add_patch(
            Circle(hole.centre, hole.semi_major, facecolor="white", edgecolor=CAVITY_COLOUR)
        )
    _mark(axes, holes, numbered)


def _outline(axes: Axes, outline: Array) -> None:
    axes.fill(*outline.T, fill=False, color=CAVITY_COLOUR, linewidth=0.8)


def _clear_radius(problem: Problem, row: int) -> float:
    """Of the largest circle about this void that meets neither another nor the outer boundary."""
    centres = np.array([complex(void.x, void.y) for void in problem.all_voids])
    distances = np.abs(centres - centres[row]) - [void.radius for void in problem.all_voids]
    distances[row] = to_wall(centres[row], problem.gamma, problem.box)
    return float(distances.min())


class _CloseUp(NamedTuple):
    row: int
    window: Window
    sample: Sample


def _close_up(solution: Solution, row: int, cavity: _Hole) -> _CloseUp:
    problem = solution.problem
    window = stress_map.close_up_window(cavity.centre, cavity.semi_major)
    void = problem.all_voids[row]
    furthest = _clear_radius(problem, row)
    return _CloseUp(row, window, stress_map.surroundings(solution, void, furthest, window))


def _add_close_up(
    figure: Figure, close_up: _CloseUp, body: Sample, outlines: list[Array], colours: Normalize
) -> Axes:
    window = close_up.window
    axes = stress_map.add_map(figure, window, 1.5, 1.5)
    # The body's coarser cells fill in what lies beyond a near neighbour.
    stress_map.paint(axes, window.cropped(body), colours)
    stress_map.paint(axes, close_up.sample, colours)
    for outline in outlines:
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
    body = stress_map.sample_of(solution, *mesh_with_voids(solution))
    outlines = [solution.cavity_outline(128, row) for row in range(len(cavities))]
    window = stress_map.window_round(body.u)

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
    corner = np.array(problem.box) / 2 if problem.box else np.full(2, problem.gamma)
    reference_window = stress_map.window_round(np.array([-corner, corner]))
    at_rest = stress_map.add_map(figure, reference_window, 0.8 * widest, 0.8 * tallest)
    stress_map.label_map(at_rest, "x_{0}", units.length)
    at_rest.set_title("at rest", fontsize="medium")
    _draw_at_rest(at_rest, problem, numbered)

    deformed = stress_map.add_map(figure, window, widest, tallest)
    stress_map.label_map(deformed, "u_{0}", units.length)
    deformed.set_title("deformed", fontsize="medium")
    stress_map.paint(deformed, body, colours)
    for outline in outlines:
        _outline(deformed, outline)
    _mark(deformed, cavities, numbered)
    bar = stress_map.add_colour_bar(figure, colours, samples, units.stress)

    rows = [[at_rest], [deformed, bar]] if is_wide else [[at_rest, deformed, bar]]
    panels = [_add_close_up(figure, each, body, outlines, colours) for each in close_ups]
    for first in range(0, len(panels), _CLOSE_UPS_IN_A_ROW):
        rows.append(panels[first : first + _CLOSE_UPS_IN_A_ROW])
    caption = list(solution_caption(solution))
    if len(chosen) < len(small):
        caption.append([f"close-ups of the {len(chosen)} most grown of {len(small)} small voids"])
    arrange(figure, rows, caption)
    return figure
