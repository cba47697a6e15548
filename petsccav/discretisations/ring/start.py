"""Starting shapes: from nothing, or from solutions of other resolutions and problems."""

import math
from collections.abc import Sequence

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.ring.geometry import Outer
from petsccav.discretisations.ring.reshearing import resheared
from petsccav.discretisations.ring.shear import Shear
from petsccav.discretisations.ring.state import GradedState, Shape
from petsccav.spectral.fourier import resized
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


def _resized(
    state: GradedState, eps: float, resolution: Resolution, shear: Shear | None, alone: bool
) -> Shape:
    shape = state.shape
    if shear is not None and shear != state.shear:
        shape = resheared(state, shear, resolution.N)
    cavity, solid, outer, distortion, inside = shape
    solid *= math.expm1(state.dim * math.log(eps)) / math.expm1(state.dim * math.log(state.eps))
    if alone and abs(math.log(state.eps / eps)) > 1:
        inside = inside @ _change_of_hole(state, eps, resolution.basis)
    elif state.resolution.basis != resolution.basis:
        inside = inside @ change_of_basis(state.resolution.basis, resolution.basis)
    if (count := resolution.N + 2) != len(distortion):
        Z, turn, distortion = resized(np.array([*outer, distortion]).T, count).T
        outer, inside = Outer(Z, turn), resized(inside.swapaxes(0, 1), count).swapaxes(0, 1)
    return Shape(cavity, solid, outer, distortion, inside)


def combined(
    states: Sequence[GradedState],
    weights: Sequence[float],
    eps: float,
    resolution: Resolution,
    shear: Shear | None,
) -> Shape:
    """The weighted mean of the states' shapes, at another hole size, resolution and shear.

    Without a shear, each shape is taken as it is under its own.
    """
    pieces = [_resized(state, eps, resolution, shear, alone=len(states) == 1) for state in states]
    if len(states) == 1:
        return pieces[0]
    cavities, solids, outers, distortions, insides = zip(*pieces, strict=True)
    means = np.array(weights)
    Z, turn = np.array(outers).swapaxes(0, 1)
    inside = (means @ np.array(insides).reshape(len(means), -1)).reshape(insides[0].shape)
    cavity, solid = np.exp(np.log([cavities, solids]) @ means).tolist()
    outer = Outer(means @ Z, means @ turn)
    outer.Z[0] = 1
    return Shape(cavity, solid, outer, means @ np.array(distortions), inside)
