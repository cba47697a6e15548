"""Short waves on the free surfaces and inside, for this rank's circles."""

import math
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.discretisation import Sampled
from petsccav.discretisations.polar.kinematics import Strain
from petsccav.discretisations.polar.stress import area_stretch
from petsccav.discretisations.ring.shear import Shear
from petsccav.model import short_waves
from petsccav.model.unit_problem import UnitProblem

# A wall buckles into waves that reach through it. With k the wavenumber and w the wall's depth in
# log r, k w is about 5 at Biot's threshold. Under less compression only a free plate buckles, and
# k w is below the root of 12 times the strain. This is the margin over both.
_WAVES_ACROSS_A_WALL = 12.0
_ROUNDING = 1e-9  # of a strain


class SurfaceWaves(NamedTuple):
    """The wavenumbers up to which the state of the free surfaces allows an instability."""

    buckling: float = 0.0  # of the wall as a whole
    wrinkling: float = 0.0  # of a half-space: 0 if it is stable, and inf if no tension stops it
    compressed: bool = False
    nearness: float = 0.0  # 0 without stress, the strain under a little, and 1 at Biot's threshold


def _free_surfaces(problem: UnitProblem, sampled: Sampled) -> list[tuple[bool, Strain, Array]]:
    """Whether it is the cavity, its strain, and its W_J."""
    rows = [row for row, x in enumerate(sampled.x) if x == 0 or (x == 1 and not problem.clamped)]
    return [
        (sampled.x[row] == 0, Strain(*(each[row] for each in sampled.strain)), sampled.W_J[row])
        for row in rows
    ]


def _stretches(strain: Strain) -> tuple[Array, Array, Array]:
    """The principal ones: the one more nearly along the surface, the normal one, and the hoop's."""
    larger, smaller = short_waves.principal_stretches(strain.I, strain.J / strain.hoop)
    along = strain.F_rt**2 + strain.F_tt**2 > larger * smaller
    return np.where(along, larger, smaller), np.where(along, smaller, larger), strain.hoop


def wavenumber_across(depth: float) -> float:
    """Shorter waves do not feel the far side of a wall that is this deep in log r."""
    return _WAVES_ACROSS_A_WALL / depth


def surface_waves(
    problem: UnitProblem, sampled: Sampled, shear: Shear, depth: float
) -> SurfaceWaves:
    """`depth` is that of the wall round the cavity, in log r."""
    buckling, wrinkling, compressed, nearest = 0.0, 0.0, False, 0.0
    if sampled.locked:
        return SurfaceWaves()  # the moduli there are beyond rounding
    for is_cavity, strain, W_J in _free_surfaces(problem, sampled):
        along, normal, hoop = _stretches(strain)
        radius = strain.P * math.exp(abs(shear.strain))  # at least the deformed surface's
        tension = problem.surface.tension_at(area_stretch(strain)).min() if is_cavity else 0.0
        if tension < -_ROUNDING * np.abs(problem.surface).sum():
            wrinkling = np.inf  # a surface that pushes, as a squeezed skin would, feeds short waves
        if is_cavity or not any(problem.outer.traction):
            # A pressure acts as if W had p J added to it, and the surface were free.
            W = problem.response.at(strain.I, strain.J, hoop**2)
            W_J = -2 * W.I * normal**2 / strain.J
        for first, third in [(along, hoop), (hoop, along)][: problem.dim - 1]:
            stiffness = short_waves.surface_stiffness(problem.response, first, normal, third, W_J)
            compressed = compressed or bool(np.any(first < 0.999 * normal))
            nearness = np.clip(np.nan_to_num(stiffness.softening / stiffness.elastic, nan=1), 0, 1)
            nearest = max(nearest, float(nearness.max()))
            crowding = np.maximum(strain.measure, 1)  # of the waves in the deformed angle
            buckling = max(buckling, wavenumber_across(depth) * (nearness**0.5 * crowding).max())
            if not np.all(stiffness.net > 0):
                # The elastic energy of a wave grows as its wavenumber, and tension's as the square.
                deficit = np.nan_to_num(-stiffness.net, nan=np.inf) * radius / third
                wrinkling = max(wrinkling, deficit.max() / tension if tension > 0 else np.inf)
    return SurfaceWaves(float(buckling), float(wrinkling), compressed, nearest)


def is_elliptic(problem: UnitProblem, sampled: Sampled) -> bool:
    strain = sampled.strain
    if sampled.locked:
        return True  # as above
    first, second = short_waves.principal_stretches(strain.I, strain.J / strain.hoop)
    planes = [
        (first, second, strain.hoop),
        (first, strain.hoop, second),
        (second, strain.hoop, first),
    ]
    return all(
        short_waves.is_elliptic(problem.response, *each) for each in planes[: 2 * problem.dim - 3]
    )
