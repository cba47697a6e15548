"""How far the cavities' volumes yield to a small error in the forces on them.

Where voids compete near the critical stretch, volume passes from one to another at almost no cost
in energy. An error of the discretisation then reaches the volumes a hundred times enlarged.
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
    """The largest relative change of a volume, for forces of the shear modulus times each."""
    energy = factor.energy
    jacobian = factor.hessian.jacobian
    places = state.layout.volume_places
    sizes = state.values[places]
    volumes = state.volumes[state.layout.mesh.ringed]
    largest = 0.0
    for signs in _sign_patterns(len(places)):
        forces = np.zeros(state.layout.size)
        forces[places] = signs * energy.response.shear_modulus * volumes / sizes
        jacobian.pull(forces)
        change = energy.spread(energy.units * factor.solve(energy.units * forces[energy.places]))
        jacobian.push(change)
        largest = max(largest, float(np.abs(change[places] / sizes).max(initial=0)))
    return largest
