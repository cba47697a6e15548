"""Wei and Li's unknowns: u = P exp(i (phi + Q)), with P and Q series in phi and r.

A row of coefficients holds P, then Q. Suffixes _s and _p are derivatives in log r and in phi.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import symengine as se

from petsccav.arrays import Array, Record
from petsccav.discretisations.polar.cavity import cavity_through
from petsccav.discretisations.polar.kinematics import PolarKinematics, Strain
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.polar.state import Local, PolarState, Spectra
from petsccav.discretisations.protocol import Cavity
from petsccav.model import curves
from petsccav.spectral import fourier
from petsccav.spectral.angular import SLOPE, TURN, VALUE, Part, amplitudes_of, series_of
from petsccav.spectral.radial import RadialMap

_PARTS = {
    "P": Part(VALUE),
    "P_s": Part(VALUE),
    "P_p": Part(SLOPE),
    "Q": Part(TURN),
    "Q_s": Part(TURN),
    "Q_p": Part(VALUE, without=0),
}


@cache
def _kinematics() -> PolarKinematics:
    r, cos, sin, P, P_s, P_p, Q, Q_s, Q_p = se.symbols("r cos sin P P_s P_p Q Q_s Q_p")
    F = P_s / r, P_p / r, P * Q_s / r, P * (1 + Q_p) / r
    J = P * (P_s * (1 + Q_p) - P_p * Q_s) / r**2
    direction = cos * se.cos(Q) - sin * se.sin(Q), sin * se.cos(Q) + cos * se.sin(Q)
    return PolarKinematics(Strain(*F, J, 1, 1, P, *direction), positive=[P])


def fields_of(coefficients: Array) -> tuple[Array, Array]:
    """Views of P and Q, along the last axis."""
    half = coefficients.shape[-1] // 2
    return coefficients[..., :half], coefficients[..., half:]


@dataclass(frozen=True, eq=False)
class PaperState(PolarState):
    scheme = "wei-li"

    @classmethod
    def from_series(cls, eps: float, resolution: Resolution, P: Array, Q: Array) -> "PaperState":
        """From Fourier series shaped (wavenumbers, radial functions)."""
        return cls(eps, resolution, np.hstack([amplitudes_of(P), amplitudes_of(Q, TURN)]))

    @classmethod
    def interpolating(cls, state: PolarState, resolution: Resolution) -> "PaperState":
        """The paper's interpolation operator, at its Chebyshev-Lobatto points."""
        angles = fourier.uniform_angles(resolution.N)
        basis = resolution.basis
        radii = RadialMap(state.eps, graded=False).radius(basis.lobatto_points())
        r, phi = np.meshgrid(radii, angles, indexing="ij")
        u = state.at_points(r.ravel(), phi.ravel())[0].reshape(r.shape) * np.exp(-1j * angles)
        series = fourier.series_from_samples(np.array([np.abs(u), np.unwrap(np.angle(u))]))
        return cls.from_series(state.eps, resolution, *(basis.interpolate(s).T for s in series))

    @property
    def radial_map(self) -> RadialMap:
        return RadialMap(self.eps, graded=False)

    @property
    def kinematics(self) -> PolarKinematics:
        return _kinematics()

    def parts(self, names: Sequence[str]) -> list[Part]:
        return [_PARTS[name] for name in names]

    def radial_tables(self, names: Sequence[str], x: Array) -> Array:
        values, slopes = self.resolution.basis.tabulate(x)
        slopes = slopes / self.radial_map.log_slope(x)[:, None]
        tables = np.zeros((len(names), len(x), self.coefficients.shape[1]))
        for name, table in zip(names, tables, strict=True):
            P, Q = fields_of(table)
            field = Q if name.startswith("Q") else P
            field[:] = slopes if name.endswith("_s") else values
        return tables

    @cached_property
    def _at_cavity(self) -> list[Array]:
        """The amplitudes of P and Q there."""
        return [field[:, 0] + field[:, 1] for field in fields_of(self.coefficients)]

    @property
    def cavity_volumes(self) -> Array:
        return np.array([self.cavity.volume / np.pi])

    @property
    def opening(self) -> float:
        return float(-np.log((self.coefficients[0, 0] / self._at_cavity[0][0]) ** 2 - 1))

    @cached_property
    def cavity(self) -> Cavity:
        count = max(64, 8 * self.resolution.N)
        P, Q = (
            fourier.samples_from_series(series_of(amplitudes, function), count)
            for amplitudes, function in zip(self._at_cavity, (VALUE, TURN), strict=True)
        )
        z = P * np.exp(1j * (fourier.uniform_angles(count) + Q))
        fault = "the deformed cavity crosses itself" if curves.crosses_itself(z) else None
        return cavity_through(z, fault)

    @cached_property
    def spectra(self) -> Spectra:
        P, Q = fields_of(self.coefficients)
        outline = self._at_cavity[0]
        return self._spectra_of(outline / abs(outline[0]), P / abs(outline[0]), Q)

    def at_points(self, r: Array, phi: Array) -> Local:
        names = self.kinematics.variables
        profiles = self.profiles(names, self.radial_map.position(r), self.used_modes)
        strain = self.kinematics.strain(self.at_angles(names, profiles, phi), self.given(r, phi))
        return Local(
            strain.P * (strain.cos + 1j * strain.sin), strain.in_axes(phi), strain.J, strain.hoop
        )

    def stored(self) -> tuple[Record, dict[str, Array]]:
        record, arrays = super().stored()
        return record | {"kind": "paper"}, arrays
