"""A deformation of the unit ball by its coefficients, the same on every rank."""

import math
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from petsccav.arrays import Array, Record
from petsccav.discretisations.ball import outline
from petsccav.discretisations.ball.grid import Radial, fields_of, sweeping
from petsccav.discretisations.ball.kinematics import Volume
from petsccav.discretisations.ball.modes import Modes, modes_up_to
from petsccav.discretisations.ball.points import anywhere
from petsccav.discretisations.ball.sampling import synthesised
from petsccav.discretisations.ball.strain import Strain
from petsccav.discretisations.ball.swept import spread_of, waves_of
from petsccav.discretisations.ball.transforms import (
    Angles,
    Parts,
    angles_of,
    frames_at,
    transforms_of,
)
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.polar.state import Spectra
from petsccav.discretisations.protocol import Cavity
from petsccav.model.response import Response
from petsccav.spectral.radial import RadialMap, gauss_legendre

_PRESSURE_UNIT = 100.0  # in shear moduli: that to which a step in a stiff e is relative


@dataclass(frozen=True, eq=False)
class BallState:
    """A row of coefficients for each mode up to the degree N / 2. See `grid.Columns`."""

    scheme: ClassVar[str] = "graded"
    kind: ClassVar[str] = "ball"
    dim: ClassVar[int] = 3
    holds_slopes: ClassVar[bool] = True
    # Its factors are only of means, so the way to it shows neither of these. See `roles.State`.
    definite: ClassVar[bool] = False
    buckles: ClassVar[bool] = False

    eps: float
    resolution: Resolution
    coefficients: Array
    volume: Volume
    B: Array  # its diagonal, whose product is 1
    pressure: float = 0.0

    @property
    def modes(self) -> Modes:
        return modes_up_to(self.resolution.N // 2)

    @property
    def angles(self) -> Angles:
        return angles_of(self.resolution.N_quad)

    @property
    def radial_map(self) -> RadialMap:
        return RadialMap(self.eps, graded=True)

    @property
    def solid_at_rest(self) -> float:
        return -math.expm1(3 * math.log(self.eps))

    @cached_property
    def volumes(self) -> tuple[float, float]:
        """Of the cavity and of the material, in units of the unit ball's."""
        gains = Radial(self.eps, self.resolution, np.ones(1)).of_Z[1:, 0]
        solid = float(fields_of(self.coefficients)[0, 0] @ gains)
        swept = 0.0 if self.volume is Volume.LOOSE else self.solid_at_rest
        return float(self.coefficients[0, 0]), swept + solid

    @property
    def cavity_volumes(self) -> Array:
        return self.coefficients[0, :1]

    @property
    def opening(self) -> float:
        cavity, solid = self.volumes
        return math.log(cavity / solid) if cavity * solid > 0 else math.nan

    @cached_property
    def cavity(self) -> Cavity:
        return outline.cavity_of(self.coefficients[:, 0], self.modes, self.B)

    @cached_property
    def fault(self) -> str | None:
        return outline.fault_of(self.coefficients[:, 0], self.modes)

    def units(self, response: Response) -> tuple[float, float]:
        """The natural sizes of S and of e."""
        size = float(np.abs(fields_of(self.coefficients)[0]).max())
        return abs(self.volumes[0]), swelling_unit(response, self.volume, size)

    @cached_property
    def _spread(self) -> Array:
        """The amplitudes of D on the circles of its own quadrature."""
        x = gauss_legendre(self.resolution.radius_counts, self.resolution.cuts)[0]
        transforms = transforms_of(self.modes, self.angles)
        amplitudes = Radial(self.eps, self.resolution, x).amplitudes(self._padded)
        D = spread_of(transforms.turn.synthesise(amplitudes.turn)[0])[:1]
        return waves_of(D, self.angles.weights, self.modes, transforms)

    @cached_property
    def _padded(self) -> Array:
        return self.modes.padded(self.coefficients)

    def amplitudes(self, x: Array) -> Parts:
        radial = Radial(self.eps, self.resolution, x)
        amplitudes = radial.amplitudes(self._padded)
        if self.volume is not Volume.LOOSE:
            amplitudes.radius[:] += self._spread @ sweeping(self.eps, self.resolution, x).T
            amplitudes.radius[0, 0] += radial.of_Z[1]
        return amplitudes

    @cached_property
    def outer_Z(self) -> Array:
        return self.modes.rows(self.amplitudes(np.ones(1)).radius)[:, 0]

    def on_circles(self, x: Array, angles: Angles) -> Array:
        """The variables, shaped (12, phi, theta, circles)."""
        return synthesised(transforms_of(self.modes, angles), self.amplitudes(x))[0]

    def located(self, r: Array, directions: Array) -> tuple[Array, Array, Strain]:
        """For reference points: their deformed angles theta and phi, and the strain there."""
        amplitudes, functions = self.amplitudes(self.radial_map.position(r)), anywhere(self.modes)
        theta, phi = functions.deformed_directions(amplitudes, directions)
        values = functions.values(amplitudes, theta, phi, Parts._fields)
        return theta, phi, Strain(values, r, frames_at(theta, phi), self.B, self.volume)

    @np.errstate(all="ignore")  # a state that did not converge may have no radius somewhere
    def mean_stretches(self) -> tuple[float, ...]:
        angles = angles_of(2 * self.resolution.N + 16)
        strain = Strain(
            self.on_circles(np.ones(1), angles), np.ones(1), angles.frames, self.B, self.volume
        )
        rays = np.einsum("f...,fi...->i...", strain.ray, angles.frames)
        moments = strain.P * angles.frames[0] * rays * strain.D * angles.weights
        return tuple((self.B * moments.sum(axis=(1, 2, 3)) * 3 / (4 * np.pi)).tolist())

    @cached_property
    def spectra(self) -> Spectra:
        """By degree. A harmonic's greatest value counts, which is up to sqrt(2 l + 1)."""
        basis, degrees = self.resolution.basis, self.modes.degrees
        cavity, solid = np.abs(self.volumes)
        peaks = np.sqrt(2 * degrees + 1)
        fields = fields_of(self.coefficients) * peaks[:, None]
        fields[0] *= self.solid_at_rest / solid
        turns = fields[1:, :, :1] + np.pad(fields[1:, :, basis.hats], [(0, 0), (0, 0), (0, 1)])
        turns = (turns**2).sum(axis=0).max(axis=1) / np.maximum(degrees, 1) ** 2

        def by_degree(squares: Array) -> Array:
            return np.sqrt(np.bincount(degrees, squares, self.modes.degree + 1))

        def by_panel(squared: Array) -> list[Array]:
            panels = zip(np.sqrt(squared), basis.degrees, strict=True)
            return [panel[: degree + 1] for panel, degree in panels]

        squares = (basis.chebyshev_coefficients(fields) ** 2).sum(axis=0)
        waves = squares[1:].sum(axis=0)
        return Spectra(
            by_degree((peaks * self.coefficients[:, 0] / (3 * cavity)) ** 2),
            by_degree(turns),
            by_panel(waves + squares[0]),
            by_panel(waves),
        )

    def stored(self) -> tuple[Record, dict[str, Array]]:
        """A record and arrays from which `stored_states` makes this state again."""
        record = {
            "kind": self.kind,
            "resolution": asdict(self.resolution),
            "pressure": self.pressure,
            "volume": self.volume.value,
            "shear": self.B.tolist(),
        }
        return record, {"coefficients": self.coefficients}


def swelling_unit(response: Response, volume: Volume, size: float) -> float:
    """The natural size of e, where it is as large as this. A stiff one stands for a pressure."""
    moduli = response.moduli
    if volume is not Volume.STIFF or moduli is None:
        return max(size, 1.0)
    return min(max(_PRESSURE_UNIT * moduli.shear / moduli.bulk, 10 * size), 1.0)
