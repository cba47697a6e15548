"""Stability against waves of vanishing length, which depends only on the strain at a point."""

from typing import Any

import numpy as np

from petsccav.model.materials import StoredEnergy


def _moduli(material: StoredEnergy, first: Any, second: Any) -> tuple[Any, Any, Any, Any]:
    """In principal axes: sqrt(W_11 W_22), W_12, and the direct and cross shear moduli."""
    W = material.derivatives(first**2 + second**2, first * second)

    def modulus(one: tuple[Any, Any], other: tuple[Any, Any]) -> Any:
        (dI, dJ), (eI, eJ) = one, other
        return W.II * dI * eI + W.IJ * (dI * eJ + dJ * eI) + W.JJ * dJ * eJ

    along, across, shear = (2 * first, second), (2 * second, first), 2 * W.I
    product = (modulus(along, along) + shear) * (modulus(across, across) + shear)
    return np.sqrt(product), modulus(along, across) + W.J, shear, -W.J


def resists_short_wrinkles(material: StoredEnergy, hoop: Any, normal: Any) -> bool:
    """Biot's condition for a free half-space: the limit of high wavenumbers on the surface."""
    axial, coupling, shear, cross = _moduli(material, hoop, normal)
    return bool(np.all(axial - coupling**2 / axial + shear - cross**2 / shear > 0))


def is_elliptic(material: StoredEnergy, I1: Any, J: Any) -> bool:
    """The Legendre-Hadamard condition: the limit of high wavenumbers inside the body."""
    larger = (np.sqrt(I1 + 2 * J) + np.sqrt(np.abs(I1 - 2 * J))) / 2
    axial, coupling, shear, cross = _moduli(material, larger, J / larger)
    return bool(np.all((shear > 0) & (axial + shear > (1 - 1e-9) * np.abs(coupling + cross))))
