"""Angular modes about an axis: Legendre polynomials in the cosine mu of the angle from it.

They are numbered like those of the plane, so mode 2 k has the value P_k, and odd modes are absent.
The turn g of a mode is the function for which d((1 - mu^2) g)/dmu is its value.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import special

from petsccav.arrays import Array
from petsccav.caches import kept
from petsccav.spectral.angular import Part, Rule, tabulated_on
from petsccav.spectral.transforms import Tabulated

_FEW_DEGREES = 64  # SciPy starts each degree afresh, which up to here is quicker than NumPy's loop


def polynomials(mu: Array, count: int) -> tuple[Array, Array]:
    """P_k and its derivative for k below `count`, each shaped (count, points)."""
    k = np.arange(count)[:, None]
    values = special.eval_legendre(k, mu) if count <= _FEW_DEGREES else legvander(mu, count - 1).T
    # The slope of P_k is the sum of (2 j + 1) P_j over j = k - 1, k - 3, and so on. With NumPy's
    # legder, the whole would take 1.4 to 3 times as long.
    terms = (2 * k + 1) * values
    slopes = np.zeros(values.shape)
    for parity in (0, 1):
        slopes[parity + 1 :: 2] = np.cumsum(terms[parity : count - 1 : 2], axis=0)
    return values, slopes


@cache
def roots_legendre(count: int) -> Array:
    """The nodes and the weights of the Gauss rule on [-1, 1]."""
    x = special.roots_legendre(count)[0]
    # SciPy's own weights, like NumPy's, are off by 1e-11 at 100 nodes and by 1e-8 at 1,000.
    last, before = special.eval_legendre(np.array([[count], [count - 1]]), x)
    rule = np.array([x, 2 * (1 - x) * (1 + x) / (count * (before - x * last)) ** 2])
    rule.flags.writeable = False
    return rule


@kept(16)
def cosine_series(count: int) -> Array:
    """Row k holds P_k(cos angle) as a series in cos(j angle).

    This is the closed form. NumPy converts one series at a time, in milliseconds each.
    """
    k = np.arange(count)
    central = np.append(1, np.cumprod(1 - 0.5 / k[1:]))  # binomial coefficients, over 4^k
    lower, odd = np.divmod(k[:, None] - k, 2)
    series = central[np.abs(lower)] * central[(k[:, None] + k) // 2]
    series[(lower < 0) | (odd == 1)] = 0
    series[:, 1:] *= 2
    return series


@kept(16)
def _at_rule(rule: Rule, count: int) -> tuple[Array, Array]:
    return polynomials(np.cos(Legendre.quadrature(rule)[0]), count)


@dataclass(frozen=True)
class Legendre:
    """The counterpart of `angular.Fourier`."""

    @staticmethod
    def norms(modes: Array) -> Array:
        """The integrals of the squares of the modes' values over the sphere."""
        return 4 * np.pi / (modes + 1)

    @staticmethod
    def modes(N: int, symmetry: str) -> Array:
        """Those up to degree N / 2 that have the symmetry."""
        return np.arange(0, N + 2, {"radial": N + 2, "mirror": 4, "none": 2}[symmetry])

    @staticmethod
    @kept(16)
    def quadrature(rule: Rule) -> tuple[Array, Array]:
        """Gauss's rule with as many angles from pole to pole as the plane has in half a turn."""
        if rule.symmetry == "radial":
            return np.full(1, np.pi / 2), np.full(1, 4 * np.pi)
        half = -(-rule.count // 4)
        nodes, weights = roots_legendre(2 * half)
        if rule.symmetry == "mirror":
            return np.arccos(nodes[half:]), 4 * np.pi * weights[half:]
        return np.arccos(nodes), 2 * np.pi * weights

    @staticmethod
    def _table(parts: Sequence[Part], modes: Array, angles: Array, P: tuple[Array, Array]) -> Array:
        k = modes // 2
        slopes = P[1][k]
        functions = P[0][k], -np.sin(angles) * slopes, -slopes / np.maximum(k * (k + 1), 1)[:, None]
        table = np.array([functions[part.function] for part in parts])
        table[~np.array([part.keeps(k) for part in parts])] = 0
        return table

    def tabulate(self, parts: Sequence[Part], modes: Array, angles: Array) -> Array:
        """Shaped (parts, modes, angles)."""
        return self._table(parts, modes, angles, polynomials(np.cos(angles), modes[-1] // 2 + 1))

    def at_rule(self, parts: Sequence[Part], modes: Array, rule: Rule) -> Array:
        P = _at_rule(rule, int(modes[-1]) // 2 + 1)
        return self._table(parts, modes, self.quadrature(rule)[0], P)

    def transform(
        self, parts: Sequence[Part], modes: Array, rule: Rule, tabulated: bool = True
    ) -> Tabulated:
        return tabulated_on(self, parts, modes, rule)
