"""The lines that a picture of a body with inclusions is drawn with. Points are rows of x and y."""

import numpy as np

from petsccav.arrays import Array
from petsccav.model.problem import Problem
from petsccav.model.regions import NORMALS, PERIODIC, in_space
from petsccav.results.solution import Solution

_CIRCLE = np.exp(2j * np.pi * np.arange(128) / 128)


def _rows(z: Array) -> Array:
    return np.stack([z.real, z.imag], axis=-1)


def of_the_region(problem: Problem) -> Array:
    """At rest."""
    region, half = problem.region, problem.region.half_sides
    corners = half.real * NORMALS[[0, 1, 1, 0]] + half.imag * NORMALS[[2, 2, 3, 3]]
    return _rows(problem.gamma * (region.centre + (corners if problem.has_faces else _CIRCLE)))


def extent_at_rest(problem: Problem) -> Array:
    """Points round the region, and round every inclusion that crosses its sides."""
    outline = of_the_region(problem)
    circles = np.array([[c.x, c.y, c.radius] for c in (*problem.all_voids, *problem.all_beads)])
    low, high = outline.min(axis=0), outline.max(axis=0)
    centres, radii = circles[:, :2], circles[:, 2:]
    # One that crosses a side shows on the opposite side too.
    crosses = (centres - radii < low) | (centres + radii > high)
    beyond = (crosses * (radii + np.minimum(centres - low, high - centres))).max(axis=0)
    return np.array([low - beyond, high + beyond])


def shifts_at_rest(problem: Problem) -> Array:
    """From the body to itself, and then to any images round it."""
    return _rows(problem.gamma * problem.region.shifts)


def _by_the_mean_gradient(solution: Solution, vectors: Array) -> Array:
    """It is read off a point of the material and two of its images."""
    problem = solution.problem
    first = (*problem.all_voids, *problem.all_beads)[0]
    periods = _rows(problem.gamma * problem.region.periods)
    point = np.array([first.x + (1 + 1e-4) * first.radius, first.y])
    deformed = solution.deformation(point + periods) - solution.deformation(point)
    return vectors @ np.linalg.solve(periods, deformed)


def deformed_shifts(solution: Solution) -> Array:
    """To the images, which are enough to fill the frame round a turned cell."""
    problem, counts = solution.problem, np.indices((5, 5)).reshape(2, -1).T - 2
    shifts = problem.gamma * counts[counts.any(axis=1)] @ problem.region.periods
    return _by_the_mean_gradient(solution, _rows(shifts))


def of_the_deformed_cell(solution: Solution) -> Array:
    """Empty unless the body is periodic."""
    if solution.problem.outer != PERIODIC:
        return np.empty((0, 2))
    return _by_the_mean_gradient(solution, of_the_region(solution.problem))


def of_the_cavities(solution: Solution) -> list[Array]:
    """All at once, since each call of `deformation` looks through every cell."""
    circles = [
        complex(void.x, void.y) + void.radius * _CIRCLE for void in solution.problem.all_voids
    ]
    if not circles:
        return []
    points = in_space(np.array(circles), solution.problem.dim)
    return list(solution.deformation(points)[..., :2])
