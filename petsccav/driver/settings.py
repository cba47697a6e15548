"""What a user may ask of the numerics."""

import math
from dataclasses import dataclass, fields
from typing import Any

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

    def _set(self, name: str, value: float | None) -> None:
        object.__setattr__(self, name, value)  # the class is frozen

    def _check_tolerance(self, name: str) -> None:
        tolerance = require_number(name, getattr(self, name))
        if tolerance >= 1:
            raise ParameterError(name, f"must be less than 1, not {tolerance:g}")
        self._set(name, tolerance)

    def _check_size(self, name: str, default: int | None) -> None:
        """With the count of quadrature points that goes with it."""
        size, quadrature = getattr(self, name), f"{name}_quad"
        size = default if size is None else require_count(name, size, 2)
        self._set(name, size)
        if (points := getattr(self, quadrature)) is not None:
            if size is None:
                raise ParameterError(quadrature, f"needs {name} to be fixed as well")
            self._set(quadrature, require_count(quadrature, points, size))

    def __post_init__(self) -> None:
        self._check_tolerance("rtol")
        if self.stress_rtol is not None:
            self._check_tolerance("stress_rtol")
        if self.scheme not in list(DEFAULT_SIZES):
            known = " or ".join(DEFAULT_SIZES)
            raise ParameterError("scheme", f"must be {known}, not {self.scheme!r}")
        for name, default in zip("NM", DEFAULT_SIZES[self.scheme], strict=True):
            self._check_size(name, default)
        if self.N is not None and self.N % 2:
            raise ParameterError("N", f"must be even, such as {self.N + 1}, not {self.N}")
        if self.stress_rtol is not None and not self.automatic:
            raise ParameterError("stress_rtol", "needs the graded scheme, with N and M left to it")

    def as_dict(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def accuracy(self) -> Accuracy:
        return Accuracy(self.rtol, self.stress_rtol or math.inf)

    @property
    def fixed(self) -> Fixed:
        return Fixed(self.N, self.M, self.N_quad, self.M_quad)

    @property
    def automatic(self) -> bool:
        return self.N is None and self.M is None
