"""The quadrilaterals' functions at a grid of points: from coefficients to slopes, and back.

Coefficients are complex numbers, shaped (elements, order + 1, order + 1). Slopes are those of
forms/elements.py, shaped (coordinate, component, elements, points), and so are the forces on them.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.caches import kept
from petsccav.forms.elements import plane_element
from petsccav.spectral import hierarchical
from petsccav.spectral.legendre import roots_legendre


class Gradient(NamedTuple):
    """F at some points: its two columns as complex numbers, and its determinant."""

    by_x: Array
    by_y: Array
    J: Array

    @property
    def I(self) -> Array:  # noqa: E743
        return (self.by_x * self.by_x.conj() + self.by_y * self.by_y.conj()).real

    def in_axes(self) -> Array:
        """As matrices on the last two axes."""
        columns = np.stack([self.by_x, self.by_y], axis=-1)
        return np.stack([columns.real, columns.imag], axis=-2)


def gradient_from(slopes: Array, inverse: Array) -> Gradient:
    """`inverse` is as from `inverse_of`."""
    points = slopes.shape[2:]
    F = plane_element().at(slopes.reshape(4, *points), list(inverse.reshape(4, *points)))
    return Gradient(by_x=F[0] + 1j * F[2], by_y=F[1] + 1j * F[3], J=F[4])


def inverse_of(slopes: Array) -> tuple[Array, Array]:
    """From the slopes of the reference shape: each coordinate's gradient, and the Jacobian."""
    (d1_X, d1_Y), (d2_X, d2_Y) = slopes
    jacobian = d1_X * d2_Y - d1_Y * d2_X
    return np.array([[d2_Y, -d2_X], [-d1_Y, d1_X]]) / jacobian, jacobian


class Grid:
    """Some elements, each at the points x by x."""

    def __init__(self, shape: Array, x: Array) -> None:
        """`shape` holds their coefficients in the reference body."""
        self.order = shape.shape[-1] - 1
        self.x = x
        self.shape = shape
        self._values, self._slopes = hierarchical.tabulate(self.order, x)
        by_coordinate = np.kron(self._slopes, self._values), np.kron(self._values, self._slopes)
        self._table = np.array([each.T for each in by_coordinate])  # (2, functions, points)
        self.inverse, self.jacobian = inverse_of(self.slopes(shape))

    def slopes(self, coefficients: Array) -> Array:
        flat = coefficients.reshape(len(coefficients), self._table.shape[1])
        return np.array([flat.real, flat.imag]) @ self._table[:, None]

    def moments(self, forces: Array) -> Array:
        """The adjoint of `slopes`."""
        x, y = (forces @ self._table.swapaxes(1, 2)[:, None]).sum(axis=0)
        return (x + 1j * y).reshape(len(x), self.order + 1, self.order + 1)

    def gradient(self, coefficients: Array) -> Gradient:
        return gradient_from(self.slopes(coefficients), self.inverse)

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


class Elements(Grid):
    """At Gauss's points, with the integrals that make their matrices."""

    def __init__(self, shape: Array) -> None:
        x, weights = roots_legendre(shape.shape[-1] + 1)
        super().__init__(shape, x)
        self.weights = np.kron(weights, weights) * self.jacobian
        self.edge_weights = weights
        self.along_an_edge = self._values, self._slopes

    def weighed(self, multipliers: Array) -> Array:
        """The moments of these multipliers: their product with the mass matrix."""
        functions = self.multiplier_functions
        return (self.weights * (multipliers @ functions)) @ functions.T

    @cached_property
    def inverse_masses(self) -> Array:
        functions = self.multiplier_functions
        return np.linalg.inv((self.weights[:, None] * functions) @ functions.T)

    def unweighed(self, moments: Array) -> Array:
        """The inverse of `weighed`."""
        return (self.inverse_masses @ moments[:, :, None])[:, :, 0]

    @cached_property
    def _products(self) -> tuple[Array, Array]:
        """Of pairs of functions along each of the two coordinates, for the four pairs of slopes."""
        along = np.array([self._slopes, self._values])
        products = along[:, None, :, :, None] * along[None, :, :, None, :]
        first = products.reshape(4, len(self.x), -1)
        return first.reshape(4 * len(self.x), -1).T.copy(), first[::-1].copy()

    def matrices(self, tangent: Array) -> Array:
        """From some elements' second derivatives in the slopes. See `interior_first`.

        The sum runs along one coordinate at a time, which saves a factor of about the order.
        """
        first, second = self._products
        count = tangent.shape[-2]
        points = len(self.x)
        pairs = tangent[:, [0, 0, 1], :, [0, 1, 1]].reshape(3, 4, count, points, points)
        half = pairs.transpose(1, 2, 0, 3, 4).reshape(4, -1, points) @ second
        half = half.reshape(4, 3 * count, -1).swapaxes(0, 1).reshape(3 * count, 4 * points, -1)
        return (first @ half).reshape(count, -1).take(interior_first(self.order)[1], axis=1)

    def coupling_matrices(self, coupling: Array) -> Array:
        """From the derivatives in the multiplier and a slope. Columns are as in `matrices`."""
        table = self._table[:, interior_first(self.order)[0]].swapaxes(1, 2)[:, None, None]
        rows = ((coupling[..., None, :] * self.multiplier_functions) @ table).sum(axis=0)
        return rows.transpose(1, 2, 3, 0).reshape(*rows.shape[1:3], -1)
