"""The angular modes of the unknowns, in the order in which ranks own them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from petsccav.arrays import Array


@dataclass(frozen=True, eq=False)
class Modes:
    """A mode pairs X ~ cos(k phi) with Q ~ sin(k phi), or, if turned, X ~ sin with Q ~ cos."""

    wavenumbers: Array
    phases: Array  # (2, modes): X and Q go as Re(phase exp(i k phi)); 0 marks an absent sine

    def __len__(self) -> int:
        return len(self.wavenumbers)

    def tabulate(self, angles: Array) -> Array:
        """Shaped (field, value or derivative, modes, angles)."""
        k = self.wavenumbers[:, None]
        waves = self.phases[:, :, None] * np.exp(1j * k * angles)
        return np.stack([waves.real, -k * waves.imag], axis=1)

    def amplitudes(self, field: int, series: Array) -> Array:
        """From Fourier series along the first axis to one real number for each mode."""
        return (series[self.wavenumbers].T * self.phases[field].conj()).real.T

    def series(self, field: int, amplitudes: Array, count: int) -> Array:
        """The inverse of `amplitudes`."""
        return _series_matrix(self, field, count) @ amplitudes


@lru_cache(maxsize=16)
def _series_matrix(modes: Modes, field: int, count: int) -> Array:
    return (np.arange(count)[:, None] == modes.wavenumbers) * modes.phases[field]


def joined(classes: list[Modes]) -> Modes:
    return Modes(
        np.concatenate([modes.wavenumbers for modes in classes]),
        np.concatenate([modes.phases for modes in classes], axis=1),
    )


@lru_cache(maxsize=64)
def _modes(wavenumbers: range, turns: tuple[bool, ...], last_sine: int) -> Modes:
    k, turned = np.array([(k, turn) for k in wavenumbers for turn in turns]).T
    sine = np.where((k > 0) & (k <= last_sine), -1j, 0)
    return Modes(k, np.array([np.where(turned, sine, 1), np.where(turned, 1, sine)]))


def symmetry_classes(N: int, symmetry: str, top_sine: bool) -> list[Modes]:
    """Sets of modes that the Hessian does not couple. The solution lies in the first."""
    top = N // 2
    last_sine = top if top_sine else top - 1
    if symmetry == "radial":
        return [_modes(range(1), (False,), 0)]
    if symmetry == "mirror":
        return [
            _modes(range(first, top + 1, 2), (turned,), last_sine)
            for first in (0, 1)
            for turned in (False, True)
        ]
    return [_modes(range(top + 1), (False, True), last_sine)]
