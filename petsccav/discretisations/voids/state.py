"""A deformation of the whole body, the same on every rank."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.kinematics import rotation
from petsccav.discretisations.polar.state import Local, PointMultiplier
from petsccav.discretisations.protocol import Cavity
from petsccav.discretisations.ring.state import GradedState
from petsccav.discretisations.voids.layout import DRIFTING, BodyResolution, Layout
from petsccav.discretisations.voids.points import BodyPressure, deformation_at
from petsccav.mesh.mesh import Mesh
from petsccav.model import curves
from petsccav.model.bodies import Shell
from petsccav.model.outer import AT_REST, Held
from petsccav.model.unit_problem import UnitProblem
from petsccav.spectral import hierarchical
from petsccav.spectral.legendre import roots_legendre


def ring_problem(problem: UnitProblem, mesh: Mesh, void: int) -> UnitProblem:
    """One ring by itself, at its own scale. The elements hold its rim."""
    rim = float(mesh.rims[void])
    return UnitProblem(
        Shell(mesh.body.radii[void] / rim, 2),
        problem.response,
        Held(AT_REST),
        pressure=problem.pressures[void],
        surface=problem.surface.scaled(1 / rim),
    )


@dataclass(frozen=True, eq=False)
class BodyState:
    """See `roles.State`."""

    scheme: ClassVar[str] = "graded"
    kind: ClassVar[str] = "voids"
    layout: Layout
    values: Array
    shears: Array  # for each ring, `Shear.strain`
    problem: UnitProblem  # whose loads it is under
    surplus: float = 0.0  # the further pressure, in all voids, that holds their total area
    definite: bool = True
    buckles: bool = False

    @property
    def pressure(self) -> float:
        return self.problem.pressure + self.surplus

    @cached_property
    def pressures(self) -> Array:
        """One for each void."""
        return self.problem.pressures + self.surplus

    @property
    def resolution(self) -> BodyResolution:
        return self.layout.resolution

    @cached_property
    def _rings(self) -> dict[int, GradedState]:
        return {}

    def ring(self, void: int) -> GradedState:
        if void not in self._rings:
            self._rings[void] = self.layout.ring(
                self.values, void, self.pressures[void], self.shears[void]
            )
        return self._rings[void]

    @property
    def cavity_volumes(self) -> Array:
        return self.layout.mesh.rims**2 * self.values[self.layout.area_places]

    @property
    def areas(self) -> Array:
        return np.pi * self.cavity_volumes

    @property
    def opening(self) -> float:
        return float(np.log(self.cavity_volumes.sum() / self.problem.body.solid))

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
        for void in range(len(self.layout.mesh.rims)):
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

    def mean_stretches(self) -> tuple[float, float]:
        _, turning, shearing = np.abs(self.affine_fit).tolist()
        return turning + shearing, turning - shearing

    @cached_property
    def settling(self) -> tuple[complex, float]:
        """The shift, and then the turn, that take a free body's rigid motion out."""
        if self.problem.clamped:
            return 0j, 0.0
        return complex(-self.affine_fit[0]), float(-np.angle(self.affine_fit[1]))

    def _settled(self, u: Array) -> Array:
        return (u + self.settling[0]) * np.exp(1j * self.settling[1])

    def centroid(self, void: int) -> complex:
        ring = self.ring(void)
        outline = DRIFTING.outline(ring.coefficients[:, 0], 8 * ring.resolution.N)
        own = ring.shear(
            ring.centres(np.zeros(1)) + curves.through_even_samples(outline).centroid()
        )
        return complex(self._settled(self.layout.from_ring(self.values, void, own))[0])

    def at_points(self, r: Array, phi: Array) -> Local:
        u, F, J, hoop = deformation_at(self.layout, self.values, self.ring, r * np.exp(1j * phi))
        return Local(self._settled(u), rotation(np.array(self.settling[1])) @ F, J, hoop)

    def pressure_field(self, problem: UnitProblem) -> BodyPressure | None:
        if not self.layout.has_multipliers:
            return None

        def of_ring(void: int) -> PointMultiplier | None:
            return self.ring(void).pressure_field(
                ring_problem(self.problem, self.layout.mesh, void)
            )

        return BodyPressure(self.layout, self.values, problem.response, of_ring)

    def stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        problem, tiling = self.problem, self.layout.mesh.tiling
        record = {"kind": self.kind, "resolution": asdict(self.resolution)}
        loads = {"pressure": self.pressure, "compliance": problem.compliance}
        loads |= problem.surface._asdict()
        if problem.cavity is not None:
            loads["cavity"] = problem.cavity
        arrays = {
            "coefficients": self.values,
            "pressures": self.pressures,
            "shears": self.shears,
            **tiling._asdict(),
        }
        if problem.clamped:
            arrays["curve"] = problem.outer.curve.series
        return record | loads, arrays
