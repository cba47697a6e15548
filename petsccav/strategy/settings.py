"""What a user may ask of the numerics."""

import math
from dataclasses import dataclass

from petsccav.discretisations.protocol import Accuracy, Fixed
from petsccav.errors import ParameterError, require_count, require_number

# The schemes, each with the N and M that it takes if the user gives none.
DEFAULT_SIZES = {"graded": (None, None), "wei-li": (16, 32)}


@dataclass(frozen=True)
class Settings:
    """The keyword arguments of `solve`, checked."""

    rtol: float = 1e-8
    scheme: str = "graded"
    N: int | None = None
    M: int | None = None
    N_quad: int | None = None
    M_quad: int | None = None
    stress_rtol: float | None = None

    def __post_init__(self) -> None:
        values = vars(self)
        for name in ("rtol", *["stress_rtol"] * (self.stress_rtol is not None)):
            values[name] = require_number(name, values[name])
            if values[name] >= 1:
                raise ParameterError(name, f"must be less than 1, not {values[name]:g}")
        if self.scheme not in list(DEFAULT_SIZES):
            known = " or ".join(DEFAULT_SIZES)
            raise ParameterError("scheme", f"must be {known}, not {self.scheme!r}")
        for name, default in zip("NM", DEFAULT_SIZES[self.scheme], strict=True):
            values[name] = default if values[name] is None else values[name]
        for name, quadrature in (("N", "N_quad"), ("M", "M_quad")):
            if values[name] is not None:
                values[name] = require_count(name, values[name], 2)
            if values[quadrature] is not None:
                if values[name] is None:
                    raise ParameterError(quadrature, f"needs {name} to be fixed as well")
                values[quadrature] = require_count(quadrature, values[quadrature], values[name])
        if self.N is not None and self.N % 2:
            raise ParameterError("N", f"must be even, such as {self.N + 1}, not {self.N}")
        if self.stress_rtol is not None and not self.automatic:
            raise ParameterError("stress_rtol", "needs the graded scheme, with N and M left to it")

    @property
    def accuracy(self) -> Accuracy:
        return Accuracy(self.rtol, self.stress_rtol or math.inf)

    @property
    def fixed(self) -> Fixed:
        return Fixed(self.N, self.M, self.N_quad, self.M_quad)

    @property
    def automatic(self) -> bool:
        return self.N is None and self.M is None
