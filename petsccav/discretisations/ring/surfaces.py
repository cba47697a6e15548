"""What decides a ring's stability to short waves, on this rank's circles."""

import math
from collections.abc import Iterator

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.graded.waves import FreeSurface
from petsccav.discretisations.polar.discretisation import Sampled
from petsccav.discretisations.polar.kinematics import Strain
from petsccav.discretisations.polar.stress import area_stretch
from petsccav.discretisations.ring.shear import Shear
from petsccav.model import short_waves
from petsccav.model.unit_problem import UnitProblem


def _stretches(strain: Strain) -> tuple[Array, Array, Array]:
    """The principal ones: the one more nearly along the surface, the normal one, and the hoop's."""
    larger, smaller = short_waves.principal_stretches(strain.I, strain.J / strain.hoop)
    along = strain.F_rt**2 + strain.F_tt**2 > larger * smaller
    return np.where(along, larger, smaller), np.where(along, smaller, larger), strain.hoop


def free_surfaces(problem: UnitProblem, sampled: Sampled, shear: Shear) -> Iterator[FreeSurface]:
    if sampled.locked:
        return  # the moduli there are beyond rounding
    for row, x in enumerate(sampled.x):
        if x == 0 or (x == 1 and not problem.clamped):
            strain = Strain(*(each[row] for each in sampled.strain))
            yield FreeSurface(
                x == 0,
                *_stretches(strain),
                W_J=sampled.W_J[row],
                area=area_stretch(strain),
                radius=strain.P * math.exp(abs(shear.strain)),
                crowding=strain.measure,
            )


def is_elliptic(problem: UnitProblem, sampled: Sampled) -> bool:
    strain = sampled.strain
    if sampled.locked:
        return True  # as above
    area = strain.J / strain.hoop
    return short_waves.is_elliptic_in_the_body(problem.response, strain.I, area, strain.hoop)
