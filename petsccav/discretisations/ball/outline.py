"""Measuring the ball's cavity, from the amplitudes S of the cube of its radius."""

from collections.abc import Callable

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.ball.modes import Modes
from petsccav.discretisations.ball.points import anywhere
from petsccav.discretisations.protocol import CLOSED, Cavity
from petsccav.model.regions import UNIT_BALL

_NEARBY = np.linspace(-1, 1, 17)  # each look at an extreme is on a mesh an eighth as fine
_LOOKS = 7  # which leaves an error of 1e-7 of the first mesh's spacing, and so its square


def _on_octant(modes: Modes) -> Array:
    """Either angle's values, from plane to plane."""
    return np.linspace(0, np.pi / 2, 2 * modes.degree + 5)


def fault_of(S: Array, modes: Modes) -> str | None:
    angles = _on_octant(modes)
    return None if anywhere(modes).on_mesh(modes.padded(S), angles, angles).min() > 0 else CLOSED


def _greatest(function: Callable[[Array, Array], Array], angles: Array) -> float:
    theta = phi = angles
    spacing = angles[1]
    for _ in range(_LOOKS + 1):
        values = function(theta, phi)
        i, j = np.unravel_index(values.argmax(), values.shape)
        theta, phi = theta[i] + spacing * _NEARBY, phi[j] + spacing * _NEARBY
        spacing *= _NEARBY[1] - _NEARBY[0]
    return float(values[i, j])


def cavity_of(S: Array, modes: Modes, B: Array) -> Cavity:
    padded, angles = modes.padded(S), _on_octant(modes)

    def squared_radii(theta: Array, phi: Array) -> Array:
        across = (B[1] * np.cos(phi)) ** 2 + (B[2] * np.sin(phi)) ** 2
        stretch = (B[0] * np.cos(theta)[:, None]) ** 2 + np.sin(theta)[:, None] ** 2 * across
        return np.cbrt(anywhere(modes).on_mesh(padded, theta, phi)) ** 2 * stretch

    major = _greatest(squared_radii, angles)
    minor = -_greatest(lambda theta, phi: -squared_radii(theta, phi), angles)
    return Cavity(major**0.5, minor**0.5, float(UNIT_BALL[3] * S[0]), fault_of(S, modes))


def radii_on_axes(Z: Array, modes: Modes, B: Array) -> Array:
    """Of the surface with these amplitudes."""
    ends = np.array([0, np.pi / 2])
    cubes = anywhere(modes).on_mesh(modes.padded(Z), ends, ends)
    return B * np.cbrt([cubes[0, 0], *cubes[1]])
