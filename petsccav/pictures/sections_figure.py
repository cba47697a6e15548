"""The picture of a ball whose load has three principal axes of its own: a section across each."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from petsccav.arrays import Array
from petsccav.model.axes import Axes as PrincipalAxes
from petsccav.model.boundary import Matrix
from petsccav.pictures import stress_map
from petsccav.pictures.captions import problem_units, solution_caption
from petsccav.pictures.decay_panels import add_decay_panels
from petsccav.pictures.mesh import circles_at, fields_at, quadrilaterals
from petsccav.pictures.panels import arrange, figure_for_panels
from petsccav.pictures.stress_map import CAVITY_COLOUR, TINY, Sample, Window
from petsccav.results.solution import Solution

_PLANES = [0, 1], [0, 2], [1, 2]
_QUARTER = np.linspace(0, np.pi / 2, 41)
_MIRRORS = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
_CIRCLES = 61
_SIDE = 2.4  # inches, of the longest axis


def _section(solution: Solution, axes: PrincipalAxes, plane: list[int], outermost: float) -> Sample:
    """Out to this reference radius. One quarter is evaluated, and the others are its mirrors."""
    circles = circles_at(solution.problem.eps, outermost, _QUARTER, 2, _CIRCLES)
    reference = circles.reshape(-1, 2) @ axes.reference[:, plane].T
    fields = fields_at(solution, reference)
    u = (reference + fields["displacement"]) @ axes.deformed[:, plane]
    u, stress = (u * _MIRRORS[:, None]).reshape(-1, 2), np.tile(fields["max_principal_stress"], 4)
    return stress_map.finite_part(u, quadrilaterals([(4, *circles.shape[:2])]), stress)


def _outline(sample: Sample, circle: int) -> Array:
    """The closed curve of one of its circles, as x and y."""
    quarters = sample.u.reshape(4, _CIRCLES, -1, 2)[:, circle].copy()
    quarters[1::2] = quarters[1::2, ::-1]
    return quarters.reshape(-1, 2).T


def _radius_that_fills(solution: Solution, axes: PrincipalAxes, reach: float) -> float:
    """The least reference radius whose sphere goes this far along every axis."""
    problem = solution.problem
    radii = np.geomspace(problem.eps, problem.gamma, 200)
    u = solution.deformation(radii[:, None, None] * axes.reference.T)
    beyond = np.flatnonzero(np.linalg.norm(u, axis=-1).min(axis=1) > reach)
    return float(radii[max(beyond[0], 1)]) if len(beyond) else problem.gamma


def _add_maps(
    figure: Figure, samples: list[Sample], half_sides: Array, letter: str, unit: str
) -> list[Axes]:
    """One for each plane, all at one scale."""
    maps = []
    for plane, sample in zip(_PLANES, samples, strict=True):
        inches = _SIDE * half_sides[plane] / half_sides.max()
        axes = stress_map.add_map(figure, Window(np.zeros(2), half_sides[plane]), *inches)
        stress_map.label_map(axes, letter + "_{0}", unit, [axis + 1 for axis in plane])
        axes.plot(*_outline(sample, 0), color=CAVITY_COLOUR, linewidth=1.2, label="cavity outline")
        maps.append(axes)
    return maps


def sections_figure(solution: Solution, diagnostics: bool = True) -> Figure:
    """As `solution_figure`. Under a matrix, the axes y are those of its principal stretches."""
    problem, units = solution.problem, problem_units(solution.problem)
    axes, letter = PrincipalAxes.of_the_user(), "u"
    if isinstance(problem.boundary, Matrix):
        axes, letter = problem.boundary.in_space()[1], "y"
    samples = [_section(solution, axes, plane, problem.gamma) for plane in _PLANES]
    ends = solution.deformation(problem.gamma * axes.reference.T)
    half_sides = np.nan_to_num(np.linalg.norm(ends, axis=1), nan=problem.gamma)
    half_sides = np.maximum(half_sides, 0.4 * half_sides.max()) + 0.08 * half_sides.max()

    figure = figure_for_panels()
    rows = [_add_maps(figure, samples, half_sides, letter, units.length)]
    for whole, sample in zip(rows[0], samples, strict=True):
        whole.plot(*_outline(sample, -1), color="black", linewidth=0.6)
    if 0 < solution.semi_major < 2 * TINY * half_sides.max():
        near = stress_map.close_up_window(np.zeros(2), solution.semi_major)
        outermost = _radius_that_fills(solution, axes, 1.1 * math.hypot(*near.half_sides))
        close_ups = [near.cropped(_section(solution, axes, each, outermost)) for each in _PLANES]
        rows.append(_add_maps(figure, close_ups, near.half_sides[[0, 0, 0]], letter, units.length))
        samples += close_ups
        for whole, close_up in zip(*rows, strict=True):
            stress_map.mark_centre(whole, np.zeros(2))
            close_up.set_title("close-up", fontsize="medium")
    colours = stress_map.colour_scale(samples, problem.response.shear_modulus)
    for panel, sample in zip((each for row in rows for each in row), samples, strict=True):
        stress_map.paint(panel, sample, colours)
    rows[0].append(stress_map.add_colour_bar(figure, colours, samples, units.stress))
    if diagnostics:
        rows.append(add_decay_panels(figure, solution))
    arrange(figure, rows, solution_caption(solution))
    return figure
