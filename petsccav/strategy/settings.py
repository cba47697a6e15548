"""What a user may ask of the numerics."""

from dataclasses import dataclass

from petsccav.discretisations.protocol import Fixed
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

    def __post_init__(self) -> None:
        values = vars(self)
        values["rtol"] = require_number("rtol", self.rtol)
        if self.rtol >= 1:
            raise ParameterError("rtol", f"must be less than 1, not {self.rtol:g}")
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

    @property
    def fixed(self) -> Fixed:
        return Fixed(self.N, self.M, self.N_quad, self.M_quad)

    @property
    def automatic(self) -> bool:
        return self.N is None and self.M is None
