"""A discretisation: which scheme, how many functions, how many quadrature points."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from petsccav.arrays import Array
from petsccav.spectral import fourier, radial

SCHEMES = ("graded", "wei-li")


@dataclass(frozen=True)
class Resolution:
    """Wavenumbers up to N / 2, and a polynomial degree on each radial panel."""

    scheme: str
    N: int
    degrees: tuple[int, ...]
    N_quad: int | None = None  # the paper's N'
    M_quad: int | None = None  # the paper's M'; the rule has M' + 1 points

    @property
    def graded(self) -> bool:
        return self.scheme == "graded"

    @property
    def M(self) -> int:
        return sum(self.degrees)

    @cached_property
    def basis(self) -> radial.RadialBasis:
        return radial.RadialBasis(self.degrees)

    @property
    def angle_count(self) -> int:
        return self.N_quad or 2 * self.N

    @property
    def radius_counts(self) -> tuple[int, ...]:
        """Quadrature points on each panel."""
        if self.M_quad is not None:
            return tuple(-(-(self.M_quad + 1) * degree // self.M) for degree in self.degrees)
        if self.graded:
            return tuple(degree + 4 + degree // 8 for degree in self.degrees)
        return (8 * self.M + 1,)

    def radial_rule(self) -> tuple[Array, Array, Array]:
        """Nodes, weights, and the basis tabulated at the nodes."""
        return _radial_rule(self.graded, self.basis, self.radius_counts)

    def angular_rule(self, symmetry: str) -> tuple[Array, Array]:
        """Angles and weights, leaving out those that the symmetry makes redundant."""
        if symmetry == "radial":
            return np.zeros(1), np.full(1, 2 * np.pi)
        count = self.angle_count
        if symmetry == "mirror":
            return fourier.quarter_rule(count)
        return fourier.uniform_angles(count), np.full(count, 2 * np.pi / count)


@lru_cache(maxsize=32)
def _radial_rule(
    graded: bool, basis: radial.RadialBasis, counts: tuple[int, ...]
) -> tuple[Array, Array, Array]:
    nodes, weights = radial.gauss_legendre(counts) if graded else radial.gauss_chebyshev(*counts)
    return nodes, weights, basis.tabulate(nodes)
