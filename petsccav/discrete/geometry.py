"""Measuring a state: the deformed cavity, and det F between the quadrature points."""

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
    centroid: complex
    simple: bool  # whether its outline is free of crossings


def _squared_radii(state: State, count: int) -> Array:
    return np.fft.ifft(state.outlines[0], count).real * count


def has_closed(state: State) -> bool:
    """Whether a graded state's outline passes through its centre."""
    return not _squared_radii(state, 4 * state.resolution.N).min() > 0


def _outline(state: State, count: int) -> Array:
    """Points round the cavity, relative to the polar centre, evenly spaced in some parameter."""
    angles = fourier.uniform_angles(count)
    if state.resolution.graded:
        return np.sqrt(np.abs(_squared_radii(state, count))) * np.exp(1j * angles)
    P, Q = np.fft.ifft(state.fields[:, :, 0], count).real * count
    return P * np.exp(1j * (angles + Q))


def _extreme(samples: Array, series: Array) -> float:
    """The maximum of a Fourier series, by Newton's method from every peak among its samples."""
    peaks = np.flatnonzero((samples >= np.roll(samples, 1)) & (samples >= np.roll(samples, -1)))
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
    z = _outline(state, max(64, 8 * state.resolution.N))
    simple = not curves.crosses_itself(z)
    if not (state.fields[:, 1:].any() or state.outlines[:, 1:].any()):
        radius = float(abs(z[0]))
        return Cavity(radius, radius, np.pi * radius**2, state.centre, simple)
    curve = curves.through_even_samples(z)
    centroid = curve.centroid()
    squared = np.abs(z - centroid) ** 2
    series = fourier.series_from_samples(squared)
    major, minor = np.sqrt([_extreme(squared, series), abs(_extreme(-squared, -series))])
    return Cavity(float(major), float(minor), curve.area(), state.centre + centroid, simple)


@np.errstate(all="ignore")
def least_det(state: State, symmetry: str, comm: Any) -> float:
    """min det F on a grid finer than the quadrature's, which includes both boundaries."""
    resolution = state.resolution
    x = RadialBasis(
        tuple(3 * count // 2 + 1 for count in resolution.radius_counts)
    ).lobatto_points()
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
