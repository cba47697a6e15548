"""Short waves on the free surfaces and inside, for this rank's circles."""

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.discretisation import Sampled
from petsccav.discretisations.polar.kinematics import Strain
from petsccav.model import short_waves
from petsccav.model.unit_problem import UnitProblem

LEAST_N = 8  # of the perturbations that are tested, where no surface is in compression
_COMPRESSED_N = 64
_SHORT = 64  # the wavenumber from which a surface behaves as that of a half-space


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


def _wrinkles_up_to(problem: UnitProblem, sampled: Sampled) -> float:
    """0 if no surface wrinkles. Otherwise the wavenumber above which tension stops it, or inf."""
    highest = 0.0
    for is_cavity, strain, W_J in _free_surfaces(problem, sampled):
        along, normal, hoop = _stretches(strain)
        if is_cavity or not any(problem.dead_load or ()):
            # A pressure acts as if W had p J added to it, and the surface were free.
            W = problem.response.at(strain.I, strain.J, hoop**2)
            W_J = -2 * W.I * normal**2 / strain.J
        for first, third in [(along, hoop), (hoop, along)][: problem.dim - 1]:
            stiffness = short_waves.surface_stiffness(problem.response, first, normal, third, W_J)
            softening = np.where(stiffness > 0, 0, np.nan_to_num(-stiffness, nan=np.inf) + 1e-300)
            if softening.any():
                # The elastic energy of a wave grows as its wavenumber, and tension's as the square.
                felt = (softening * strain.P / third).max()
                tension = problem.tension * is_cavity
                highest = max(highest, felt / tension if tension else np.inf)
    return highest


def trouble(problem: UnitProblem, sampled: Sampled) -> str | None:
    strain = sampled.strain
    if sampled.locked:
        return None  # the moduli there are beyond rounding
    first, second = short_waves.principal_stretches(strain.I, strain.J / strain.hoop)
    planes = [
        (first, second, strain.hoop),
        (first, strain.hoop, second),
        (second, strain.hoop, first),
    ]
    elliptic = all(
        short_waves.is_elliptic(problem.response, *each) for each in planes[: 2 * problem.dim - 3]
    )
    if not elliptic:
        return "the material loses ellipticity"
    return (
        "a surface is compressed until it wrinkles"
        if _wrinkles_up_to(problem, sampled) > _SHORT
        else None
    )


def wrinkling_N(problem: UnitProblem, sampled: Sampled) -> int:
    """Buckling needs compression along a surface, and then it may be finer than the state."""
    for _, strain, _ in _free_surfaces(problem, sampled):
        along, normal, hoop = _stretches(strain)
        least = along if problem.dim == 2 else np.minimum(along, hoop)
        if np.any(least < 0.999 * normal):
            return max(_COMPRESSED_N, 4 * int(min(_wrinkles_up_to(problem, sampled), _SHORT)))
    return LEAST_N
