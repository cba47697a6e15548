"""The stored energy of the quadrilaterals, and its derivatives. Vectors are complex numbers."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.caches import kept
from petsccav.model.response import Partials, Response
from petsccav.spectral import hierarchical
from petsccav.spectral.legendre import roots_legendre

_BULK = 4.0  # shear moduli: holds det F near 1 between the multipliers, and vanishes in the limit

_STIFF = 150.0  # shear moduli


class Gradient(NamedTuple):
    """The two columns of F at some points."""

    by_x: Array
    by_y: Array
    I: Array  # noqa: E741
    J: Array

    def in_axes(self) -> Array:
        columns = np.stack([self.by_x, self.by_y], axis=-1)
        return np.stack([columns.real, columns.imag], axis=-2)


def gradient_from(slopes: Array, inverse: Array) -> Gradient:
    """`slopes[a]` is du by an element's coordinate a, and `inverse[a]` that one's gradient."""
    by_x, by_y = (
        slopes[0] * part[0] + slopes[1] * part[1] for part in (inverse.real, inverse.imag)
    )
    I = by_x.real**2 + by_x.imag**2 + by_y.real**2 + by_y.imag**2  # noqa: E741
    return Gradient(by_x, by_y, I, by_x.real * by_y.imag - by_x.imag * by_y.real)


def inverse_of(slopes: Array) -> tuple[Array, Array]:
    """From the slopes of the reference shape: the coordinates' gradients, and its Jacobian."""
    jacobian = (slopes[0].conj() * slopes[1]).imag
    return np.array([-1j * slopes[1], 1j * slopes[0]]) / jacobian, jacobian


def compliance_of(response: Response) -> float | None:
    """Of the part of the bulk stiffness that multipliers carry. None if the material needs none.

    Newton's method would otherwise follow a narrow curved valley, and low orders would lock.
    """
    if response.incompressible:
        return 0.0
    excess = float(response.at(2.0, 1.0, 1.0).JJ) - _BULK * response.shear_modulus
    return 1 / excess if excess > _STIFF * response.shear_modulus else None


def partials(response: Response, F: Gradient, multiplier: Any) -> Partials:
    """If incompressible, the material sees the shape of F alone, and W_J has the multiplier."""
    if not response.incompressible:
        W = response.at(F.I, F.J, 1.0)
        if (compliance := compliance_of(response)) is None:
            return W
        stress = (F.J - 1) / compliance
        return W._replace(
            W=W.W - stress * (F.J - 1) / 2, J=W.J - stress + multiplier, JJ=W.JJ - 1 / compliance
        )
    shape, J, bulk = F.I / F.J, F.J, _BULK * response.shear_modulus
    W = response.at(shape, 1.0, 1.0)
    rise, bend = W.I / J, W.II / J**2
    return Partials(
        *(W.W + bulk * (J - 1) * np.log(J) / 2, rise),
        multiplier - shape * rise + bulk * (np.log(J) + 1 - 1 / J) / 2,
        *(0.0, bend, -shape * bend - rise / J, 0.0),
        *(shape**2 * bend + 2 * shape * rise / J + bulk * (1 + 1 / J) / (2 * J), 0.0, 0.0),
    )


class Grid:
    """Some elements, each at the points x by x."""

    def __init__(self, shape: Array, x: Array) -> None:
        """`shape` holds their coefficients in the reference body."""
        self.order, self.x = shape.shape[-1] - 1, x
        self._values, self._slopes = values, slopes = hierarchical.tabulate(self.order, x)
        self._table = np.array([np.kron(slopes, values).T, np.kron(values, slopes).T])
        self.inverse, self.jacobian = inverse_of(self._differentiated(shape))

    def _differentiated(self, coefficients: Array) -> Array:
        flat = coefficients.reshape(len(coefficients), self._table.shape[1])
        return flat.real.copy() @ self._table + 1j * (flat.imag.copy() @ self._table)

    def gradient(self, coefficients: Array) -> Gradient:
        return gradient_from(self._differentiated(coefficients), self.inverse)

    @cached_property
    def multiplier_functions(self) -> Array:
        """Shaped (functions, points)."""
        return np.kron(*[hierarchical.multiplier_functions(self.order, self.x).T] * 2)


@kept(8)
def interior_first(order: int) -> tuple[Array, Array]:
    """An element's functions in the order of elimination, and where its matrix finds each entry.

    The matrix has x and y in turn. It is drawn from blocks [xx, xy, yy][i, i'][j, j'].
    """
    size = order + 1
    i, j = np.divmod(np.arange(size**2), size)
    functions = np.argsort((i < 2) | (j < 2), kind="stable")
    i, j, c = np.repeat(i[functions], 2), np.repeat(j[functions], 2), np.tile([0, 1], size**2)
    places = (((c[:, None] + c) * size + i[:, None]) * size + i) * size**2 + j[:, None] * size + j
    return functions, np.where(c[:, None] <= c, places, places.T)


