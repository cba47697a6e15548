"""A deformation of the unit ring by its global coefficients, the same on every rank."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from petsccav.arrays import Array, Record
from petsccav.discretisations.polar.kinematics import PolarKinematics, Strain
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.protocol import Cavity
from petsccav.model.response import Partials
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import Comm
from petsccav.spectral.angular import Fourier, Part, Rule
from petsccav.spectral.fourier import uniform_angles
from petsccav.spectral.legendre import Legendre
from petsccav.spectral.radial import RadialMap


class Spectra(NamedTuple):
    """The relative sizes of a state's coefficients."""

    outline: Array  # of the cavity, by wavenumber
    turn: Array  # of the angle at its largest, by wavenumber
    radial: list[Array]  # on each panel by degree, summed over the wavenumbers
    radial_waves: list[Array]  # the same without wavenumber 0


class Local(NamedTuple):
    """The deformation at some points of the plane, or of a half-plane through the axis."""

    u: Array  # as complex numbers
    F: Array  # in Cartesian components within that plane, on the last two axes
    J: Array
    hoop: Array


class PointMultiplier(Protocol):
    """W_J where a constraint on the volume decides it. It is minus the pressure."""

    def at_points(self, r: Array, phi: Array) -> Array:
        """NaN where the material's own acts."""


class Multiplier(PointMultiplier, Protocol):
    def on_circles(self, x: Array, rule: Rule, strain: Strain, W: Partials) -> Array: ...


def plane_stretches(at_points: Callable[[Array, Array], Local], N: int) -> tuple[float, float]:
    """The principal stretches of the linear map that is nearest to the deformed outer circle."""
    phi = uniform_angles(4 * N)
    u = at_points(np.ones(len(phi)), phi).u
    turning, shearing = (float(abs(np.mean(u * np.exp(sign * phi)))) for sign in (-1j, 1j))
    return turning + shearing, turning - shearing


@dataclass(frozen=True, eq=False)
class PolarState:
    """A row of coefficients for each of the N + 2 angular modes. A scheme says what they mean."""

    scheme: ClassVar[str]
    # Its factors are of single modes, so the way to it shows neither of these. See `roles.State`.
    definite: ClassVar[bool] = False
    buckles: ClassVar[bool] = False
    eps: float
    resolution: Resolution
    coefficients: Array
    pressure: float = 0.0

    @property
    def radial_map(self) -> RadialMap:
        raise NotImplementedError

    @property
    def angular(self) -> Fourier | Legendre:
        return Fourier()

    @property
    def kinematics(self) -> PolarKinematics:
        raise NotImplementedError

    def given(self, r: Array, angles: Array) -> tuple[Array, ...]:
        """The values of the symbols that its kinematics take as given."""
        return r, np.cos(angles), np.sin(angles)

    def radial_tables(self, names: Sequence[str], x: Array) -> Array:
        """The radial functions of these variables, shaped (variables, points, columns)."""
        raise NotImplementedError

    def parts(self, names: Sequence[str]) -> list[Part]:
        """Their angular functions."""
        raise NotImplementedError

    @property
    def cavity(self) -> Cavity:
        raise NotImplementedError

    @property
    def fault(self) -> str | None:
        return self.cavity.fault

    @property
    def spectra(self) -> Spectra:
        raise NotImplementedError

    def at_points(self, r: Array, phi: Array) -> Local:
        raise NotImplementedError

    def mean_stretches(self) -> tuple[float, float]:
        return plane_stretches(self.at_points, self.resolution.N)

    def change_of_unknowns(self, clamped: bool) -> tuple[Array, Array] | None:
        """A matrix that gives a row of coefficients from one in which the load fixes entries.

        And its inverse, written out: a solve would round a tiny cavity's entries to the body's.
        """
        return None

    def pressure_field(self, problem: UnitProblem, comm: Comm = None) -> Multiplier | None:
        """None where the material decides the whole stress."""
        return None

    def stored(self) -> tuple[Record, dict[str, Array]]:
        """A record and arrays from which `stored_states` makes this state again."""
        record = {"resolution": asdict(self.resolution), "pressure": self.pressure}
        return record, {"coefficients": self.coefficients}

    @cached_property
    def used_modes(self) -> Array:
        used = np.asarray(self.coefficients.any(axis=1))
        used[0] = True
        return np.flatnonzero(used)

    def profiles(self, names: Sequence[str], x: Array, modes: Array) -> Array:
        """The amplitudes of these variables, shaped (variables, points, modes)."""
        return self.radial_tables(names, x) @ self.coefficients[modes].T

    def at_angles(self, names: Sequence[str], profiles: Array, angles: Array) -> Array:
        """From profiles of the used modes to values, each point at its own angle."""
        table = self.angular.tabulate(self.parts(names), self.used_modes, angles)
        return np.einsum("vpm,vmp->vp", profiles, table)

    def on_circles(self, names: Sequence[str], x: Array, rule: Rule, symmetry: str) -> Array:
        """Variables of a state with this symmetry at the rule's angles on each circle."""
        modes = self.angular.modes(self.resolution.N, symmetry)
        transform = self.angular.transform(self.parts(names), modes, rule)
        return transform.synthesise(self.profiles(names, x, modes))

    def strain_on_circles(self, x: Array, rule: Rule) -> Strain:
        variables = self.on_circles(self.kinematics.variables, x, rule, rule.symmetry)
        radii = self.radial_map.radius(x)[:, None]
        angles = self.angular.quadrature(rule)[0]
        return self.kinematics.strain(variables, self.given(radii, angles))

    def _spectra_of(self, outline: Array, radius: Array, turn: Array) -> Spectra:
        """From the radial coefficients of a relative radius and of the turn, for each mode."""
        basis = self.resolution.basis
        turn = turn / np.maximum(np.arange(len(turn)) // 2, 1)[:, None]
        at_edges = turn[:, :1] + turn[:, basis.hats]
        squares = (basis.chebyshev_coefficients(np.array([radius, turn])) ** 2).sum(axis=0)
        waves = squares[2:].sum(axis=0)

        def by_panel(squared: Array) -> list[Array]:
            panels = zip(np.sqrt(squared), basis.degrees, strict=True)
            return [panel[: degree + 1] for panel, degree in panels]

        turns = np.hypot(at_edges[0::2], at_edges[1::2]).max(axis=1)
        return Spectra(
            np.hypot(outline[0::2], outline[1::2]),
            np.maximum(turns, np.hypot(turn[0::2, 0], turn[1::2, 0])),
            by_panel(waves + squares[0] + squares[1]),
            by_panel(waves),
        )
