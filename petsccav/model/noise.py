"""Noise in measured boundary points: finding it, and smoothing it away."""

from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.model.curves import Curve

_MOST_DEGREE = 64
_ROUNDING = 1e-11  # of the curve's size; scatter below this is the last digit of a clean file


class Noise(NamedTuple):
    scatter: float  # of a coordinate about the smooth curve, in the data's own unit
    accuracy: float  # the relative error that it leaves in the mean stretches, at two sigma
    degree: int  # the highest wavenumber that stands out from it


def _waves(theta: Array, degree: int) -> Array:
    """Columns for the wavenumbers 0, -1, 1, -2, 2 and so on."""
    order = np.arange(2 * degree + 1)
    return np.exp(1j * np.outer(theta, (order + 1) // 2 * (-1) ** order))


def noise_in(theta: Array, z: Array) -> Noise | None:
    """None unless ever longer Fourier series stop getting closer, with points to spare."""
    most = min((2 * len(z) // 3 - 1) // 2, _MOST_DEGREE)
    basis = np.linalg.qr(_waves(theta, most))[0]
    shares = basis.conj().T @ z
    left_over = np.linalg.norm(z - basis @ shares) ** 2
    misfits = left_over + np.append(np.cumsum(np.abs(shares[::-1]) ** 2)[::-1], 0)[3::2]
    terms = 2 * np.arange(1, most + 1) + 1
    size = np.abs(z - z.mean()).mean()
    variances = np.maximum(misfits / (2 * (len(z) - terms)), 1e-300)
    # Schwarz's criterion, with two real numbers for each point and for each term.
    best = int(np.argmin(len(z) * np.log(variances) + terms * np.log(2 * len(z))))
    scatter = float(np.sqrt(variances[best]))
    if best + 1 > 0.75 * most or scatter < _ROUNDING * size:
        return None
    return Noise(scatter, 2 * scatter / size * np.sqrt(2 / len(z)), best + 1)


def smoothed(theta: Array, z: Array, degree: int) -> Curve:
    """The least-squares Fourier series."""
    found = np.linalg.lstsq(_waves(theta, degree), z, rcond=None)[0]
    return Curve(np.concatenate([found[1::2][::-1], found[0::2]]))
