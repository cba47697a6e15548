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
        self._section = layout.section
        self._order = layout.order
        self._owners = mesh.bare.searchsorted(mesh.inclusions[mesh.on_cavity])  # of each edge
        self._firsts = self._owners.searchsorted(np.arange(len(mesh.bare)))
        # Each outline is measured from one of its own vertices, to keep a small one's digits.
        # About an axis, that vertex is on it.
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
        """The volumes, and the centroids from the origins. The quadrature is exact."""
        n = self._section.dim
        x, weights = roots_legendre((n + 1) * self._order // 2 + 1)
        u, slopes = self._at(x)
        cones = (u.conj() * slopes).imag * self._section.girth(u) * weights / n
        volumes = self._each(np.add, cones.sum(axis=1))
        moments = self._each(np.add, (n / (n + 1) * u * cones).sum(axis=1))
        return volumes, self._section.centre(moments / volumes)

    @property
    def volumes(self) -> Array:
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
        outlines = np.split(self._at(np.linspace(-0.75, 0.75, 4))[0], self._firsts)[1:]
        crossing = [crosses_itself(self._section.mirrored(each.ravel())) for each in outlines]
        return np.array(crossing, bool) | (self.volumes <= 0)

    @cached_property
    def tails(self) -> Array:
        """The highest coefficients of any of its edges, over its mean radius."""
        layout, sizes = self._layout, np.abs(self._edges)
        orders, edges = layout.orders[layout.mesh.on_cavity], np.arange(len(sizes))
        # The last may vanish by symmetry, so the one before counts too, less an order's usual fall.
        lasts = np.maximum(sizes[edges, orders], sizes[edges, orders - 1] / 6)
        radii = np.abs(self.volumes / self._section.ball) ** (1 / self._section.dim)
        return self._each(np.maximum, lasts) / radii

    def stress(self, pressures: Array, surface: Surface) -> Array:
        """The integral of the Cauchy stress over them all, with their surfaces: a 3 x 3 tensor."""
        x, weights = roots_legendre(self._order + 2)
        z, at_rest = BareCavities(self._layout, self._layout.shape.view(float))._at(x)
        u, slopes = self._at(x)
        before, areas = (
            self._section.girth(z) * np.abs(at_rest),
            self._section.girth(u) * np.abs(slopes),
        )
        forces = surface.tension_at(areas / before) * areas * weights
        directions = (slopes / np.abs(slopes)).reshape(-1, 1).view(float)
        total = -float(pressures @ self.volumes) * np.eye(3)
        total[:2, :2] += directions.T * forces.ravel() @ directions
        total[2, 2] += forces.sum()
        return total
