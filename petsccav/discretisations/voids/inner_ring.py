"""The resolution of a ring whose rim the elements hold.

Its errors differ from those of a ring with a prescribed boundary. The factors here are measured.
One that is good enough grows no more than a check needs.
"""

import math

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.graded import refinement
from petsccav.discretisations.graded.waves import COMPRESSED_WAVENUMBER, wavenumber_across
from petsccav.discretisations.polar.decay import (
    AngularDecay,
    angular_decay,
    outline_remainder,
    tails,
    wavenumber_for_remainder,
)
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.protocol import Accuracy
from petsccav.discretisations.ring.estimates import RingEstimates
from petsccav.discretisations.ring.state import GradedState
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import Comm
from petsccav.spectral.radial import Cuts

_NEIGHBOURS_RATE = 0.78  # at which the later modes fall, once they are a neighbour's doing
_SLOWEST_RATE = 0.12  # that of a buckled void with sharp corners; less is noise
_AMPLY_RESOLVED = 1e-2  # of the aim: an error that even a neighbour at its knee would not feel
_MOST_WAVENUMBER = 64  # a shorter wrinkle would need elements of too high an order beside it
# Of Biot's threshold. A round surface buckles from 0.92 of it on, at wavenumbers from 6 to 26.
_NEAR_BIOT = 0.85
# About an axis, in log r: how far below the rim its panels end, and the widths of the others.
_RIM_PANELS, _WIDEST_PANEL, _CAVITY_PANEL = (0.7, 2.3), 2.7, 0.9


def first_panels(eps: float, dim: int) -> tuple[int, Cuts]:
    """Their count, and where they meet.

    The elements leave short waves on the rim. In 3D the energy weighs the inner end of a wide panel
    so little that one which cannot resolve such a wave passes it on enlarged, until it swamps a
    small cavity. So the panels are graded towards the rim. A shut cavity's own waves die away as
    quickly, and get a thin panel too.
    """
    span = -math.log(eps)
    if dim == 2 or span < _RIM_PANELS[-1]:
        return refinement.panel_count(eps), None
    depths = [0.0, *(depth for depth in _RIM_PANELS if depth < 0.55 * span)]
    count = math.ceil((span - _CAVITY_PANEL - depths[-1]) / _WIDEST_PANEL)
    depths += np.linspace(depths[-1], span - _CAVITY_PANEL, count + 1)[1:].tolist()
    return len(depths), tuple(1 - depth / span for depth in depths[:0:-1])


class InnerRing(RingEstimates):
    def __init__(self, problem: UnitProblem, comm: Comm, wall_depth: float) -> None:
        """`wall_depth` is in log r, from the void to the nearest other one or to the wall."""
        super().__init__(problem, comm)
        self._depth = wall_depth
        self.softness = 0.0  # of the body's volumes, once that is known

    @property
    def _wall_depth(self) -> float:
        return self._depth

    @property
    def _shortest_tested_wave(self) -> float:
        return max(_MOST_WAVENUMBER, wavenumber_across(self._depth))

    def _radial_errors(self, state: GradedState, target: float = np.inf) -> Array:
        errors = super()._radial_errors(state, target)
        if state.opening > 0:  # the last panel's tail is then mostly layers that the elements leave
            errors[-1] *= 0.005
        else:  # a free rim passes that panel's error on
            errors[-1] = max(errors[-1], 20 * tails(state.spectra.radial)[-1] ** 2)
        return np.maximum(errors, self._volume_errors(state))

    def _volume_errors(self, state: GradedState) -> Array:
        """What each panel's round part misses of the energy acts as a force on the volume."""
        spectra = state.spectra
        round_parts = [
            np.sqrt(np.abs(whole**2 - waves**2))
            for whole, waves in zip(spectra.radial, spectra.radial_waves, strict=True)
        ]
        return self.softness * refinement.energy_shares(state) * tails(round_parts) ** 2

    def _decay(self, state: GradedState) -> AngularDecay:
        """Results feel the square of the error in strain, the more so in an oval ring."""
        turn = state.spectra.turn
        effects = (np.arange(len(turn)) * turn) ** 2 / (1 - min(turn[2], 0.8)) ** 4
        decay = angular_decay(state.spectra._replace(turn=effects))
        return decay._replace(rate=0.8 * decay.rate)  # a neighbour shows only in the later modes

    def remainder(self, state: GradedState) -> float:
        """Its leading wavenumber is a neighbour's doing, and no sign of a long beat."""
        return outline_remainder(state.spectra, longest_beat=2)

    def _next_N(self, state: GradedState, target: Accuracy, verifying: bool) -> int:
        N, decay = state.resolution.N, self._decay(state)
        aim = min(target.results, target.stresses / N)
        # The estimate counts the finer level's remainder, and a miss costs every void a level.
        lacking = wavenumber_for_remainder(state.spectra, aim, _NEIGHBOURS_RATE) - N / 2
        if verifying:  # its own modes may fall more slowly than that
            own_rate = max(angular_decay(state.spectra).rate, _SLOWEST_RATE)
            lacking = max(lacking, math.log(max(self.remainder(state) / aim, 1)) / own_rate)
        # A check must take most of the error off, for a neighbour may feel it a hundredfold.
        check = max(decay.period, N / 12, min(1.5 / decay.rate, N / 3))
        if decay.error < _AMPLY_RESOLVED * aim:
            check = decay.period
        more = max(lacking, check) if verifying else max(lacking - 2, 0)
        least = N + 4 * math.ceil(more / 2)
        if verifying:  # stability is tested on the modes that the ring has
            least = max(least, 4 * math.ceil(self.unstable_wavenumbers(state) / 2))
        if decay.error < aim:
            return least
        aim **= 1 if verifying else 1.25  # a rough state's few modes fall faster than the rest will
        wanted = refinement.next_N(N, decay, np.zeros(1), aim, verifying)
        return max(least, wanted)

    def next_resolution(self, state: GradedState, target: Accuracy, verifying: bool) -> Resolution:
        resolution = super().next_resolution(state, target, verifying)
        if verifying and self._surface_waves(state).nearness > _NEAR_BIOT:
            return self._resolution_for_waves(resolution, COMPRESSED_WAVENUMBER)
        return resolution

    def _next_panels(
        self, state: GradedState, target: Accuracy, verifying: bool
    ) -> refinement.Panels:
        if self._weighed_errors(state, target).max() >= target.results:
            return super()._next_panels(state, target, verifying)
        more = 0
        if verifying:  # round a small cavity, neighbouring degrees share their error
            more = 1 if state.opening > 0 else 2
        return tuple(degree + more for degree in state.resolution.degrees), state.resolution.cuts
