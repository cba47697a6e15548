"""The sizes of a state's coefficients, by wavenumber and by degree."""

import numpy as np

from petsccav.arrays import Array
from petsccav.discrete.state import State


def angular_spectrum(state: State) -> Array:
    """The relative size of each wavenumber on the cavity."""
    if state.resolution.graded:
        return np.abs(state.outlines[0]) / (2 * abs(state.outlines[0, 0]))
    return np.abs(state.fields[0, :, 0] / state.fields[0, 0, 0])


def radial_spectra(state: State, waves_only: bool = False) -> list[Array]:
    """The relative size of each Chebyshev degree, panel by panel, summed over wavenumbers."""
    size_of_X = abs(state.outlines[1, 0] if state.resolution.graded else state.fields[0, 0, 0])
    fields = state.fields[:, int(waves_only) :] / np.array([size_of_X, 1])[:, None, None]
    panels = state.resolution.basis.chebyshev_coefficients(fields)
    return [np.sqrt(np.sum(np.abs(panel) ** 2, axis=(0, 1))) for panel in panels]
