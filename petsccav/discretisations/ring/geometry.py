"""What differs between a ring in the plane and a shell about an axis."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.caches import kept
from petsccav.discretisations.polar.cavity import cavity_through, extremes_on_axes, semi_axes
from petsccav.discretisations.polar.rim import Rim
from petsccav.discretisations.protocol import CLOSED, Cavity
from petsccav.discretisations.ring.shear import Shear
from petsccav.model import curves
from petsccav.model.regions import UNIT_BALL
from petsccav.spectral import fourier, legendre
from petsccav.spectral.angular import TURN, Fourier, amplitudes_of, series_of

DRIFT = slice(2, 4)  # the rows with wavenumber 1
_ROUNDING = 1e-15  # of a transform
_FLATTEST = 0.9  # (a - b) / (a + b) of an ellipse; only a failed solve shows more


class Outer(NamedTuple):
    """The amplitudes of Z and of the turn on the outer boundary."""

    Z: Array
    turn: Array


def _semi_axes(squared: Array, shear: Shear) -> tuple[float, float]:
    """From P^2 at even angles, for a cavity that is symmetric about its polar centre."""
    squared = squared * shear.squared_lengths(fourier.uniform_angles(len(squared)))
    series = fourier.series_from_samples(squared)
    series[np.abs(series) < _ROUNDING * series[0].real] = 0
    series.imag[np.abs(series.imag) < _ROUNDING * series[0].real] = 0
    if (extremes := extremes_on_axes(series)) and extremes[1] > 0:
        return extremes[0] ** 0.5, extremes[1] ** 0.5
    return semi_axes(squared, series)


@dataclass(frozen=True)
class Plane:
    dim: ClassVar[int] = 2
    stability_scope: ClassVar[str] = "all perturbations in the plane"
    drifts: bool = False
    centre: complex = 0j  # of the outer boundary
    lean: complex = 0j  # see Rim
    shear: Shear = field(default_factory=Shear)

    @property
    def angular(self) -> Fourier:
        return Fourier(self.lean)

    def outer(self, rim: Rim, N: int) -> Outer:
        Z = amplitudes_of(fourier.resized(rim.radius, N // 2 + 1))
        Z[DRIFT] = 0  # the basis has what there is of this wavenumber, as its lean
        return Outer(Z, amplitudes_of(fourier.resized(rim.turn, N // 2 + 1), TURN))

    def squared_radii(self, Z: Array, count: int) -> tuple[Array, Array]:
        """At even angles, and their Fourier series."""
        series = series_of(Z)
        series[1] += self.lean * series[0]
        return fourier.samples_from_series(series, count), series

    def fault(self, S: Array) -> str | None:
        return None if self.squared_radii(S, max(64, 8 * (len(S) - 2)))[0].min() > 0 else CLOSED

    def cavity(self, S: Array) -> Cavity:
        count = max(64, 8 * (len(S) - 2))
        squared, series = self.squared_radii(S, count)
        fault = None if squared.min() > 0 else CLOSED
        if series[1::2].any():
            return cavity_through(self.outline(S, count), fault)
        # It is symmetric about the polar centre, which is thus the centroid.
        return Cavity(*_semi_axes(squared, self.shear), float(np.pi * S[0]), fault)

    def outline(self, S: Array, count: int) -> Array:
        """Points at even angles, from the cavity's own polar centre."""
        radii = np.sqrt(np.abs(self.squared_radii(S, count)[0]))
        return self.shear(radii * np.exp(1j * fourier.uniform_angles(count)))

    def centroid(self, S: Array) -> complex:
        """Of the cavity, from its own polar centre."""
        return curves.through_even_samples(self.outline(S, 8 * (len(S) - 2))).centroid()

    def ellipse(self, Z: Array) -> complex:
        """The `Shear.strain` of the one that is near a curve. Its Z is Poisson's kernel."""
        flattening = complex(Z[4], Z[5]) / (2 * Z[0]) if len(Z) > 4 else 0j
        size = min(abs(flattening), _FLATTEST)
        return 2 * math.atanh(size) * flattening / abs(flattening) if size else 0j

    def record(self) -> dict[str, Any]:
        points = {"centre": self.centre, "lean": self.lean, "shear": self.shear.strain}
        return {"drifts": self.drifts} | {name: [z.real, z.imag] for name, z in points.items()}


@kept(4)
def _projection(count: int) -> tuple[Array, Array, Array, Array]:
    """Angles, their Fourier waves, and the matrices that give `count` amplitudes of Z and of g."""
    mu, weights = legendre.roots_legendre(count + count // 2)
    values, slopes = legendre.polynomials(mu, count)
    shares, angles = (np.arange(count) + 0.5)[:, None] * weights, np.arccos(mu)
    return angles, fourier.waves(angles, count), shares * values, -shares * slopes


@dataclass(frozen=True)
class Axial:
    dim: ClassVar[int] = 3
    stability_scope: ClassVar[str] = "all perturbations"
    centre: ClassVar[complex] = 0j
    angular: ClassVar[legendre.Legendre] = legendre.Legendre()
    shear: Shear = field(default_factory=lambda: Shear(dim=3))
    drifts: bool = False  # along the axis

    def outer(self, rim: Rim, N: int) -> Outer:
        """From the meridian's series. The turn's amplitudes are those of D, integrated by parts."""
        angles, waves, to_Z, to_turn = _projection(len(rim.radius))
        squared, turn = (np.array([rim.radius, rim.turn]) @ waves).real
        amplitudes = np.zeros((2, N + 2))
        both = to_Z @ squared**1.5, to_turn @ (np.cos(angles + turn) - np.cos(angles))
        amplitudes[:, ::2] = [fourier.resized(each, N // 2 + 1) for each in both]
        return Outer(*amplitudes)

    def _cubed_radii(self, S: Array) -> Array:
        """At even angles round the whole section."""
        series = S[::2] @ legendre.cosine_series(len(S) // 2) + 0j
        return fourier.samples_from_series(series, max(64, 8 * (len(S) - 2)))

    def fault(self, S: Array) -> str | None:
        return None if self._cubed_radii(S).min() > 0 else CLOSED

    def cavity(self, S: Array) -> Cavity:
        cubed = self._cubed_radii(S)
        if self.drifts:
            outline = np.cbrt(np.abs(cubed)) * np.exp(1j * fourier.uniform_angles(len(cubed)))
            squared = np.abs(self.shear(outline) - self.centroid(S)) ** 2
            major, minor = semi_axes(squared, fourier.series_from_samples(squared))
        else:
            major, minor = _semi_axes(np.abs(cubed) ** (2 / 3), self.shear)
        volume = float(UNIT_BALL[3] * S[0])
        return Cavity(major, minor, volume, None if cubed.min() > 0 else CLOSED)

    def centroid(self, S: Array) -> complex:
        mu, weights = legendre.roots_legendre(2 * len(S))
        cubed = np.abs(S[::2] @ legendre.polynomials(mu, len(S) // 2)[0])
        return complex(self.shear(3 / 8 * weights @ (mu * cubed ** (4 / 3)) / S[0]))

    def ellipse(self, Z: Array) -> complex:
        """As in the plane, but only to first order."""
        return complex(Z[4] / (2 * Z[0])) if len(Z) > 4 else 0j

    def record(self) -> dict[str, Any]:
        return {"shear": [self.shear.strain.real, 0.0]}


Geometry = Plane | Axial
