"""Elements of one order, which are worked on together, and their places in a state's array."""

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.voids.elements import Elements, interior_first
from petsccav.discretisations.voids.layout import Layout
from petsccav.mesh.mesh import components


class Group(Elements):
    """Each attribute has a row for each element.

    unknowns: their places, in the order of its matrix. The first `interior` are its alone.
    unknown_signs: for those.
    multipliers: their places. There may be none.
    on_cavity: the rows whose inner edge bounds a cavity.
    """

    def __init__(self, layout: Layout, numbers: Array, order: int) -> None:
        super().__init__(layout.reference(numbers, order), layout.section.dim)
        self.numbers = numbers
        self.inclusions = layout.mesh.inclusions[numbers]
        self.on_cavity = np.flatnonzero(np.isin(numbers, layout.mesh.on_cavity))
        self._layout = layout
        self._functions, self._signs = (
            table[numbers, : order + 1, : order + 1] for table in layout.numbering[1:]
        )
        self.places = components(self._functions).ravel()  # in the order of `signed`
        functions, signs = (
            table.reshape(len(numbers), -1)[:, interior_first(order)[0]]
            for table in (self._functions, self._signs)
        )
        self.unknowns = components(functions)
        self.unknown_signs = np.repeat(signs, 2, axis=1)
        self.interior = 2 * (order - 1) ** 2
        self.multipliers = layout.multiplier_places(numbers, order)

    def coefficients(self, values: Array) -> Array:
        return self._layout.nodal(values)[self._functions] * self._signs

    def signed(self, moments: Array) -> Array:
        """From forces on the coefficients to those on the `places`."""
        return (moments * self._signs).view(float).ravel()
