"""The quadrilaterals' functions at a grid of points: from coefficients to slopes, and back.

Coefficients are complex numbers, shaped (elements, order + 1, order + 1). Slopes are those of
forms/elements.py, shaped (coordinate, component, elements, points), and so are the forces on them.
About an axis the values themselves count as the slopes in a third coordinate.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.caches import kept
from petsccav.discretisations.tensor.factors import inverse_factors
from petsccav.forms.elements import element
from petsccav.spectral import hierarchical
from petsccav.spectral.legendre import roots_legendre

_ON_THE_AXIS = 1e-7  # of an element's size; any nearer, the distance from it is lost in rounding


class Gradient(NamedTuple):
    """F at some points: its two columns as complex numbers, det F, and the hoop stretch."""

    by_x: Array
    by_y: Array
    J: Array
    hoop: Array  # 1 in the plane

    @property
    def I(self) -> Array:  # noqa: E743
        return (self.by_x * self.by_x.conj() + self.by_y * self.by_y.conj()).real

    def without_swelling(self, dim: int) -> "Gradient":
        """Scaled to det F = 1, as an incompressible material sees it.

        The elements hold that only weakly. Where they are inside out, F stays as it is.
        """
        swelling = np.where(self.J > 0, self.J, 1.0)
        scale = swelling ** (-1 / dim)
        hoop = self.hoop * scale ** (dim - 2)
        return Gradient(scale * self.by_x, scale * self.by_y, self.J / swelling, hoop)

    def in_axes(self) -> Array:
        """As matrices on the last two axes."""
        columns = np.stack([self.by_x, self.by_y], axis=-1)
        return np.stack([columns.real, columns.imag], axis=-2)


class Chart:
    """The reference body at some points of the elements, from the slopes of its shape there.

    inverse: each coordinate's gradient.
    volumes: for each unit of the coordinates' area.
    given: as forms/elements.py takes them.
    """

    def __init__(self, slopes: Array) -> None:
        (d1_X, d1_Y), (d2_X, d2_Y), *values = slopes
        jacobian = d1_X * d2_Y - d1_Y * d2_X
        self.dim = len(slopes)
        self.inverse = np.array([[d2_Y, -d2_X], [-d1_Y, d1_X]]) / jacobian
        self.volumes = jacobian
        self.given = list(self.inverse.reshape(4, *jacobian.shape))
        if values:
            Y = values[0][1]
            self.volumes = 2 * np.pi * Y * jacobian
            self.given.append(Y)
            self._on_axis = _ON_THE_AXIS * np.hypot(d1_Y, d2_Y) > Y

    def gradient_from(self, slopes: Array) -> Gradient:
        """From those of a deformation."""
        F = element(2).at(slopes[:2].reshape(4, *self.volumes.shape), self.given[:4])
        J, hoop = F[4:6]
        if self.dim == 3:  # on the axis, y / Y has the limit dy/dY
            hoop = np.divide(slopes[2, 1], self.given[4], F[3].copy(), where=~self._on_axis)
            J = np.where(hoop > 0, J, -np.abs(J)) * np.abs(hoop)
        return Gradient(F[0] + 1j * F[2], F[1] + 1j * F[3], J, hoop)


class Grid(Chart):
    """Some elements, each at the points x by x."""

    def __init__(self, shape: Array, x: Array, dim: int) -> None:
        """`shape` holds their coefficients in the reference body."""
        self.order = shape.shape[-1] - 1
        self.x = x
        self.shape = shape
        self._values, self._slopes = values, slopes = hierarchical.tabulate(self.order, x)
        # What each of the slopes takes along the first coordinate, and along the second.
        self._factors = np.array([[slopes, values, values], [values, slopes, values]])[:, :dim]
        table = np.einsum("cpi,cqj->cijpq", *self._factors)
        self._table = table.reshape(dim, (self.order + 1) ** 2, -1)  # (slopes, functions, points)
        super().__init__(self.slopes(shape))

    def slopes(self, coefficients: Array) -> Array:
        flat = coefficients.reshape(len(coefficients), self._table.shape[1])
        return np.array([flat.real, flat.imag]) @ self._table[:, None]

    def moments(self, forces: Array) -> Array:
        """The adjoint of `slopes`."""
        x, y = (forces @ self._table.swapaxes(1, 2)[:, None]).sum(axis=0)
        return (x + 1j * y).reshape(len(x), self.order + 1, self.order + 1)

    def gradient(self, coefficients: Array) -> Gradient:
        return self.gradient_from(self.slopes(coefficients))

    @cached_property
    def multiplier_functions(self) -> Array:
        """Shaped (functions, points)."""
        along_one = hierarchical.multiplier_functions(self.order, self.x).T
        return np.kron(along_one, along_one)


@kept(8)
def interior_first(order: int) -> tuple[Array, Array]:
    """An element's functions in the order of elimination, and where its matrix finds each entry.

    The matrix has x and y in turn. It is drawn from blocks [xx, xy, yy][i, i'][j, j'].
    """
    size = order + 1
    i, j = np.divmod(np.arange(size**2), size)
    functions = np.argsort((i < 2) | (j < 2), kind="stable")
    i, j = (np.repeat(each[functions], 2) for each in (i, j))
    c = np.tile([0, 1], size**2)  # the component
    places = (((c[:, None] + c) * size + i[:, None]) * size + i) * size**2 + j[:, None] * size + j
    return functions, np.where(c[:, None] <= c, places, places.T)


@kept(8)
def _coupling_places(order: int) -> Array:
    """Where a matrix with a row for each multiplier finds its entries in blocks [c, m, i, n, j]."""
    shape = 2, order - 1, order + 1, order - 1, order + 1
    places = np.arange(np.prod(shape)).reshape(shape).transpose(1, 3, 2, 4, 0)
    places = places.reshape((order - 1) ** 2, -1, 2)[:, interior_first(order)[0]]
    return places.reshape(len(places), -1)


class Elements(Grid):
    """At Gauss's points, with the integrals that make their matrices."""

    def __init__(self, shape: Array, dim: int) -> None:
        x, weights = roots_legendre(shape.shape[-1] + 1)
        super().__init__(shape, x, dim)
        self.weights = np.kron(weights, weights) * self.volumes
        self.edge_weights = weights
        self.along_an_edge = self._values, self._slopes

    def weighed(self, multipliers: Array) -> Array:
        """The moments of these multipliers: their product with the mass matrix."""
        functions = self.multiplier_functions
        return (self.weights * (multipliers @ functions)) @ functions.T

    def _against_multipliers(self, weights: Array, factors: Array) -> Array:
        """Sums of the multipliers' functions times others, along one coordinate at a time.

        The weights are shaped (..., terms, points), and the others' `factors` along the two
        coordinates (2, terms, x, functions). The result ends with the axes m, i, n and j: the
        multiplier's degree and the other's along the first coordinate, and then along the second.
        """
        own, count = hierarchical.multiplier_functions(self.order, self.x), len(self.x)
        first, second = (own[:, :, None] * factors[..., None, :]).reshape(*factors.shape[:3], -1)
        half = weights.reshape(*weights.shape[:-1], count, count) @ second
        sums = first.reshape(-1, first.shape[2]).T @ half.reshape(
            *half.shape[:-3], -1, half.shape[-1]
        )
        return sums.reshape(*sums.shape[:-2], *(own.shape[1], factors.shape[3]) * 2)

    @cached_property
    def inverse_mass_factors(self) -> Array:
        """The inverse of each mass matrix's Cholesky factor."""
        own = hierarchical.multiplier_functions(self.order, self.x)
        masses = self._against_multipliers(self.weights[:, None], np.array([[own], [own]]))
        size = own.shape[1] ** 2
        # Only an element that is inside out at rest could need a shift, and then nothing converges.
        return inverse_factors(masses.swapaxes(2, 3).reshape(-1, size, size), lambda m: np.nan * m)

    def unweighed(self, moments: Array) -> Array:
        """The inverse of `weighed`."""
        half = self.inverse_mass_factors @ moments[:, :, None]
        return (half.swapaxes(1, 2) @ self.inverse_mass_factors)[:, 0]

    @cached_property
    def _products(self) -> tuple[Array, Array]:
        """Of pairs of functions along each of the two coordinates, for all pairs of slopes."""
        along = self._factors
        products = along[:, :, None, :, :, None] * along[:, None, :, :, None, :]
        first, second = products.reshape(2, self.dim**2, len(self.x), -1)
        return first.reshape(self.dim**2 * len(self.x), -1).T.copy(), second

    def matrices(self, tangent: Array) -> Array:
        """From some elements' second derivatives in the slopes. See `interior_first`.

        The sum runs along one coordinate at a time, which saves a factor of about the order.
        """
        first, second = self._products
        count = tangent.shape[-2]
        points, n = len(self.x), len(second)
        pairs = tangent[:, [0, 0, 1], :, [0, 1, 1]].reshape(3, n, count, points, points)
        half = pairs.transpose(1, 2, 0, 3, 4).reshape(n, -1, points) @ second
        half = half.reshape(n, 3 * count, -1).swapaxes(0, 1).reshape(3 * count, n * points, -1)
        return (first @ half).reshape(count, -1).take(interior_first(self.order)[1], axis=1)

    def coupling_matrices(self, coupling: Array) -> Array:
        """From the derivatives in the multiplier and a slope. Columns are as in `matrices`."""
        sums = self._against_multipliers(coupling.transpose(2, 1, 0, 3), self._factors)
        return sums.reshape(len(sums), -1).take(_coupling_places(self.order), axis=1)
