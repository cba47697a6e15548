"""Measuring a state: the deformed cavity, and det F between the quadrature points."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discrete.layout import Split
from petsccav.discrete.state import State
from petsccav.model import curves
from petsccav.spectral import fourier
from petsccav.spectral.radial import RadialBasis


class Cavity(NamedTuple):
    """The deformed cavity of the unit ring."""

    semi_major: float
    semi_minor: float
    area: float
    simple: bool  # whether its outline is free of crossings


def _squared_radii(state: State, count: int) -> Array:
    return np.fft.ifft(state.outlines[0], count).real * count


def has_closed(state: State) -> bool:
    """Whether a graded state's outline passes through its centre."""
    return not _squared_radii(state, 4 * state.resolution.N).min() > 0


def _extreme(samples: Array, series: Array) -> float:
    """The maximum of a Fourier series, by Newton's method from every peak among its samples."""
    rises = np.diff(np.concatenate([samples[-1:], samples, samples[:1]]))
    peaks = np.flatnonzero(~(rises[:-1] < 0) & ~(rises[1:] > 0))
    spacing, k = 2 * np.pi / len(samples), np.arange(len(series))
    angles = peaks[np.argsort(samples[peaks])[-8:]] * spacing
    best = samples.max()
    for _ in range(5):
        terms = series * np.exp(1j * angles[:, None] * k)
        best = max(best, terms.real.sum(axis=1).max())
        step = -(terms.imag @ k) / np.maximum(terms.real @ k**2, 1e-300)
        if np.abs(step).max() < 1e-9:
            break
        angles = angles + np.clip(step, -spacing, spacing)
    return float(best)


def measure_cavity(state: State) -> Cavity:
    """The semi-axes are the greatest and least distance from the centroid to the outline."""
    count = max(64, 8 * state.resolution.N)
    if state.resolution.graded:
        series, squared = state.outlines[0], _squared_radii(state, count)
        area, simple = np.pi * series[0].real, bool(squared.min() > 0)
        if not series[1::2].any():  # symmetric about the polar centre, which is thus the centroid
            return Cavity(*_semi_axes(squared, series), float(area), simple)
        z = np.sqrt(np.abs(squared)) * np.exp(1j * fourier.uniform_angles(count))
    else:
        P, Q = np.fft.ifft(state.fields[:, :, 0], count).real * count
        z = P * np.exp(1j * (fourier.uniform_angles(count) + Q))
        simple = not curves.crosses_itself(z)
    curve = curves.through_even_samples(z)
    squared = np.abs(z - curve.centroid()) ** 2
    return Cavity(*_semi_axes(squared, fourier.series_from_samples(squared)), curve.area(), simple)


def _semi_axes(squared: Array, series: Array) -> tuple[float, float]:
    return abs(_extreme(squared, series)) ** 0.5, abs(_extreme(-squared, -series)) ** 0.5


@lru_cache(maxsize=32)
def _finer_than(counts: tuple[int, ...]) -> Array:
    return RadialBasis(tuple(3 * count // 2 + 1 for count in counts)).lobatto_points()


@np.errstate(all="ignore")
def least_det(state: State, symmetry: str, comm: Any) -> float:
    """min det F on a grid finer than the quadrature's, which includes both boundaries."""
    resolution = state.resolution
    x = _finer_than(resolution.radius_counts)
    count = 4 * (3 * resolution.angle_count // 8 + 1)
    angles = {
        "radial": np.zeros(1),
        "mirror": fourier.quarter_rule(count)[0],
        "none": fourier.uniform_angles(count),
    }[symmetry]
    point, _ = state.on_grid(x[Split(len(x), comm).mine], angles)
    # A negative P^2 is a fold through the centre, whatever the formula for J gives.
    least = np.where(point.Z > 0, point.J, -np.abs(point.J)).min(initial=np.inf)
    return float(np.min(comm.allgather(least)))
