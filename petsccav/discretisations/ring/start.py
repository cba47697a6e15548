"""Starting shapes: from nothing, or from solutions of other resolutions and problems."""

from collections.abc import Sequence

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.ring.geometry import Outer
from petsccav.discretisations.ring.state import GradedState, Shape
from petsccav.spectral.radial import RadialBasis, change_of_basis


def round_shape(cavity: float, solid: float, field_count: int, resolution: Resolution) -> Shape:
    Z, turn, distortion = np.zeros((3, resolution.N + 2))
    Z[0] = 1
    inside = np.zeros((field_count, resolution.N + 2, resolution.M + 1))
    return Shape(cavity, solid, Outer(Z, turn), distortion, inside)


def _change_of_hole(state: GradedState, eps: float, basis: RadialBasis) -> Array:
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


def combined(
    states: Sequence[GradedState], weights: Sequence[float], eps: float, resolution: Resolution
) -> Shape:
    """The weighted mean of the states' shapes, at another hole size and resolution."""
    rows, volumes = np.zeros((3, resolution.N + 2)), np.zeros(2)
    inside = np.zeros((states[0].field_count, resolution.N + 2, resolution.M + 1))
    for state, weight in zip(states, weights, strict=True):
        shape, count = state.shape, min(state.resolution.N, resolution.N) + 2
        fields = shape.inside[:, :count]
        if len(states) == 1 and abs(np.log(state.eps / eps)) > 1:
            fields = fields @ _change_of_hole(state, eps, resolution.basis)
        elif state.resolution.basis != resolution.basis:
            fields = fields @ change_of_basis(state.resolution.basis, resolution.basis)
        inside[:, :count] += weight * fields
        rows[:, :count] += weight * np.array([*shape.outer, shape.distortion])[:, :count]
        solid = (
            shape.solid
            * np.expm1(state.dim * np.log(eps))
            / np.expm1(state.dim * np.log(state.eps))
        )
        volumes += weight * np.log([shape.cavity, solid])
    rows[0, 0] = 1
    cavity, solid = np.exp(volumes).tolist()
    return Shape(cavity, solid, Outer(rows[0], rows[1]), rows[2], inside)
