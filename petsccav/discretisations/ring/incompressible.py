"""The graded scheme's coefficients for an incompressible material.

det F = Z_a / D is 1 if the two are the same series. So D is the one field, and

    Z = S + the integral of D from the cavity, in a = r^n.

A row holds S, then D. The mean twist of a plane ring, which has no D, takes its place in row 1, and
a drift in rows 2 and 3.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from petsccav.arrays import Array
from petsccav.caches import kept, kept_for_few_points
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.polar.state import Spectra
from petsccav.discretisations.ring.geometry import DRIFT, Geometry, Outer, Plane
from petsccav.discretisations.ring.pressure import PressureField
from petsccav.discretisations.ring.state import GradedState, Shape
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import Comm
from petsccav.spectral import fourier
from petsccav.spectral.angular import TURN, amplitudes_of, series_of
from petsccav.spectral.radial import RadialBasis


@kept(16)
def _tie(basis: RadialBasis, eps: float, dim: int) -> tuple[Array, int]:
    """What each coefficient adds to Z on the outer boundary, and the one that sets it.

    That is a function of the outermost panel alone, so a small cavity feels nothing of it.
    """
    gains = np.append(1, basis.integrals(-dim * np.log(eps), np.ones(1))[0])
    return gains, int(1 + basis.hats[-1] + (basis.degrees[-1] > 1))


def _with_drift(turn: Array, outer_Z: Array, plane: Plane) -> Array:
    """The boundary's D, and in rows 2 and 3 its drift v, from phi - Theta = g - 2 P v_Theta."""
    count = 4 * len(turn)
    P, angles = np.sqrt(plane.squared_radii(outer_Z, count)[0]), fourier.uniform_angles(count)
    by_drift = fourier.series_from_samples(2 * P * np.array([-np.sin(angles), np.cos(angles)]))
    series = series_of(turn, TURN)
    miss = -1j * plane.lean - series[1]
    drift = np.linalg.solve([by_drift[:, 1].real, by_drift[:, 1].imag], [miss.real, miss.imag])
    amplitudes = amplitudes_of(series + drift @ by_drift[:, : len(series)], TURN)
    amplitudes[DRIFT] = drift
    return amplitudes


@dataclass(frozen=True, eq=False)
class IncompressibleState(GradedState):
    kind, incompressible, field_count = "incompressible ring", True, 1

    @classmethod
    def from_shape(
        cls, shape: Shape, eps: float, resolution: Resolution, geometry: Geometry
    ) -> Array:
        (cavity, solid, outer, distortion, (D,)), whole = shape, shape.cavity + shape.solid
        coefficients = np.column_stack([cavity * (outer.Z + solid / whole * distortion), D])
        coefficients[:, 1] = outer.turn
        coefficients[0, 1:] = np.eye(1, D.shape[1])
        gains, tied = _tie(resolution.basis, eps, geometry.dim)
        waves = slice(4 if geometry.drifts else 2, None)
        coefficients[waves, tied] += (whole * outer.Z - coefficients @ gains)[waves] / gains[tied]
        return coefficients

    @classmethod
    def held_outer(cls, outer: Outer, whole: float, geometry: Geometry) -> Outer:
        if isinstance(geometry, Plane) and geometry.drifts:
            return outer._replace(turn=_with_drift(outer.turn, whole * outer.Z, geometry))
        return outer

    @cached_property
    def shape(self) -> Shape:
        (cavity, solid), S = self.volumes, self.coefficients[:, 0]
        outer = self.coefficients @ _tie(self.resolution.basis, self.eps, self.dim)[0]
        outer[1 : 4 if self.geometry.drifts else 2] = 0
        inside = self.coefficients[None, :, 1:].copy()
        inside[:, :, 0] = 0
        distortion = S / cavity - (outer - S) / solid
        return Shape(
            cavity, solid, Outer(outer / outer[0], self.coefficients[:, 1]), distortion, inside
        )

    @property
    def volumes(self) -> tuple[float, float]:
        return float(self.coefficients[0, 0]), float(-np.expm1(self.dim * np.log(self.eps)))

    def drift_coefficients(self) -> Array:
        return self.coefficients[DRIFT, 1:]

    @staticmethod
    @kept_for_few_points
    def _tables(
        basis: RadialBasis, span: float, dim: int, names: tuple[str, ...], x: Array
    ) -> Array:
        (values, slopes), integrals = basis.tabulate(x), basis.integrals(dim * span, x)
        tables = np.zeros((len(names), len(x), basis.size + 1))
        for name, table in zip(names, tables, strict=True):
            if name in ("Z", "Z_t"):
                table[:, 0], table[:, 1:] = 1, integrals
            else:
                table[:, 1:] = slopes / span if name.endswith("s") else values
        return tables

    def change_of_unknowns(self, clamped: bool) -> tuple[Array, Array] | None:
        """The boundary's Z takes the place of the coefficient that is tied to it."""
        if not clamped:
            return None
        gains, tied = _tie(self.resolution.basis, self.eps, self.dim)
        forth, back = np.eye(len(gains)), np.eye(len(gains))
        forth[tied], forth[tied, tied], back[tied] = -gains / gains[tied], 1 / gains[tied], gains
        return forth, back

    def free_and_units(self, clamped: bool) -> tuple[Array, Array]:
        free, units = np.ones(self.coefficients.shape, bool), np.ones(self.coefficients.shape)
        without_Z = slice(1, 4 if self.geometry.drifts else 2)
        if clamped:
            gains, tied = _tie(self.resolution.basis, self.eps, self.dim)
            free[:, [1, tied]], free[without_Z, tied] = False, True
            units[:, tied] = abs(gains[tied])
        else:
            free[DRIFT, 0] = free[1, 1] = False  # rigid motions
        free[0, 1:] = free[without_Z, 0] = False
        units[:, 0] = abs(self.volumes[0])
        if self.geometry.drifts:
            units[DRIFT, 1:] /= self.gains_of_drift()
        return free, units

    @cached_property
    def spectra(self) -> Spectra:
        D = self.coefficients[:, 1:].copy()
        if self.geometry.drifts:
            D[DRIFT] *= self.gains_of_drift()
        return self._spectra_of(self.coefficients[:, 0] / abs(self.dim * self.volumes[0]), D, D)

    def pressure_field(self, problem: UnitProblem, comm: Comm = None) -> PressureField:
        return PressureField(self, problem, comm)
