"""The ball's angular modes, and how their coefficients are arranged.

A mode has the harmonic of degree l and order m for its *scalar* fields, and that of degree l + 1
for its *swirl*. Those two are alike under reflection in the coordinate planes. The modes fall into
*classes* that a symmetric state does not couple, and the state itself has only the first.

A table of coefficients has a row for each mode, sorted by degree. The transforms take it *padded*
with zeros to the shape (orders, degrees, columns), where the orders of one class follow each other.
"""

from itertools import product

import numpy as np

from petsccav.arrays import Array
from petsccav.caches import kept


def _mirror_classes(degree: int) -> tuple[Array, Array, Array]:
    """Eight of them. Of each: its orders, and whether it is odd in x1 and in x3."""
    odd_order, odd_in_x1, odd_in_x3 = np.array(list(product((0, 1), repeat=3))).T
    return odd_order[:, None] + np.arange(0, degree + 2, 2), odd_in_x1, odd_in_x3


def _axial_classes(top_order: int) -> tuple[Array, Array, Array]:
    """Two for each order. Turning a mode about the axis changes nothing, so none is odd in x3."""
    orders, odd_in_x1 = np.divmod(np.arange(2 * top_order + 2), 2)
    return orders[:, None], odd_in_x1, 0 * orders


class Modes:
    """Those up to a degree: of every class, or of the first.

    The classes are those of three mirror planes. With a `top_order` they are `axial`: those of a
    state that is symmetric about x1.
    """

    def __init__(self, degree: int, every: bool, top_order: int | None) -> None:
        self.degree = degree
        self.axial = top_order is not None
        classes = _mirror_classes(degree) if top_order is None else _axial_classes(top_order)
        self.orders, odd_in_x1, self.odd_in_x3 = (each[: None if every else 1] for each in classes)
        self.classes = len(self.orders)
        # The next four are shaped as a padded table is.
        first_degrees = (self.orders - odd_in_x1[:, None]).reshape(-1, 1)
        self.l = first_degrees + np.arange(0, degree + 2, 2)
        self.m = np.broadcast_to(self.orders.reshape(-1, 1), self.l.shape)
        within = (self.l >= 0) & (self.l <= degree)
        is_sine = self.odd_in_x3.repeat(self.orders.shape[1])[:, None] == 1
        self.has_scalar = within & (self.l >= self.m) & ((self.m > 0) | ~is_sine)
        self.has_swirl = within & ((self.m > 0) | is_sine | (self.axial and every))
        places = np.flatnonzero(self.has_scalar | self.has_swirl)
        self._places = places[np.argsort(self.l.ravel()[places], kind="stable")]
        self.degrees = self.rows(self.l)

    def padded(self, table: Array) -> Array:
        padded = np.zeros((self.l.size, *table.shape[1:]))
        padded[self._places] = table
        return padded.reshape(*self.l.shape, *table.shape[1:])

    def rows(self, padded: Array) -> Array:
        """The inverse of `padded`."""
        return padded.reshape(self.l.size, *padded.shape[2:])[self._places]


@kept(16)
def modes_up_to(degree: int, every: bool = False, top_order: int | None = None) -> Modes:
    return Modes(degree, every, top_order)
