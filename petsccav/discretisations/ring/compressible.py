"""The graded scheme's coefficients for a compressible material.

    Z = (1 - w) S + w X(s),   w = (r^n - eps^n) / (1 - eps^n)

X and the turn g are series in the radial basis, whose constants are the outer boundary's values.
A row holds S, then X, then g. A drift takes the place of X.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from petsccav.arrays import Array
from petsccav.caches import kept_for_few_points
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.polar.state import Spectra
from petsccav.discretisations.ring.geometry import DRIFT, Geometry, Outer
from petsccav.discretisations.ring.state import GradedState, Shape
from petsccav.spectral.radial import RadialBasis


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
        coefficients = np.concatenate([S[:, None], X, g], axis=1)
        coefficients[:, 1] += whole * outer.Z
        coefficients[:, 1 + X.shape[1]] = outer.turn
        return coefficients

    @cached_property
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
        cavity, outer = self.coefficients[0, :2].tolist()
        return cavity, outer - cavity

    def drift_coefficients(self) -> Array:
        return fields_of(self.coefficients[DRIFT])[1]

    @staticmethod
    @kept_for_few_points
    def _tables(
        basis: RadialBasis, span: float, dim: int, names: tuple[str, ...], x: Array
    ) -> Array:
        (values, slopes), rate = basis.tabulate(x), dim * span
        solid = -math.expm1(-rate)
        beyond = np.expm1(-rate * x) / -solid  # (1 - (eps / r)^n) / solid
        w = np.exp(rate * x - rate) * beyond
        tables = np.zeros((len(names), len(x), 1 + 2 * basis.size))
        S, X, g = fields_of(tables)
        for row, name in enumerate(names):
            if name == "Z_a":
                S[row], X[row] = -1 / solid, values / solid + (beyond / rate)[:, None] * slopes
            elif name.startswith("Z"):
                S[row], X[row] = 1 - w, w[:, None] * values
            elif name.startswith("drift"):
                X[row] = values
            else:
                g[row] = slopes / span if name == "g_s" else values
        return tables

    def free_and_units(self, clamped: bool) -> tuple[Array, Array]:
        free, units = np.ones(self.coefficients.shape, bool), np.ones(self.coefficients.shape)
        S, X, g = fields_of(free)
        if clamped:
            X[:, 0] = g[:, 0] = False
        else:
            S[DRIFT] = g[1, 0] = False  # rigid motions
        S[1] = X[1] = g[0] = False  # functions that wavenumber 0 does not have
        cavity, solid = map(abs, self.volumes)
        units[:, 0], radius = cavity, fields_of(units)[1]
        # X is of the size of the solid's volume, but rounding in it follows the whole volume.
        radius[:] = math.sqrt(solid * (cavity + solid))
        if self.geometry.drifts:
            S[DRIFT], X[DRIFT] = False, True
            radius[DRIFT] /= self.gains_of_drift()
        return free, units

    @cached_property
    def spectra(self) -> Spectra:
        (S, X, g), (cavity, solid) = fields_of(self.coefficients), self.volumes
        X = X / abs(solid)
        X[:, 0] = 0
        if self.geometry.drifts:
            X[DRIFT] *= self.gains_of_drift()
        return self._spectra_of(S / abs(self.dim * cavity), X, g)
