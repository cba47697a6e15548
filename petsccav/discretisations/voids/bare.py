"""Measuring the cavities that have no ring, from the edges of the elements that bound them."""

from functools import cached_property
from typing import Any

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.voids.layout import Layout
from petsccav.model.curves import crosses_itself
from petsccav.model.surface import Surface
from petsccav.spectral import hierarchical
from petsccav.spectral.legendre import roots_legendre

_NEARBY = np.linspace(-1, 1, 17)  # each look at an extreme is on points an eighth as far apart
_LOOKS = 6  # which leaves an error of 4e-6 in its place, and so the square of that in its value


class BareCavities:
    """Results have an entry for each of the mesh's `bare` voids."""

    def __init__(self, layout: Layout, values: Array) -> None:
        mesh = layout.mesh
        self._layout = layout
        self._order = layout.order
        self._owners = mesh.bare.searchsorted(mesh.inclusions[mesh.on_cavity])  # of each edge
        self._firsts = self._owners.searchsorted(np.arange(len(mesh.bare)))
        # Each outline is measured from one of its own vertices, to keep a small one's digits.
        self._edges = layout.inner_edges(values, mesh.on_cavity)
        self._origins = self._edges[self._firsts, 0]
        self._edges[:, :2] -= self._origins[self._owners, None]

    def _at(self, x: Array) -> tuple[Array, Array]:
        """Points of every edge, and the slopes there."""
        values, slopes = hierarchical.tabulate(self._order, x)
        return self._edges @ values.T, self._edges @ slopes.T

    def _each(self, reduce: Any, of_edges: Array) -> Array:
        """`reduce` is one of NumPy's ufuncs."""
        return reduce.reduceat(of_edges, self._firsts)

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        """The areas, and the centroids from the origins. The quadrature is exact."""
        x, weights = roots_legendre(3 * self._order // 2 + 1)
        u, slopes = self._at(x)
        swept = (u.conj() * slopes).imag * weights / 2
        areas = self._each(np.add, swept.sum(axis=1))
        return areas, self._each(np.add, (2 / 3 * u * swept).sum(axis=1)) / areas

    @property
    def areas(self) -> Array:
        return self._moments[0]

    @property
    def centroids(self) -> Array:
        return self._origins + self._moments[1]

    def _furthest(self, sign: float) -> Array:
        """From the centroid, or with the sign -1 the nearest."""
        places, reach = np.zeros((len(self._edges), 1)), 1.0
        for _ in range(_LOOKS):
            x = np.clip(places + reach * _NEARBY, -1, 1)
            table = hierarchical.tabulate(self._order, x.ravel())[0].reshape(
                *x.shape, self._order + 1
            )
            u = np.einsum("epj,ej->ep", table, self._edges)
            distances = sign * np.abs(u - self._moments[1][self._owners, None])
            places = np.take_along_axis(x, distances.argmax(axis=1)[:, None], axis=1)
            reach *= _NEARBY[1] - _NEARBY[0]
        return sign * self._each(np.maximum, distances.max(axis=1))

    @cached_property
    def semi_axes(self) -> Array:
        """The major, then the minor, along the first axis."""
        return np.array([self._furthest(1), self._furthest(-1)])

    @property
    def touching(self) -> Array:
        """Whether its outline meets itself, or has turned inside out."""
        outlines = np.split(self._at(np.linspace(-1, 1, 5)[:-1])[0], self._firsts)[1:]
        return np.array([crosses_itself(each.ravel()) for each in outlines], bool) | (
            self.areas <= 0
        )

    @cached_property
    def tails(self) -> Array:
        """The highest coefficients of any of its edges, over its mean radius."""
        layout, sizes = self._layout, np.abs(self._edges)
        orders, edges = layout.orders[layout.mesh.on_cavity], np.arange(len(sizes))
        # The last may vanish by symmetry, so the one before counts too, less an order's usual fall.
        lasts = np.maximum(sizes[edges, orders], sizes[edges, orders - 1] / 6)
        return self._each(np.maximum, lasts) / np.sqrt(np.abs(self.areas) / np.pi)

    def stress(self, pressures: Array, surface: Surface) -> Array:
        """The integral of the Cauchy stress over them all, with their surfaces: a 3 x 3 tensor."""
        x, weights = roots_legendre(self._order + 2)
        at_rest = BareCavities(self._layout, self._layout.shape.view(float))._at(x)[1]
        slopes = self._at(x)[1]
        forces = surface.tension_at(np.abs(slopes / at_rest)) * np.abs(slopes) * weights
        directions = (slopes / np.abs(slopes)).reshape(-1, 1).view(float)
        total = -float(pressures @ self.areas) * np.eye(3)
        total[:2, :2] += directions.T * forces.ravel() @ directions
        total[2, 2] += forces.sum()
        return total
