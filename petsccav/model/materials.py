"""Isotropic stored energies W(I1, J) in the plane, with I1 = |F|^2 and J = det F."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

from petsccav.errors import ParameterError, require_number


class Derivatives(NamedTuple):
    """W and its partial derivatives, each an array or a constant."""

    W: Any
    I: Any  # noqa: E741
    J: Any
    II: Any
    IJ: Any
    JJ: Any


class StoredEnergy:
    """What the solvers need of a material."""

    name: ClassVar[str]

    @property
    def label(self) -> str:
        """What results call it."""
        return str(vars(self).get("_label", self.name))

    def derivatives(self, I1: Any, J: Any) -> Derivatives:
        """W with its first and second derivatives in the invariants."""
        raise NotImplementedError

    def describe(self) -> dict[str, Any]:
        """The material as plain data, as results and saved solutions record it."""
        constants = {item.name: getattr(self, item.name) for item in fields(self)}  # type: ignore[arg-type]
        return {"name": self.name, **constants}


def _require_positive_constants(material: StoredEnergy, *names: str) -> None:
    for name in names:
        object.__setattr__(material, name, require_number(name, getattr(material, name)))


class Material(StoredEnergy):
    """A material from a function W(I1, J), written with arithmetic and SymPy's functions.

    The function is called once, on symbols, and differentiated exactly.
    """

    name = "formula"

    def __init__(self, energy: Callable[[Any, Any], Any]) -> None:
        from petsccav.model.formula import Formula  # SymPy is slow to import

        self._formula = Formula(energy)
        name = getattr(energy, "__name__", "")
        self._label = name if name.isidentifier() else self.name

    def derivatives(self, I1: Any, J: Any) -> Derivatives:
        return Derivatives(*self._formula.derivatives(I1, J))

    def describe(self) -> dict[str, Any]:
        return {"name": self.name, "W": self._formula.tree}

    def __reduce__(self) -> Any:
        return material_from_record, (self.describe(), self.label)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Material) and self.describe() == other.describe()

    def __hash__(self) -> int:
        return hash(repr(self._formula.tree))

    def __repr__(self) -> str:
        return f"Material({self._formula.expression})"


@dataclass(frozen=True)
class PowerLaw(StoredEnergy):
    """W = kappa |F|^p + h(J), by default with Wei and Li's h = 2^(-1/4) ((J - 1)^2 / 2 + 1 / J).

    Another h is a function of J, written as for `Material`.
    """

    name = "power-law"
    p: float = 1.5
    kappa: float = 2 / 3
    h: Callable[[Any], Any] | None = field(default=None, compare=False)
    _volumetric: Material | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", require_number("p", self.p, above=1))
        _require_positive_constants(self, "kappa")
        h = self.h
        if h is not None:
            object.__setattr__(self, "_volumetric", Material(lambda I1, J: h(J)))

    def derivatives(self, I1: Any, J: Any) -> Derivatives:
        half = self.p / 2
        shear = self.kappa * I1**half
        slope = half * shear / I1
        if self._volumetric is None:
            scale, inverse = 2**-0.25, 1 / J
            h = scale * (0.5 * (J - 1) ** 2 + inverse)
            dh = scale * (J - 1 - inverse * inverse)
            ddh = scale * (1 + 2 * inverse * inverse * inverse)
        else:
            h, _, dh, _, _, ddh = self._volumetric.derivatives(I1, J)
        return Derivatives(shear + h, slope, dh, (half - 1) * slope / I1, 0.0, ddh)

    def __reduce__(self) -> Any:
        return material_from_record, (self.describe(), self.label)

    def describe(self) -> dict[str, Any]:
        record = {"name": self.name, "p": self.p, "kappa": self.kappa}
        if self._volumetric is not None:
            record["h"] = self._volumetric.describe()["W"]
        return record


@dataclass(frozen=True)
class NeoHookean(StoredEnergy):
    """W = mu (I1 - 2) / 2 - mu log J + lame (J - 1)^2 / 2."""

    name = "neo-hookean"
    mu: float = 1.0
    lame: float = 1.0

    def __post_init__(self) -> None:
        _require_positive_constants(self, "mu", "lame")

    def derivatives(self, I1: Any, J: Any) -> Derivatives:
        h, dh, ddh = _logarithmic_barrier(J, self.mu, self.lame)
        return Derivatives(self.mu * (I1 - 2) / 2 + h, self.mu / 2, dh, 0.0, 0.0, ddh)


@dataclass(frozen=True)
class Varga(StoredEnergy):
    """W = 2 mu (l1 + l2 - 2 - log J) + lame (J - 1)^2 / 2, where l1 + l2 = sqrt(I1 + 2 J)."""

    name = "varga"
    mu: float = 1.0
    lame: float = 1.0

    def __post_init__(self) -> None:
        _require_positive_constants(self, "mu", "lame")

    def derivatives(self, I1: Any, J: Any) -> Derivatives:
        h, dh, ddh = _logarithmic_barrier(J, 2 * self.mu, self.lame)
        total = np.sqrt(I1 + 2 * J)
        slope = self.mu / total
        bend = -slope / (2 * total * total)
        W = 2 * self.mu * (total - 2) + h
        return Derivatives(W, slope, 2 * slope + dh, bend, 2 * bend, 4 * bend + ddh)


def _logarithmic_barrier(J: Any, mu: float, lame: float) -> tuple[Any, Any, Any]:
    return lame * (J - 1) ** 2 / 2 - mu * np.log(J), lame * (J - 1) - mu / J, lame + mu / J**2


BUILT_IN: dict[str, Callable[..., StoredEnergy]] = {
    kind.name: kind for kind in (PowerLaw, NeoHookean, Varga)
}


def as_material(material: object) -> StoredEnergy:
    """Accept a material, or a bare function W(I1, J)."""
    if callable(material) and not isinstance(material, type):
        material = Material(material)
    if isinstance(material, StoredEnergy):
        with np.errstate(all="ignore"):
            if np.all(material.derivatives(np.array([2.0, 3.0]), np.ones(2)).I == 0):
                raise ParameterError("material", "must depend on I1: without shear it is a fluid")
        return material
    raise ParameterError(
        "material",
        f"must be a material such as PowerLaw() or a function W(I1, J), not {material!r}",
    )


def labelled(material: StoredEnergy, label: str) -> StoredEnergy:
    """The same material under a user's name for it."""
    twin = object.__new__(type(material))
    vars(twin).update(vars(material), _label=label)
    return twin


