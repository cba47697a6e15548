"""What the built-in materials share: named constants, and for rubbers a volumetric part."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import ClassVar

import numpy as np
from symengine import log

from petsccav.arrays import Record
from petsccav.errors import ParameterError, require_number
from petsccav.kernels import Expression
from petsccav.model.materials.compiled import Formula, Invariants, moduli_at_rest, stress_at_rest
from petsccav.model.materials.stored_energy import AnyMaterial, StoredEnergy

COMPRESSIBILITIES = ("lame", "poisson", "bulk")  # three ways to state one constant
_DEFAULT_LAME = 1.0


@dataclass(frozen=True)
class _BuiltInFormula:
    kind: type["BuiltIn"]
    lengths: tuple[tuple[str, int | None], ...]  # of each constant; None for a single number

    def __call__(self, strain: Invariants, constants: Sequence[Expression]) -> Expression:
        symbols = iter(constants)
        named = {
            name: next(symbols) if length is None else [next(symbols) for _ in range(length)]
            for name, length in self.lengths
        }
        return self.kind.whole_energy(strain, **named)


class BuiltIn(StoredEnergy):
    """A dataclass of constants. They must be positive, but for those named in `any_sign`."""

    any_sign: ClassVar[tuple[str, ...]] = ()
    energy: ClassVar[Callable[..., Expression]]

    @classmethod
    def whole_energy(cls, strain: Invariants, **constants: Expression) -> Expression:
        return cls.energy(strain, **constants)

    @classmethod
    def constant_names(cls) -> list[str]:
        listed = sorted(fields(cls), key=lambda item: item.kw_only is True)  # type: ignore[arg-type]
        return [item.name for item in listed if item.init and item.name != "h"]

    def __post_init__(self) -> None:
        self._check_constants()

    def _check_constants(self) -> None:
        self._store_as_floats(self.constants)

    def _store_as_floats(self, constants: Mapping[str, object]) -> None:
        """Raises if one is not a number of a sign that it may have."""
        for name, value in constants.items():
            least = -math.inf if name in self.any_sign else 0
            object.__setattr__(self, name, require_number(name, value, least))

    @property
    def constants(self) -> Record:
        return {name: getattr(self, name) for name in self.constant_names()}

    def with_constants(self: AnyMaterial, **constants: object) -> AnyMaterial:
        return replace(self, **constants).labelled(self.label)  # type: ignore[type-var]

    @property
    def has_3d_form(self) -> bool:
        return type(self).derivatives is StoredEnergy.derivatives  # a subclass's are of the plane

    def _energy_arguments(self) -> Record:
        return self.constants

    def _formula(self, dim: int) -> tuple[Formula, Sequence[float]]:
        constants = self._energy_arguments()
        lengths = tuple((k, len(v) if isinstance(v, tuple) else None) for k, v in constants.items())
        return _BuiltInFormula(type(self), lengths), np.hstack(list(constants.values())).tolist()

    def describe(self) -> Record:
        listed = {k: list(v) if isinstance(v, tuple) else v for k, v in self.constants.items()}
        return {"name": self.name, **listed}


@dataclass(frozen=True)
class Rubber(BuiltIn):
    """An energy for J = 1, to which lame (J - 1)^2 / 2 and a multiple of log J are added.

    Poisson's ratio or the bulk modulus may be given in place of `lame`. That one is then among the
    `constants`, and stays as it is when another is varied.
    """

    poisson: float | None = field(default=None, kw_only=True, repr=False)
    bulk: float | None = field(default=None, kw_only=True, repr=False)

    @classmethod
    def whole_energy(cls, strain: Invariants, **constants: Expression) -> Expression:
        lame = constants.pop("lame")
        stress = stress_at_rest(lambda pulled: cls.energy(pulled, **constants))
        return (
            cls.energy(strain, **constants)
            - stress * log(strain.J)  # which leaves no stress at rest
            + lame * (strain.J - 1) ** 2 / 2
        )

    def __post_init__(self) -> None:
        given = [name for name in COMPRESSIBILITIES if getattr(self, name) is not None]
        if len(given) > 1:
            raise ParameterError(given[1], f"takes the place of {given[0]}; give only one")
        object.__setattr__(self, "_stated_by", given[0] if given else None)
        if not given:
            object.__setattr__(self, "lame", _DEFAULT_LAME)
        for name in given:
            least = -1 if name == "poisson" else 0
            object.__setattr__(self, name, require_number(name, getattr(self, name), least))
        super().__post_init__()
        if given not in ([], ["lame"]):
            object.__setattr__(self, "lame", self._lame_for(given[0]))

    def _check_constants(self) -> None:
        self._store_as_floats(self._shear_constants())

    def _shear_constants(self) -> Record:
        names = (name for name in self.constant_names() if name not in COMPRESSIBILITIES)
        return {name: getattr(self, name) for name in names}

    def _lame_for(self, name: str) -> float:
        """The rest of the energy has a bulk modulus of its own, to which `lame` adds."""
        constants = self._shear_constants()
        wanted = getattr(self, name)
        own = moduli_at_rest(lambda strain: self.whole_energy(strain, lame=0, **constants))
        if name == "bulk":
            bulk, least = wanted, own.bulk
        elif wanted < 0.5:
            bulk, least = 2 * own.shear * (1 + wanted) / (3 * (1 - 2 * wanted)), own.poisson
        else:
            raise ParameterError(name, "must be below 0.5; for 0.5, make the body incompressible")
        if not bulk > own.bulk + 1e-12 * own.shear:
            raise ParameterError(
                name, f"must be above {round(least, 12) + 0:.6g} for this material, not {wanted:g}"
            )
        return bulk - own.bulk

    @property
    def has_default_lame(self) -> bool:
        return getattr(self, "_stated_by", "lame") is None

    @property
    def constants(self) -> Record:
        name = getattr(self, "_stated_by", None) or "lame"
        return self._shear_constants() | {name: getattr(self, name)}

    @property
    def alternative_constants(self) -> tuple[str, ...]:
        return tuple(name for name in COMPRESSIBILITIES if name not in self.constants)

    def with_constants(self, **constants: object) -> "Rubber":
        stated = dict.fromkeys(COMPRESSIBILITIES)
        if not (self.has_default_lame or constants.keys() & stated):
            stated |= self.constants
        return super().with_constants(**stated | constants)

    def _energy_arguments(self) -> Record:
        return self._shear_constants() | {"lame": self.lame}  # type: ignore[attr-defined]
