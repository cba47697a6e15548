"""Where everything stands in the one array that holds a state of the whole body."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.ring.compressible import CompressibleState
from petsccav.discretisations.ring.geometry import Plane
from petsccav.discretisations.ring.incompressible import IncompressibleState
from petsccav.discretisations.ring.state import GradedState
from petsccav.discretisations.voids.elements import compliance_of
from petsccav.discretisations.voids.mesh import Mesh
from petsccav.model.response import Response

DRIFTING = Plane(drifts=True)


@dataclass(frozen=True)
class BodyResolution:
    order: int  # of the elements
    rings: tuple[Resolution, ...]

    @cached_property
    def N(self) -> int:
        return max(ring.N for ring in self.rings)

    @cached_property
    def M(self) -> int:
        return max(ring.M for ring in self.rings)


class Layout:
    """The elements' x and y in turn; each ring's table and centre; any multipliers of det F = 1."""

    def __init__(self, mesh: Mesh, resolution: BodyResolution, response: Response) -> None:
        incompressible = response.incompressible
        self.has_multipliers = compliance_of(response) is not None
        self.mesh, self.resolution, self.incompressible = mesh, resolution, incompressible
        self.kind: type[GradedState] = IncompressibleState if incompressible else CompressibleState
        self.order, self.numbering = resolution.order, mesh.numbering(resolution.order)
        self._shapes = [
            (ring.N + 2, 1 + self.kind.field_count * (ring.M + 1)) for ring in resolution.rings
        ]
        sizes = [rows * columns + 2 for rows, columns in self._shapes]
        self.starts = np.cumsum([2 * self.numbering.count, *sizes])
        self.size = int(
            self.starts[-1] + len(mesh.voids) * (self.order - 1) ** 2 * self.has_multipliers
        )

    def nodal(self, values: Array) -> Array:
        """This and the next three are views. Points are complex numbers."""
        return values[: self.starts[0]].view(complex)

    def table(self, values: Array, void: int) -> Array:
        return values[self.starts[void] : self.starts[void + 1] - 2].reshape(self._shapes[void])

    def centre(self, values: Array, void: int) -> Array:
        return values[self.starts[void + 1] - 2 : self.starts[void + 1]]

    def multipliers(self, values: Array) -> Array:
        return values[self.starts[-1] :].reshape(len(self.mesh.voids), -1)

    def on_elements(self, values: Array, elements: Array | slice) -> Array:
        _, functions, signs = self.numbering
        return self.nodal(values)[functions[elements]] * signs[elements]

    def reference(self, elements: Array | slice) -> Array:
        """Their coefficients in the body at rest."""
        return self.on_elements(self.mesh.shape(self.order).view(float), elements)

    def eps(self, void: int) -> float:
        """Each ring has its own scale, at which its rim has the radius 1."""
        return float(self.mesh.body.radii[void] / self.mesh.rims[void])

    def ring(self, values: Array, void: int, pressure: float = 0.0) -> GradedState:
        resolution = self.resolution.rings[void]
        return self.kind(self.eps(void), resolution, self.table(values, void), pressure, DRIFTING)
