"""The graded scheme's coefficients for a compressible material.

    Z = (1 - w) S + w X(s),   w = (r^n - eps^n) / (1 - eps^n)

X and the turn g are series in the radial basis, whose constants are the outer boundary's values.
A row holds S, then X, then g. A drift takes the place of X.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.polar.state import Spectra
from petsccav.discretisations.ring.geometry import DRIFT, Geometry, Outer
from petsccav.discretisations.ring.state import GradedState, Shape


def fields_of(coefficients: Array) -> tuple[Array, Array, Array]:
    """Views of S, X and g, along the last axis."""
    end = (coefficients.shape[-1] + 1) // 2
    return coefficients[..., 0], coefficients[..., 1:end], coefficients[..., end:]


@dataclass(frozen=True, eq=False)
class CompressibleState(GradedState):
    kind, incompressible, field_count = "ring", False, 2

    @classmethod
    def from_shape(
        cls, shape: Shape, eps: float, resolution: Resolution, geometry: Geometry
    ) -> Array:
        (cavity, solid, outer, distortion, (X, g)), whole = shape, shape.cavity + shape.solid
        S = cavity * (outer.Z + solid / whole * distortion)
        coefficients = np.column_stack([S, X, g])
        coefficients[:, 1] += whole * outer.Z
        fields_of(coefficients)[2][:, 0] = outer.turn
        return coefficients

    @property
    def shape(self) -> Shape:
        (S, X, g), (cavity, solid) = fields_of(self.coefficients), self.volumes
        inside, outer = np.array([X, g]), X[:, 0].copy()
        if self.geometry.drifts:
            outer[DRIFT] = 0
        inside[:, :, 0] -= outer, g[:, 0]
        distortion = S / cavity - (outer - S) / solid
        return Shape(cavity, solid, Outer(outer / outer[0], g[:, 0]), distortion, inside)

    @property
    def volumes(self) -> tuple[float, float]:
        cavity, outer = self.coefficients[0, :2]
        return float(cavity), float(outer - cavity)

    def drift_coefficients(self) -> Array:
        return fields_of(self.coefficients[DRIFT])[1]

    def radial_tables(self, names: Sequence[str], x: Array) -> Array:
        values, slopes = self.resolution.basis.tabulate(x)
        span = -np.log(self.eps)
        rate = self.dim * span
        solid, beyond = -np.expm1(-rate), -np.expm1(-rate * x)[:, None]  # 1 - (eps / r)^n
        w = np.exp(rate * (x - 1))[:, None] * beyond / solid
        tables = np.zeros((len(names), len(x), self.coefficients.shape[1]))
        for name, table in zip(names, tables, strict=True):
            S, X, g = fields_of(table)
            if name == "Z_a":
                S[:], X[:] = -1 / solid, (values + beyond * slopes / rate) / solid
            elif name.startswith("Z"):
                S[:], X[:] = 1 - w[:, 0], w * values
            elif name.startswith("drift"):
                X[:] = values
            else:
                g[:] = slopes / span if name == "g_s" else values
        return tables

    def free_and_units(self, clamped: bool) -> tuple[Array, Array]:
        free, units = np.ones(self.coefficients.shape, bool), np.ones(self.coefficients.shape)
        S, X, g = fields_of(free)
        if clamped:
            X[:, 0] = g[:, 0] = False
        else:
            S[DRIFT] = g[1, 0] = False  # rigid motions
        S[1] = X[1] = g[0] = False  # functions that wavenumber 0 does not have
        cavity, solid = np.abs(self.volumes)
        units[:, 0], radius = cavity, fields_of(units)[1]
        # X is of the size of the solid's volume, but rounding in it follows the whole volume.
        radius[:] = np.sqrt(solid * (cavity + solid))
        if self.geometry.drifts:
            S[DRIFT], X[DRIFT] = False, True
            radius[DRIFT] /= 2 * self.radii_of_functions()
        return free, units

    @cached_property
    def spectra(self) -> Spectra:
        (S, X, g), (cavity, solid) = fields_of(self.coefficients), self.volumes
        X = X / abs(solid)
        X[:, 0] = 0
        if self.geometry.drifts:
            X[DRIFT] *= 2 * self.radii_of_functions()
        return self._spectra_of(S / abs(self.dim * cavity), X, g)
