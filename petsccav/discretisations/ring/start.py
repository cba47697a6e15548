"""Starting shapes: from nothing, or from solutions of other resolutions and problems."""

from collections.abc import Sequence

import numpy as np

from petsccav.discretisations.graded import guessing
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.ring.geometry import Outer
from petsccav.discretisations.ring.reshearing import resheared
from petsccav.discretisations.ring.shear import Shear
from petsccav.discretisations.ring.state import GradedState, Shape
from petsccav.spectral.fourier import resized


def round_shape(cavity: float, solid: float, field_count: int, resolution: Resolution) -> Shape:
    Z, turn, distortion = np.zeros((3, resolution.N + 2))
    Z[0] = 1
    inside = np.zeros((field_count, resolution.N + 2, resolution.M + 1))
    return Shape(cavity, solid, Outer(Z, turn), distortion, inside)


def _resized(
    state: GradedState, eps: float, resolution: Resolution, shear: Shear | None, alone: bool
) -> Shape:
    shape = state.shape
    if shear is not None and shear != state.shear:
        shape = resheared(state, shear, resolution.N)
    cavity, _, outer, distortion, inside = shape
    solid = guessing.solid_round(state, eps)
    inside = guessing.on_other_panels(inside, state, eps, resolution.basis, alone)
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
