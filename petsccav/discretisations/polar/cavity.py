"""Measuring a deformed cavity from its outline."""

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Cavity
from petsccav.model import curves
from petsccav.spectral import fourier


def _extreme(samples: Array, series: Array) -> float:
    """The maximum of a Fourier series, by Newton's method from every peak among its samples."""
    rises = np.diff(np.concatenate([samples[-1:], samples, samples[:1]]))
    peaks = np.flatnonzero(~(rises[:-1] < 0) & ~(rises[1:] > 0))
    spacing = 2 * np.pi / len(samples)
    k = np.arange(len(series))
    angles = peaks[np.argsort(samples[peaks])[-8:]] * spacing
    best = samples.max()
    for _ in range(5):
        terms = series * np.exp(1j * angles[:, None] * k)
        best = max(best, terms.real.sum(axis=1).max())
        step = -(terms.imag @ k) / np.maximum(terms.real @ k**2, 1e-300)
        if np.abs(step).max() < 1e-9:  # the next would be below rounding
            break
        angles = angles + np.clip(step, -spacing, spacing)
    return float(best)


def extremes_on_axes(series: Array) -> tuple[float, float] | None:
    """The greatest and least of a cosine series, if its wavenumber 2 is sure to decide them.

    It does if that term's slope outweighs the others', since |sin(n x)| <= n |sin(x)|.
    """
    terms = series.tolist()
    if any(terms[1::2]) or any(term.imag for term in terms):
        return None
    even = [term.real for term in terms[::2]] + [0.0]
    if not sum(n * n * abs(term) for n, term in enumerate(even)) <= 2 * abs(even[1]):
        return None
    along, across = sum(even), sum(even[::2]) - sum(even[1::2])
    return max(along, across), min(along, across)


def semi_axes(squared: Array, series: Array) -> tuple[float, float]:
    """From the squared distance to the centroid: even samples, and its Fourier series."""
    return abs(_extreme(squared, series)) ** 0.5, abs(_extreme(-squared, -series)) ** 0.5


def cavity_through(z: Array, fault: str | None) -> Cavity:
    """From even samples of the outline, as complex numbers."""
    curve = curves.through_even_samples(z)
    squared = np.abs(z - curve.centroid()) ** 2
    return Cavity(*semi_axes(squared, fourier.series_from_samples(squared)), curve.area(), fault)
