"""The graded scheme's energy: its unknowns, and a term for the material and for each load."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.discretisation import PolarDiscretisation
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.protocol import Factor
from petsccav.discretisations.ring.compressible import CompressibleState
from petsccav.discretisations.ring.geometry import Axial, Geometry, Plane
from petsccav.discretisations.ring.incompressible import IncompressibleState
from petsccav.discretisations.ring.shear import Shear
from petsccav.discretisations.ring.state import GradedState
from petsccav.discretisations.roles import Shelves
from petsccav.discretisations.tensor.energy import Term
from petsccav.discretisations.tensor.factors import ByMode
from petsccav.forms.density import Density
from petsccav.forms.pointwise import Law, unit_law
from petsccav.model.curves import Curve
from petsccav.spectral.angular import Rule
from petsccav.spectral.radial import gauss_legendre


class RingEnergy(PolarDiscretisation[GradedState]):
    _shelves: Shelves | None = None

    @cached_property
    def _shear_of_the_load(self) -> Shear:
        curve = self.problem.outer.curve
        shearing, _, turning = curve.series[curve.degree - 1 : curve.degree + 2].tolist()
        return Shear.for_linear_map(turning, shearing, self.problem.dim)

    @property
    def _boundary_curve(self) -> Curve:
        return self._shear_of_the_load.inverse.of_curve(self.problem.outer.curve)

    @cached_property
    def geometry(self) -> Geometry:
        """Under a dead load its shear is none, and each state finds its own."""
        if self.problem.dim == 3:
            return Axial(self._shear_of_the_load)
        if self.problem.symmetry == "none":
            return Plane(True, self.rim.centre, self.rim.lean, self._shear_of_the_load)
        return Plane(shear=self._shear_of_the_load)

    @property
    def _kind(self) -> type[GradedState]:
        return IncompressibleState if self.problem.response.incompressible else CompressibleState

    def lend_factors(self, shelves: Shelves | None) -> None:
        self._shelves = shelves

    def _shelf(self, key: Hashable) -> list[Factor] | None:
        return None if self._shelves is None else self._shelves.setdefault(key, [])

    def _factoriser(self, resolution: Resolution) -> ByMode:
        if self.problem.symmetry == "radial":
            return ByMode(direct=True)
        return ByMode(shelf=self._shelf(resolution))

    def _radial_rule(self, resolution: Resolution) -> tuple[Array, Array]:
        return gauss_legendre(resolution.radius_counts, resolution.cuts)

    def _free_and_units(self, state: GradedState) -> tuple[Array, Array]:
        free, units = state.free_and_units(self.problem.clamped)
        free[0, 0] = self.problem.cavity is None
        return free, units

    def _terms(self, state: GradedState, modes: Array, rule: Rule) -> list[Term]:
        """The stored energy, and a term on the cavity (x = 0) or the boundary for each load."""
        problem, kinematics = self.problem, state.kinematics
        terms = super()._terms(state, modes, rule)

        def add(density: Density, law: Law, x: float, factor: float) -> None:
            circle, weight = np.full(1, x), np.full(1, factor)
            terms.append(self._term(state, density, law, circle, weight, modes, rule))

        if problem.pressure and problem.cavity is None:
            add(kinematics.enclosed, unit_law, 0.0, -problem.pressure)
        if any(problem.surface):
            add(kinematics.surface, problem.surface.law, 0.0, 1.0)
        for axis, traction in enumerate(problem.outer.traction):
            if traction:
                add(
                    kinematics.reaches[axis],
                    unit_law,
                    1.0,
                    -traction * state.shear.along_axes[axis],
                )
        return terms
