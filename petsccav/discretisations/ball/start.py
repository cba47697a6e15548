"""Starting shapes: from nothing, or from solutions of other resolutions and problems."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.caches import kept
from petsccav.discretisations.ball import outline
from petsccav.discretisations.ball.grid import fields_of
from petsccav.discretisations.ball.kinematics import Volume
from petsccav.discretisations.ball.modes import Modes, modes_up_to
from petsccav.discretisations.ball.points import anywhere, polar_angles
from petsccav.discretisations.ball.state import BallState
from petsccav.discretisations.ball.transforms import (
    Angles,
    Parts,
    angles_of,
    frames_at,
    transforms_of,
)
from petsccav.discretisations.graded import guessing
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.model.outer import Ellipsoid
from petsccav.spectral.fourier import resized

_MOST_RESHEARED_N = 32  # the work grows as its fourth power, and a start needs no more
_FINE_N = 24  # beyond those at which a load is followed
_LONGER = 1.1  # times the boundary's shear. A shut cavity has 1.3 to 2, and an open one under 1


class Shape(NamedTuple):
    """A state in pieces that change smoothly, even as its cavity grows a thousandfold."""

    cavity: float  # volumes, in units of the unit ball's
    solid: float
    outer: Array  # (3, modes): Z relative to its mean, chi and tau, on the outer boundary
    distortion: Array  # of the cavity's outline, against a scaled copy of the boundary
    inside: Array  # (3, modes, radial functions): how the circles differ from such copies


def _shear_strains(semi_axes: Sequence[float] | Array) -> Array:
    strains = np.log(semi_axes)
    return strains - strains.mean()


def shear_for(semi_axes: Sequence[float] | Array) -> Array:
    """The diagonal of B, for a boundary that is about this ellipsoid."""
    return np.exp(guessing.SHEAR_SHARE * _shear_strains(semi_axes))


def fitted_shear(state: BallState, N: int, alone: bool) -> Array:
    """One that suits it at this N, for a state made of it `alone` or with others.

    A shut cavity is longer than the boundary, and its tips are what needs the most modes. Its own
    shear crowds the points there. A rough grid would then lose the far field.
    """
    outer, cavity = (
        outline.radii_on_axes(Z, state.modes, state.B)
        for Z in (state.outer_Z, state.coefficients[:, 0])
    )
    fitted = shear_for(outer)
    if N >= _FINE_N and not state.fault:
        strains = _shear_strains(cavity)
        if np.ptp(strains) > _LONGER * np.ptp(np.log(outer)):
            fitted = np.exp(strains)
    least = guessing.NEW_SHEAR_ALONE if alone else guessing.NEW_SHEAR
    return fitted if np.ptp(np.log(fitted / state.B)) > least else state.B


def _projected(scalars: Array, rays: Array, modes: Modes, angles: Angles) -> Array:
    """The amplitudes of a scalar, chi and tau, from values and reference directions on circles."""
    transforms, weights = transforms_of(modes, angles), angles.weights / (4 * np.pi)
    outward, *sideways = np.einsum("fi...,i...->f...", angles.frames, rays)
    scalar = transforms.swelling.analyse((scalars * weights)[None, None])
    turns = transforms.slide.analyse((np.divide(sideways, outward) * weights)[None])
    chi, tau = (
        turns[:, field::2] * (degrees * (degrees + 1))[:, :, None]
        for field, degrees in enumerate((modes.l, modes.l + 1))
    )
    return np.array([modes.rows(each) for each in (scalar, chi, tau)])


@kept(8)
def held_outer(boundary: Ellipsoid, N: int, B: tuple[float, ...]) -> Array:
    """As in `Shape`."""
    angles, semi_axes = angles_of(2 * N + 24), np.array(boundary.ellipse)
    deformed = (angles.frames[0].T * B).T
    back = (deformed.T / semi_axes).T
    Z = np.linalg.norm(back, axis=0) ** -3 / semi_axes.prod()
    outer = _projected(Z, deformed if boundary.along_rays else back, modes_up_to(N // 2), angles)
    outer[0, 0] = 1
    return outer[:, :, 0]


def round_shape(cavity: float, solid: float, resolution: Resolution) -> Shape:
    count = len(modes_up_to(resolution.N // 2).degrees)
    outer = np.zeros((3, count))
    outer[0, 0] = 1
    return Shape(cavity, solid, outer, np.zeros(count), np.zeros((3, count, resolution.M + 1)))


def _mean_swelling(solid: float, eps: float, volume: Volume) -> float:
    if volume is Volume.FIXED:
        return 0.0
    return solid / -np.expm1(3 * np.log(eps)) - (volume is Volume.STIFF)


def coefficients_of(shape: Shape, eps: float, volume: Volume) -> Array:
    cavity, solid, outer, distortion, inside = shape
    S = cavity * (outer[0] + solid / (cavity + solid) * distortion)
    S[0] = cavity
    fields = inside.copy()
    fields[0, :, 0] += _mean_swelling(solid, eps, volume) * outer[0]
    fields[1:, :, 0] = outer[1:]
    return np.column_stack([S, *fields])


def _shape(state: BallState, S: Array, fields: Array, outer_Z: Array) -> Shape:
    cavity, solid = state.volumes
    outer = np.array([outer_Z / outer_Z[0], *fields[1:, :, 0]])
    inside = fields.copy()
    inside[0, :, 0] -= _mean_swelling(solid, state.eps, state.volume) * outer[0]
    inside[1:, :, 0] = 0
    return Shape(cavity, solid, outer, S / cavity - (outer_Z - S) / solid, inside)


def shape_of(state: BallState) -> Shape:
    return _shape(state, state.coefficients[:, 0], fields_of(state.coefficients), state.outer_Z)


def _resheared(state: BallState, B: Array) -> Shape:
    """The same deformation under another shear. It is a start, and no longer a solution.

    The change takes each ray to a ray, and multiplies both Z and e by the cube of its stretch.
    """
    if state.resolution.N > _MOST_RESHEARED_N:
        lower = replace(state.resolution, N=_MOST_RESHEARED_N, N_quad=_MOST_RESHEARED_N + 4)
        count = len(modes_up_to(lower.N // 2).degrees)
        state = replace(state, resolution=lower, coefficients=state.coefficients[:count])
    modes, basis = state.modes, state.resolution.basis
    angles, x = angles_of(2 * state.resolution.N + 8), basis.lobatto_points()
    old_rays = (angles.frames[0].T * (B / state.B)).T
    grid_shape = *old_rays.shape[1:3], len(x)
    theta, phi = (np.broadcast_to(each, grid_shape).ravel() for each in polar_angles(old_rays))
    amplitudes = Parts(*(np.tile(each, angles.weights.size) for each in state.amplitudes(x)))
    found = anywhere(modes).values(amplitudes, theta, phi, ["radius", "swelling", "turn"])
    Z, _, _, e, v1, _, _, v2, _, _ = found
    direction, e1, e2 = frames_at(theta, phi)
    rays = (direction + v1 * e1 + v2 * e2).reshape(3, *grid_shape)
    gains = np.linalg.norm(old_rays, axis=0) ** -3
    on_circles = _projected(gains * e.reshape(grid_shape), rays, modes, angles)
    fields = np.array([basis.interpolate(each.T).T for each in on_circles])
    fields[0, 0] = fields_of(state.coefficients)[0, 0]  # volumes are kept exactly
    S, outer_Z = _projected(gains * Z.reshape(grid_shape), rays, modes, angles)[0].T[[0, -1]]
    S[0], outer_Z[0] = state.volumes[0], sum(state.volumes)
    return _shape(state, S, fields, outer_Z)


def _resized(state: BallState, eps: float, resolution: Resolution, B: Array, alone: bool) -> Shape:
    same = np.array_equal(B, state.B)
    cavity, _, outer, distortion, inside = shape_of(state) if same else _resheared(state, B)
    inside = guessing.on_other_panels(inside, state, eps, resolution.basis, alone)
    count = len(modes_up_to(resolution.N // 2).degrees)
    outer, inside = (resized(each.swapaxes(0, 1), count).swapaxes(0, 1) for each in (outer, inside))
    return Shape(
        cavity, guessing.solid_round(state, eps), outer, resized(distortion, count), inside
    )


def combined(
    states: Sequence[BallState],
    weights: Sequence[float],
    eps: float,
    resolution: Resolution,
    B: Array,
) -> Shape:
    """The weighted mean of the states' shapes, at another hole size, resolution and shear."""
    pieces = [_resized(state, eps, resolution, B, alone=len(states) == 1) for state in states]
    if len(states) == 1:
        return pieces[0]
    cavities, solids, *arrays = zip(*pieces, strict=True)
    cavity, solid = np.exp(np.log([cavities, solids]) @ weights).tolist()
    outer, distortion, inside = (np.tensordot(weights, each, 1) for each in arrays)
    outer[0, 0] = 1
    return Shape(cavity, solid, outer, distortion, inside)
