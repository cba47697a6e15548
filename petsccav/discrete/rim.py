"""The outer boundary condition, in polar form about a chosen centre."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discrete.resolution import Resolution
from petsccav.model.curves import Curve
from petsccav.spectral import fourier

_AXES = np.array([[1], [1j]])


class RimSeries(NamedTuple):
    """Fourier series; for derivatives in the centre's two coordinates, stacks of them."""

    radius: Array  # graded: P^2 as a function of Theta. wei-li: P as a function of phi.
    turn: Array  # Q as a function of phi


class Rim:
    """The boundary curve as one resolution sees it."""

    def __init__(self, curve: Curve, resolution: Resolution) -> None:
        self._graded, self._count = resolution.graded, resolution.N // 2 + 1
        # The graded scheme projects the data; the paper interpolates it at N points.
        samples = max(128, 4 * resolution.N, 4 * curve.degree) if self._graded else resolution.N
        self._z, self._tangent = curve.sample(samples), curve.tangent().sample(samples)
        self._last: tuple[complex, RimSeries] | None = None
        self._unturn = np.exp(-1j * fourier.uniform_angles(samples))

    def surrounds(self, centre: complex) -> bool:
        """Whether each ray from the centre meets the curve once."""
        return bool(((self._z - centre).conj() * self._tangent).imag.min() > 0)

    def series(self, centre: complex) -> RimSeries:
        if self._last is None or self._last[0] != centre:
            self._last = centre, self._series(centre)
        return self._last[1]

    def _series(self, centre: complex) -> RimSeries:
        z = self._z - centre
        turn = self._turn_series(_continuous(np.angle(z * self._unturn)))
        if not self._graded:
            return RimSeries(fourier.series_from_samples(np.abs(z)), turn)
        # P^2 dTheta is twice the area swept, so no inversion of Theta(phi) is needed.
        return RimSeries(self._moments(z, (z.conj() * self._tangent).imag[None])[0], turn)

    def balanced_centre(self) -> complex:
        """The point about which P^2 has no wavenumber 1, as the graded scheme's cavity has none."""
        centre = 0j
        for _ in range(6):
            miss, slopes = (
                self.series(centre).radius[1],
                self.first_derivatives(centre).radius[:, 1],
            )
            step = complex(
                *np.linalg.lstsq([slopes.real, slopes.imag], [miss.real, miss.imag], rcond=None)[0]
            )
            if not self.surrounds(centre - step):
                break
            centre -= step
        return centre

    def _first_order(self, z: Array) -> tuple[Array, Array, Array]:
        """The swept area, and the derivatives of it and of Theta in the centre's coordinates."""
        swept = (z.conj() * self._tangent).imag
        return swept, -(_AXES.conj() * self._tangent).imag, -(_AXES / z).imag

    def first_derivatives(self, centre: complex) -> RimSeries:
        """In the centre's coordinates: x, y."""
        z, ik = self._z - centre, 1j * np.arange(self._count)
        swept, d_swept, d_angle = self._first_order(z)
        moments = self._moments(z, np.concatenate([d_swept, swept * d_angle]))
        return RimSeries(moments[:2] - ik * moments[2:], self._turn_series(d_angle))

    def second_derivatives(self, centre: complex) -> RimSeries:
        """xx, xy, yy."""
        z, ik, i, j = self._z - centre, 1j * np.arange(self._count), [0, 0, 1], [0, 1, 1]
        swept, d_swept, d_angle = self._first_order(z)
        dd_angle = -(_AXES[i] * _AXES[j] / z**2).imag
        cross = d_swept[i] * d_angle[j] + d_swept[j] * d_angle[i] + swept * dd_angle
        moments = self._moments(z, np.concatenate([cross, swept * d_angle[i] * d_angle[j]]))
        return RimSeries(ik * (ik * moments[3:] - moments[:3]), self._turn_series(dd_angle))

    def _turn_series(self, samples: Array) -> Array:
        return fourier.series_from_samples(samples)[..., : self._count]

    def _moments(self, z: Array, weights: Array) -> Array:
        series = fourier.Waves(-np.angle(z), self._count).sums(weights) * (2 / len(z))
        series[:, 0] /= 2
        return series


def _continuous(angles: Array) -> Array:
    return np.unwrap(angles) if np.abs(angles).max() > np.pi / 2 else angles


@lru_cache(maxsize=2)
def rim_of(curve: Curve, resolution: Resolution) -> Rim:
    """Shared by a start and its energy. Curves compare by identity, so no later solve finds it."""
    return Rim(curve, resolution)
