"""A deformation of the whole body, the same on every rank."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from petsccav.arrays import Array
from petsccav.discretisations.polar.kinematics import rotation
from petsccav.discretisations.polar.state import Local, PointMultiplier
from petsccav.discretisations.protocol import Cavity
from petsccav.discretisations.ring.state import GradedState
from petsccav.discretisations.voids import corner
from petsccav.discretisations.voids.bare import BareCavities
from petsccav.discretisations.voids.layout import BodyResolution, Layout
from petsccav.discretisations.voids.points import BodyPressure, deformation_at
from petsccav.discretisations.voids.reactions import end_force
from petsccav.discretisations.voids.supports import beads_of
from petsccav.discretisations.voids.walls import Periods, Settling, Wall, wall_of
from petsccav.mesh.mesh import Mesh
from petsccav.model.bodies import Shell
from petsccav.model.outer import AT_REST, Held
from petsccav.model.unit_problem import UnitProblem


def ring_problem(problem: UnitProblem, mesh: Mesh, void: int) -> UnitProblem:
    """One ring by itself, at its own scale. The elements hold its rim."""
    rim = float(mesh.rims[void])
    return UnitProblem(
        Shell(mesh.body.voids.radii[void] / rim, problem.dim),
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
    shears: Array  # for each void, `Shear.strain` of its ring; 0 without one
    problem: UnitProblem  # whose loads it is under
    surplus: float = 0.0  # the further pressure, in all voids, that holds their total volume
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

    @cached_property
    def bare(self) -> BareCavities:
        return BareCavities(self.layout, self.values)

    def _by_void(self, ringed: ArrayLike, bare: Array) -> Array:
        """From those of the voids with a ring, and of those without."""
        mesh = self.layout.mesh
        whole = np.empty((mesh.void_count, *bare.shape[1:]), bare.dtype)
        whole[mesh.ringed] = np.reshape(ringed, (-1, *bare.shape[1:]))
        whole[mesh.bare] = bare
        return whole

    @cached_property
    def cavity_volumes(self) -> Array:
        mesh, section = self.layout.mesh, self.layout.section
        in_rings = mesh.rims[mesh.ringed] ** section.dim * self.values[self.layout.volume_places]
        return self._by_void(in_rings, self.bare.volumes / section.ball)

    @property
    def volumes(self) -> Array:
        return self.layout.section.ball * self.cavity_volumes

    @property
    def opening(self) -> float:
        return float(np.log(self.cavity_volumes.sum() / self.problem.body.solid))

    def _semi_axes(self, void: int) -> Array:
        mesh = self.layout.mesh
        if void in self.layout.rings:
            return mesh.rims[void] * np.array(self.ring(void).cavity[:2])
        return self.bare.semi_axes[:, mesh.bare.searchsorted(void)]

    @cached_property
    def cavities(self) -> list[Cavity]:
        cavities = []
        for void, volume in enumerate(self.volumes.tolist()):
            major, minor = self._semi_axes(void).tolist()
            cavities.append(Cavity(major, minor, volume))
        return cavities

    @cached_property
    def fault(self) -> str | None:
        """A cavity's, without the cost of measuring them all; or a corner's."""
        mesh = self.layout.mesh
        for void in self.layout.rings:
            ring = self.ring(void)
            if fault := ring.geometry.fault(ring.coefficients[:, 0]):
                return f"in {mesh.body.name(void)}, {fault}"
        for void in mesh.bare[self.bare.touching]:
            return f"the walls of {mesh.body.name(void)} would touch, and contact is not modelled"
        return corner.CRUSHED if corner.is_crushed(self) else None

    @cached_property
    def cavity(self) -> Cavity:
        """The largest one's semi-axes, with the volume of all."""
        if not len(self.volumes):
            return Cavity(0.0, 0.0, 0.0)
        major, minor = self._semi_axes(int(self.volumes.argmax())).tolist()
        return Cavity(major, minor, float(self.volumes.sum()), self.fault)

    @cached_property
    def wall(self) -> Wall | Periods:
        return wall_of(self.layout)

    def mean_stretches(self) -> tuple[float, float]:
        return self.wall.mean_stretches(self.values)

    @cached_property
    def _bead_motions(self) -> list[tuple[complex, float]]:
        centres = self.layout.mesh.body.beads.centres
        pairs = zip(beads_of(self.layout), centres, strict=True)
        return [bead.centre_and_turn(self.values, centre) for bead, centre in pairs]

    def _own_centroid(self, void: int) -> complex:
        ring = self.ring(void)
        own = ring.shear(ring.centres(np.zeros(1))) + ring.geometry.centroid(
            ring.coefficients[:, 0]
        )
        return complex(self.layout.from_ring(self.values, void, own)[0])

    @cached_property
    def _own_centroids(self) -> Array:
        """Of all inclusions, as the state's array has them."""
        of_voids = self._by_void(
            list(map(self._own_centroid, self.layout.rings)), self.bare.centroids
        )
        return np.append(of_voids, [centre for centre, _ in self._bead_motions])

    @cached_property
    def settling(self) -> Settling:
        return self.wall.settling(self.values, self.problem.outer, lambda: self._own_centroids)

    def _settled(self, u: Array) -> Array:
        shift, turn, centre = self.settling
        return (u + shift) * np.exp(1j * turn) + centre

    @property
    def centroids(self) -> Array:
        """Of the cavities, and then of the beads."""
        return self._settled(self._own_centroids)

    @property
    def turns(self) -> Array:
        """Of the beads."""
        return np.array([turn for _, turn in self._bead_motions]) + self.settling.turn

    @cached_property
    def force(self) -> complex | None:
        return end_force(self)

    def at_points(self, r: Array, phi: Array) -> Local:
        z = r * np.exp(1j * phi) - self.layout.mesh.body.region.centre
        u, F, J, hoop = deformation_at(self.layout, self.values, self.ring, z)
        return Local(self._settled(u), rotation(np.array(self.settling.turn)) @ F, J, hoop)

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
        record = {
            "kind": self.kind,
            "resolution": asdict(self.resolution),
            "corner_depth": self.layout.mesh.corner_depth,
        }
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
        if problem.outer.moves:
            arrays["curve"] = problem.outer.curve.series
        return record | loads, arrays
