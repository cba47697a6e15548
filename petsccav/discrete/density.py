"""The weighted energy density at the quadrature points, and its derivatives in the variables.

With r^2 I1 = |grad Z|^2 / (4 Z) + Z |grad Theta|^2, W depends on the variables through
(Z, Z_s, Z_p, J) and the gradient of Q.
"""

from functools import cached_property

import numpy as np

from petsccav.arrays import Array
from petsccav.discrete.kinematics import Q_P, Q_S, Kinematics, Partials
from petsccav.model.materials import StoredEnergy


class Density:
    """W times the quadrature weights, at one state."""

    def __init__(self, point: Kinematics, material: StoredEnergy, weights: Array) -> None:
        self.point, self._weights = point, weights
        self._W = material.derivatives(point.first_invariant(), point.J)
        self._shear = self._W.I * (weights / point.r**2)

    def total(self) -> float:
        """The sum over the points; NaN if the material is inverted at any of them."""
        if not (self.point.J.min(initial=1) > 0 and self.point.Z.min(initial=1) > 0):
            return np.nan
        return float((self._weights * self._W.W).sum())

    @cached_property
    def _partials(self) -> tuple[Partials, Partials, Partials, Partials]:
        return self.point.partials()

    @cached_property
    def _invariant_slopes(self) -> tuple[Array, Array, Array]:
        """The derivatives of r^2 I1 in Z, Z_s and Z_p."""
        point = self.point
        by_s, by_p = point.Z_s / (2 * point.Z), point.Z_p / (2 * point.Z)
        return point.Theta_s**2 + point.Theta_p**2 - by_s**2 - by_p**2, by_s, by_p

    @cached_property
    def _multipliers(self) -> list[Array]:
        """The derivatives of the density in Z, Z_s, Z_p and J."""
        return [
            *(self._shear * slope for slope in self._invariant_slopes),
            self._weights * self._W.J,
        ]

    @cached_property
    def gradient(self) -> Array:
        """Shaped (variables, *points)."""
        point = self.point
        gradient = np.zeros((point.variables, *point.Z.shape))
        turning = 2 * self._shear * point.Z
        gradient[Q_S], gradient[Q_P] = turning * point.Theta_s, turning * point.Theta_p
        for multiplier, partials in zip(self._multipliers, self._partials, strict=True):
            for variable, partial in partials.items():
                gradient[variable] += multiplier * partial
        return gradient

    def tangent(self) -> Array:
        """The second derivatives, shaped (variables, variables, *points)."""
        point, W, weights, shear = self.point, self._W, self._weights, self._shear
        dZ, dZ_s, dZ_p, dJ = jacobian = np.zeros((4, point.variables, *point.Z.shape))
        for row, partials in zip(jacobian, self._partials, strict=True):
            for variable, partial in partials.items():
                row[variable] = partial
        by_Z, by_s, by_p = self._invariant_slopes
        dI = by_Z * dZ + by_s * dZ_s + by_p * dZ_p
        dI[Q_S] += 2 * point.Z * point.Theta_s
        dI[Q_P] += 2 * point.Z * point.Theta_p
        dI /= point.r**2

        # Four outer products: two from W, two from |grad Z|^2 / (4 Z).
        left = np.array([dI, dJ, dZ_s - 2 * by_s * dZ, dZ_p - 2 * by_p * dZ])
        right = np.empty_like(left)
        right[0] = (weights * W.II) * dI + (weights * W.IJ) * dJ
        right[1] = (weights * W.IJ) * dI + (weights * W.JJ) * dJ
        right[2:] = left[2:] * (shear / (2 * point.Z))
        tangent = np.einsum("ka...,kb...->ab...", left, right)

        for variable, slope in ((Q_S, point.Theta_s), (Q_P, point.Theta_p)):
            mixed = (2 * shear * slope) * dZ
            tangent[variable] += mixed
            tangent[:, variable] += mixed
            tangent[variable, variable] += 2 * shear * point.Z
        for (a, b), term in point.second_partials(*self._multipliers).items():
            tangent[a, b] += term
            if a != b:
                tangent[b, a] += term
        return tangent
