"""The same deformation, described under another shear.

A linear map M of determinant 1 takes each ray to a ray, and multiplies both Z and the reference
measure of angle by |M e|^n along it. So one matrix between the angular modes serves every radial
function of both fields, and det F, which is their ratio, keeps its digits at an open cavity.
"""

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.ring.geometry import DRIFT, Outer
from petsccav.discretisations.ring.shear import Shear
from petsccav.discretisations.ring.state import GradedState, Shape
from petsccav.spectral.angular import TURN, VALUE, Part, Rule

_PARTS = Part(VALUE), Part(TURN)
_TWIST = 1  # in the plane, the row that holds minus the mean turn


class _Change:
    """From a state's modes to those up to N / 2 under a new shear. Modes are the first axis."""

    def __init__(self, state: GradedState, shear: Shear, N: int) -> None:
        angular = state.angular
        old_modes, new_modes = (angular.modes(each, "none") for each in (state.resolution.N, N))
        rule = Rule(2 * max(state.resolution.N, N) + 8, "none")
        angles, weights = angular.quadrature(rule)
        rays = np.exp(1j * angles)
        old_rays = state.shear.inverse(shear(rays))
        values, turns = angular.tabulate(_PARTS, old_modes, np.angle(old_rays))
        tests = angular.at_rule(_PARTS[:1], new_modes, rule)[0] / angular.norms(new_modes)[:, None]
        self._matrix = np.zeros((N + 2, state.resolution.N + 2))
        gains = weights / np.abs(old_rays) ** state.dim
        self._matrix[np.ix_(new_modes, old_modes)] = (tests * gains) @ values.T
        self._matrix[0] = np.eye(1, state.resolution.N + 2)  # volumes are kept exactly
        self._twists = np.zeros(state.resolution.N + 2)
        self.own_twist = 0.0
        if state.dim == 2:
            self._twists[1:] = -turns[1:].mean(axis=1)
            self.own_twist = -float(np.angle(old_rays / rays).mean())
        self._drifts = state.geometry.drifts
        self._moved = lambda z: shear.inverse(state.shear(z))

    def of_radius(self, amplitudes: Array) -> Array:
        """Of Z. Where its wavenumber 1 holds a drift, what the others add to that is left out."""
        if not self._drifts:
            return self._matrix @ amplitudes
        waves = amplitudes.copy()
        waves[DRIFT] = 0
        changed = self._matrix @ waves
        drift = self._moved(amplitudes[DRIFT][0] + 1j * amplitudes[DRIFT][1])
        changed[DRIFT] = drift.real, drift.imag
        return changed

    def of_turn(self, amplitudes: Array, holds_drift: bool) -> Array:
        changed = self.of_radius(amplitudes) if holds_drift else self._matrix @ amplitudes
        twists = self._twists.copy()
        if holds_drift and self._drifts:
            twists[DRIFT] = 0
        changed[_TWIST] = twists @ amplitudes
        return changed


def resheared(state: GradedState, shear: Shear, N: int) -> Shape:
    """With the modes up to N / 2. It is a start, and no longer a solution."""
    change, shape = _Change(state, shear, N), state.shape
    *radii, turns = shape.inside
    inside = [*map(change.of_radius, radii), change.of_turn(turns, state.incompressible)]
    measure = shape.outer.turn.copy()
    measure[0] = 1  # the mean of D, which a compressible state does not store
    turn = change.of_turn(measure, state.incompressible)
    turn[0] = shape.outer.turn[0]
    turn[_TWIST] += change.own_twist
    return shape._replace(
        outer=Outer(change.of_radius(shape.outer.Z), turn),
        distortion=change.of_radius(shape.distortion),
        inside=np.array(inside),
    )
