"""A problem scaled to gamma = 1 and freed of rigid motions: what the solvers see.

Its volumes are in units of the unit ball's, so a defect has eps^dim.
"""

import math
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.model.bodies import Body
from petsccav.model.outer import Outer
from petsccav.model.response import Response
from petsccav.model.surface import Surface

_IN_LINE = 1e-12  # relative: what rounding leaves between loads that are in proportion


class UnitProblem(NamedTuple):
    body: Body
    response: Response
    outer: Outer
    symmetry: str = "none"  # or "radial", "mirror" in both axes, or "triaxial": in three planes
    pressure: float = 0.0  # in every void
    surface: Surface = Surface()
    cavity: float | None = None  # the total volume, where a control or incompressibility fixes it
    excesses: Array | float = 0.0  # what each void has beyond the common pressure
    compliance: float = 0.0  # lent to an incompressible solid on the way: see `from_rest`
    load_factor: float = 1.0  # by which the stretch or the dead load differs from the one given

    @property
    def dim(self) -> int:
        return self.response.dim

    @property
    def eps(self) -> float:
        return self.body.eps

    @property
    def clamped(self) -> bool:
        return self.outer.clamped

    @property
    def pressures(self) -> Array:
        """One for each void."""
        return np.full(len(self.body.defects), self.pressure) + self.excesses

    @property
    def enclosed(self) -> float:
        """The volume within a held boundary."""
        return self.body.volume * self.outer.dilation(self.dim)

    @property
    def finds_pressure(self) -> bool:
        """Whether it takes a pressure to hold the cavity's volume."""
        return self.cavity is not None and not (self.clamped and self.response.incompressible)

    @property
    def has_branches(self) -> bool:
        """Whether it may have several stable states, or none."""
        if len(self.body.defects) != 1:
            return True
        loaded = self.pressures.any() or any(self.surface) or any(self.outer.traction)
        return self.cavity is None and bool(loaded)

    @property
    def has_one_free_cavity(self) -> bool:
        """And whether its volume is what a path could end by, and not a bead or a buckling."""
        if len(self.body.defects) != 1 or self.cavity is not None:
            return False
        is_simple = len(self.body.radii) == 1 and self.clamped == self.outer.moves
        return is_simple or self.has_branches

    def scaled(self, factor: float) -> "UnitProblem":
        """With the stretch or the dead load multiplied."""
        return self._replace(outer=self.outer.scaled(factor), load_factor=self.load_factor * factor)

    def holding(self, opening: float) -> "UnitProblem":
        """With the log of the cavities' volume over the material's held at this value."""
        if self.clamped:
            return self._replace(cavity=self.enclosed / (1 + math.exp(-opening)))
        return self._replace(cavity=self.body.solid * math.exp(opening))

    def opening_of(self, cavity: float) -> float:
        """The inverse of `holding`."""
        return math.log(cavity / (self.enclosed - cavity if self.clamped else self.body.solid))

    def with_room_for_the_cavity(self) -> "UnitProblem":
        """With a boundary that leaves the cavity its volume, if the material cannot."""
        if self.cavity is None or self.finds_pressure:
            return self
        return self.scaled(((self.cavity + self.body.solid) / self.enclosed) ** (1 / self.dim))

    def at_rest(self) -> "UnitProblem":
        """With no load, and the same things held."""
        cavity = None if self.cavity is None else float(self.body.defects.sum())
        return UnitProblem(
            self.body, self.response, self.outer.at_rest(), self.symmetry, cavity=cavity
        )

    def blended(self, goal: "UnitProblem", share: float) -> "UnitProblem":
        """The goal, with loads and a hole that are only this share of the way there."""
        if share == 1:
            return goal
        eps = self.eps * (goal.eps / self.eps) ** share
        cavity = goal.cavity
        if self.cavity is not None and cavity is not None:
            if self.eps == goal.eps:
                cavity = (1 - share) * self.cavity + share * cavity
            else:  # in step with the hole
                cavity = self.cavity * (cavity / self.cavity) ** share
        # A surface acts by its energy over the hole's radius.
        surface = self.surface.scaled(eps / self.eps)
        between = goal._replace(
            body=goal.body.with_hole(eps),
            outer=goal.outer.approached(self.outer, share),
            pressure=(1 - share) * self.pressure + share * goal.pressure,
            surface=surface.blended(goal.surface.scaled(eps / goal.eps), share),
            cavity=cavity,
            excesses=(1 - share) * self.excesses + share * goal.excesses,
            compliance=(1 - share) * self.compliance + share * goal.compliance,
        )
        return between.with_room_for_the_cavity()

    def with_hole(self, eps: float) -> "UnitProblem":
        """With another defect. A cavity that is held grows with it for as long as there is room."""
        growth, cavity = eps / self.eps, self.cavity
        if cavity is not None:
            confined = self.finds_pressure and self.clamped
            room = self.enclosed / 10 if confined else max(0.1, eps**self.dim)
            cavity = min(cavity * growth**self.dim, max(cavity, room))
        changed = self._replace(
            body=self.body.with_hole(eps), surface=self.surface.scaled(growth), cavity=cavity
        )
        return changed.with_room_for_the_cavity()

    def rounded(self) -> "UnitProblem":
        """With a round load of the same size."""
        return self._replace(outer=self.outer.rounded(self.dim))

    def coordinates(self) -> Array:
        """Numbers that move along a line when one parameter is swept."""
        constants = np.hstack([[], *self.response.material.constants.values()])
        stresses = [self.pressure, *self.surface.scaled(1 / self.eps), *self.outer.traction]
        loads = np.divide(stresses, self.response.shear_modulus)
        held = 0.0
        if self.cavity is not None and self.finds_pressure:
            held = math.log(self.cavity / self.eps**self.dim) / 10  # as a stretch would open it
        return np.array([math.log(self.eps), *self.outer.ellipse, *constants, *loads, held])

    def _departure(self, degree: int) -> Array:
        """Of the loads that grow together from rest, as strains."""
        growth = 0.0
        if self.cavity is not None and self.finds_pressure:
            growth = self.cavity / self.body.defects.sum() - 1
        modulus = self.response.shear_modulus
        outer = self.outer.departure(degree, modulus)
        return np.concatenate([outer, self.pressures / modulus, [growth]])

    def is_controlled_like(self, other: "UnitProblem") -> bool:
        """Whether the same things are held, so that one can be blended into the other."""
        mine, theirs = (
            (each.clamped, each.finds_pressure, each.outer.moves, each.outer.free_axes)
            for each in (self, other)
        )
        return mine == theirs

    def share_of(self, goal: "UnitProblem") -> float | None:
        """How far this is along the straight way from rest to the goal, if it is on that way."""
        alike = all(
            getattr(self, name) == getattr(goal, name)
            for name in ("body", "response", "surface", "symmetry")
        )
        if not (alike and self.is_controlled_like(goal)):
            return None
        degree = max(self.outer.curve.degree, goal.outer.curve.degree)
        mine, theirs = self._departure(degree), goal._departure(degree)
        rounding = _IN_LINE * np.maximum(np.abs(theirs), 1e-3)  # 1 + a strain has lost some
        for share in (1.0, float(mine @ theirs / (theirs @ theirs or 1))):
            if 0 <= share <= 1 and np.all(np.abs(mine - share * theirs) <= rounding):
                return share
        return None
