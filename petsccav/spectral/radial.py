"""Chebyshev series on panels of 0 <= x <= 1, and the maps from x to the radius."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev, legendre

from petsccav.arrays import Array
from petsccav.spectral.legendre import roots_legendre

Cuts = tuple[float, ...] | None  # the x between panels; None if they are equal


def panel_edges(count: int, cuts: Cuts) -> Array:
    return np.arange(count + 1) / count if cuts is None else np.array([0, *cuts, 1.0])


@lru_cache(maxsize=256)
def _panel_series(degree: int) -> tuple[Array, Array]:
    """Chebyshev coefficients of one panel's functions (columns), and of their derivatives."""
    series = np.zeros((degree + 1, degree + 1))
    series[:2, 0], series[:2, degree] = (0.5, -0.5), (0.5, 0.5)
    bubbles = np.arange(1, degree)
    series[bubbles + 1, bubbles], series[bubbles - 1, bubbles] = 1.0, -1.0
    return series, chebyshev.chebder(series)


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
        return np.cumsum((1, *self.degrees[:-1]))

    def tabulate(self, x: Array) -> Array:
        """Values and x-derivatives, shaped (2, points, M + 1). Do not write to the result."""
        return _kept_table(self, x.tobytes()) if len(x) <= 256 else self._tabulate(x)

    def _by_panel(self, x: Array) -> Iterator[tuple[Array, Array]]:
        """For each panel, the indices of its points and their angles, x being a cosine."""
        panels = np.searchsorted(self.edges[1:-1], x, side="right")
        for panel, (start, end) in enumerate(pairwise(self.edges)):
            rows = np.flatnonzero(panels == panel)
            yield rows, np.arccos(np.clip(2 * (x[rows] - start) / (end - start) - 1, -1, 1))

    def _tabulate(self, x: Array) -> Array:
        table = np.zeros((2, len(x), self.size + 1))  # with room for a hat at x = 1
        table[0, :, 0] = 1
        for first, degree, stretch, (rows, angles) in zip(
            self.hats, self.degrees, 2 / np.diff(self.edges), self._by_panel(x), strict=True
        ):
            polynomials = np.cos(angles[:, None] * np.arange(degree + 1))
            series, slopes = _panel_series(degree)
            table[0, rows, first : first + degree + 1] = polynomials @ series
            table[1, rows, first : first + degree + 1] = stretch * polynomials[:, :-1] @ slopes
        return table[:, :, :-1]

    def integrals(self, x: Array, rate: float) -> Array:
        """Of each function f times rate exp(rate (x - 1)), from 0 to x: (points, M + 1)."""
        kept = len(x) <= 256
        return _kept_integrals(self, x.tobytes(), rate) if kept else self._integrals(x, rate)

    def _integrals(self, x: Array, rate: float) -> Array:
        widths, table, before = np.diff(self.edges), np.empty((len(x), self.size)), 0.0
        for panel, (rows, angles) in enumerate(self._by_panel(x)):
            # Enough further terms to give the exponential to rounding.
            nodes, integrate = _integration(
                self.degrees[panel] + 14 + math.ceil(rate * widths[panel])
            )
            at = self.edges[panel] + (nodes + 1) / 2 * widths[panel]
            weights = rate * widths[panel] / 2 * np.exp(rate * (at - 1))
            series = integrate @ (weights[:, None] * self.tabulate(at)[0])
            table[rows] = before + np.cos(angles[:, None] * np.arange(len(series))) @ series
            before = before + series.sum(axis=0)
        return table

    def chebyshev_coefficients(self, coefficients: Array) -> list[Array]:
        """The plain Chebyshev series on each panel, along the last axis."""
        panels = []
        for first, degree in zip(self.hats, self.degrees, strict=True):
            own = coefficients[..., first : first + degree + 1]
            panels.append(own @ _panel_series(degree)[0].T[: own.shape[-1]])
            panels[-1][..., 0] += coefficients[..., 0]
        return panels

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


@lru_cache(maxsize=64)
def _integration(count: int) -> tuple[Array, Array]:
    """Chebyshev points, and the matrix from values there to the series of the integral from -1."""
    nodes = chebyshev.chebpts1(count)
    series = chebyshev.chebvander(nodes, count - 1).T * (2 / count)
    series[0] /= 2
    return nodes, chebyshev.chebint(series, lbnd=-1)


@lru_cache(maxsize=32)
def _kept_table(basis: RadialBasis, points: bytes) -> Array:
    return basis._tabulate(np.frombuffer(points))


@lru_cache(maxsize=32)
def _kept_integrals(basis: RadialBasis, points: bytes, rate: float) -> Array:
    return basis._integrals(np.frombuffer(points), rate)


@lru_cache(maxsize=64)
def change_of_basis(old: RadialBasis, new: RadialBasis) -> Array:
    """The matrix that takes a row of old coefficients to those of its interpolant."""
    if np.array_equal(old.edges, new.edges) and np.all(np.less_equal(old.degrees, new.degrees)):
        places = [first + np.arange(n) for first, n in zip(new.hats, old.degrees, strict=True)]
        return np.eye(new.size)[np.concatenate([[0], *places])]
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


@lru_cache(maxsize=32)
def gauss_legendre(counts: tuple[int, ...], cuts: Cuts = None) -> tuple[Array, Array]:
    """Nodes and weights in x, with counts[i] of them on panel i. Do not write to them."""
    edges = panel_edges(len(counts), cuts)
    nodes, weights = np.concatenate([roots_legendre(count) for count in counts], axis=1)
    half_widths = np.repeat(np.diff(edges) / 2, counts)
    return np.repeat(edges[:-1], counts) + (nodes + 1) * half_widths, weights * half_widths


def gauss_chebyshev(count: int) -> tuple[Array, Array]:
    """Wei and Li's rule. The factor sqrt(1 - rho^2) in its weights makes it second order."""
    angles = (2 * np.arange(count) + 1) * np.pi / (2 * count)
    return (1 - np.cos(angles)) / 2, np.sin(angles) * np.pi / (2 * count)


@lru_cache(maxsize=64)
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


@lru_cache(maxsize=64)
def _integrator(count: int) -> Array:
    """From values at the Gauss nodes to the Chebyshev series of their integral from -1."""
    series = np.linalg.inv(chebyshev.chebvander(roots_legendre(count)[0], count - 1))
    return chebyshev.chebint(series, lbnd=-1)
