"""A problem scaled to gamma = 1 and freed of rigid motions: what the solvers see.

Its volumes are in units of the unit ball's, so the defect has eps^dim.
"""

import math
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.errors import InputError, ParameterError
from petsccav.model.boundary import Frame, Reduced
from petsccav.model.curves import Curve
from petsccav.model.problem import Problem
from petsccav.model.response import Response
from petsccav.model.voids import AT_REST, Body, Loads


class UnitProblem(NamedTuple):
    eps: float
    curve: Curve  # the deformed outer boundary, or its meridian; the circle if it is not held
    symmetry: str
    response: Response
    pressure: float = 0.0
    tension: float = 0.0
    dead_load: tuple[float, float] | None = None  # (0, 0) if free, and None if the curve holds
    cavity: float | None = None  # its volume, where a control or incompressibility fixes that
    load_factor: float = 1.0  # by which the stretch or the dead load differs from the one given
    body: Body | None = None  # with several voids, eps is the largest radius
    loads: Loads | None = None

    @property
    def dim(self) -> int:
        return self.response.dim

    @property
    def clamped(self) -> bool:
        return self.dead_load is None

    @property
    def solid(self) -> float:
        """The reference volume of the material."""
        return -math.expm1(self.dim * math.log(self.eps))

    @property
    def enclosed(self) -> float:
        """The volume within the curve."""
        area = self.curve.area() / math.pi
        return area if self.dim == 2 else area * abs(self.curve.sample(4)[1])

    @property
    def finds_pressure(self) -> bool:
        return self.cavity is not None and not (self.clamped and self.response.incompressible)

    @property
    def has_branches(self) -> bool:
        """Whether it may have several stable states, or none."""
        loaded = self.pressure or self.tension or any(self.dead_load or ())
        return self.cavity is None and bool(loaded)

    def scaled(self, factor: float) -> "UnitProblem":
        """With the stretch or the dead load multiplied."""
        scaled = self._replace(load_factor=self.load_factor * factor)
        if self.dead_load is None:
            return scaled._replace(curve=self.curve.moved(0, factor))
        return scaled._replace(dead_load=(factor * self.dead_load[0], factor * self.dead_load[1]))

    def _consistent(self) -> "UnitProblem":
        """With a boundary that leaves the cavity its volume, if the material cannot."""
        if self.cavity is None or self.finds_pressure:
            return self
        return self.scaled(((self.cavity + self.solid) / self.enclosed) ** (1 / self.dim))

    def blended(self, goal: "UnitProblem", share: float) -> "UnitProblem":
        """The goal, with loads and a hole that are only this share of the way there."""

        def between(mine: float | None, theirs: float) -> float:
            return theirs if mine is None else mine * (theirs / mine) ** share

        loads = [
            (each.pressure, each.tension / each.eps, *(each.dead_load or (0, 0)))
            for each in (self, goal)
        ]
        pressure, tension, s1, s2 = np.average(loads, axis=0, weights=(1 - share, share)).tolist()
        eps = between(self.eps, goal.eps)
        return goal._replace(
            eps=eps,
            curve=self.curve.blended(goal.curve, share),
            pressure=pressure,
            tension=tension * eps,
            dead_load=goal.dead_load and (s1, s2),
            cavity=goal.cavity and between(self.cavity, goal.cavity),
        )._consistent()

    def with_hole(self, eps: float) -> "UnitProblem":
        """With another defect. A cavity that is held grows with it for as long as there is room."""
        growth, cavity = eps / self.eps, self.cavity
        if cavity is not None:
            room = (
                self.enclosed / 10
                if self.finds_pressure and self.clamped
                else max(0.1, eps**self.dim)
            )
            cavity = min(cavity * growth**self.dim, max(cavity, room))
        return self._replace(eps=eps, tension=self.tension * growth, cavity=cavity)._consistent()

    def rounded(self) -> "UnitProblem":
        """With a round load of the same size."""
        if self.dead_load is None:
            return self._replace(curve=AT_REST.moved(0, self.enclosed ** (1 / self.dim)))
        mean = (self.dead_load[0] + (self.dim - 1) * self.dead_load[1]) / self.dim
        return self._replace(dead_load=(mean, mean))

    def coordinates(self) -> Array:
        """Numbers that move along a line when one parameter is swept."""
        middle, modulus = self.curve.degree, self.response.shear_modulus
        ellipse = self.curve.series[[middle - 1, middle + 1]].real
        constants = np.hstack([[], *self.response.material.constants.values()])
        loads = np.divide(
            [self.pressure, self.tension / self.eps, *(self.dead_load or ())], modulus
        )
        held = math.log(self.cavity / self.eps**self.dim) / 10 if self.finds_pressure else 0  # type: ignore[operator]
        return np.array([math.log(self.eps), *ellipse, *constants, *loads, held])


def _with_voids(problem: Problem) -> tuple[UnitProblem, Frame]:
    """The voids stay in the user's axes, so only the rigid motion of the whole is taken out."""
    gamma, voids, curve, frame = problem.gamma, problem.all_voids, None, Frame()
    body = Body.of(voids, gamma, problem.box)
    if problem.boundary is not None:
        curve, _, (turn, deformed, shift) = problem.boundary.reduced(gamma)
        curve = Curve(curve.series * np.exp(1j * turn * (1 - curve.wavenumbers)))
        frame = Frame(0.0, deformed - turn, shift)
        if (
            problem.incompressible
            and not body.void_area + body.area * problem.boundary.dilatation(gamma, 2) > 0
        ):
            raise InputError(
                "the boundary leaves the cavities no area: it encloses no more than the "
                "incompressible material takes up"
            )
    own = (voids[row].pressure for row in body.rows)
    pressures = np.array([problem.pressure if each is None else each for each in own])
    loads = Loads(curve, pressures, problem.tension / gamma)
    unit = UnitProblem(max(body.radii), curve or AT_REST, "none", problem.response)
    free = None if curve else (0.0, 0.0)
    return unit._replace(tension=loads.tension, dead_load=free, body=body, loads=loads), frame


def reduce_problem(problem: Problem) -> tuple[UnitProblem, Frame]:
    """Where the stretch or the dead load is sought, it is left as given if it can be."""
    if problem.all_voids:
        return _with_voids(problem)
    gamma, boundary = problem.gamma, problem.boundary
    dead_load = None if boundary else problem.dead_load or (0.0, 0.0)
    if boundary is not None:
        curve, symmetry, frame = boundary.reduced(gamma)
    else:
        curve, symmetry, frame = Reduced(
            AT_REST, "mirror" if len({*(dead_load or ())}) > 1 else "radial"
        )
    eps = problem.eps / gamma
    cavity = problem.volume and problem.volume * eps**problem.dim
    if boundary is not None and problem.incompressible and cavity is None:
        cavity = boundary.dilatation(gamma, problem.dim) + eps**problem.dim
        if not cavity > 0:
            raise InputError(
                f"the boundary leaves the cavity no volume: it encloses "
                f"{1 + cavity - eps**problem.dim:.9g} of what it did, and the incompressible "
                f"material takes up {1 - eps**problem.dim:.9g}"
            )
    loads = problem.pressure, problem.tension / gamma, dead_load
    unit = UnitProblem(eps, curve, symmetry, problem.response, *loads, cavity)
    if (
        unit.clamped
        and unit.finds_pressure
        and problem.find == "pressure"
        and not unit.enclosed > (cavity or 0)
    ):
        raise ParameterError("volume", "does not fit within the deformed outer boundary")
    return unit if problem.volume is None else unit._consistent(), frame
