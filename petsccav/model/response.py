"""A material in a body: in the plane or in 3D, compressible or not."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple, cast

import numpy as np

from petsccav.arrays import Array, Numbers
from petsccav.model.materials.compiled import Moduli
from petsccav.model.materials.stored_energy import StoredEnergy
from petsccav.model.regions import UNIT_BALL

_WITHOUT_J = {2: np.array([0, 1, 3]), 3: np.array([0, 1, 3, 4, 6, 9])}  # among the derivatives
_CANCELLED = 1e-6  # of its two terms: a smaller stress at rest is put down to rounding


@cache
def _among_the_three(has_I2: bool, incompressible: bool) -> tuple[list[int], list[int]]:
    """Those of I1, I2 and J that count, and the derivatives in them among all ten."""
    varying = np.flatnonzero([True, has_I2, not incompressible]).tolist()
    orders = [(), (0,), (1,), (2,), *combinations_with_replacement(range(3), 2)]
    return varying, [place for place, order in enumerate(orders) if set(order) <= set(varying)]


class Partials(NamedTuple):
    """W and its derivatives in I, J and h, as `materials.compiled` defines those."""

    W: Numbers
    I: Numbers  # noqa: E741
    J: Numbers
    h: Numbers
    II: Numbers
    IJ: Numbers
    Ih: Numbers
    JJ: Numbers
    Jh: Numbers
    hh: Numbers


@dataclass(frozen=True)
class Response:
    material: StoredEnergy
    dim: int = 2
    incompressible: bool = False

    @property
    def ball(self) -> float:
        """The volume of the unit ball."""
        return UNIT_BALL[self.dim]

    def at(self, I: Numbers, J: Numbers, h: Numbers) -> Partials:  # noqa: E741
        """In the plane h is not used. If incompressible, W_J stands in for the pressure."""
        if self.dim == 3:
            return Partials(*self.material.axial_derivatives(I, J, h))
        W = self.material.derivatives(I, J)
        return Partials(W.W, W.I, W.J, 0.0, W.II, W.IJ, 0.0, W.JJ, 0.0, 0.0)

    def when_round(self, hoop: Numbers, J: Numbers) -> Partials:
        """With this stretch in every direction but the radial one."""
        h = hoop * hoop
        return self.at(h + J * J / h ** (self.dim - 1), J, h)

    def law(self, invariants: Array) -> Array:
        """For a row of those of I, J and h that can vary, a row of the derivatives in them."""
        if not self.incompressible:
            return self.material.rows(invariants)
        whole = np.ones((len(invariants), self.dim))
        whole[:, ::2] = invariants
        return self.material.rows(whole).take(_WITHOUT_J[self.dim], axis=1)

    def in_space(self, invariants: Array) -> Array:
        """As `law`, for those of I1, I2 and J that can vary and that the energy depends on."""
        varying, columns = _among_the_three(self.material.has_I2, self.incompressible)
        whole = np.ones((len(invariants), 3))
        whole[:, varying] = invariants
        return self.material.spatial_rows(whole).take(columns, axis=1)

    @cached_property
    def _at_rest(self) -> Partials:
        one = cast(float, np.float64(1))  # NumPy's own, which obeys errstate
        with np.errstate(all="ignore"):
            return self.when_round(one, one)

    @property
    def shear_modulus(self) -> float:
        return abs(2 * float(self._at_rest.I))

    @property
    def _stress_at_rest(self) -> float:
        """0 if it is rounding."""
        rest = self._at_rest
        stress = float(2 * rest.I + rest.J)
        return 0.0 if abs(stress) <= _CANCELLED * (np.abs(2 * rest.I) + np.abs(rest.J)) else stress

    @property
    def has_stress_at_rest(self) -> bool:
        return not self.incompressible and bool(self._stress_at_rest)

    @property
    def moduli(self) -> Moduli | None:
        """At small strain. None if the material has stress at rest, which leaves them ambiguous."""
        shear = self.shear_modulus
        n = self.dim
        W = self._at_rest
        if self.incompressible:
            return Moduli(shear, math.inf)
        if self._stress_at_rest:
            return None
        # The second derivative of W under a uniform stretch, along which I, J and h have these.
        first, second = np.array([4, n, 2]), np.array([4, n * (n - 1), 2])
        hessian = np.array([[W.II, W.IJ, W.Ih], [W.IJ, W.JJ, W.Jh], [W.Ih, W.Jh, W.hh]], float)
        stiffness = first @ hessian @ first + second @ np.array([W.I, W.J, W.h], float)
        lame = (stiffness - 2 * n * shear) / n**2
        return Moduli(shear, float(lame + 2 * shear / 3))

    @property
    def has_third_axis(self) -> bool:
        """Whether the stress along x3 means anything."""
        return self.dim == 3 or self.material.has_3d_form

    def with_third_axis(self, W: Partials, I: Numbers, J: Numbers) -> Partials:  # noqa: E741
        """With the W_h that holds the plane strain, where the material has one."""
        if self.dim == 3 or not self.material.has_3d_form:
            return W
        return W._replace(h=Partials(*self.material.axial_derivatives(I, J, 1.0)).h)

    def default_warnings(self) -> list[str]:
        """The default of lame suits only a unit of stress in which the shear modulus is near 1."""
        suited = 1 / 3 <= self.shear_modulus <= 3
        if self.incompressible or suited or not self.material.has_default_lame:
            return []
        poisson = round(self.moduli.poisson, 4) if self.moduli else math.nan
        return [
            f"lame is its default of 1 beside a shear modulus of {self.shear_modulus:.4g}, so "
            f"Poisson's ratio is {poisson:g}; give -cav_poisson, -cav_bulk, -cav_lame or "
            "-cav_incompressible"
        ]

    def warnings(self) -> list[str]:
        """What a user should know before trusting this material."""
        if self.incompressible:
            return []
        warnings = []
        if stress := self._stress_at_rest:
            warnings.append(
                f"the material is not stress-free at rest: its stress there is {stress:.3g}"
            )
        with np.errstate(all="ignore"):
            crushed = self.at(np.full(3, 2.0), np.array([1e-10, 1e-20, 1e-30]), 1.0).W
            first_rise, second_rise = np.diff(crushed)
        # A bounded W levels off as J falls; even a logarithm keeps rising by equal steps.
        if not (np.isposinf(crushed).any() or second_rise > 0.5 * first_rise > 0):
            warnings.append(
                "the material has no barrier at det F = 0: W stays finite as it is crushed"
            )
        return warnings
