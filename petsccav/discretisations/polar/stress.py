"""The Cauchy stress of a state on circles, and its mean over the body."""

from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.kinematics import Strain
from petsccav.model.response import Partials


class Stress(NamedTuple):
    """In the deformed polar frame."""

    rr: Array
    rt: Array
    tt: Array
    hoop: Array  # in the plane, along x3


def cauchy_stress(strain: Strain, W: Partials) -> Stress:
    shear = 2 * W.I / strain.J
    return Stress(
        shear * (strain.F_rr**2 + strain.F_rt**2) + W.J,
        shear * (strain.F_rr * strain.F_tr + strain.F_rt * strain.F_tt),
        shear * (strain.F_tr**2 + strain.F_tt**2) + W.J,
        2 * W.h * strain.hoop**2 / strain.J + W.J,
    )


def area_stretch(strain: Strain) -> Array:
    """Of the material circles or spheres: deformed length or area, over that at rest."""
    return np.hypot(strain.F_rt, strain.F_tt) * strain.hoop


def surface_tension(strain: Strain) -> Stress:
    """The stress of a unit tension on each material circle or sphere."""
    outward, round_it = np.array([strain.F_rt, strain.F_tt]) / np.hypot(strain.F_rt, strain.F_tt)
    return Stress(outward**2, outward * round_it, round_it**2, np.ones(outward.shape))


def summed_in_axes(
    stress: Stress, strain: Strain, weights: Array, dim: int, symmetry: str
) -> Array:
    """The sum over the whole body as a 3 x 3 tensor."""
    turned = ((stress.rr - stress.tt) / 2 + 1j * stress.rt) * (strain.cos + 1j * strain.sin) ** 2
    mean = np.vdot(weights, stress.rr + stress.tt) / 2
    deviator = np.vdot(weights, turned)
    first, second = mean + deviator.real, mean - deviator.real
    third = np.vdot(weights, stress.hoop)
    if dim == 3:
        second = (second + third) / 2
    if symmetry == "radial":
        first = second = (first + (dim - 1) * second) / dim
    shear = deviator.imag if symmetry == "none" else 0.0
    return np.array([[first, shear, 0], [shear, second, 0], [0, 0, second if dim == 3 else third]])


def largest_change(old: Stress, new: Stress, modulus: float, dim: int) -> float:
    """Relative to the stress at the same point, or to the modulus if that is larger."""
    before, after = np.array(old[: dim + 1]), np.array(new[: dim + 1])
    scale = np.maximum(np.abs(after).max(axis=0), modulus)
    return float((np.abs(after - before).max(axis=0) / scale).max(initial=0))
