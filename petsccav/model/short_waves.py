"""Stability against waves of vanishing length, which depends only on the strain at a point.

The waves lie in a principal plane, unless a function says otherwise.
"""

from typing import NamedTuple

import numpy as np

from petsccav.arrays import Numbers
from petsccav.model.response import Response

_SLACK = 1e-9  # of the terms in an inequality: room for rounding where its two sides are equal


class _Moduli(NamedTuple):
    """With W_11, W_22 and W_12 the second derivatives in the plane's two stretches."""

    axial: Numbers  # sqrt(W_11 W_22)
    excess: Numbers  # axial - W_12, which stays finite as the material becomes incompressible
    coupling: Numbers  # W_12 / axial
    shear: Numbers
    cross: Numbers


def _moduli(
    response: Response, first: Numbers, second: Numbers, third: Numbers, W_J: Numbers | None
) -> _Moduli:
    """W_J, if not None, takes the place of the material's own."""
    W = response.at(first**2 + second**2, first * second * third, third**2)
    shear = 2 * W.I
    cross = -third * (W.J if W_J is None else W_J)

    def modulus(one: tuple[Numbers, Numbers], other: tuple[Numbers, Numbers]) -> Numbers:
        (dI, dJ), (eI, eJ) = one, other
        mixed = W.IJ * (dI * eJ + dJ * eI) + W.JJ * dJ * eJ
        return W.II * dI * eI + (0 if response.incompressible else mixed)

    along, across = (2 * first, second * third), (2 * second, first * third)
    W_11, W_22 = modulus(along, along) + shear, modulus(across, across) + shear
    W_12 = modulus(along, across) - cross
    if response.incompressible:
        excess = (W_11 * first**2 + W_22 * second**2) / (2 * first * second) - W_12
        return _Moduli(np.inf, excess, 1.0, shear, cross)
    axial = np.sqrt(W_11 * W_22)
    return _Moduli(axial, axial - W_12, W_12 / axial, shear, cross)


class SurfaceStiffness(NamedTuple):
    """Biot's: a half-space with a dead load on its surface wrinkles where `net` is negative."""

    elastic: Numbers
    softening: Numbers  # by the stress along the surface; positive under compression

    @property
    def net(self) -> Numbers:
        return self.elastic - self.softening


def surface_stiffness(
    response: Response,
    along: Numbers,
    normal: Numbers,
    third: Numbers = 1.0,
    W_J: Numbers | None = None,
) -> SurfaceStiffness:
    """A pressure p is a dead load of zero on a material with W + p J in place of W."""
    _, excess, coupling, shear, cross = _moduli(response, along, normal, third, W_J)
    return SurfaceStiffness(excess * (1 + coupling), cross**2 / shear - shear)


def is_elliptic(response: Response, first: Numbers, second: Numbers, third: Numbers = 1.0) -> bool:
    """The Legendre-Hadamard condition: the limit of high wavenumbers inside the body."""
    axial, excess, _, shear, cross = _moduli(response, first, second, third, None)
    # That is axial + shear > |W_12 + cross|.
    slack = _SLACK * (np.abs(cross) + (0 if response.incompressible else axial))
    bounded = (excess + shear - cross > -slack) & (2 * axial - excess + shear + cross > -slack)
    return bool(np.all((shear > 0) & bounded))


def _angles(
    response: Response, first: Numbers, second: Numbers, third: Numbers
) -> tuple[Numbers, Numbers]:
    """Those of two stretches that grow together, and pi less those of two that change oppositely.

    If the material is incompressible they all vanish, and these are in proportion to them.
    """
    axial, excess, _, shear, cross = _moduli(response, first, second, third, None)
    rounding = _SLACK * (np.abs(cross) + np.abs(excess))
    together, opposed = excess - shear - cross - rounding, excess + shear - cross + rounding

    def angle(deficit: Numbers) -> Numbers:
        if response.incompressible:
            return np.sqrt(np.maximum(deficit, 0) * first * second)
        return 2 * np.arcsin(np.sqrt(np.clip(deficit / (2 * axial), 0, 1)))

    return angle(together), angle(opposed)


def is_elliptic_in_space(
    response: Response, first: Numbers, second: Numbers, third: Numbers
) -> bool:
    """For waves in any direction.

    Dacorogna (2001) reduced that to four 3 x 3 matrices being copositive. With a unit diagonal,
    such a matrix is so if the angles whose cosines are its entries sum to at most 2 pi.
    """
    planes = [(first, second, third), (second, third, first), (third, first, second)]
    if not all(is_elliptic(response, *plane) for plane in planes):
        return False
    together, opposed = zip(*(_angles(response, *plane) for plane in planes), strict=True)
    oblique = [together[i] <= opposed[i - 1] + opposed[i - 2] for i in range(3)]
    if not response.incompressible:
        oblique.append(sum(together) <= 2 * np.pi)
    return all(np.all(each) for each in oblique)


def is_elliptic_in_the_body(response: Response, I: Numbers, area: Numbers, hoop: Numbers) -> bool:  # noqa: E741
    """For all its waves. I and the stretch of area are in the plane, or one through the axis."""
    first, second = principal_stretches(I, area)
    if response.dim == 2:
        return is_elliptic(response, first, second)
    return is_elliptic_in_space(response, first, second, hoop)


def principal_stretches(I: Numbers, area: Numbers) -> tuple[Numbers, Numbers]:  # noqa: E741
    """In a plane, the larger first."""
    larger = (np.sqrt(I + 2 * area) + np.sqrt(np.abs(I - 2 * area))) / 2
    return larger, area / larger
