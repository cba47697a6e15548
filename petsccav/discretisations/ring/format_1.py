"""The graded scheme's states in saved solutions of format 1, whose coordinate is phi.

    u = centre + P exp(i Theta),   Theta = phi + Q,   P^2 = S(Theta) + w(r) (G(Theta) + X)

with w = (r^2 - eps^2) / (1 - eps^2), and X and Q series in phi and log r.
"""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.kinematics import rotation
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.polar.state import Local, Spectra, plane_stretches
from petsccav.discretisations.ring.compressible import CompressibleState, fields_of
from petsccav.discretisations.ring.geometry import DRIFT, Plane
from petsccav.model.unit_problem import UnitProblem
from petsccav.spectral import fourier
from petsccav.spectral.angular import TURN, amplitudes_of
from petsccav.spectral.radial import RadialMap


def _values_and_slopes(series: Array, angles: Array) -> tuple[Array, Array]:
    """Of series shaped (fields, wavenumbers, points or 1), each point at its own angle."""
    terms = series * fourier.waves(angles, series.shape[1])
    return terms.real.sum(axis=1), -np.arange(series.shape[1]) @ terms.imag


@dataclass(frozen=True, eq=False)
class Format1Ring:
    scheme = "graded"
    eps: float
    resolution: Resolution
    fields: Array  # X and Q by wavenumber and radial function, the last a hat at the outer boundary
    outlines: Array  # S and G by wavenumber
    centre: complex

    @property
    def radial_map(self) -> RadialMap:
        return RadialMap(self.eps, graded=True)

    @property
    def spectra(self) -> Spectra:
        return self.converted.spectra

    def mean_stretches(self) -> tuple[float, float]:
        return plane_stretches(self.at_points, self.resolution.N)

    def pressure_field(self, problem: UnitProblem) -> None:
        """The material decides the whole stress."""

    def stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        record = {
            "kind": "ring-1",
            "resolution": asdict(self.resolution),
            "centre": [self.centre.real, self.centre.imag],
        }
        return record, {"fields": self.fields, "outlines": self.outlines}

    def _profiles(self, x: Array) -> Array:
        """Shaped (value or slope in log r, field, wavenumbers, points)."""
        basis = self.resolution.basis
        profiles = basis.from_hats(self.fields) @ basis.tabulate(x).swapaxes(1, 2)[:, None]
        profiles[1] /= -np.log(self.eps)
        return profiles

    def at_points(self, r: Array, phi: Array) -> Local:
        values, slopes = self._profiles(self.radial_map.position(r))
        (X, Q), (X_p, Q_p) = _values_and_slopes(values, phi)
        X_s, Q_s = _values_and_slopes(slopes, phi)[0]
        (S, G), (S_t, G_t) = _values_and_slopes(self.outlines[:, :, None], phi + Q)
        solid = 1 - self.eps**2
        w, turning = (r - self.eps) * (r + self.eps) / solid, 1 + Q_p
        P, sliding = np.sqrt(S + w * (G + X)), S_t + w * G_t
        spreading = 2 * r * r / solid * (G + X) + w * X_s
        P_s, P_p = (spreading + sliding * Q_s) / (2 * P), (w * X_p + sliding * turning) / (2 * P)
        F = np.moveaxis(np.array([[P_s, P_p], [P * Q_s, P * turning]]) / r, -1, 0)
        J = (spreading * turning - w * X_p * Q_s) / (2 * r * r)
        u = self.centre + P * np.exp(1j * (phi + Q))
        return Local(u, rotation(phi + Q) @ F @ rotation(-phi), J, np.ones(len(r)))

    @cached_property
    def converted(self) -> CompressibleState:
        """Nearly the same deformation in today's unknowns: a start, and not a solution."""
        basis, count = self.resolution.basis, self.resolution.N // 2 + 1
        x, angles = basis.lobatto_points(), fourier.uniform_angles(16 * count)
        sampled = fourier.samples_from_series(self._profiles(x)[0].swapaxes(1, 2), len(angles))
        by_Theta = [
            [np.interp(angles, angles + Q, field, period=2 * np.pi) for field in (X, -Q)]
            for X, Q in sampled.swapaxes(0, 1)
        ]
        X, g = fourier.series_from_samples(np.array(by_Theta))[:, :, :count].swapaxes(0, 1)
        X = X + self.outlines.sum(axis=0)
        coefficients = np.column_stack(
            [
                amplitudes_of(self.outlines[0]),
                amplitudes_of(basis.interpolate(X).T),
                amplitudes_of(basis.interpolate(g).T, TURN),
            ]
        )
        # To first order, a circle whose Z has wavenumber 1 is off centre by that over 2 P.
        fixed_centre = CompressibleState(self.eps, self.resolution, coefficients)
        Z, Z_a = fixed_centre.profiles(("Z", "Z_a"), x, np.arange(4))
        drift = (Z_a[:, DRIFT] - Z[:, DRIFT] * Z_a[:, :1] / (2 * Z[:, :1])) / (
            2 * np.sqrt(Z[:, :1])
        )
        drifts = bool(self.outlines[:, 1::2].any())
        S, radius, _ = fields_of(coefficients[DRIFT])
        S[:], radius[:] = 0, basis.interpolate(drift).T * drifts
        return CompressibleState(
            self.eps, self.resolution, coefficients, 0.0, Plane(drifts, self.centre)
        )
