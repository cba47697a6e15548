"""How far the cavities' areas yield to a small error in the forces on them.

Where voids compete near the critical stretch, area passes from one to another at almost no cost
in energy. An error of the discretisation then reaches the areas a hundred times enlarged.
"""

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.voids.condensation import Condensation
from petsccav.discretisations.voids.state import BodyState


def _sign_patterns(count: int) -> Array:
    """All voids pushed alike, and then so that any two of eight neighbours differ in some row."""
    bits = np.arange(min((count - 1).bit_length(), 3))
    return np.vstack([np.ones(count), (-1.0) ** (np.arange(count) >> bits[:, None])])


def softness(state: BodyState, factor: Condensation) -> float:
    """The largest relative change of an area, for forces of the shear modulus times each area."""
    energy = factor.energy
    jacobian = factor.hessian.jacobian
    places = state.layout.area_places
    sizes = state.values[places]
    areas = state.areas[state.layout.mesh.ringed]
    largest = 0.0
    for signs in _sign_patterns(len(places)):
        forces = np.zeros(state.layout.size)
        forces[places] = signs * energy.response.shear_modulus * areas / sizes
        jacobian.pull(forces)
        change = energy.spread(energy.units * factor.solve(energy.units * forces[energy.places]))
        jacobian.push(change)
        largest = max(largest, float(np.abs(change[places] / sizes).max(initial=0)))
    return largest
