"""Between amplitudes of angular modes and values at quadrature angles, for several variables.

Amplitudes are shaped (variables, circles, modes), and values (variables, circles, angles).
"""

import numpy as np

from petsccav.arrays import Array

_PRODUCTS_AT_ONCE = 100_000  # so that they stay in cache


class Tabulated:
    """By matrix products with a table shaped (variables, modes, angles)."""

    def __init__(self, table: Array) -> None:
        self._table = table
        self._adjoint = table.swapaxes(1, 2).copy()

    def synthesise(self, amplitudes: Array) -> Array:
        return amplitudes @ self._table

    def analyse(self, values: Array) -> Array:
        """The adjoint of `synthesise`."""
        return values @ self._adjoint

    def products(self, weights: Array, offset: int) -> Array:
        """Sum weights[a, b] times function a of mode m times function b of mode m + offset."""
        table = self._adjoint
        partners = np.roll(table, -offset, axis=2) if offset else table
        if table.size * len(table) < _PRODUCTS_AT_ONCE:
            return weights @ (table[:, None] * partners)
        return np.array([row @ (own * partners) for row, own in zip(weights, table, strict=True)])


class ByClass(Tabulated):
    """For modes that take turns among classes which a symmetric state does not couple.

    Each class gets values of its own, so that a rule on part of the circle serves them all.
    The values are shaped (variables, classes, circles, angles).
    """

    def __init__(self, table: Array, classes: int) -> None:
        super().__init__(table)
        self._count = count = table.shape[1]
        members = np.arange(classes)[:, None] + np.arange(0, count, classes)
        self._members = np.minimum(members, count - 1)
        self._tables = np.where((members < count)[:, :, None], table[:, self._members], 0.0)
        self._adjoints = self._tables.swapaxes(2, 3).copy()

    def synthesise(self, amplitudes: Array) -> Array:
        return amplitudes.take(self._members, axis=2).swapaxes(1, 2) @ self._tables

    def analyse(self, values: Array) -> Array:
        sums = (values @ self._adjoints).transpose(0, 2, 3, 1)
        return sums.reshape(*sums.shape[:2], self._members.size)[:, :, : self._count]


class FastFourier:
    """By FFT, for all modes up to a wavenumber below count / 2, at `count` even angles.

    For variable a, mode 2 k is Re(factors[a, k] exp(i k angle)), and mode 2 k + 1 has -i times
    that factor.
    """

    def __init__(self, factors: Array, count: int) -> None:
        self._factors = factors[:, None]
        self._count = count
        self._k = np.arange(factors.shape[1])
        self._normalised = self._factors * np.where(self._k, count / 2, count)

    def synthesise(self, amplitudes: Array) -> Array:
        series = np.zeros((*amplitudes.shape[:2], self._count // 2 + 1), complex)
        paired = np.ascontiguousarray(amplitudes).view(complex)
        np.multiply(paired.conj(), self._normalised, out=series[:, :, : len(self._k)])
        return np.fft.irfft(series, self._count)

    def analyse(self, values: Array) -> Array:
        sums = np.fft.rfft(values)[:, :, : len(self._k)].conj()
        sums *= self._factors
        return sums.view(float)

    def products(self, weights: Array, offset: int) -> Array:
        """As in `Tabulated`, for symmetric weights and no offset."""
        if offset:
            raise NotImplementedError("the FFT gives only each mode's product with itself")
        # A product of two waves of wavenumber k holds the wavenumbers 0 and 2 k.
        aliased = 2 * self._k > self._count // 2
        doubled = np.where(aliased, self._count - 2 * self._k, 2 * self._k)
        products = np.empty((*weights.shape[:3], 2 * len(self._k)))
        for a, factor in enumerate(self._factors):
            spectrum = np.fft.rfft(weights[a, a:])
            others = self._factors[a:]
            steady = (factor * others.conj()).real / 2 * spectrum[:, :, :1].real
            waving = spectrum[:, :, doubled]
            waving = (factor * others / 2 * np.where(aliased, waving, waving.conj())).real
            products[a, a:, :, 0::2], products[a, a:, :, 1::2] = steady + waving, steady - waving
            products[a:, a] = products[a, a:]
        return products


Transform = Tabulated | FastFourier
