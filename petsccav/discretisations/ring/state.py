"""The part of a graded state that does not depend on whether the material is compressible.

A row of coefficients begins with S, the amplitude of Z on the cavity.

If the ring drifts, each circle has its own centre, about which Z has no wavenumber 1. The two
rows with that wavenumber then hold dc/da instead. A translation of everything inside a circle is
thus exactly in the basis, so no truncation error can act on a small cavity as a net force.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.graded.guessing import NEW_SHEAR, NEW_SHEAR_ALONE
from petsccav.discretisations.polar.kinematics import Strain
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.polar.state import Local, PolarState
from petsccav.discretisations.protocol import Cavity
from petsccav.discretisations.ring.geometry import Geometry, Outer, Plane
from petsccav.discretisations.ring.kinematics import RingKinematics, ring_kinematics
from petsccav.discretisations.ring.shear import Shear
from petsccav.forms.kinematics import evaluated
from petsccav.spectral.angular import SLOPE, TURN, VALUE, Fourier, Part
from petsccav.spectral.legendre import Legendre, roots_legendre
from petsccav.spectral.radial import RadialBasis, RadialMap


class Shape(NamedTuple):
    """A state in pieces that change smoothly, even as its cavity grows a thousandfold."""

    cavity: float  # volumes, in units of the unit ball's
    solid: float
    outer: Outer  # with Z relative to its mean
    distortion: Array  # of the cavity's outline, against a scaled copy of the boundary
    inside: Array  # (fields, modes, radial functions): how the circles differ from such copies


@cache
def _parts(drifts: bool, incompressible: bool) -> dict[str, Part]:
    drift = 1 if drifts else None
    turn = Part(TURN, without=drift if incompressible else None)
    return {
        "Z": Part(VALUE, without=drift),
        "Z_a": Part(VALUE, without=drift),
        "Z_t": Part(SLOPE, without=drift),
        "g": turn,
        "g_s": turn,
        "g_t": Part(VALUE, without=0),
        "drift_r": Part(VALUE, only=1),
        "drift_t": Part(SLOPE, only=1),
        "drift_ts": Part(SLOPE, only=1),
        "drift_g": Part(TURN, only=1),
        "drift_gs": Part(TURN, only=1),
    }


@dataclass(frozen=True, eq=False)
class GradedState(PolarState):
    scheme = "graded"
    kind: ClassVar[str]
    incompressible: ClassVar[bool]
    field_count: ClassVar[int]
    geometry: Geometry = field(default=Plane())

    @classmethod
    def from_shape(
        cls, shape: Shape, eps: float, resolution: Resolution, geometry: Geometry
    ) -> Array:
        """The coefficients."""
        raise NotImplementedError

    @classmethod
    def held_outer(cls, outer: Outer, whole: float, geometry: Geometry) -> Outer:
        """A given boundary, which encloses the volume `whole`, in the terms of this kind."""
        return outer

    @cached_property
    def shape(self) -> Shape:
        raise NotImplementedError

    @property
    def volumes(self) -> tuple[float, float]:
        """Of the cavity and of the material, in units of the unit ball's."""
        raise NotImplementedError

    def free_and_units(self, clamped: bool) -> tuple[Array, Array]:
        """For each coefficient: whether it is an unknown, and its natural size."""
        raise NotImplementedError

    def drift_coefficients(self) -> Array:
        raise NotImplementedError

    @property
    def dim(self) -> int:
        return self.geometry.dim

    @property
    def holds_slopes(self) -> bool:
        return self.incompressible

    @property
    def radial_map(self) -> RadialMap:
        return RadialMap(self.eps, graded=True)

    @property
    def angular(self) -> Fourier | Legendre:
        return self.geometry.angular

    @property
    def kinematics(self) -> RingKinematics:
        return ring_kinematics(self.dim, self.incompressible, self.geometry.drifts)

    @property
    def shear(self) -> Shear:
        return self.geometry.shear

    def given(self, r: Array, angles: Array) -> tuple[Array, ...]:
        _, cos, sin = super().given(r, angles)
        return r, cos, sin, *self.shear.in_polar(cos, sin), np.array(self.shear.hoop)

    def fitted_shear(self, alone: bool) -> Shear:
        """One that suits its outer boundary, for a state made of it `alone` or with others."""
        fitted = self.shear.refitted(self.geometry.ellipse(self.shape.outer.Z))
        least = NEW_SHEAR_ALONE if alone else NEW_SHEAR
        return fitted if abs(fitted.strain - self.shear.strain) > least else self.shear

    @staticmethod
    def _tables(
        basis: RadialBasis, span: float, dim: int, names: tuple[str, ...], x: Array
    ) -> Array:
        """`span` is -log eps."""
        raise NotImplementedError

    def radial_tables(self, names: Sequence[str], x: Array) -> Array:
        return self._tables(self.resolution.basis, -math.log(self.eps), self.dim, tuple(names), x)

    def parts(self, names: Sequence[str]) -> list[Part]:
        parts = _parts(self.geometry.drifts, self.incompressible)
        return [parts[name] for name in names]

    def blank(self, resolution: Resolution) -> "GradedState":
        """One with that resolution's basis and this one's units, and no shape to speak of."""
        coefficients = np.zeros((resolution.N + 2, 1 + self.field_count * (resolution.M + 1)))
        coefficients[0, :2] = self.coefficients[0, :2]
        return type(self)(self.eps, resolution, coefficients, self.pressure, self.geometry)

    @property
    def cavity_volumes(self) -> Array:
        return self.coefficients[0, :1]

    @property
    def opening(self) -> float:
        cavity, solid = self.volumes
        return math.log(cavity / solid) if cavity * solid > 0 else math.nan

    def gains_of_drift(self) -> Array:
        """Roughly, the strain that a unit drift makes at the outer end of each function's panel."""
        degrees, (cavity, solid) = self.resolution.degrees, np.abs(self.volumes)
        ends = self.eps ** (self.dim * (1 - self.resolution.basis.edges[1:]))
        Z = cavity + solid * np.append(1, np.repeat(ends, degrees))
        return self.dim * Z ** (1 - 1 / self.dim)

    @cached_property
    def cavity(self) -> Cavity:
        return self.geometry.cavity(self.coefficients[:, 0])

    def centres(self, x: Array) -> Array:
        """The polar centres of these circles, before the shear."""
        if not self.geometry.drifts:
            return np.full(len(x), self.geometry.centre)
        integrals = self.resolution.basis.integrals(-self.dim * np.log(self.eps), np.append(x, 1))
        along, across = self.drift_coefficients()
        return self.geometry.centre - (integrals[-1] - integrals[:-1]) @ (along + 1j * across)

    def located(self, r: Array, phi: Array) -> tuple[Array, Array, Strain]:
        """x, Theta and the strain. Newton's method finds Theta, kept inside a shrinking bracket."""
        x, kinematics = self.radial_map.position(r), self.kinematics
        names = [*(name for name in kinematics.variables if name != "g"), "g"]
        profiles, angles = self.profiles(names, x, self.used_modes), phi
        low, high = phi - np.pi, phi + np.pi
        for _ in range(60):
            variables = self.at_angles(names, profiles, angles)
            cos, sin, slope = evaluated(
                kinematics.reference_angle, variables, self.given(r, angles)
            )
            miss = np.angle((cos + 1j * sin) * np.exp(-1j * angles)) + angles - phi
            low, high = np.where(miss < 0, angles, low), np.where(miss > 0, angles, high)
            newton = angles - miss / slope
            if not np.abs(newton - angles).max(initial=0) > 1e-14:
                break
            inside = (newton > low - 1e-12) & (newton < high + 1e-12)
            angles = np.where(inside, newton, (low + high) / 2)
        needed = [names.index(name) for name in kinematics.variables]
        return x, angles, kinematics.strain(variables[needed], self.given(r, angles))

    def at_points(self, r: Array, phi: Array) -> Local:
        x, angles, strain = self.located(r, phi)
        u = self.shear(self.centres(x) + strain.P * np.exp(1j * angles))
        return Local(u, strain.in_axes(phi), strain.J, strain.hoop)

    @np.errstate(all="ignore")  # a state that did not converge may have no radius somewhere
    def mean_stretches(self) -> tuple[float, float]:
        if self.dim == 2:
            return super().mean_stretches()
        # The sphere's state is mirrored in the equator, so half of a meridian is enough.
        nodes, weights = roots_legendre(24)
        phi = np.pi / 4 * (nodes + 1)
        weights = weights * np.sin(phi)
        u = self.at_points(np.ones(len(phi)), phi).u
        pairs = (u.real, np.cos(phi)), (u.imag, np.sin(phi))
        along, across = (float(weights @ (a * b) / (weights @ b**2)) for a, b in pairs)
        return along, across

    def stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        record, arrays = super().stored()
        return record | {"kind": self.kind} | self.geometry.record(), arrays
