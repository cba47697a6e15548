"""A deformation of the whole body, the same on every rank."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.kinematics import rotation
from petsccav.discretisations.polar.state import Local
from petsccav.discretisations.protocol import Cavity
from petsccav.discretisations.ring.state import GradedState
from petsccav.discretisations.voids.elements import Gradient, gradient_from, inverse_of, partials
from petsccav.discretisations.voids.layout import DRIFTING, BodyResolution, Layout
from petsccav.discretisations.voids.locating import Located, evaluated, locate
from petsccav.model import curves
from petsccav.model.response import Response
from petsccav.model.unit_problem import UnitProblem
from petsccav.model.voids import AT_REST, Loads
from petsccav.spectral import fourier, hierarchical
from petsccav.spectral.legendre import roots_legendre

_CLOSED = 1e-6  # of the void's area
_LOCKED = 3e-3  # of its volume: what an incompressible body may yield on the way
_TIP = 1e-5 - 1  # closer to the tip of a triangle, F is lost in rounding


def ring_problem(layout: Layout, loads: Loads, response: Response, void: int) -> UnitProblem:
    """One ring by itself, at its own scale. The elements hold its rim."""
    tension = loads.tension / layout.mesh.rims[void]
    return UnitProblem(layout.eps(void), AT_REST, "none", response, loads.pressures[void], tension)


@dataclass(frozen=True, eq=False)
class BodyState:
    scheme: ClassVar[str] = "graded"
    kind: ClassVar[str] = "voids"
    pressure: ClassVar[float] = 0.0  # none is sought; see `loads`
    layout: Layout
    values: Array
    loads: Loads
    definite: bool = True  # whether the last Hessian on the way to it was
    buckles: bool = False  # whether it was not, even with the areas held

    @property
    def resolution(self) -> BodyResolution:
        return self.layout.resolution

    @cached_property
    def _rings(self) -> dict[int, GradedState]:
        return {}

    def ring(self, void: int) -> GradedState:
        if void not in self._rings:
            self._rings[void] = self.layout.ring(self.values, void, self.loads.pressures[void])
        return self._rings[void]

    @property
    def areas(self) -> Array:
        return np.pi * self.layout.mesh.rims**2 * self.values[self.layout.starts[:-1]]

    @property
    def opening(self) -> float:
        return float(np.log(self.areas.sum() / self.layout.mesh.body.area))

    @property
    def closing(self) -> str | None:
        """In words, if a cavity has all but vanished."""
        body = self.layout.mesh.body
        shares = self.areas / (np.pi * np.square(body.radii))
        if not shares.min() < _CLOSED:
            return None
        return f"{body.name(int(shares.argmin()))} closes up, and contact is not modelled"

    @cached_property
    def cavities(self) -> list[Cavity]:
        cavities = []
        for void, rim in enumerate(self.layout.mesh.rims.tolist()):
            major, minor, area, _ = self.ring(void).cavity
            cavities.append(Cavity(major * rim, minor * rim, area * rim**2))
        return cavities

    @cached_property
    def fault(self) -> str | None:
        """The cavity's, without the cost of measuring them all."""
        stress = np.abs(self.layout.multipliers(self.values)[:, :1]).max(initial=0)
        if self.loads.compliance * (stress - np.abs(self.loads.pressures).max()) > _LOCKED:
            return "the stress grows without bound, as where a material locks"
        for void in range(len(self.loads.pressures)):
            if fault := DRIFTING.fault(self.layout.table(self.values, void)[:, 0]):
                return f"in {self.layout.mesh.body.name(void)}, {fault}"
        return None

    @cached_property
    def cavity(self) -> Cavity:
        """The largest one's semi-axes, with the area of all."""
        largest = int(self.areas.argmax())
        major, minor = (
            self.layout.mesh.rims[largest] * each for each in self.ring(largest).cavity[:2]
        )
        return Cavity(float(major), float(minor), float(self.areas.sum()), self.fault)

    @cached_property
    def affine_fit(self) -> Array:
        """c, a and b of the c + a z + b conj(z) that is nearest to the deformed outer boundary."""
        layout, (x, weights) = self.layout, roots_legendre(self.layout.order + 2)
        (values, slopes), wall = hierarchical.tabulate(layout.order, x), layout.mesh.on_wall
        shape = layout.reference(wall)[:, 1]
        z, u = shape @ values.T, layout.on_elements(self.values, wall)[:, 1] @ values.T
        roots = np.sqrt(np.abs(shape @ slopes.T) * weights)
        functions = np.column_stack([(roots * each).ravel() for each in (1, z, z.conj())])
        return np.linalg.lstsq(functions, (roots * u).ravel(), rcond=None)[0]

    @cached_property
    def settling(self) -> tuple[complex, float]:
        """The shift, and then the turn, that take a free body's rigid motion out."""
        if self.loads.curve is not None:
            return 0j, 0.0
        return complex(-self.affine_fit[0]), float(-np.angle(self.affine_fit[1]))

    def _settled(self, u: Array) -> Array:
        return (u + self.settling[0]) * np.exp(1j * self.settling[1])

    def _from_ring(self, void: int, u: Array) -> Array:
        centre = complex(*self.layout.centre(self.values, void))
        return centre + self.layout.mesh.rims[void] * u

    def centroid(self, void: int) -> complex:
        ring = self.ring(void)
        squared = DRIFTING.squared_radii(ring.coefficients[:, 0], 8 * ring.resolution.N)[0]
        outline = np.sqrt(np.abs(squared)) * np.exp(1j * fourier.uniform_angles(len(squared)))
        own = ring.centres(np.zeros(1)) + curves.through_even_samples(outline).centroid()
        return complex(self._settled(self._from_ring(void, own))[0])

    def in_rings(self, z: Array, found: Located) -> Iterator[tuple[int, Array, Array, Array]]:
        """Voids, the points in each one's ring, and their polar coordinates there."""
        mesh = self.layout.mesh
        for void in np.unique(found.voids[found.elements < 0]).tolist():
            points = np.flatnonzero((found.voids == void) & (found.elements < 0))
            ray = (z[points] - mesh.centres[void]) / mesh.rims[void]
            yield void, points, np.clip(np.abs(ray), self.layout.eps(void), 1), np.angle(ray)

    def in_elements(self, found: Located) -> tuple[Array, Array, Gradient]:
        """The other points, with u and its gradient."""
        layout, points = self.layout, np.flatnonzero(found.elements >= 0)
        elements, xi = found.elements[points], found.xi[:, points]
        own = layout.on_elements(self.values, elements)
        u = evaluated(own, xi)[0]
        xi[0, np.isin(elements, layout.mesh.triangles) & (xi[0] < _TIP)] = _TIP
        slopes, reference = evaluated(own, xi)[1], evaluated(layout.reference(elements), xi)[1]
        return points, u, gradient_from(slopes, inverse_of(reference)[0])

    def at_points(self, r: Array, phi: Array) -> Local:
        z = r * np.exp(1j * phi)
        found = locate(self.layout.mesh, self.layout.order, z)
        u, F, J = np.empty(len(z), complex), np.empty((len(z), 2, 2)), np.empty(len(z))
        points, u_there, gradient = self.in_elements(found)
        u[points], F[points], J[points] = u_there, gradient.in_axes(), gradient.J
        for void, points, *polar in self.in_rings(z, found):
            local = self.ring(void).at_points(*polar)
            u[points], F[points], J[points] = self._from_ring(void, local.u), local.F, local.J
        return Local(self._settled(u), rotation(np.array(self.settling[1])) @ F, J, np.ones(len(z)))

    def pressure_field(self, problem: UnitProblem) -> "BodyPressure":
        return BodyPressure(self, problem.response)

    def stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        tiling, (curve, pressures, tension, compliance) = self.layout.mesh.tiling, self.loads
        record = {"kind": self.kind, "resolution": asdict(self.resolution)}
        arrays = {"coefficients": self.values, "pressures": pressures, **tiling._asdict()}
        loads = {"tension": tension, "compliance": compliance}
        return record | loads, arrays | ({} if curve is None else {"curve": curve.series})


class BodyPressure:
    """W_J in an incompressible body: from equilibrium in a ring, and else from the multipliers."""

    def __init__(self, state: BodyState, response: Response) -> None:
        self._state, self._response = state, response
        self._rings: dict[int, Any] = {}

    def at_points(self, r: Array, phi: Array) -> Array:
        state, layout, z = self._state, self._state.layout, r * np.exp(1j * phi)
        found, W_J = locate(layout.mesh, layout.order, z), np.empty(len(z))
        points, _, F = state.in_elements(found)
        first, second = (
            hierarchical.multiplier_functions(layout.order, x[points]) for x in found.xi
        )
        series = layout.multipliers(state.values)[found.elements[points]]
        series = series.reshape(len(points), layout.order - 1, layout.order - 1)
        W_J[points] = partials(
            self._response, F, np.einsum("pij,pi,pj->p", series, first, second)
        ).J
        for void, points, *polar in state.in_rings(z, found):
            if void not in self._rings:
                problem = ring_problem(layout, state.loads, self._response, void)
                self._rings[void] = state.ring(void).pressure_field(problem)
            W_J[points] = self._rings[void].at_points(*polar)
        return W_J
