"""The deformed outer boundary in polar form, as a function of its own polar angle Theta."""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval

from petsccav.arrays import Array
from petsccav.model.curves import Curve
from petsccav.spectral import fourier

_NOISE = 1e-14  # of a Fourier coefficient, relative to the boundary's size
_MOST_SAMPLES = 8192


def median(curve: Curve) -> complex:
    """The point about which P^2 has no wavenumber 1: the enclosed region's geometric median.

    The origin instead, if the curve is hardly star-shaped about that point.
    """
    count = max(256, 8 * curve.degree)
    z, tangent = curve.sample(count), curve.tangent().sample(count)
    centre = 0j
    margin = (tangent / z).imag.min()
    for _ in range(8):
        ray = z - centre
        turning = (tangent / ray).imag
        if not turning.min() > 0.3 * margin:
            return 0j
        P = np.abs(ray)
        pull = turning @ (P * ray)
        even = turning @ P
        uneven = turning @ (ray * ray / P)
        centre += complex((even * pull + uneven * pull.conjugate()) / (even**2 - abs(uneven) ** 2))
    return complex(centre)


def _at_even_angles(curve: Curve, count: int) -> tuple[Array, Array]:
    """P^2 and phi - Theta, at equally spaced Theta."""
    phi = fourier.uniform_angles(2 * count)
    angles = np.unwrap(np.angle(curve.sample(2 * count)))
    wanted = fourier.uniform_angles(count)
    turn = np.interp(wanted, angles, phi - angles, period=2 * np.pi)
    both = np.column_stack([curve.series, curve.tangent().series])
    for _ in range(8):
        wave = np.exp(1j * (wanted + turn))
        z, tangent = polyval(wave, both) * np.exp(-1j * (curve.degree * (wanted + turn) + wanted))
        step = np.clip(np.angle(z) / (tangent / z).imag, -phi[1], phi[1])
        turn -= step
        if np.abs(step).max() < 1e-9:  # the next would be below rounding
            break
    return np.abs(z - step * tangent) ** 2, turn


def _sampled_series(curve: Curve) -> Array:
    count = min(max(128, 4 << curve.degree.bit_length()), _MOST_SAMPLES)
    while True:
        series = fourier.series_from_samples(np.array(_at_even_angles(curve, count)))
        if not _sizes(*series)[3 * count // 8 :].max() > _NOISE or count >= _MOST_SAMPLES:
            return series
        count *= 2


def _ellipse_series(a: float, b: float) -> Array:
    """For a exp(i phi) + b exp(-i phi), P^2 is Poisson's kernel and the turn is its integral."""
    needed = 2 * math.log(_NOISE) / math.log(max(abs(b / a), 0.1))
    k = np.arange(0, min(max(64, 4 * math.ceil(needed / 3)), _MOST_SAMPLES // 2) + 1, 2)
    series = np.zeros((2, k[-1] + 1), complex)
    powers = (b / a) ** (k[1:] // 2)
    series[0, 0] = a * a - b * b
    series[0, 2::2] = 2 * (a * a - b * b) * powers
    series[1, 2::2] = -2j * powers / k[1:]
    return series


def _sizes(radius: Array, turn: Array) -> Array:
    return np.maximum(np.abs(radius) / (2 * radius[0].real), np.abs(turn))


class Rim:
    """Fourier series of Z = P^2 and of the turn phi - Theta, about a given centre."""

    def __init__(self, curve: Curve, centre: complex) -> None:
        self.centre = centre
        b, middle, a, *more = curve.series.tolist()
        is_upright_ellipse = not more and middle == centre and a.imag == b.imag == 0
        if is_upright_ellipse and abs(b.real) < a.real:
            self.radius, self.turn = _ellipse_series(a.real, b.real)
        else:
            self.radius, self.turn = _sampled_series(curve.moved(-centre))
        sizes = _sizes(self.radius, self.turn)
        self.spectrum = np.where(sizes <= _NOISE, 0.0, sizes)  # relative amplitudes by wavenumber
        self.lean = complex(self.radius[1] / self.radius[0].real)
        if abs(self.lean) <= _NOISE:
            self.lean = 0j
