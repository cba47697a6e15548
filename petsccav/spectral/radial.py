"""Chebyshev series on panels of 0 <= x <= 1, and the maps from x to the radius."""

import math
import operator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import accumulate, pairwise

import numpy as np
from numpy.polynomial import chebyshev, legendre

from petsccav.arrays import Array
from petsccav.caches import kept, kept_for_few_points
from petsccav.spectral.legendre import roots_legendre

Cuts = tuple[float, ...] | None  # the x between panels; None if they are equal


def panel_edges(count: int, cuts: Cuts) -> Array:
    return np.arange(count + 1) / count if cuts is None else np.array([0, *cuts, 1.0])


@cache
def _panel_series(size: int) -> Array:
    """Chebyshev coefficients of a panel's functions (columns), and of their derivatives.

    The functions are 0, 1, the hats of the inner and the outer end, and the bubbles.
    """
    series = np.zeros((2, size, size + 2))
    series[0, :2, 1:4] = (1, 0.5, 0.5), (0, -0.5, 0.5)
    bubbles = np.arange(2, size)
    series[0, bubbles, bubbles + 2], series[0, bubbles - 2, bubbles + 2] = 1.0, -1.0
    series[1, :-1] = chebyshev.chebder(series[0])
    return series


@dataclass(frozen=True)
class RadialBasis:
    """Continuous piecewise polynomials with the given degree on each panel, inner panel first.

    Function 0 is the constant 1, and the other M vanish at x = 1. Each panel has the hat function
    of its inner end, then T_j - T_(j-2) for j = 2..degree.
    """

    degrees: tuple[int, ...]
    cuts: Cuts = None

    @cached_property
    def edges(self) -> Array:
        return panel_edges(len(self.degrees), self.cuts)

    @cached_property
    def size(self) -> int:
        return sum(self.degrees) + 1

    @cached_property
    def hats(self) -> Array:
        """Indices of the hat functions."""
        return np.array([*accumulate(self.degrees[:-1], initial=1)])

    @cached_property
    def _pieces(self) -> tuple[Array, Array]:
        """Enough of `_panel_series`, and which of its functions each of mine is on each panel."""
        top, places = max(self.degrees), []
        for first, degree in zip(self.hats.tolist(), self.degrees, strict=True):
            own = [1, *[0] * (first - 1), 2, *range(4, degree + 3), 3, *[0] * self.size]
            places.append(own[: self.size])
        return _panel_series(32 << (top // 32).bit_length())[:, : top + 1, : top + 3], np.array(
            places
        )

    def _located(self, x: Array) -> tuple[Array, Array, Array]:
        """Each point's panel, half its width, and the angle whose cosine is the place there."""
        edges = self.edges
        panels = edges[1:-1].searchsorted(x, side="right")
        starts, halves = edges[panels], ((edges[1:] - edges[:-1]) / 2)[panels]
        cosines = np.minimum(np.maximum((x - starts) / halves - 1, -1.0), 1.0)
        return panels, halves, np.arccos(cosines)

    @kept_for_few_points
    def tabulate(self, x: Array) -> Array:
        """Values and x-derivatives, shaped (2, points, M + 1)."""
        (series, places), (panels, halves, angles) = self._pieces, self._located(x)
        local = np.cos(angles[:, None] * np.arange(series.shape[1])) @ series
        local[1] /= halves[:, None]
        rows = np.arange(0, local[0].size, series.shape[2])
        return local.reshape(2, -1).take(places[panels] + rows[:, None], axis=1)

    @kept_for_few_points
    def integrals(self, rate: float, x: Array) -> Array:
        """Of each function f times rate exp(rate (x - 1)), from 0 to x: (points, M + 1)."""
        (series, places), (panels, _, angles) = self._pieces, self._located(x)
        starts, halves = self.edges[:-1, None], (self.edges[1:] - self.edges[:-1])[:, None] / 2
        # Enough further terms to give the exponential to rounding.
        nodes, polynomials, integrate = _integration(
            series.shape[1] + 13 + math.ceil(2 * rate * halves.max())
        )
        weights = rate * halves * np.exp(rate * (starts + (nodes + 1) * halves - 1))
        local = (integrate * weights[:, None]) @ (polynomials[:, : series.shape[1]] @ series[0])
        cosines, table = (
            np.cos(angles[:, None] * np.arange(len(integrate))),
            np.empty((len(x), self.size)),
        )
        before = 0.0
        for panel, (own, functions) in enumerate(zip(local, places, strict=True)):
            rows = panels == panel
            table[rows] = before + (cosines[rows] @ own)[:, functions]
            before = before + own.sum(axis=0)[functions]
        return table

    def chebyshev_coefficients(self, coefficients: Array) -> Array:
        """The plain Chebyshev series on the panels, as two last axes in place of one."""
        series, places = self._pieces
        matrix = series[0].T[places.T]
        return (coefficients @ matrix.reshape(self.size, -1)).reshape(
            *coefficients.shape[:-1], *matrix.shape[1:]
        )

    def lobatto_points(self) -> Array:
        """The M + 1 Chebyshev-Lobatto points of all panels."""
        inner = [
            start + (end - start) * (1 - np.cos(np.pi * np.arange(degree) / degree)) / 2
            for (start, end), degree in zip(pairwise(self.edges), self.degrees, strict=True)
        ]
        return np.append(np.concatenate(inner), 1.0)

    def interpolate(self, values: Array) -> Array:
        """Coefficients (rows) from the values at the Lobatto points (rows)."""
        return np.linalg.solve(self.tabulate(self.lobatto_points())[0], values)

    def from_hats(self, coefficients: Array) -> Array:
        """From the basis that has a last hat, at x = 1, in place of the constant. Last axis."""
        converted = np.roll(coefficients, 1, axis=-1)
        converted[..., self.hats] -= converted[..., :1]
        return converted


@kept(64)
def _integration(count: int) -> tuple[Array, Array, Array]:
    """Chebyshev's points and polynomials, and from values there to the integral's series."""
    k = np.arange(count)
    polynomials = np.cos((k[:, None] + 0.5) * (np.pi / count) * k)
    series = polynomials.T * (2 / count)
    series[0] /= 2
    return polynomials[:, 1], polynomials, _integrated(series)


def _integrated(series: Array) -> Array:
    """From -1, for Chebyshev series in the columns. NumPy's chebint loops over the terms."""
    integral, twice = np.zeros((len(series) + 1, series.shape[1])), series.copy()
    twice[0] *= 2
    twice[:-2] -= series[2:]
    integral[1:] = twice / np.arange(2, 2 * len(series) + 1, 2)[:, None]
    integral[0] = integral[1::2].sum(axis=0) - integral[2::2].sum(axis=0)
    return integral


@kept(64)
def change_of_basis(old: RadialBasis, new: RadialBasis) -> Array:
    """The matrix that takes a row of old coefficients to those of its interpolant."""
    nested = (old.cuts, len(old.degrees)) == (new.cuts, len(new.degrees))
    if nested and all(map(operator.le, old.degrees, new.degrees)):
        panels = zip(new.hats.tolist(), old.degrees, strict=True)
        return np.eye(new.size)[
            [0, *(first + i for first, degree in panels for i in range(degree))]
        ]
    return new.interpolate(old.tabulate(new.lobatto_points())[0]).T


@dataclass(frozen=True)
class RadialMap:
    """From x in [0, 1] to r in [eps, 1]: linear in r, or in log r if graded."""

    eps: float
    graded: bool

    def radius(self, x: Array) -> Array:
        return self.eps ** (1 - x) if self.graded else self.eps + (1 - self.eps) * x

    def position(self, r: Array) -> Array:
        return 1 - np.log(r) / np.log(self.eps) if self.graded else (r - self.eps) / (1 - self.eps)

    def log_slope(self, x: Array) -> Array:
        """d(log r)/dx."""
        if self.graded:
            return np.full(np.shape(x), -np.log(self.eps))
        return (1 - self.eps) / self.radius(x)


@kept(32)
def gauss_legendre(counts: tuple[int, ...], cuts: Cuts = None) -> tuple[Array, Array]:
    """Nodes and weights in x, with counts[i] of them on panel i. Do not write to them."""
    edges = panel_edges(len(counts), cuts)
    nodes, weights = np.concatenate([roots_legendre(count) for count in counts], axis=1)
    half_widths = ((edges[1:] - edges[:-1]) / 2).repeat(counts)
    return edges[:-1].repeat(counts) + (nodes + 1) * half_widths, weights * half_widths


def gauss_chebyshev(count: int) -> tuple[Array, Array]:
    """Wei and Li's rule. The factor sqrt(1 - rho^2) in its weights makes it second order."""
    angles = (2 * np.arange(count) + 1) * np.pi / (2 * count)
    return (1 - np.cos(angles)) / 2, np.sin(angles) * np.pi / (2 * count)


@kept(64)
def _legendre_series(count: int) -> Array:
    """The matrix from values at the Gauss nodes to Legendre coefficients."""
    nodes, weights = roots_legendre(count)
    return (np.arange(count) + 0.5)[:, None] * legendre.legvander(nodes, count - 1).T * weights


def legendre_tails(counts: tuple[int, ...], values: Array) -> Array:
    """For each panel, the size of the last two terms in the series through values at its nodes."""
    panels = np.split(values, np.cumsum(counts[:-1]))
    return np.array([np.abs(_legendre_series(len(each))[-2:] @ each).max() for each in panels])


def antiderivative(counts: tuple[int, ...], cuts: Cuts, x: Array) -> Array:
    """The matrix from values at the nodes of `gauss_legendre` to their integrals from 0 to x."""
    columns = []
    for (start, end), count in zip(pairwise(panel_edges(len(counts), cuts)), counts, strict=True):
        local = np.clip(2 * (x - start) / (end - start) - 1, -1, 1)
        columns.append(
            np.cos(np.arccos(local)[:, None] * np.arange(count + 1))
            @ _integrator(count)
            * (end - start)
        )
    return np.hstack(columns) / 2


@kept(64)
def _integrator(count: int) -> Array:
    """From values at the Gauss nodes to the Chebyshev series of their integral from -1."""
    angles = np.arccos(roots_legendre(count)[0])
    return _integrated(np.linalg.inv(np.cos(angles[:, None] * np.arange(count))))
