"""The constants that a fit varies, as numbers of size 1 for least squares."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from petsccav.arrays import Array, Record
from petsccav.errors import ParameterError
from petsccav.files.text import suggestion
from petsccav.model.materials.families import COMPRESSIBILITIES, BuiltIn, Rubber
from petsccav.model.problem import Problem
from petsccav.model.surface import SURFACE_LOADS
from petsccav.results.fit_result import Constants

_OF_THE_PROBLEM = ("eps", "gamma", *SURFACE_LOADS)
_LINEAR_WITHIN = 0.1  # of a signed constant's size: it crosses zero in a few steps


def checked_names(problem: Problem, names: str | Sequence[str]) -> list[str]:
    """As the model spells them."""
    material = problem.material
    known = [*material.constants, *material.alternative_constants, *_OF_THE_PROBLEM, "offset"]
    spelt = {name.lower(): name for name in reversed(known)}
    listed = [str(each).strip() for each in (names.split(",") if isinstance(names, str) else names)]
    for name in listed:
        if name.lower() not in spelt:
            hint = suggestion(name, known) or f"; it has {', '.join(known)}"
            raise ParameterError("fit", f"names {name!r}, which this model does not have{hint}")
    if not listed:
        raise ParameterError("fit", "must name at least one constant, such as mu,eps")
    chosen = list(dict.fromkeys(spelt[name.lower()] for name in listed))
    if "gamma" in chosen and problem.has_faces:
        raise ParameterError("fit", f"names gamma, whose place the {problem.region.name} takes")
    # A user's constants mean what their author likes, but for lame.
    volumetric = COMPRESSIBILITIES if isinstance(material, Rubber) else ("lame",)
    stated = [name for name in chosen if name in volumetric]
    if stated and problem.incompressible:
        raise ParameterError(
            "fit", f"names {stated[0]}, which does nothing in an incompressible material"
        )
    if len(stated) > 1:
        raise ParameterError(
            "fit", f"names {stated[0]} and {stated[1]}, which state one constant; fit only one"
        )
    return chosen


def stated_by(problem: Problem, names: Sequence[str]) -> Problem:
    """The same problem, with its compressibility in the terms that are to be fitted."""
    material = problem.material
    moduli = problem.response.moduli
    for name in names:
        if name in material.alternative_constants:
            value = getattr(material if name == "lame" else moduli, name)
            return replace(problem, material=material.with_constants(**{name: value}))
    return problem


def with_defect(problem: Problem, eps: float, **changes: object) -> Problem:
    """With this radius for its one void, also where a table states that."""
    own: Record = {"eps": eps, "voids": [replace(each, radius=eps) for each in problem.voids]}
    own |= changes
    return replace(problem, **own)


def fits_offset(problem: Problem, names: Sequence[str]) -> bool:
    """A user's material may have a constant of that name, which then keeps it."""
    return "offset" in names and "offset" not in problem.material.constants


@dataclass(frozen=True)
class _OneSided:
    """A constant that never reaches its limit. x is the log of its distance from that."""

    first: float
    limit: float = 0.0
    least = -math.inf  # of x

    def value(self, x: float) -> float:
        return self.limit + self.slope(x)

    def slope(self, x: float) -> float:
        return (self.first - self.limit) * np.exp(x)


@dataclass(frozen=True)
class _Signed:
    """A constant of either sign: linear in x within `width` of zero, and exponential beyond."""

    first: float
    width: float
    least: float = -math.inf

    def value(self, x: float) -> float:
        return self.width * np.sinh(math.asinh(self.first / self.width) + x)

    def slope(self, x: float) -> float:
        return np.hypot(self.width, self.value(x))


def _coordinate(start: Problem, name: str, first: float) -> _OneSided | _Signed:
    material = start.material
    modulus = start.response.shear_modulus
    if name in ("eps", "gamma"):
        return _OneSided(first)
    if name in SURFACE_LOADS:
        width = _LINEAR_WITHIN * max(first, modulus * start.eps)
        # SciPy must start strictly within the bound.
        return _Signed(first, width, least=-math.asinh(first / width) - 1e-14)
    # Only a built-in material says which of its constants must be positive.
    if isinstance(material, BuiltIn) and name in material.constants:
        if name == "poisson":
            return _OneSided(first, limit=0.5)
        if name not in ("mu_i", "alpha_i", *material.any_sign):
            return _OneSided(first)
    if name in material.stiffnesses or name not in material.constants:  # the latter is the offset
        return _Signed(first, _LINEAR_WITHIN * max(abs(first), modulus))
    return _Signed(first, _LINEAR_WITHIN * (abs(first) or 1.0))


class Unknowns:
    """x is zero at the start. A constant that is a list has an entry for each of its numbers."""

    def __init__(self, start: Problem, names: Sequence[str], offset: float = 0.0) -> None:
        self._start = start
        self.has_offset = fits_offset(start, names)
        given = {name: getattr(start, name) for name in _OF_THE_PROBLEM} | {"offset": offset}
        given |= start.material.constants
        self._shapes = {name: np.shape(given[name]) for name in names}
        self.labels: list[str] = []
        self._coordinates: list[_OneSided | _Signed] = []
        for name, shape in self._shapes.items():
            for index, first in enumerate(np.ravel(given[name]).tolist()):
                self.labels.append(f"{name}[{index}]" if shape else name)
                self._coordinates.append(_coordinate(start, name, first))
        self.least = np.array([each.least for each in self._coordinates])

    def values(self, x: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.array([each.value(at) for each, at in zip(self._coordinates, x, strict=True)])

    def slopes(self, x: Array) -> Array:
        return np.array([each.slope(at) for each, at in zip(self._coordinates, x, strict=True)])

    def by_name(self, values: Array) -> Constants:
        ends = np.cumsum([math.prod(shape) for shape in self._shapes.values()])
        parts = zip(self._shapes.items(), np.split(values, ends[:-1]), strict=True)
        return {name: part.reshape(shape).tolist() for (name, shape), part in parts}

    def offset(self, x: Array) -> float:
        return float(self.values(x)[self.labels.index("offset")]) if self.has_offset else 0.0

    def of_the_problem(self, x: Array) -> Constants:
        """All but the offset, which needs no solve."""
        constants = self.by_name(self.values(x))
        if self.has_offset:
            del constants["offset"]
        return constants

    def problem(self, x: Array) -> Problem:
        constants = self.of_the_problem(x)
        values = dict(zip(self.labels, self.values(x).tolist(), strict=True))
        own = {name: values[name] for name in _OF_THE_PROBLEM if name in constants}
        of_material = {name: value for name, value in constants.items() if name not in own}
        start = self._start
        material = start.material.with_constants(**of_material) if of_material else start.material
        own = {name: max(value, 0.0) for name, value in own.items()}  # rounding may pass a bound
        eps = own.pop("eps", start.eps)
        return with_defect(start, eps, material=material, **own)
