"""The picture of a body with one cavity."""

import numpy as np
from matplotlib.figure import Figure

from petsccav.arrays import Array
from petsccav.model.curves import through_even_samples
from petsccav.model.voids import Void
from petsccav.pictures import stress_map
from petsccav.pictures.captions import problem_units, solution_caption
from petsccav.pictures.decay_panels import add_decay_panels
from petsccav.pictures.mesh import circles_at
from petsccav.pictures.panels import arrange, figure_for_panels
from petsccav.pictures.stress_map import CAVITY_COLOUR, LEGIBLE
from petsccav.results.solution import Solution

_WIDEST, _TALLEST = 4.4, 3.2  # inches, of a panel


def _centroid(closed_outline: Array) -> Array:
    z = closed_outline[:-1] @ [1, 1j]
    # About its mean, since a tiny cavity far from the origin would lose its area in rounding.
    centroid = z.mean() + through_even_samples(z - z.mean()).centroid()
    return np.array([centroid.real, centroid.imag])


def solution_figure(solution: Solution, diagnostics: bool = True) -> Figure:
    """The deformed body coloured by stress, a close-up if needed, and the coefficients' decay."""
    problem = solution.problem
    units = problem_units(solution.problem)
    defect = Void(0, 0, problem.eps)
    angles = np.linspace(0, 2 * np.pi, 257)
    edges = circles_at(problem.eps, problem.gamma, angles, problem.dim, count=2)
    cavity, outside = solution.deformation(edges)[..., :2]
    window = stress_map.window_round(outside)
    samples = [stress_map.annulus(solution, defect, problem.gamma)]

    figure = figure_for_panels()
    body = stress_map.add_map(figure, window, _WIDEST, _TALLEST)
    stress_map.label_map(body, "u_{0}", units.length)
    body.plot(*cavity.T, color=CAVITY_COLOUR, linewidth=1.2, label="cavity outline")
    body.plot(*outside.T, color="black", linewidth=0.6)
    maps = [body]

    is_tiny = 0 < solution.semi_major < stress_map.TINY * np.ptp(outside, axis=0).max()
    if is_tiny and np.isfinite(centre := _centroid(cavity)).all():
        stress_map.mark_centre(body, centre)
        body.annotate("cavity", centre, (6, 6), textcoords="offset points", **LEGIBLE)
        near = stress_map.close_up_window(centre, solution.semi_major)
        samples.append(
            stress_map.surroundings(solution, defect, problem.gamma, near).moved(-centre)
        )
        close_up = stress_map.add_map(figure, near._replace(centre=np.zeros(2)), _WIDEST, _TALLEST)
        stress_map.label_map(close_up, "u_{0} - c_{0}", units.length)
        close_up.set_title("close-up about the centre $c$", fontsize="medium")
        close_up.plot(*(cavity - centre).T, color=CAVITY_COLOUR, linewidth=1.2)
        maps.append(close_up)

    colours = stress_map.colour_scale(samples, problem.response.shear_modulus)
    for axes, sample in zip(maps, samples, strict=True):
        stress_map.paint(axes, sample, colours)
    rows = [[*maps, stress_map.add_colour_bar(figure, colours, samples, units.stress)]]
    if diagnostics:
        rows.append(add_decay_panels(figure, solution))
    arrange(figure, rows, solution_caption(solution))
    return figure
