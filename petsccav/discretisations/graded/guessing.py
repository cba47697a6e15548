"""Guessing the state of one cavity from that under another load, or round another defect."""

import math

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.graded.state import Graded
from petsccav.model.opening import UNSEEN, best_opening, free_det
from petsccav.model.unit_problem import UnitProblem
from petsccav.spectral.radial import RadialBasis, change_of_basis

_STILL_SHUT = 3.0  # in the opening: the estimate's own error for a cavity that it cannot see
# What is taken off the opening of a start that is not admissible, in one try after another. A
# smaller cavity raises det F everywhere, and eases a material that is about to lock.
SHRINKINGS = 4.0 ** np.arange(-5, 2)
# B's share of the boundary's shear. The inside is rounder than a boundary that is held, and the
# fewest modes and the best conditioning were both measured between a half and three quarters.
SHEAR_SHARE = 0.7
# The least changes of shear that are worth making. A state made of one other is a finer level or
# a tangent's second point, and its difference from that one means something only under one shear.
NEW_SHEAR, NEW_SHEAR_ALONE = 0.04, 0.2


def first_volumes(problem: UnitProblem) -> tuple[float, float]:
    """Of the cavity and the material, in the best round state with constant det F."""
    solid = free_det(problem) * problem.body.solid
    return solid * np.exp(best_opening(problem)), solid


def fitted_volumes(problem: UnitProblem, cavity: float, solid: float) -> tuple[float, float]:
    """With what the loads and the material prescribe put into these."""
    if problem.clamped:
        whole = problem.enclosed
        cavity = problem.cavity or whole * cavity / (cavity + solid)
        solid = whole - cavity
    solid = problem.body.solid if problem.response.incompressible else solid
    return problem.cavity or cavity, solid


def foreseen_growth(problem: UnitProblem, last: UnitProblem, opening: float) -> float | None:
    """Of the opening that the last problem had, or None where a polynomial predicts it as well.

    With one equilibrium, an estimate of its size foresees the knee. No polynomial can.
    """
    if problem.has_branches or (problem.cavity is not None and problem.eps == last.eps):
        return None
    growth = best_opening(problem) - best_opening(last)
    with_the_hole = problem.dim * math.log(problem.eps / last.eps)
    if opening + growth < UNSEEN and abs(growth - with_the_hole) < _STILL_SHUT:
        return with_the_hole
    return growth


def solid_round(state: Graded, eps: float) -> float:
    """The volume of its material, if the defect were this one."""
    n = state.dim
    return state.volumes[1] * (math.expm1(n * math.log(eps)) / math.expm1(n * math.log(state.eps)))


def _change_of_hole(state: Graded, eps: float, basis: RadialBasis) -> Array:
    """A change of basis that leaves the outer part in place and scales the inner with the hole.

    It stretches the zone in between, where the deformation is most nearly uniform.
    """
    old_span, span, (cavity, solid) = -np.log(state.eps), -np.log(eps), state.volumes
    radius_depth = np.clip(np.log(solid / cavity) / state.dim, 0, old_span)
    # Between the outer boundary and the cavity's radius if that is small, else between it and eps.
    seam = radius_depth / 2 if radius_depth > old_span / 2 else (radius_depth + old_span) / 2
    outer_part = min(seam, span * seam / old_span)
    inner_part = min(old_span, span) - outer_part
    depth = span * (1 - basis.lobatto_points())
    old_depth = np.where(
        span - depth < inner_part, old_span - (span - depth), np.minimum(depth, outer_part)
    )
    return basis.interpolate(state.resolution.basis.tabulate(1 - old_depth / old_span)[0]).T


def on_other_panels(
    fields: Array, state: Graded, eps: float, basis: RadialBasis, alone: bool
) -> Array:
    """The state's radial series, on the last axis, for another defect and basis."""
    if alone and abs(math.log(state.eps / eps)) > 1:
        return fields @ _change_of_hole(state, eps, basis)
    if state.resolution.basis != basis:
        return fields @ change_of_basis(state.resolution.basis, basis)
    return fields
