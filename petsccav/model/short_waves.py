"""Stability against waves of vanishing length, which depends only on the strain at a point.

The waves lie in a principal plane. In 3D the caller tries each such plane in turn.
"""

from typing import Any, NamedTuple

import numpy as np

from petsccav.model.response import Response


class _Moduli(NamedTuple):
    """With W_11, W_22 and W_12 the second derivatives in the plane's two stretches."""

    axial: Any  # sqrt(W_11 W_22)
    excess: Any  # axial - W_12, which stays finite as the material becomes incompressible
    coupling: Any  # W_12 / axial
    shear: Any
    cross: Any


def _moduli(response: Response, first: Any, second: Any, third: Any, W_J: Any) -> _Moduli:
    """W_J, if not None, takes the place of the material's own."""
    W = response.at(first**2 + second**2, first * second * third, third**2)
    shear, cross = 2 * W.I, -third * (W.J if W_J is None else W_J)

    def modulus(one: tuple[Any, Any], other: tuple[Any, Any]) -> Any:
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

    elastic: Any
    softening: Any  # by the stress along the surface; positive under compression

    @property
    def net(self) -> Any:
        return self.elastic - self.softening


def surface_stiffness(
    response: Response, along: Any, normal: Any, third: Any = 1.0, W_J: Any = None
) -> SurfaceStiffness:
    """A pressure p is a dead load of zero on a material with W + p J in place of W."""
    _, excess, coupling, shear, cross = _moduli(response, along, normal, third, W_J)
    return SurfaceStiffness(excess * (1 + coupling), cross**2 / shear - shear)


def is_elliptic(response: Response, first: Any, second: Any, third: Any = 1.0) -> bool:
    """The Legendre-Hadamard condition: the limit of high wavenumbers inside the body."""
    axial, excess, _, shear, cross = _moduli(response, first, second, third, None)
    # That is axial + shear > |W_12 + cross|, with room for rounding where the two are equal.
    slack = 1e-9 * (np.abs(cross) + (0 if response.incompressible else axial))
    bounded = (excess + shear - cross > -slack) & (2 * axial - excess + shear + cross > -slack)
    return bool(np.all((shear > 0) & bounded))


def principal_stretches(I: Any, area: Any) -> tuple[Any, Any]:  # noqa: E741
    """In a plane, the larger first."""
    larger = (np.sqrt(I + 2 * area) + np.sqrt(np.abs(I - 2 * area))) / 2
    return larger, area / larger
