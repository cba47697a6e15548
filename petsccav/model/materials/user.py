"""A material from a user's function."""

import inspect
import numbers
from collections.abc import Callable, Sequence

import numpy as np
import symengine as se

from petsccav.arrays import Record
from petsccav.errors import ParameterError
from petsccav.kernels import Expression
from petsccav.model.materials.compiled import Formula, Invariants
from petsccav.model.materials.stored_energy import StoredEnergy
from petsccav.model.materials.trees import NAMES, as_formula, has_root, in_words, names_in

EnergyFunction = Callable[..., Expression]  # of invariants, and then of its constants


def _arguments(energy: EnergyFunction) -> tuple[list[str], Record]:
    """The invariants that the function takes, and its further arguments with their defaults."""
    try:
        parameters = list(inspect.signature(energy).parameters.values())
    except (TypeError, ValueError):
        parameters = []
    names = [parameter.name for parameter in parameters[:3]]
    if sorted(names) not in (["I1", "I2", "J"], ["l1", "l2", "l3"]):
        names = names[:2] if names[:2] in (["I1", "I2"], ["l1", "l2"]) else ["I1", "J"]
    named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    rest = [
        each for index, each in enumerate(parameters) if each.kind in named and index >= len(names)
    ]
    return names, {parameter.name: parameter.default for parameter in rest}


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def constants_of(energy: EnergyFunction) -> list[str]:
    """The further arguments that are numbers, or have no default."""
    further = _arguments(energy)[1].items()
    return [
        name for name, value in further if _is_number(value) or value is inspect.Parameter.empty
    ]


class Material(StoredEnergy):
    """A material of your own, from its stored energy.

    Args:
        energy: A function W(I1, J), W(I1, I2, J) or W(l1, l2, l3). Those names say what the
            arguments are, and any further ones are constants. Write it with arithmetic and
            SymPy's functions, for it is called on symbols and differentiated exactly.
        **constants: Values for the constants, in place of the function's defaults.

    Example:
        >>> from sympy import log
        >>> def rubber(I1, I2, J, mu=1.0):
        ...     return mu * (I1 - 3) / 2 - mu * log(J) + (J - 1) ** 2 / 2
        >>> problem = petsccav.Problem(material=petsccav.Material(rubber, mu=2.0))
    """

    name = "formula"
    stiffnesses = ("mu", "lame", "kappa", "c10", "c01", "G", "E", "K")

    def __init__(self, energy: EnergyFunction, **constants: float) -> None:
        from petsccav.model.materials.tracing import traced  # SymPy is slow to import

        names, defaults = _arguments(energy)
        known = constants_of(energy)
        for name in constants.keys() - set(known):
            raise ParameterError(name, "is not a constant of this material")
        values: Record = {name: constants.get(name, defaults[name]) for name in known}
        for name, value in values.items():
            if value is inspect.Parameter.empty:
                raise ParameterError(name, "must be given: the material has no default for it")
            if not (_is_number(value) and np.isfinite(float(value))):
                raise ParameterError(name, f"must be a finite number, not {value!r}")
        self._function: EnergyFunction | None = energy
        self._tree = traced(energy, names, values)
        self._spatial = "I2" in names
        self._constants = {name: float(value) for name, value in values.items()}
        label = getattr(energy, "__name__", "")
        self._label = label if label.isidentifier() else self.name

    @classmethod
    def from_record(cls, record: Record) -> "Material":
        material = cls.__new__(cls)
        names_in(record["W"])
        material._function = None
        material._tree = record["W"]
        material._spatial = bool(record.get("spatial", False))
        material._constants = {name: float(x) for name, x in record.get("constants", {}).items()}
        return material

    def describe(self) -> Record:
        record: Record = {"name": self.name, "W": self._tree}
        if self._spatial:
            record["spatial"] = True
        if self._constants:
            record["constants"] = self.constants
        return record

    def _formula(self, dim: int) -> tuple[Formula, Sequence[float]]:
        tree = self._tree
        if dim == 2 and not self._spatial and has_root(tree):
            from petsccav.model.materials.tracing import in_stretches

            tree = in_stretches(tree)
        return as_formula(tree, self._spatial)

    @property
    def constants(self) -> Record:
        return dict(self._constants)

    @property
    def has_3d_form(self) -> bool:
        return self._spatial or "l3" in names_in(self._tree)

    def with_constants(self, **constants: object) -> "Material":
        if self._function is None:
            raise ParameterError("material", "was loaded without its function, so it cannot vary")
        varied: Record = self._constants | constants
        return Material(self._function, **varied).labelled(self.label)

    def require_isotropic(self, dim: int) -> None:
        """A function of the principal stretches must not tell them apart."""
        if not names_in(self._tree) & set(NAMES[3:]):
            return
        formula, numbers = self._formula(3)
        sample = (1.02, 0.97, 1.05)
        orders = [(0, 1, 2), (1, 0, 2), (2, 1, 0)][:dim]
        strains = [Invariants(0, 0, 0, 0, tuple(sample[i] for i in order), 0) for order in orders]  # type: ignore[arg-type]
        energies = [complex(formula(strain, [se.Float(x) for x in numbers])) for strain in strains]
        if not np.allclose(energies, energies[0], rtol=1e-9, atol=0):
            listed = "l1 and l2" if dim == 2 else "l1, l2 and l3"
            raise ParameterError("material", f"must be symmetric in {listed}, to be isotropic")

    def __eq__(self, other: object) -> bool:
        mine = self._tree, self._spatial
        return isinstance(other, Material) and mine == (other._tree, other._spatial)

    def __hash__(self) -> int:
        return hash(repr(self._tree))

    def __repr__(self) -> str:
        return f"Material({in_words(self._tree)})"
