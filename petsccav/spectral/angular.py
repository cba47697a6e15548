"""Angular modes in the plane.

Mode 2 k has the value cos(k angle), and mode 2 k + 1 is the same turned by a quarter of a period.
Each has a slope, its derivative, and a turn, which is its integral. At k = 0 mode 0 has only a
value, and mode 1 only a turn. So a radius and an angle that deform together share one mode.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.spectral import fourier
from petsccav.spectral.transforms import FastFourier, Tabulated, Transform

VALUE, SLOPE, TURN = range(3)
_LEAST_FFT = 160  # angles; below this, matrix products are quicker


class Part(NamedTuple):
    """One of a mode's three functions, perhaps for some wavenumbers only."""

    function: int
    only: int | None = None
    without: int | None = None

    def keeps(self, k: Array) -> Array:
        return k != self.without if self.only is None else k == self.only


class Rule(NamedTuple):
    """The trapezoid rule on `count` angles, less those that the integrand's symmetry repeats."""

    count: int  # type: ignore[assignment]
    symmetry: str


def series_of(amplitudes: Array, function: int = VALUE) -> Array:
    """The Fourier series of the value or the turn, from all modes along the first axis."""
    series = amplitudes[0::2] - 1j * amplitudes[1::2]
    if function == TURN:
        series = (series.T * (-1j / np.maximum(np.arange(len(series)), 1))).T
    series[0] = series[0].real
    return series


def amplitudes_of(series: Array, function: int = VALUE) -> Array:
    """The inverse of `series_of`."""
    if function == TURN:
        series = (series.T * (1j * np.maximum(np.arange(len(series)), 1))).T
    amplitudes = np.empty((2 * len(series), *series.shape[1:]))
    amplitudes[0::2], amplitudes[1::2] = series.real, -series.imag
    return amplitudes


def factors_of(parts: Sequence[Part], k: Array) -> Array:
    functions = np.ones(len(k), complex), 1j * k, -1j / np.maximum(k, 1)
    return np.array([functions[part.function] * part.keeps(k) for part in parts])


@dataclass(frozen=True)
class Fourier:
    """With a `lean`, mode 0 has the value 1 + Re(lean exp(i angle))."""

    lean: complex = 0j

    @staticmethod
    def norms(modes: Array) -> Array:
        """The integrals of the squares of the modes' values."""
        return np.where(modes < 2, 2 * np.pi, np.pi)

    @staticmethod
    def modes(N: int, symmetry: str) -> Array:
        """Those up to wavenumber N / 2 that have the symmetry."""
        return np.arange(0, N + 2, {"radial": N + 2, "mirror": 4, "none": 1}[symmetry])

    @staticmethod
    def mirror_classes(N: int) -> list[Array]:
        """Sets of modes that a state mirrored in both axes does not couple."""
        return [np.arange(first, N + 2, 4) for first in range(4)]

    @staticmethod
    def quadrature(rule: Rule) -> tuple[Array, Array]:
        """Angles and weights."""
        count, symmetry = rule
        if symmetry == "radial":
            return np.zeros(1), np.full(1, 2 * np.pi)
        if symmetry == "none" or count % 2:
            return fourier.uniform_angles(count), np.full(count, 2 * np.pi / count)
        steps = np.arange(count // 4 + 1)
        on_axis = (steps == 0) | (4 * steps == count)
        return steps * (2 * np.pi / count), np.where(on_axis, 2, 4) * (2 * np.pi / count)

    def tabulate(self, parts: Sequence[Part], modes: Array, angles: Array) -> Array:
        """Shaped (parts, modes, angles)."""
        k = modes // 2
        waves = fourier.waves(angles, max(k.max(), 1) + 1)
        factors = factors_of(parts, k) * np.where(modes % 2, -1j, 1)
        table = factors.real[:, :, None] * waves.real[k] - factors.imag[:, :, None] * waves.imag[k]
        if self.lean and modes[0] == 0:
            for row, part in zip(table, parts, strict=True):
                if part.keeps(k[:1])[0]:
                    row[0] += ((1, 1j, -1j)[part.function] * self.lean * waves[1]).real
        return table

    def transform(
        self, parts: Sequence[Part], modes: Array, rule: Rule, tabulated: bool = False
    ) -> Transform:
        complete = rule.symmetry == "none" and 2 <= len(modes) == modes[-1] + 1 and not self.lean
        if complete and not tabulated and rule.count >= max(_LEAST_FFT, len(modes)):
            return FastFourier(factors_of(parts, np.arange(len(modes) // 2)), rule.count)
        return Tabulated(self.tabulate(parts, modes, self.quadrature(rule)[0]))
