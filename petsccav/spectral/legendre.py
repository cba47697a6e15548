"""Angular modes about an axis: Legendre polynomials in the cosine mu of the angle from it.

They are numbered like those of the plane, so mode 2 k has the value P_k, and odd modes are absent.
The turn g of a mode is the function for which d((1 - mu^2) g)/dmu is its value.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from petsccav.arrays import Array
from petsccav.caches import kept
from petsccav.spectral.angular import Part, Rule, tabulated_on
from petsccav.spectral.transforms import Tabulated

_SMALL = 48


def polynomials(mu: Array, count: int) -> tuple[Array, Array]:
    """P_k and its derivative for k below `count`, each shaped (count, points)."""
    values, slopes = np.zeros((2, max(count, 2), len(mu)))
    values[0], values[1], slopes[1] = 1, mu, 1
    for k in range(1, count - 1):
        values[k + 1] = (2 * k + 1) / (k + 1) * mu * values[k] - k / (k + 1) * values[k - 1]
    for parity in (0, 1):
        terms = (2 * np.arange(parity, count - 1, 2) + 1)[:, None] * values[parity : count - 1 : 2]
        slopes[parity + 1 : count : 2] = np.cumsum(terms, axis=0)
    return values[:count], slopes[:count]


def _gauss_rules(counts: Sequence[int]) -> list[Array]:
    k = np.arange(1, max(counts))
    couplings = k / np.sqrt(4.0 * k * k - 1)
    nodes = np.concatenate(
        [eigvalsh_tridiagonal(np.zeros(n), couplings[: n - 1]) if n > 1 else [0.0] for n in counts]
    )
    own = np.repeat(counts, counts), np.arange(len(nodes))
    values, slopes = (table[own] for table in polynomials(nodes, max(counts) + 1))
    polished = nodes - values / slopes
    # The slope at the polished node, by Legendre's equation.
    slopes = slopes - 2 * nodes * values / (1 - nodes**2)
    rules = np.array([polished, 2 / ((1 - polished**2) * slopes**2)])
    return np.split(rules, np.cumsum(counts[:-1], dtype=int), axis=1)


@cache
def _small_rules() -> list[Array]:
    """Together they cost no more than three do alone."""
    return _gauss_rules(range(1, _SMALL + 1))


@kept(64)
def roots_legendre(count: int) -> Array:
    """The nodes and the weights of the Gauss rule on [-1, 1]."""
    return _small_rules()[count - 1] if count <= _SMALL else _gauss_rules([count])[0]


@kept(16)
def cosine_series(count: int) -> Array:
    """Row k holds P_k(cos angle) as a series in cos(j angle)."""
    k = np.arange(count)
    central = np.append(1, np.cumprod(1 - 0.5 / k[1:]))  # binomial coefficients, over 4^k
    lower, odd = np.divmod(k[:, None] - k, 2)
    series = central[np.abs(lower)] * central[(k[:, None] + k) // 2] * ((lower >= 0) & (odd == 0))
    series[:, 1:] *= 2
    return series


@kept(16)
def _at_rule(rule: Rule, count: int) -> tuple[Array, Array]:
    angles = Legendre.quadrature(rule)[0]
    if count > _SMALL:
        return polynomials(np.cos(angles), count)
    # Few calls matter more than few operations. No angle of a rule is on the axis.
    k, series = np.arange(count)[:, None], cosine_series(count)
    return series @ np.cos(k * angles), series @ (k * np.sin(k * angles)) / np.sin(angles)


@dataclass(frozen=True)
class Legendre:
    @staticmethod
    def norms(modes: Array) -> Array:
        """The integrals of the squares of the modes' values over the sphere."""
        return 4 * np.pi / (modes + 1)

    @staticmethod
    def modes(N: int, symmetry: str) -> Array:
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
        return np.array([functions[part.function] * part.keeps(k)[:, None] for part in parts])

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
