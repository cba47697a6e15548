"""Angular modes in the plane.

Mode 2 k has the value cos(k angle), and mode 2 k + 1 is the same turned by a quarter of a period.
Each has a slope, its derivative, and a turn, which is its integral. At k = 0 mode 0 has only a
value, and mode 1 only a turn. So a radius and an angle that deform together share one mode.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np

from petsccav.arrays import Array
from petsccav.caches import kept
from petsccav.spectral import fourier
from petsccav.spectral.transforms import ByClass, FastFourier, Tabulated, Transform

VALUE, SLOPE, TURN = range(3)
_MOST_KEPT = 20_000  # modes times angles; a larger table costs little beside its use
_LEAST_FFT = 160  # angles; below this, matrix products are quicker


class Part(NamedTuple):
    """One of a mode's three functions, perhaps for some wavenumbers only."""

    function: int
    only: int | None = None
    without: int | None = None

    def keeps(self, k: Array) -> Array:
        """Which of these wavenumbers it has."""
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
    """Shaped (parts, wavenumbers): what multiplies exp(i k angle) in each function of mode 2 k."""
    functions = np.ones(len(k), complex), 1j * k, -1j / np.maximum(k, 1)
    return np.array([np.where(part.keeps(k), functions[part.function], 0) for part in parts])


@cache
def _factors_of_modes(parts: tuple[Part, ...], count: int) -> Array:
    """Each function is the real part of its factor times exp(i k angle)."""
    modes = np.arange(count)
    return factors_of(parts, modes // 2) * np.where(modes % 2, -1j, 1)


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
    @kept(16)
    def quadrature(rule: Rule) -> tuple[Array, Array]:
        """Angles and weights."""
        count, symmetry = rule
        if symmetry == "radial":
            return np.zeros(1), np.full(1, 2 * np.pi)
        if symmetry == "none" or count % 2:
            return fourier.uniform_angles(count), np.full(count, 2 * np.pi / count)
        weights = np.full(count // 4 + 1, 8 * np.pi / count)
        on_axes = [0, -1] if count % 4 == 0 else [0]
        weights[on_axes] /= 2
        return np.arange(len(weights)) * (2 * np.pi / count), weights

    def tabulate(self, parts: Sequence[Part], modes: Array, angles: Array) -> Array:
        """Shaped (parts, modes, angles)."""
        k = modes // 2
        top = int(modes[-1])
        waves = fourier.waves(angles, max(top // 2, 1) + 1)
        enough = 256 << (top // 256).bit_length()  # one of a few counts
        factors = _factors_of_modes(tuple(parts), enough)[:, modes, None]
        own = waves[k]
        table = factors.real * own.real - factors.imag * own.imag
        if self.lean and modes[0] == 0:
            for row, part in zip(table, parts, strict=True):
                if part.keeps(k[:1])[0]:
                    row[0] += ((1, 1j, -1j)[part.function] * self.lean * waves[1]).real
        return table

    def at_rule(self, parts: Sequence[Part], modes: Array, rule: Rule) -> Array:
        return self.tabulate(parts, modes, self.quadrature(rule)[0])

    def transform(
        self, parts: Sequence[Part], modes: Array, rule: Rule, tabulated: bool = False
    ) -> Transform:
        """By FFT where that applies and is the quicker, unless it must be `tabulated`."""
        complete = rule.symmetry == "none" and 2 <= len(modes) == modes[-1] + 1 and not self.lean
        if complete and not tabulated and rule.count >= max(_LEAST_FFT, len(modes)):
            return FastFourier(factors_of(parts, np.arange(len(modes) // 2)), rule.count)
        return tabulated_on(self, parts, modes, rule)


class _Modes(Protocol):
    """Fourier's or Legendre's."""

    def at_rule(self, parts: Sequence[Part], modes: Array, rule: Rule) -> Array: ...


def _new_table(
    angular: _Modes, parts: tuple[Part, ...], modes: tuple[int, ...], rule: Rule
) -> Tabulated:
    table = angular.at_rule(parts, np.array(modes), rule)
    if rule.symmetry == "mirror" and len(modes) > 1 and (step := modes[1] - modes[0]) < 4:
        return ByClass(table, 4 // step)
    return Tabulated(table)


_kept_table = kept(12)(_new_table)


def tabulated_on(angular: _Modes, parts: Sequence[Part], modes: Array, rule: Rule) -> Tabulated:
    """For either kind of modes. Small tables are kept."""
    make = _new_table if len(modes) * rule.count > _MOST_KEPT else _kept_table
    return make(angular, tuple(parts), tuple(modes.tolist()), rule)
