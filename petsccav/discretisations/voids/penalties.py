"""The stiffnesses that belong to the method, not to the material.

Each is a number of shear moduli until the stress at a rim is many of those, as in a material that
stiffens or under a great pressure. From there on it follows that stress. It does so in coarse
steps, so that nearby states have the very same energy. All numbers here are in shear moduli.
"""

from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.voids.seam import Filling
from petsccav.discretisations.voids.share import Share
from petsccav.discretisations.voids.solid import partials
from petsccav.model.response import Response

# A seam's spring bears a stress of about twice its root, which must exceed what the sliver leaves.
_SPRING = 50.0
_SLIVER_STEP = 16.0
# A start's stress may be off by a good part of itself, so the spring keeps ahead of the whole.
_SPRING_PER_STRESS = 3.0
# A factor treats an incompressible body as if it had this bulk modulus. That must outweigh the
# stiffness of a cavity, which can be hundreds of times the stress round it.
_FACTOR, _FACTOR_PER_STRESS = 1e7, 1e5
_MOST_FACTOR = 1e11  # beyond this, the shear modulus is lost in the factor's rounding
_DESCENT = 100.0  # more makes a narrow curved valley; but it is never less than the stress


class Penalties(NamedTuple):
    fillings: dict[int, Filling]  # of each seam, by void
    factor: float  # the greatest bulk modulus with which a factor eliminates the multipliers
    descent: float  # that of the augmented Lagrangian


def _on_rims(share: Share, values: Array, response: Response) -> Array:
    """W_I and W_J in the middle of each sector of each rim. 0 where they are not finite."""
    layout = share.layout
    grid = share.beside_rims
    elements = share.layout.mesh.on_rim
    F = grid.gradient(layout.on_elements(values, elements))
    found = partials(response, F, layout.multipliers_on(values, elements, grid))[:2, :, 1]
    return np.where(np.isfinite(found), found, 0.0)


def _in_steps(ratio: Array) -> Array:
    """Rounded down to a power of four, but not below 1."""
    return 4.0 ** np.floor(np.log2(np.maximum(ratio, 1)) / 2)


def penalties_near(share: Share, values: Array, response: Response) -> Penalties:
    """For states near the one with this array. They are the same on all ranks."""
    modulus = response.shear_modulus
    mesh = share.layout.mesh
    if not len(mesh.ringed):
        return Penalties({}, modulus * _FACTOR, modulus * _DESCENT)
    W_I, W_J = _on_rims(share, values, response) / modulus
    firsts = np.cumsum([0, *mesh.sectors_round[mesh.ringed[:-1]]])
    # 2 W_I is the shear modulus as the strain has left it.
    stiffening = np.maximum(2 * W_I, np.abs(W_J) * _SPRING_PER_STRESS / _SPRING)
    springs = modulus * _SPRING * _in_steps(np.maximum.reduceat(stiffening, firsts))
    slivers = modulus * _SLIVER_STEP * np.round(W_J / _SLIVER_STEP)
    stress = float(_in_steps(np.abs(W_J).max()))
    fillings = map(Filling, springs, np.split(slivers, firsts[1:]))
    return Penalties(
        fillings=dict(zip(mesh.ringed.tolist(), fillings, strict=True)),
        factor=modulus * min(max(_FACTOR, _FACTOR_PER_STRESS * stress), _MOST_FACTOR),
        descent=modulus * max(_DESCENT, stress),
    )
