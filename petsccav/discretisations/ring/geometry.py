"""What differs between a ring in the plane and a shell about an axis."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.caches import kept
from petsccav.discretisations.polar.cavity import cavity_through, extremes_on_axes, semi_axes
from petsccav.discretisations.polar.rim import Rim
from petsccav.discretisations.protocol import Cavity
from petsccav.spectral import fourier, legendre
from petsccav.spectral.angular import TURN, Fourier, amplitudes_of, series_of

DRIFT = slice(2, 4)  # the rows with wavenumber 1
_CLOSED = "the cavity closes up, and contact is not modelled"


class Outer(NamedTuple):
    """The amplitudes of Z and of the turn on the outer boundary."""

    Z: Array
    turn: Array


@dataclass(frozen=True)
class Plane:
    dim: ClassVar[int] = 2
    stability_scope: ClassVar[str] = "all perturbations in the plane"
    drifts: bool = False
    centre: complex = 0j  # of the outer boundary
    lean: complex = 0j  # see Rim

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
        return None if self.squared_radii(S, max(64, 8 * (len(S) - 2)))[0].min() > 0 else _CLOSED

    def cavity(self, S: Array) -> Cavity:
        if not self.lean and (extremes := extremes_on_axes(series_of(S))) and extremes[1] > 0:
            return Cavity(extremes[0] ** 0.5, extremes[1] ** 0.5, float(np.pi * S[0]))
        count = max(64, 8 * (len(S) - 2))
        squared, series = self.squared_radii(S, count)
        fault = None if squared.min() > 0 else _CLOSED
        if not series[1::2].any():  # symmetric about the polar centre, which is thus the centroid
            return Cavity(*semi_axes(squared, series), float(np.pi * S[0]), fault)
        outline = np.sqrt(np.abs(squared)) * np.exp(1j * fourier.uniform_angles(count))
        return cavity_through(outline, fault)

    def record(self) -> dict[str, Any]:
        points = {"centre": self.centre, "lean": self.lean}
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
    stability_scope: ClassVar[str] = (
        "axisymmetric perturbations; other azimuthal wavenumbers were not tested"
    )
    drifts: ClassVar[bool] = False
    centre: ClassVar[complex] = 0j
    angular: ClassVar[legendre.Legendre] = legendre.Legendre()

    def outer(self, rim: Rim, N: int) -> Outer:
        """From the meridian's series. The turn's amplitudes are those of D, integrated by parts."""
        angles, waves, to_Z, to_turn = _projection(len(rim.radius))
        squared, turn = (np.array([rim.radius, rim.turn]) @ waves).real
        amplitudes = np.zeros((2, N + 2))
        both = to_Z @ squared**1.5, to_turn @ (np.cos(angles + turn) - np.cos(angles))
        amplitudes[:, ::2] = [fourier.resized(each, N // 2 + 1) for each in both]
        return Outer(*amplitudes)

    def cavity(self, S: Array) -> Cavity:
        series = S[::2] @ legendre.cosine_series(len(S) // 2) + 0j
        volume = float(4 * np.pi / 3 * S[0])
        if (extremes := extremes_on_axes(series)) and extremes[1] > 0:
            return Cavity(extremes[0] ** (1 / 3), extremes[1] ** (1 / 3), volume)
        cubed = fourier.samples_from_series(series, max(64, 8 * (len(S) - 2)))
        major, minor = (each ** (2 / 3) for each in semi_axes(cubed, series))
        return Cavity(major, minor, volume, None if cubed.min() > 0 else _CLOSED)

    def record(self) -> dict[str, Any]:
        return {}


Geometry = Plane | Axial
