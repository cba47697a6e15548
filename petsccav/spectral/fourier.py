"""Real Fourier series, held as complex c with f(angle) = Re sum_k c[k] exp(i k angle)."""

import numpy as np

from petsccav.arrays import Array


def uniform_angles(count: int) -> Array:
    """From 0, once round."""
    return np.arange(count) * (2 * np.pi / count)


def series_from_samples(samples: Array) -> Array:
    """The interpolant of an even count of equally spaced samples along the last axis."""
    series = np.fft.rfft(samples) * (2 / samples.shape[-1])
    series[..., 0] /= 2
    series[..., -1] /= 2
    return series


def samples_from_series(series: Array, count: int) -> Array:
    """The values at `count` equally spaced angles, no fewer than there are wavenumbers."""
    return np.fft.ifft(series, count).real * count


def resized(array: Array, count: int) -> Array:
    """Cut, or padded with zeros, to `count` entries along the first axis."""
    result = np.zeros((count, *array.shape[1:]), array.dtype)
    result[: len(array)] = array[:count]
    return result


def waves(angles: Array, count: int) -> Array:
    """exp(i k angle) for k below `count`, shaped (count, angles), by repeated doubling.

    For 200 waves at 600 angles, NumPy's vander takes 4 times as long, and exp 25 times.
    """
    if count * len(angles) < 1500:  # where the calls cost more than the arithmetic
        return np.exp(np.arange(count)[:, None] * (1j * angles))
    base = np.exp(1j * angles)
    powers = np.empty((count, len(base)), complex)
    powers[0] = 1
    filled = 1
    while filled < count:
        more = min(filled, count - filled)
        np.multiply(powers[:more], powers[filled - 1] * base, out=powers[filled : filled + more])
        filled += more
    return powers


def quick_length(least: int) -> int:
    """The first multiple of four from `least` on that has only small prime factors.

    SciPy's next_fast_len passes over multiples of 13, and takes a quarter of a solve to import.
    """
    count = 4 * -(-least // 4)
    while (2**20 * 3**8 * 5**4 * 7**2 * 11 * 13) % count:
        count += 4
    return count
