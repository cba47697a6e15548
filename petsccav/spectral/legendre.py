"""Angular modes about an axis: Legendre polynomials in the cosine mu of the angle from it.

They are numbered like those of the plane, so mode 2 k has the value P_k, and odd modes are absent.
The turn g of a mode is the function for which d((1 - mu^2) g)/dmu is its value.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from petsccav.arrays import Array
from petsccav.spectral.angular import Part, Rule
from petsccav.spectral.transforms import Tabulated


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


@lru_cache(maxsize=256)
def roots_legendre(count: int) -> tuple[Array, Array]:
    """The Gauss rule on [-1, 1]. Do not write to it."""
    k = np.arange(1, count)
    nodes = (
        eigvalsh_tridiagonal(np.zeros(count), k / np.sqrt(4.0 * k * k - 1))
        if count > 1
        else np.zeros(1)
    )
    values, slopes = (table[-1] for table in polynomials(nodes, count + 1))
    polished = nodes - values / slopes
    # The slope at the polished node, by Legendre's equation.
    slopes = slopes - 2 * nodes * values / (1 - nodes**2)
    return polished, 2 / ((1 - polished**2) * slopes**2)


@lru_cache(maxsize=16)
def _at_rule(rule: Rule, count: int) -> tuple[Array, Array]:
    return polynomials(np.cos(Legendre.quadrature(rule)[0]), count)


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

    def transform(
        self, parts: Sequence[Part], modes: Array, rule: Rule, tabulated: bool = True
    ) -> Tabulated:
        P = _at_rule(rule, int(modes[-1]) // 2 + 1)
        return Tabulated(self._table(parts, modes, self.quadrature(rule)[0], P))