def material_from_record(record: dict[str, Any], label: str | None = None) -> StoredEnergy:
    """The inverse of `describe`."""
    if label is not None:
        return labelled(material_from_record(record), label)
    constants = {key: value for key, value in record.items() if key != "name"}
    if "W" in constants or "h" in constants:
        from petsccav.model.formula import expression_from_tree

        if "W" in constants:
            return Material(lambda I1, J: expression_from_tree(record["W"]))
        constants["h"] = lambda J: expression_from_tree(record["h"])
    return BUILT_IN[record["name"]](**constants)


def material_warnings(material: StoredEnergy) -> list[str]:
    """What a user should know before trusting this material."""
    warnings = []
    with np.errstate(all="ignore"):
        rest = material.derivatives(np.float64(2), np.float64(1))
        crushed = material.derivatives(np.full(3, 2.0), np.array([1e-10, 1e-20, 1e-30])).W
        first_rise, second_rise = np.diff(np.broadcast_to(crushed, 3))
    stress = 2 * rest.I + rest.J
    if not abs(stress) <= 1e-6 * (abs(2 * rest.I) + abs(rest.J)):
        warnings.append(
            f"the material is not stress-free at rest: its stress there is {stress:.3g}"
        )
    # A bounded W levels off as J falls; even a logarithm keeps rising by equal steps.
    if not (np.isposinf(crushed).any() or second_rise > 0.5 * first_rise > 0):
        warnings.append("the material has no barrier at det F = 0: W stays finite as it is crushed")
    return warnings
