"""Real Fourier series, held as complex c with f(phi) = Re sum_k c[k] exp(i k phi)."""

import math
from functools import lru_cache

import numpy as np

from petsccav.arrays import Array


def uniform_angles(count: int) -> Array:
    return np.arange(count) * (2 * np.pi / count)


def quarter_rule(count: int) -> tuple[Array, Array]:
    """The trapezoid rule on an even count of angles, for integrands mirrored in both axes."""
    steps = np.arange(count // 4 + 1)
    on_axis = (steps == 0) | (4 * steps == count)
    return steps * (2 * np.pi / count), np.where(on_axis, 2, 4) * (2 * np.pi / count)


def series_from_samples(samples: Array) -> Array:
    """The interpolant of an even count of equally spaced samples along the last axis."""
    series = np.fft.rfft(samples) * (2 / samples.shape[-1])
    series[..., [0, -1]] /= 2
    return series


def resized(series: Array, count: int) -> Array:
    """Cut or pad with zeros to `count` wavenumbers along the first axis."""
    result = np.zeros((count, *series.shape[1:]), complex)
    result[: len(series)] = series[:count]
    return result


def _powers(base: Array, count: int) -> Array:
    powers = np.empty((count, len(base)), complex)
    powers[0] = 1
    filled = 1
    while filled < count:
        more = min(filled, count - filled)
        np.multiply(powers[:more], powers[filled - 1] * base, out=powers[filled : filled + more])
        filled += more
    return powers


@lru_cache(maxsize=32)
def _differentiation(count: int, step: int, derivatives: int) -> Array:
    return (1j * np.arange(0, count, step)) ** np.arange(derivatives + 1)[:, None, None]


class Waves:
    """exp(i k angle) at scattered angles, for k = 0, step, 2 step, ... below `count`.

    Long tables are kept as two short factors, k = step (fine + len(fine) coarse), which turns
    sums over k into matrix products and keeps the memory at the square root.
    """

    def __init__(self, angles: Array, count: int, step: int = 1) -> None:
        self._shape, self._count, self._step = angles.shape, count, step
        self._used = len(range(0, count, step))
        width = self._used if self._used <= 24 else math.isqrt(6 * self._used)
        base = np.exp((1j * step) * angles.ravel())
        self._fine = _powers(base, width)
        self._coarse = None
        if width < self._used:
            self._coarse = _powers(self._fine[-1] * base, -(-self._used // width))

    def evaluate(self, series: Array, derivatives: int = 0) -> Array:
        """Each row of `series` and its derivatives, shaped (derivatives + 1, rows, *angles)."""
        rows = _differentiation(self._count, self._step, derivatives) * series[:, :: self._step]
        rows = rows.reshape(-1, self._used)
        if self._coarse is None:
            values = rows @ self._fine
        else:
            width = len(self._fine)
            rows = resized(rows.T, width * len(self._coarse)).T
            values = rows[:, :width] @ self._fine
            for block, wave in enumerate(self._coarse[1:], start=1):
                term = rows[:, block * width : (block + 1) * width] @ self._fine
                term *= wave
                values += term
        return values.real.reshape(derivatives + 1, len(series), *self._shape).copy()

    def third_derivative(self, series: Array) -> Array:
        return self.evaluate(series * (1j * np.arange(self._count)) ** 3)[0]

    def sums(self, weights: Array) -> Array:
        """sum(weights * exp(i k angle)) for each row of weights, shaped (rows, count)."""
        rows = weights.reshape(len(weights), 1, self._fine.shape[1])
        weighted = rows if self._coarse is None else rows * self._coarse
        sums = np.zeros((len(rows), self._count), complex)
        sums[:, :: self._step] = (weighted @ self._fine.T).reshape(len(rows), -1)[:, : self._used]
        return sums


def wave_table(angles: Array, wavenumbers: Array) -> Array:
    """exp(i k angle) in full, shaped (wavenumbers, *angles)."""
    step = int(np.gcd.reduce(wavenumbers)) or 1
    powers = _powers(np.exp((1j * step) * angles.ravel()), int(wavenumbers.max()) // step + 1)
    return powers[wavenumbers // step].reshape(len(wavenumbers), *angles.shape)
