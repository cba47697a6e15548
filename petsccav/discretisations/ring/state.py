"""What the graded scheme's coefficients mean.

    Z = (1 - w) S + w X(s),   w = (r^2 - eps^2) / (1 - eps^2)

S is the cavity's outline. X and the turn g are series in the radial basis, whose constants are the
outer boundary's values. A row holds S, then X, then g.

If the ring drifts, each circle has its own centre, about which Z has no wavenumber 1. The two
rows with that wavenumber then hold dc/da in place of X. A translation of everything inside a circle
is thus exactly in the basis, so no truncation error can act on a small cavity as a net force.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.cavity import cavity_through, semi_axes
from petsccav.discretisations.polar.kinematics import Kinematics, rotation
from petsccav.discretisations.polar.state import PolarState, Spectra
from petsccav.discretisations.protocol import Cavity
from petsccav.discretisations.ring.kinematics import ring_kinematics
from petsccav.spectral import fourier
from petsccav.spectral.angular import SLOPE, TURN, VALUE, Fourier, Part, series_of
from petsccav.spectral.radial import RadialMap

DRIFT = slice(2, 4)  # the rows with wavenumber 1


def fields_of(coefficients: Array) -> tuple[Array, Array, Array]:
    """Views of S, X and g, along the last axis."""
    end = (coefficients.shape[-1] + 1) // 2
    return coefficients[..., 0], coefficients[..., 1:end], coefficients[..., end:]


@dataclass(frozen=True, eq=False)
class RingState(PolarState):
    scheme = "graded"
    drifts: bool = False
    centre: complex = 0j  # of the outer boundary
    lean: complex = 0j  # see Rim

    @property
    def radial_map(self) -> RadialMap:
        return RadialMap(self.eps, graded=True)

    @property
    def angular(self) -> Fourier:
        return Fourier(self.lean)

    @property
    def kinematics(self) -> Kinematics:
        return ring_kinematics(self.drifts)

    def parts(self, names: Sequence[str]) -> list[Part]:
        drift = 1 if self.drifts else None
        parts = {
            "Z": Part(VALUE, without=drift),
            "Z_a": Part(VALUE, without=drift),
            "Z_t": Part(SLOPE, without=drift),
            "g": Part(TURN),
            "g_s": Part(TURN),
            "g_t": Part(VALUE, without=0),
            "drift_r": Part(VALUE, only=1),
            "drift_t": Part(SLOPE, only=1),
        }
        return [parts[name] for name in names]

    def radial_tables(self, names: Sequence[str], x: Array) -> Array:
        values, slopes = self.resolution.basis.tabulate(x)
        span = -np.log(self.eps)
        solid, beyond = -np.expm1(-2 * span), -np.expm1(-2 * span * x)[:, None]  # 1 - eps^2 / r^2
        w = np.exp(2 * span * (x - 1))[:, None] * beyond / solid
        tables = np.zeros((len(names), len(x), self.coefficients.shape[1]))
        for name, table in zip(names, tables, strict=True):
            S, X, g = fields_of(table)
            if name == "Z_a":
                S[:], X[:] = -1 / solid, (values + beyond * slopes / (2 * span)) / solid
            elif name.startswith("Z"):
                S[:], X[:] = 1 - w[:, 0], w * values
            elif name.startswith("drift"):
                X[:] = values
            else:
                g[:] = slopes / span if name == "g_s" else values
        return tables

    @property
    def volumes(self) -> tuple[float, float]:
        """The areas of the cavity and of the material, over pi."""
        cavity, outer = self.coefficients[0, :2]
        return float(cavity), float(outer - cavity)

    @property
    def opening(self) -> float:
        return float(np.log(np.divide(*self.volumes)))

    def panel_radii(self) -> Array:
        """Roughly, the deformed radius at the outer end of each panel."""
        count, (cavity, solid) = len(self.resolution.degrees), self.volumes
        return np.sqrt(
            abs(cavity) + abs(solid) * self.eps ** (2 - 2 * np.arange(1, count + 1) / count)
        )

    @cached_property
    def cavity(self) -> Cavity:
        count, series = max(64, 8 * self.resolution.N), series_of(self.coefficients[:, 0])
        series[1] += self.lean * series[0]
        squared = fourier.samples_from_series(series, count)
        fault = None if squared.min() > 0 else "the cavity closes up, and contact is not modelled"
        if not series[1::2].any():  # symmetric about the polar centre, which is thus the centroid
            return Cavity(*semi_axes(squared, series), float(np.pi * series[0].real), fault)
        outline = np.sqrt(np.abs(squared)) * np.exp(1j * fourier.uniform_angles(count))
        return cavity_through(outline, fault)

    @cached_property
    def spectra(self) -> Spectra:
        (S, X, g), (cavity, solid) = fields_of(self.coefficients), self.volumes
        X = X / abs(solid)
        X[:, 0] = 0
        if self.drifts:
            X[DRIFT, 1:] *= 2 * np.repeat(self.panel_radii(), self.resolution.degrees)
        return self._spectra_of(S / abs(2 * cavity), X, g)

    def centres(self, x: Array) -> Array:
        """The polar centres of these circles."""
        if not self.drifts:
            return np.full(len(x), self.centre)
        integrals = self.resolution.basis.integrals(np.append(x, 1), -2 * np.log(self.eps))
        along, across = fields_of(self.coefficients[DRIFT])[1]
        return self.centre - (integrals[-1] - integrals[:-1]) @ (along + 1j * across)

    def _deformed_angles(self, x: Array, phi: Array) -> Array:
        """Solve Theta + g = phi by Newton's method, kept inside a shrinking bracket."""
        names = ("g", "g_t")
        profiles = self.profiles(names, x, self.used_modes)
        reach = np.abs(profiles[0]).sum(axis=1) + 1e-3
        low, high, angles = phi - reach, phi + reach, phi
        for _ in range(60):
            g, g_t = self.at_angles(names, profiles, angles)
            miss = angles + g - phi
            low, high = np.where(miss < 0, angles, low), np.where(miss > 0, angles, high)
            newton = angles - miss / (1 + g_t)
            if not np.abs(newton - angles).max(initial=0) > 1e-10:
                return newton
            inside = (newton > low - 1e-12) & (newton < high + 1e-12)
            angles = np.where(inside, newton, (low + high) / 2)
        return angles

    def at_points(self, r: Array, phi: Array) -> tuple[Array, Array, Array]:
        x, names = self.radial_map.position(r), self.kinematics.variables
        angles = self._deformed_angles(x, phi)
        variables = self.at_angles(names, self.profiles(names, x, self.used_modes), angles)
        F, J = self.kinematics.strain(variables, r, angles)
        u = self.centres(x) + np.sqrt(variables[names.index("Z")]) * np.exp(1j * angles)
        return u, rotation(angles) @ F @ rotation(-phi), J

    def stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        record, arrays = super().stored()
        points = {"centre": self.centre, "lean": self.lean}
        record |= {name: [point.real, point.imag] for name, point in points.items()}
        return record | {"kind": "ring", "drifts": self.drifts}, arrays
