"""How many functions, and how many quadrature points."""

from dataclasses import dataclass
from functools import cached_property

from petsccav.spectral.radial import Cuts, RadialBasis


@dataclass(frozen=True)
class Resolution:
    """Wavenumbers up to N / 2, and a polynomial degree on each radial panel."""

    N: int
    degrees: tuple[int, ...]
    N_quad: int  # the paper's N'
    M_quad: int | None = None  # the paper's M'; the rule has M' + 1 points
    cuts: Cuts = None

    @property
    def M(self) -> int:
        return sum(self.degrees)

    @cached_property
    def basis(self) -> RadialBasis:
        return RadialBasis(self.degrees, self.cuts)

    @cached_property
    def radius_counts(self) -> tuple[int, ...]:
        """Quadrature points on each panel."""
        if self.M_quad is not None:
            return tuple(-(-(self.M_quad + 1) * degree // self.M) for degree in self.degrees)
        return tuple(degree + 4 + degree // 8 for degree in self.degrees)

    @property
    def in_words(self) -> str:
        return f"N = {self.N}, M = {self.M}"
