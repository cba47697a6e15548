"""Closed plane curves, as complex numbers: interpolation and the tests that boundary data pass."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from petsccav.arrays import Array

_MOST_SAMPLES = 4096
_ROUNDING = 4e-16  # of the largest coefficient: about two units in its last place
_GOLDEN_SECTION = 0.381966011  # (3 - sqrt(5)) / 2, which is far from every simple fraction
_WORST_CONDITION = 1e3  # of a least-squares series; beyond it, the gaps leave waves undetermined
_SIDES_AT_ONCE = 256  # tested against all the others, to bound the memory


@dataclass(frozen=True, eq=False)
class Curve:
    """z(theta) = sum_k series[K + k] exp(i k theta), for -K <= k <= K."""

    series: Array

    @property
    def degree(self) -> int:
        return len(self.series) // 2

    @property
    def wavenumbers(self) -> Array:
        return np.arange(-self.degree, self.degree + 1)

    def sample(self, count: int) -> Array:
        """z at `count` equally spaced angles."""
        folded = np.zeros(count, complex)
        np.add.at(folded, self.wavenumbers % count, self.series)
        return np.fft.ifft(folded) * count

    def tangent(self) -> "Curve":
        return Curve(1j * self.wavenumbers * self.series)

    def moved(self, shift: complex, factor: complex = 1.0) -> "Curve":
        """factor (z + shift)."""
        return Curve(factor * (self.series + np.where(self.wavenumbers == 0, shift, 0)))

    def blended(self, other: "Curve", share: float) -> "Curve":
        """This curve taken `share` of the way to the other."""
        degree = max(self.degree, other.degree)
        mine, theirs = (np.pad(curve.series, degree - curve.degree) for curve in (self, other))
        return Curve((1 - share) * mine + share * theirs)

    @cached_property
    def _area(self) -> float:
        return float(np.pi * (self.wavenumbers * np.abs(self.series) ** 2).sum())

    def area(self) -> float:
        """Signed: positive when the curve runs anticlockwise."""
        return self._area

    def centroid(self) -> complex:
        count = 3 * self.degree + 4
        mean = self.series[self.degree]
        z = self.sample(count) - mean
        swept = (z.conj() * self.tangent().sample(count)).imag
        return complex(mean + 2 * np.sum(z * swept) / (3 * np.sum(swept)))

    def trimmed(self) -> "Curve":
        """Without the trailing terms that are rounding noise."""
        size = np.abs(self.series)
        keep = max(1, np.abs(self.wavenumbers[size > _ROUNDING * size.max()]).max(initial=0))
        return Curve(self.series[self.degree - keep : self.degree + keep + 1])


def through_even_samples(z: Array, first_angle: float = 0.0) -> Curve:
    """The trigonometric interpolant of equally spaced points."""
    series = np.fft.fftshift(np.fft.fft(z)) / len(z)
    if len(z) % 2 == 0:
        series = np.concatenate([series[:1] / 2, series[1:], series[:1] / 2])
    return Curve(series * np.exp(-1j * Curve(series).wavenumbers * first_angle)).trimmed()


def through_function(position: Callable[[Array], Array]) -> tuple[Curve, float]:
    """Sample ever more finely. Also returns the misfit between samples, relative to the size."""
    count = 32
    while True:
        angles = np.arange(count) * (2 * np.pi / count)
        z = position(angles)
        curve = through_even_samples(z)
        # An irrational offset, because a finer uniform grid can alias a wave in the same way.
        offset = _GOLDEN_SECTION * 2 * np.pi / count
        between = Curve(curve.series * np.exp(1j * curve.wavenumbers * offset)).sample(count)
        misfit = np.abs(between - position(angles + offset)).max()
        if misfit <= 3e-14 * np.abs(z).max() or count >= _MOST_SAMPLES:
            return curve, float(misfit / max(np.abs(z - z.mean()).max(), 1e-300))
        count *= 2


def through_points(theta: Array, z: Array) -> Curve:
    """A smooth curve through points at increasing angles within one turn."""
    gaps = np.diff(theta, append=theta[0] + 2 * np.pi)
    if np.ptp(gaps) < 1e-12:
        return through_even_samples(z, theta[0])
    size = np.abs(z - z.mean()).max()
    best, least = None, np.inf
    degree = 1
    while 2 * degree + 3 <= len(z) and degree <= 128:
        waves = np.exp(1j * np.outer(theta, np.arange(-degree, degree + 1)))
        series, _, _, singular = np.linalg.lstsq(waves, z, rcond=None)
        if singular[0] > _WORST_CONDITION * singular[-1]:
            break
        misfit = np.abs(waves @ series - z).max() / size
        # A longer series that gains little only fits the rounding of the data.
        if misfit < least / 3:
            best, least = Curve(series), misfit
        if misfit < 1e-14:
            break
        degree += 1 + degree // 8
    if best is not None and least < 1e-5:
        return best
    from scipy.interpolate import make_interp_spline

    closed = np.append(z, z[0])
    spline = make_interp_spline(
        np.append(theta, theta[0] + 2 * np.pi),
        np.column_stack([closed.real, closed.imag]),
        k=5,
        bc_type="periodic",
    )
    return through_function(
        lambda angle: spline(theta[0] + (angle - theta[0]) % (2 * np.pi)) @ np.array([1, 1j])
    )[0]


def crosses_itself(z: Array) -> bool:
    """Whether the closed polygon through these points has two sides that cross."""
    side = np.roll(z, -1) - z
    turns = np.angle(np.roll(z - z.mean(), -1) * (z - z.mean()).conj())
    if (np.all(turns > 0) or np.all(turns < 0)) and abs(turns.sum()) < 3 * np.pi:
        return False
    if abs(np.angle(np.roll(side, -1) * side.conj()).sum()) > 3 * np.pi:
        return True  # it goes round more than once, perhaps along the same path
    for rows in np.array_split(np.arange(len(z)), -(-len(z) // _SIDES_AT_ONCE)):
        offset = z - z[rows, None]
        mine = side[rows, None].conj()
        straddled = (mine * offset).imag * (mine * (offset + side)).imag
        straddles = (side.conj() * offset).imag * (side.conj() * (offset - mine.conj())).imag
        apart = (np.arange(len(z)) - rows[:, None] + 1) % len(z) > 2
        if np.any(apart & (straddled <= 0) & (straddles <= 0) & (straddled + straddles < 0)):
            return True
    return False


def star_centre(curve: Curve) -> complex | None:
    """A point from which every ray meets the curve once, the centroid if it is one."""
    count = max(256, 4 * curve.degree)
    centroid = curve.centroid()
    size = np.sqrt(curve.area())
    z = (curve.sample(count) - centroid) / size
    tangent = curve.tangent().sample(count)
    normal = -1j * tangent / np.maximum(np.abs(tangent), 1e-300)
    reach = (normal.conj() * z).real
    if reach.min() > 0.02 * reach.mean():
        return centroid
    from scipy.optimize import linprog

    sides = np.column_stack([normal.real, normal.imag, np.ones(count)])
    deepest = linprog([0, 0, -1], A_ub=sides, b_ub=reach, bounds=(None, None))
    if not deepest.success or deepest.x[2] <= 1e-9:
        return None
    return centroid + size * complex(*deepest.x[:2])
