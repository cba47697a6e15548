"""What `fit` returns."""

import math
from dataclasses import dataclass, field
from typing import Any

from petsccav.arrays import Array
from petsccav.model.problem import Problem, describe_problem

FIT_FORMAT = 1


@dataclass(frozen=True, eq=False)
class Fit:
    """Constants found from a pressure curve. Trust them only if `converged` is true."""

    constants: dict[str, Any]
    standard_errors: dict[str, Any]
    rms: float  # of the residuals, in the unit of the pressure
    converged: bool
    reason: str
    warnings: tuple[str, ...]
    problem: Problem = field(repr=False)  # with those constants
    data: dict[str, Array] = field(repr=False)  # the points used: pressure, and radius or volume
    residuals: Array = field(repr=False)  # their pressures, less the model's
    units: dict[str, str] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """As -cav_output writes it. A number that is not finite becomes None."""

        def plain(value: Any) -> Any:
            if isinstance(value, list):
                return [plain(each) for each in value]
            return value if math.isfinite(value) else None

        return {
            "format_version": FIT_FORMAT,
            **{"converged": self.converged, "reason": self.reason},
            "constants": {name: plain(value) for name, value in self.constants.items()},
            "standard_errors": {name: plain(value) for name, value in self.standard_errors.items()},
            **{"rms": plain(self.rms), "points": len(self.residuals), "units": self.units},
            **{"warnings": list(self.warnings), "inputs": describe_problem(self.problem)},
        }
