"""Chebyshev series on panels of 0 <= x <= 1, and the maps from x to the radius."""

import math
import operator
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import accumulate, pairwise

import numpy as np
from numpy.polynomial import chebyshev, legendre

from petsccav.arrays import Array
from petsccav.caches import kept, kept_for_few_points
from petsccav.spectral.legendre import roots_legendre

Cuts = tuple[float, ...] | None  # the x between panels; None if they are equal


def panel_edges(count: int, cuts: Cuts) -> Array:
    """From 0 to 1, for this many panels."""
    return np.arange(count + 1) / count if cuts is None else np.array([0, *cuts, 1.0])


def _chebyshev_table(cosines: Array, count: int) -> Array:
    """T_k for k below `count`, shaped (points, count). NumPy's chebvander takes 3 times as long."""
    return np.cos(np.arccos(cosines)[:, None] * np.arange(count))


@cache
def _panel_series(size: int) -> Array:
    """Chebyshev coefficients of a panel's functions (columns), and of their derivatives.

    The functions are 0, 1, the hats of the inner and the outer end, and the bubbles.
    """
    series = np.zeros((2, size, size + 2))
    series[0, :2, 1:4] = (1, 0.5, 0.5), (0, -0.5, 0.5)
    bubbles = np.arange(2, size)
    series[0, bubbles, bubbles + 2] = 1
    series[0, bubbles - 2, bubbles + 2] = -1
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
        zero, one, inner_hat, outer_hat, first_bubble = range(5)
        places = np.full((len(self.degrees), self.size + 1), zero)
        places[:, 0] = one
        for own, first, degree in zip(places, self.hats.tolist(), self.degrees, strict=True):
            own[first : first + degree + 1] = (
                inner_hat,
                *range(first_bubble, first_bubble + degree - 1),
                outer_hat,
            )
        top = max(self.degrees)
        series = _panel_series(32 << (top // 32).bit_length())  # one of a few sizes, and enough
        return series[:, : top + 1, : top + 3], places[:, :-1]  # there is no hat at x = 1

    @cached_property
    def _half_widths(self) -> Array:
        return (self.edges[1:] - self.edges[:-1]) / 2

    def _located(self, x: Array) -> tuple[Array, Array]:
        """Each point's panel, and its place there from -1 to 1."""
        panels = self.edges[1:-1].searchsorted(x, side="right")
        local = (x - self.edges[panels]) / self._half_widths[panels] - 1
        return panels, np.minimum(np.maximum(local, -1.0), 1.0)

    @kept_for_few_points
    def tabulate(self, x: Array) -> Array:
        """Values and x-derivatives, shaped (2, points, M + 1)."""
        series, places = self._pieces
        panels, local = self._located(x)
        table = _chebyshev_table(local, series.shape[1]) @ series
        table[1] /= self._half_widths[panels, None]
        rows = np.arange(0, table[0].size, series.shape[2])
        return table.reshape(2, -1).take(places[panels] + rows[:, None], axis=1)

    @kept_for_few_points
    def integrals(self, rate: float, x: Array) -> Array:
        """Of each function f times rate exp(rate (x - 1)), from 0 to x: (points, M + 1)."""
        series, places = self._pieces
        starts, halves = self.edges[:-1, None], self._half_widths[:, None]
        # Enough further terms to give the exponential to rounding.
        nodes, polynomials, integrate = _integration(
            series.shape[1] + 13 + math.ceil(2 * rate * halves.max())
        )
        weights = rate * halves * np.exp(rate * (starts + (nodes + 1) * halves - 1))
        by_panel = (integrate * weights[:, None]) @ (polynomials[:, : series.shape[1]] @ series[0])
        panels, local = self._located(x)
        at_points = _chebyshev_table(local, len(integrate))
        table = np.empty((len(x), self.size))
        before = 0.0
        for panel, (own, functions) in enumerate(zip(by_panel, places, strict=True)):
            rows = panels == panel
            table[rows] = before + (at_points[rows] @ own)[:, functions]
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
            start + (end - start) * _lobatto_shares(degree)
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


@cache
def _lobatto_shares(degree: int) -> Array:
    """Chebyshev's extrema on [0, 1], without the last."""
    return (1 + chebyshev.chebpts2(degree + 1)[:-1]) / 2


@lru_cache(64)
def _integration(count: int) -> tuple[Array, Array, Array]:
    """Chebyshev's points and polynomials, and from values there to the series of the integral."""
    nodes = chebyshev.chebpts1(count)
    return nodes, chebyshev.chebvander(nodes, count - 1), _integrating(nodes)


def _integrating(nodes: Array) -> Array:
    """From values at these nodes to the Chebyshev series of their integral from -1."""
    series = np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1))
    return chebyshev.chebint(series, lbnd=-1)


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
    rho, weights = chebyshev.chebgauss(count)
    return (1 - rho) / 2, weights * np.sqrt(1 - rho**2) / 2


@lru_cache(64)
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
        columns.append(_chebyshev_table(local, count + 1) @ _integrator(count) * (end - start))
    return np.hstack(columns) / 2


def weighted_antiderivative(counts: tuple[int, ...], cuts: Cuts, rate: float, x: Array) -> Array:
    """The same for their integrals with the weight rate exp(rate (x - 1)), which is not sampled."""
    columns = []
    for (start, end), count in zip(pairwise(panel_edges(len(counts), cuts)), counts, strict=True):
        half = (end - start) / 2
        nodes, polynomials, integrate = _integration(count + 13 + math.ceil(2 * rate * half))
        weights = rate * half * np.exp(rate * (start + (nodes + 1) * half - 1))
        series = (integrate * weights) @ polynomials[:, :count] @ _interpolator(count)
        local = np.clip((x - start) / half - 1, -1, 1)
        # Before its start a panel must add nothing, for its rounding could swamp a tiny cavity.
        columns.append(_chebyshev_table(local, len(series)) @ series * (x > start)[:, None])
    return np.hstack(columns)


@lru_cache(64)
def _interpolator(count: int) -> Array:
    """From values at the Gauss nodes to a Chebyshev series."""
    return np.linalg.inv(chebyshev.chebvander(roots_legendre(count)[0], count - 1))


@lru_cache(64)
def _integrator(count: int) -> Array:
    return _integrating(roots_legendre(count)[0])
