"""Where everything stands in the one array that holds a state of the whole body."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.ring.compressible import CompressibleState
from petsccav.discretisations.ring.incompressible import IncompressibleState
from petsccav.discretisations.ring.state import GradedState
from petsccav.discretisations.voids.compliance import compliance_of
from petsccav.discretisations.voids.elements import Grid
from petsccav.discretisations.voids.sections import SECTIONS
from petsccav.mesh.mesh import Mesh
from petsccav.mesh.numbering import numbered, shape_of
from petsccav.model.response import Response


@dataclass(frozen=True)
class BodyResolution:
    """Its order, N and M are the largest of any inclusion. Without any ring, N and M are 0."""

    orders: tuple[int, ...]  # of the elements in each inclusion's cell
    rings: tuple[Resolution, ...]  # of the voids that have one

    @cached_property
    def order(self) -> int:
        return max(self.orders)

    @cached_property
    def N(self) -> int:
        return max((ring.N for ring in self.rings), default=0)

    @cached_property
    def M(self) -> int:
        return max((ring.M for ring in self.rings), default=0)

    @property
    def in_words(self) -> str:
        return f"N = {self.N}, M = {self.M}" if self.rings else f"order {self.order}"


class Layout:
    """The elements' x and y in turn; each ring's table and centre; any multipliers of det F = 1.

    A table has only the rows of a ring's coefficients that hold a mode.
    A periodic body ends with its two deformed periods.
    Every element has room for the multipliers of the highest order.
    """

    def __init__(self, mesh: Mesh, resolution: BodyResolution, response: Response) -> None:
        self.mesh = mesh
        self.section = SECTIONS[mesh.body.dim]
        self.resolution = resolution
        self.order = resolution.order
        self.orders = np.array(resolution.orders)[mesh.inclusions]  # of each element
        self.numbering = numbered(mesh, self.orders)
        self.incompressible = response.incompressible
        self.kind: type[GradedState] = (
            IncompressibleState if response.incompressible else CompressibleState
        )
        self.has_multipliers = compliance_of(response) is not None
        self.multipliers_each = (self.order - 1) ** 2 if self.has_multipliers else 0  # element
        self.rings = dict(zip(mesh.ringed.tolist(), resolution.rings, strict=True))  # by void
        self._shapes = {
            void: ((ring.N + 2) // self.section.mode_step, 1 + self.kind.field_count * (ring.M + 1))
            for void, ring in self.rings.items()
        }
        sizes = np.zeros(mesh.void_count, int)
        sizes[mesh.ringed] = [rows * columns + 2 for rows, columns in self._shapes.values()]
        self.starts = np.cumsum([2 * self.numbering.count, *sizes])  # of each void, and the rest
        # Each has a cavity's volume over the unit ball's, at its ring's scale.
        self.volume_places = self.starts[mesh.ringed]
        self._first_period = int(self.starts[-1] + len(mesh.sites) * self.multipliers_each)
        self.size = self._first_period + 2 * len(mesh.body.region.periods)
        self.period_places = np.arange(self._first_period, self.size)

    def nodal(self, values: Array) -> Array:
        """This and the next four are views. Points are complex numbers."""
        return values[: self.starts[0]].view(complex)

    def table(self, values: Array, void: int) -> Array:
        return values[self.starts[void] : self.starts[void + 1] - 2].reshape(self._shapes[void])

    def centre(self, values: Array, void: int) -> Array:
        return values[self.starts[void + 1] - 2 : self.starts[void + 1]]

    def multipliers(self, values: Array) -> Array:
        return values[self.starts[-1] : self._first_period].reshape(len(self.mesh.sites), -1)

    def periods(self, values: Array) -> Array:
        return values[self._first_period :].view(complex)

    def multiplier_places(self, elements: Array, order: int) -> Array:
        """A row for each of these elements, with those that this order has. It may be empty."""
        k = np.arange(order - 1 if self.has_multipliers else 0)
        within = ((self.order - 1) * k[:, None] + k).ravel()
        return self.starts[-1] + self.multipliers_each * elements[:, None] + within

    def multipliers_on(self, values: Array, elements: Array, grid: Grid) -> Array | None:
        """At the points of these elements' grid, if there are any."""
        if not self.has_multipliers:
            return None
        return values[self.multiplier_places(elements, grid.order)] @ grid.multiplier_functions

    def by_order(self, elements: Array | slice) -> Iterator[tuple[Array, int]]:
        """These elements in groups, each with its order."""
        numbers = np.arange(len(self.orders))[elements]
        for order in np.unique(self.orders[numbers]).tolist():
            yield numbers[self.orders[numbers] == order], order

    def to_table(self, coefficients: Array) -> Array:
        """From a ring's own."""
        return coefficients[:: self.section.mode_step]

    @cached_property
    def shape(self) -> Array:
        """The elements' coefficients in the body at rest, like `nodal`."""
        return shape_of(self.mesh, self.numbering)

    def on_elements(self, values: Array, elements: Array, order: int | None = None) -> Array:
        """Their coefficients up to the order, shaped (elements, order + 1, order + 1)."""
        _, functions, signs = self.numbering
        kept = slice((order or self.order) + 1)
        some = elements, kept, kept
        return self.nodal(values)[functions[some]] * signs[some]

    def inner_edges(self, values: Array, elements: Array) -> Array:
        """The coefficients of those edges alone."""
        _, functions, signs = self.numbering
        return self.nodal(values)[functions[elements, 0]] * signs[elements, 0]

    def reference(self, elements: Array, order: int | None = None) -> Array:
        """The same in the body at rest."""
        return self.on_elements(self.shape.view(float), elements, order)

    def eps(self, void: int) -> float:
        """Each ring has its own scale, at which its rim has the radius 1."""
        return float(self.mesh.body.voids.radii[void] / self.mesh.rims[void])

    def ring(
        self, values: Array, void: int, pressure: float = 0.0, strain: complex = 0j
    ) -> GradedState:
        """`strain` is that of its shear."""
        resolution, table = self.rings[void], self.table(values, void)
        coefficients = np.zeros((resolution.N + 2, table.shape[1]))
        self.to_table(coefficients)[:] = table
        geometry = self.section.geometry(strain)
        return self.kind(self.eps(void), resolution, coefficients, pressure, geometry)

    def blank_ring(self, void: int) -> GradedState:
        """One whose coefficients mean nothing, for its bases."""
        return self.ring(np.broadcast_to(1.0, self.size), void)

    def from_ring(self, values: Array, void: int, u: Array) -> Array:
        """From positions in a ring's own frame to the body's."""
        return complex(*self.centre(values, void)) + self.mesh.rims[void] * u
