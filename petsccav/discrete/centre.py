"""The polar centre as an unknown, so that it follows a cavity that drifts.

Shifting the centre does what wavenumber 1 of S would do, so it takes those two places in the
vector. It reaches the energy only through the boundary's polar form.
"""

import numpy as np

from petsccav.arrays import Array
from petsccav.discrete.kinematics import Q_P, Q_S, X_P, X_S, Kinematics, Q, X
from petsccav.discrete.rim import Rim, RimSeries
from petsccav.discrete.space import Grid
from petsccav.spectral.fourier import Waves

PLACES = slice(2, 4)  # the modes with wavenumber 1, when there is no symmetry


class CentreShift:
    """The energy's derivatives in the centre, as sums over this rank's points."""

    def __init__(
        self, rim: Rim, centre: complex, grid: Grid, point: Kinematics, waves: Waves
    ) -> None:
        self._rim, self._centre, self._first = rim, centre, rim.first_derivatives(centre)
        self._point, self._waves = point, waves
        self._hat = grid.radial[:, grid.circles.mine, -1]
        self._angles = grid.angles

    def _directions(self, change: RimSeries) -> Array:
        """How the six variables change with the boundary series: (changes, 6, *points)."""
        outline, slope = self._waves.evaluate(change.radius, 1)
        turn, turn_p = self._turns(change.turn)[:, :, None]
        hat, hat_s = self._hat[:, :, None]
        of_X = [outline, slope * self._point.Theta_s, slope * self._point.Theta_p]
        return np.stack([*of_X, hat * turn, hat_s * turn, hat * turn_p], axis=1)

    def _turns(self, series: Array) -> Array:
        return Waves(self._angles, series.shape[1]).evaluate(series, 1)

    def gradient(self, forces: Array) -> Array:
        """The adjoint of `_directions`, which costs less than forming them."""
        along = forces[X_S] * self._point.Theta_s + forces[X_P] * self._point.Theta_p
        by_outline = self._waves.sums(np.array([forces[X], along]))
        hat, hat_s = self._hat
        on_rim = np.array([hat @ forces[Q] + hat_s @ forces[Q_S], hat @ forces[Q_P]])
        count = by_outline.shape[1]
        by_turn, ik = Waves(self._angles, count).sums(on_rim), 1j * np.arange(count)
        radius, turn = self._first
        return (
            radius @ (by_outline[0] + ik * by_outline[1]) + turn @ (by_turn[0] + ik * by_turn[1])
        ).real

    def second_derivatives(self, forces: Array, tangent: Array) -> tuple[Array, Array]:
        """The change of the pointwise forces with the centre, and the 2 x 2 block."""
        directions = self._directions(self._first)
        changes = np.einsum("ab...,ib...->ia...", tangent[:, :6], directions)
        # The outline is read at Theta, so its change also depends on Q.
        _, slope, bend = self._waves.evaluate(self._first.radius, 2)
        along = forces[X_S] * self._point.Theta_s + forces[X_P] * self._point.Theta_p
        through_Q = np.stack(
            [forces[X] * slope + along * bend, forces[X_S] * slope, forces[X_P] * slope], axis=1
        )
        changes[:, Q : Q_P + 1] += through_Q
        block = np.einsum("iaqn,jaqn->ij", changes[:, :6], directions)
        block += np.einsum("iaqn,jaqn->ij", directions[:, Q:], through_Q)
        curvature = np.einsum(
            "iaqn,aqn->i", self._directions(self._rim.second_derivatives(self._centre)), forces[:6]
        )
        return changes, block + curvature[[[0, 1], [1, 2]]]
