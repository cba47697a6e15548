"""The physics of one cavitation problem."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.errors import ParameterError, require_number
from petsccav.model.boundary import Boundary, BoundaryCurve, Frame, Stretch, boundary_from_record
from petsccav.model.curves import Curve
from petsccav.model.materials import PowerLaw, StoredEnergy, as_material, material_from_record

_OVAL, _PAPER_MATERIAL = Stretch(2.4, 2.0), PowerLaw()


@dataclass(frozen=True, init=False)
class Problem:
    """The ring eps < |x| < gamma, free on the inside, with its outer boundary moved as given.

    A bare function is accepted for `boundary` (see BoundaryCurve) and `material` (see Material).
    """

    eps: float
    gamma: float
    boundary: Boundary
    material: StoredEnergy

    def __init__(
        self,
        eps: float = 1e-4,
        gamma: float = 1.0,
        boundary: Boundary | Callable[[float], Any] = _OVAL,
        material: StoredEnergy | Callable[[Any, Any], Any] = _PAPER_MATERIAL,
    ) -> None:
        eps, gamma = require_number("eps", eps), require_number("gamma", gamma)
        if not 1e-100 < gamma < 1e100:
            raise ParameterError("gamma", f"must lie between 1e-100 and 1e100, not {gamma:g}")
        if eps >= gamma:
            raise ParameterError("eps", f"must be less than gamma = {gamma:g}, not {eps:g}")
        if not isinstance(boundary, Boundary):
            if not callable(boundary) or isinstance(boundary, type):
                raise ParameterError(
                    "boundary", f"must be a Stretch, a Matrix or a function, not {boundary!r}"
                )
            boundary = BoundaryCurve(boundary)
        vars(self).update(eps=eps, gamma=gamma, boundary=boundary, material=as_material(material))


class UnitProblem(NamedTuple):
    """A problem scaled to gamma = 1 and freed of rigid motions: what the solvers see."""

    eps: float
    curve: Curve
    symmetry: str
    material: StoredEnergy

    def blended(self, goal: "UnitProblem", share: float) -> "UnitProblem":
        """The goal, with a load and a hole that are only this share of the way there."""
        eps = self.eps * (goal.eps / self.eps) ** share
        return goal._replace(eps=eps, curve=self.curve.blended(goal.curve, share))

    def rounded(self) -> "UnitProblem":
        """With a round boundary of the same area."""
        radius = math.sqrt(self.curve.area() / math.pi)
        return self._replace(curve=Curve(np.array([0, 0, radius], complex)))

    def coordinates(self) -> Array:
        """Numbers that move along a line when one parameter is swept."""
        described, middle = self.material.describe().values(), self.curve.degree
        ellipse = self.curve.series[[middle - 1, middle + 1]].real
        constants = [value for value in described if isinstance(value, float)]
        return np.array([math.log(self.eps), *ellipse, *constants])


def reduce_problem(problem: Problem) -> tuple[UnitProblem, Frame]:
    curve, symmetry, frame = problem.boundary.reduced(problem.gamma)
    return UnitProblem(problem.eps / problem.gamma, curve, symmetry, problem.material), frame


def describe_problem(problem: Problem) -> dict[str, Any]:
    return {
        "eps": problem.eps,
        "gamma": problem.gamma,
        "boundary": problem.boundary.describe(),
        "material": problem.material.describe(),
    }


def problem_from_record(record: dict[str, Any], material_label: str | None = None) -> Problem:
    return Problem(
        record["eps"],
        record["gamma"],
        boundary_from_record(record["boundary"]),
        material_from_record(record["material"], material_label),
    )