class Elements(Grid):
    """At Gauss's points."""

    def __init__(self, shape: Array) -> None:
        x, weights = roots_legendre(shape.shape[-1] + 1)
        super().__init__(shape, x)
        self.weights = np.kron(weights, weights) * self.jacobian

    def weighed(self, multipliers: Array) -> Array:
        """The moments of these multipliers."""
        return (
            self.weights * (multipliers @ self.multiplier_functions)
        ) @ self.multiplier_functions.T

    @cached_property
    def inverse_masses(self) -> Array:
        functions = self.multiplier_functions
        return np.linalg.inv((self.weights[:, None] * functions) @ functions.T)

    def unweighed(self, moments: Array) -> Array:
        return (self.inverse_masses @ moments[:, :, None])[:, :, 0]

    def constraints(self, F: Gradient) -> Array:
        """The moments of det F - 1."""
        return (self.weights * (F.J - 1)) @ self.multiplier_functions.T

    def forces(self, F: Gradient, W: Partials) -> Array:
        """The derivatives in the coefficients."""
        by_x = self.weights * (2 * W.I * F.by_x - 1j * W.J * F.by_y)
        by_y = self.weights * (2 * W.I * F.by_y + 1j * W.J * F.by_x)
        pulls = by_x * self.inverse.real + by_y * self.inverse.imag
        table = self._table.swapaxes(1, 2)
        forces = (pulls.real.copy() @ table + 1j * (pulls.imag.copy() @ table)).sum(axis=0)
        return forces.reshape(len(forces), self.order + 1, self.order + 1)

    def tangent(self, F: Gradient, W: Partials) -> tuple[Array, Array]:
        """In du[coordinate, component], weighted: W's second derivatives, and det F's first."""
        x, y = self.inverse.real, self.inverse.imag
        dI, dJ = (
            np.stack([each.real, each.imag], axis=1)
            for each in (2 * (F.by_x * x + F.by_y * y), 1j * (F.by_x * y - F.by_y * x))
        )
        with_I, with_J = (self.weights * (a * dI + b * dJ) for a, b in ((W.II, W.IJ), (W.IJ, W.JJ)))
        tangent = dI[:, :, None, None] * with_I + dJ[:, :, None, None] * with_J
        stretching = 2 * self.weights * W.I * (x[:, None] * x + y[:, None] * y)
        swelling = self.weights * W.J / self.jacobian
        for c in range(2):
            tangent[:, c, :, c] += stretching
            tangent[0, c, 1, 1 - c] += (1 - 2 * c) * swelling
            tangent[1, 1 - c, 0, c] += (1 - 2 * c) * swelling
        return tangent, self.weights * dJ

    def slopes(self, coefficients: Array) -> Array:
        """du[coordinate, component] at the points."""
        slopes = self._differentiated(coefficients)
        return np.stack([slopes.real, slopes.imag], axis=1)

    def moments(self, pulls: Array) -> Array:
        """The adjoint of `slopes`."""
        x, y = (pulls @ self._table.swapaxes(1, 2)[:, None]).sum(axis=0)
        return (x + 1j * y).reshape(len(x), self.order + 1, self.order + 1)

    @cached_property
    def _products(self) -> tuple[Array, Array]:
        """Of pairs of functions along each of the two coordinates, for the four pairs of slopes."""
        along = np.array([self._slopes, self._values])
        products = along[:, None, :, :, None] * along[None, :, :, None, :]
        first = products.reshape(4, len(self.x), -1)
        return first.reshape(4 * len(self.x), -1).T.copy(), first[::-1].copy()

    def matrices(self, tangent: Array) -> Array:
        """By sum factorisation, for a slice of the tangent's elements. See `interior_first`."""
        (first, second), count, points = self._products, tangent.shape[-2], len(self.x)
        pairs = tangent[:, [0, 0, 1], :, [0, 1, 1]].reshape(3, 4, count, points, points)
        half = pairs.transpose(1, 2, 0, 3, 4).reshape(4, -1, points) @ second
        half = half.reshape(4, 3 * count, -1).swapaxes(0, 1).reshape(3 * count, 4 * points, -1)
        return (first @ half).reshape(count, -1).take(interior_first(self.order)[1], axis=1)

    def constraint_matrices(self, dJ: Array) -> Array:
        """The derivatives of `constraints`, with columns as in `matrices`."""
        table = self._table[:, interior_first(self.order)[0]].swapaxes(1, 2)[:, None, None]
        rows = ((dJ[..., None, :] * self.multiplier_functions) @ table).sum(axis=0)
        return rows.transpose(1, 2, 3, 0).reshape(*rows.shape[1:3], -1)
