"""What a user may ask of the numerics."""

from dataclasses import dataclass

from petsccav.discrete.resolution import SCHEMES
from petsccav.errors import ParameterError, require_count, require_number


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
        if self.scheme not in SCHEMES:
            raise ParameterError("scheme", f"must be {' or '.join(SCHEMES)}, not {self.scheme!r}")
        if self.scheme == "wei-li":
            values.update(N=16 if self.N is None else self.N, M=32 if self.M is None else self.M)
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
    def automatic(self) -> bool:
        return self.N is None and self.M is None
