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
from petsccav.discretisations.voids.elements import Grid
from petsccav.discretisations.voids.solid import compliance_of
from petsccav.mesh.mesh import Mesh
from petsccav.model.response import Response

DRIFTING = Plane(drifts=True)


@dataclass(frozen=True)
class BodyResolution:
    """Its N and M are the largest of any ring."""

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
        self.mesh = mesh
        self.resolution = resolution
        self.order = resolution.order
        self.numbering = mesh.numbering(resolution.order)
        self.incompressible = response.incompressible
        self.kind: type[GradedState] = (
            IncompressibleState if response.incompressible else CompressibleState
        )
        self.has_multipliers = compliance_of(response) is not None
        self.multipliers_each = (self.order - 1) ** 2 if self.has_multipliers else 0  # element
        self._shapes = [
            (ring.N + 2, 1 + self.kind.field_count * (ring.M + 1)) for ring in resolution.rings
        ]
        sizes = [rows * columns + 2 for rows, columns in self._shapes]
        self.starts = np.cumsum([2 * self.numbering.count, *sizes])  # of each ring, and the rest
        self.area_places = self.starts[:-1]  # each cavity's area over pi, at its ring's scale
        self.size = int(self.starts[-1] + len(mesh.voids) * self.multipliers_each)

    def nodal(self, values: Array) -> Array:
        """This and the next three are views. Points are complex numbers."""
        return values[: self.starts[0]].view(complex)

    def table(self, values: Array, void: int) -> Array:
        return values[self.starts[void] : self.starts[void + 1] - 2].reshape(self._shapes[void])

    def centre(self, values: Array, void: int) -> Array:
        return values[self.starts[void + 1] - 2 : self.starts[void + 1]]

    def multipliers(self, values: Array) -> Array:
        return values[self.starts[-1] :].reshape(len(self.mesh.voids), -1)

    def multipliers_on(self, values: Array, elements: Array | slice, grid: Grid) -> Array | None:
        """At the points of these elements' grid, if there are any."""
        if not self.has_multipliers:
            return None
        return self.multipliers(values)[elements] @ grid.multiplier_functions

    def turn_place(self, void: int) -> int:
        """That of the angle by which a ring turns as a whole: the constant of mode 1's turn."""
        columns = self._shapes[void][1]
        return int(self.starts[void] + 2 * columns - self.resolution.rings[void].M - 1)

    def on_elements(self, values: Array, elements: Array | slice) -> Array:
        """Their coefficients, shaped (elements, order + 1, order + 1)."""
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

    def blank_ring(self, void: int) -> GradedState:
        """One whose coefficients mean nothing, for its bases."""
        return self.ring(np.broadcast_to(1.0, self.size), void)

    def from_ring(self, values: Array, void: int, u: Array) -> Array:
        """From positions in a ring's own frame to the body's."""
        return complex(*self.centre(values, void)) + self.mesh.rims[void] * u
