"""What `fit` returns."""

import math
from dataclasses import dataclass, field

from petsccav.arrays import Array, Record
from petsccav.model.materials.families import BuiltIn
from petsccav.model.problem import Problem, describe_problem
from petsccav.model.surface import SURFACE_LOADS

FIT_FORMAT = 1
Constants = dict[str, float | list[float]]


@dataclass(frozen=True, eq=False)
class Fit:
    """Constants found from a pressure curve. Trust them only if `converged` is true."""

    constants: Constants
    standard_errors: Constants
    rms: float  # of the residuals, in the unit of the pressure
    converged: bool
    reason: str
    warnings: tuple[str, ...]
    problem: Problem = field(repr=False)  # with those constants
    data: dict[str, Array] = field(repr=False)  # the points used: pressure, and the size by name
    residuals: Array = field(repr=False)  # their pressures, less the model's and any offset
    units: dict[str, str] = field(repr=False)  # of pressure, length and the size, where known
    volume_values: str | None = field(default=None, repr=False)  # total or injected, for volumes

    def to_dict(self) -> Record:
        """As -cav_output writes it. A number that is not finite becomes None."""

        def plain(value: float | list[float]) -> object:
            if isinstance(value, list):
                return [plain(each) for each in value]
            return value if math.isfinite(value) else None

        return {
            "format_version": FIT_FORMAT,
            "converged": self.converged,
            "reason": self.reason,
            "constants": {name: plain(value) for name, value in self.constants.items()},
            "standard_errors": {name: plain(value) for name, value in self.standard_errors.items()},
            "rms": plain(self.rms),
            "points": len(self.residuals),
            "units": self.units,
            "volume_values": self.volume_values,
            "warnings": list(self.warnings),
            "inputs": describe_problem(self.problem),
        }


def size_in_words(fit: Fit) -> str:
    """What the pressure was measured against."""
    _, quantity = fit.data
    if fit.volume_values == "injected":
        return f"injected {quantity}"
    if quantity == "area" and fit.problem.dim == 3:
        return "projected area of the cavity"
    return f"cavity {quantity}"


def unit_of_constant(fit: Fit, name: str) -> str:
    """Nothing if it has none, or if that is not known, as for most of a user's constants."""
    material = fit.problem.material
    pressure, length = fit.units.get("pressure", ""), fit.units.get("length", "")
    if name in material.constants:
        is_stress = name in material.stiffnesses if isinstance(material, BuiltIn) else name == "mu"
        return pressure if is_stress else ""
    if name in SURFACE_LOADS:
        return f"{pressure} {length}" if pressure and length else ""
    return length if name in ("eps", "gamma") else pressure
