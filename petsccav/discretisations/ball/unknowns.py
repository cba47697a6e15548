"""Which of the ball's coefficients are unknowns, and their natural sizes."""

from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.ball.kinematics import Volume
from petsccav.discretisations.ball.sampling import Sampling
from petsccav.discretisations.tensor.space import Space
from petsccav.model.unit_problem import UnitProblem


class Unknowns(NamedTuple):
    space: Space
    # For each degree: the units of a mode that has every field, with 0 for what is not free.
    units: Array


def _free_by_degree(problem: UnitProblem, sampling: Sampling) -> Array:
    columns, volume = sampling.columns, sampling.volume
    free = np.ones((sampling.modes.degree + 1, columns.width), bool)
    free[0, 0] = problem.cavity is None
    free[0, columns.chi : columns.tau] = False  # a constant has no gradient
    if volume is Volume.FIXED:
        free[:, 1 : columns.chi] = False
    if not problem.clamped:
        free[1, 0] = free[0, columns.tau] = False  # rigid motions
        return free
    free[:, [columns.chi, columns.tau]] = False
    free[0, 1 + sampling.tied] = False
    free[1:, (1 if volume is Volume.LOOSE else columns.chi) + sampling.tied] = False
    return free


def unknowns_of(
    problem: UnitProblem, sampling: Sampling, cavity: float, swelling: float
) -> Unknowns:
    """`cavity` and `swelling` are the natural sizes of S and of e."""
    modes, columns, resolution = sampling.modes, sampling.columns, sampling.grid.resolution
    # The series are of slopes, so a wave in them moves the material the less the shorter it is.
    radial = [1, *(max(1, j / 2) for degree in resolution.degrees for j in range(1, degree + 1))]
    angular = np.maximum(1, np.arange(modes.degree + 1) / 2)[:, None]
    units = np.empty((modes.degree + 1, columns.width))
    units[:, 0] = cavity
    units[:, 1 : columns.chi] = swelling * np.array(radial)
    units[:, columns.chi :] = angular * np.tile(radial, 2)
    by_degree = _free_by_degree(problem, sampling)
    free = by_degree[modes.degrees]
    free[~modes.rows(modes.has_scalar), : columns.tau] = False
    free[~modes.rows(modes.has_swirl), columns.tau :] = False
    return Unknowns(Space(free, units[modes.degrees], sampling.grid.comm), by_degree * units)
