"""Starting states: from nothing, or from solutions of other resolutions and problems."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.polar.rim import Rim
from petsccav.discretisations.ring.state import DRIFT, RingState, fields_of
from petsccav.model.problem import UnitProblem
from petsccav.spectral.angular import TURN, Fourier, amplitudes_of
from petsccav.spectral.fourier import resized
from petsccav.spectral.radial import RadialBasis, change_of_basis


class Departure(NamedTuple):
    """How a state differs from one in which every circle goes to a scaled copy of the boundary.

    It changes smoothly with the load even where the cavity grows a thousandfold.
    """

    opening: float
    coefficients: Array  # as a state's, with the outline's distortion in the place of S


def no_departure(opening: float, resolution: Resolution) -> Departure:
    return Departure(opening, np.zeros((resolution.N + 2, 2 * resolution.M + 3)))


def _change_of_hole(state: RingState, eps: float, basis: RadialBasis) -> Array:
    """A change of basis that leaves the outer part in place and scales the inner with the hole."""
    old_span, span = -np.log(state.eps), -np.log(eps)
    depth, half = span * (1 - basis.lobatto_points()), min(old_span, span) / 2
    old_depth = np.where(span - depth < half, old_span - (span - depth), np.minimum(depth, half))
    return basis.interpolate(state.resolution.basis.tabulate(1 - old_depth / old_span)[0]).T


def departure_of(
    states: Sequence[RingState], weights: Sequence[float], eps: float, resolution: Resolution
) -> Departure:
    """The weighted sum of the states' departures, at another hole size and resolution."""
    opening, coefficients = no_departure(0.0, resolution)
    for state, weight in zip(states, weights, strict=True):
        (S, X, g), (cavity, solid) = (
            fields_of(state.coefficients[: len(coefficients)]),
            state.volumes,
        )
        distortion, inside = S / cavity - (X[:, 0] - S) / solid, np.array([X, g])
        inside[:, :, 0] = 0
        if state.drifts:
            distortion[DRIFT], inside[0, DRIFT] = 0, X[DRIFT]
        if len(states) == 1 and abs(np.log(state.eps / eps)) > 1:
            inside = inside @ _change_of_hole(state, eps, resolution.basis)
        elif state.resolution.degrees != resolution.degrees:
            inside = inside @ change_of_basis(state.resolution.basis, resolution.basis)
        for field, part in zip(
            fields_of(coefficients[: len(S)]), (distortion, *inside), strict=True
        ):
            field += weight * part
        opening += weight * state.opening
    return Departure(opening, coefficients)


def fitted(
    departure: Departure, problem: UnitProblem, rim: Rim, resolution: Resolution
) -> RingState:
    """The state with this departure from the problem's boundary."""
    count, drifts = resolution.N // 2 + 1, problem.symmetry == "none"
    outer = amplitudes_of(resized(rim.radius, count))
    outer[DRIFT] = 0  # the basis has what there is of this wavenumber, as its lean
    hole, solid = 1 / (1 + np.exp(-departure.opening)), 1 / (1 + np.exp(departure.opening))
    everything = departure.coefficients.copy()
    S, X, g = fields_of(everything)
    S[:] = hole * (outer + solid * outer[0] * S)
    X[:, 0] += outer
    g[:, 0] = amplitudes_of(resized(rim.turn, count), TURN)
    modes, coefficients = Fourier.modes(resolution.N, problem.symmetry), np.zeros(everything.shape)
    coefficients[modes] = everything[modes]
    return RingState(problem.eps, resolution, coefficients, drifts, rim.centre, rim.lean)
