"""The ball's error, and what its resolutions cost: the rest of `roles.Estimates`."""

import numpy as np
from scipy import special

from petsccav.arrays import Array
from petsccav.discretisations.ball.kinematics import Volume
from petsccav.discretisations.ball.measures import BallMeasures
from petsccav.discretisations.ball.state import BallState
from petsccav.discretisations.graded import refinement
from petsccav.discretisations.graded.planning import Planning
from petsccav.discretisations.graded.waves import MOST_DEGREE
from petsccav.discretisations.polar.decay import tails, undecayed
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.protocol import Accuracy, Size
from petsccav.spectral.fourier import resized

_FIRST_N = 8
_AMPLY_RESOLVED = 0.3  # of the aim
# These two are measured against finer solves, and are the largest that those showed.
_ERROR_PER_TAIL = 0.6  # for the square of a radial tail
_REMAINDER = 0.2  # of a ring's, whose modes beat more than a degree's sum over its orders does


class BallEstimates(Planning[BallState], BallMeasures):
    def _first_N(self) -> int:
        return _FIRST_N

    def _angles_for(self, N: int) -> int:
        """Enough for the product of two modes. More were measured to change only the last digit."""
        return N + 4

    def _next_N(self, state: BallState, target: Accuracy, verifying: bool) -> int:
        """The work grows as the square of N, so one that is ample grows as little as it can."""
        N = state.resolution.N
        aim = min(target.results, target.stresses / N)
        if verifying and self.remainder(state) < _AMPLY_RESOLVED * aim:
            return N + 4
        return super()._next_N(state, target, verifying)

    def _has_layer(self, state: BallState) -> Array:
        """So does each panel that is not far smaller than the cavity."""
        return refinement.energy_shares(state) > 0.5

    def remainder(self, state: BallState) -> float:
        return _REMAINDER * super().remainder(state)

    def _radial_errors(self, state: BallState, target: float = np.inf) -> Array:
        """What a panel misses of the energy acts on the cavity, the more so the smaller that is."""
        basis, cavity = state.resolution.basis, abs(state.volumes[0] / state.volumes[1])
        sizes, volumes = tails(state.spectra.radial), state.radial_map.radius(basis.edges) ** 3
        inner, outer = volumes[:-1], volumes[1:]
        # Far from the cavity its own field falls as 1 / a, and the rest of a tail is no part of it.
        own = 20 * cavity / inner * special.ive(basis.degrees, np.log(outer / inner) / 2)
        felt = np.where(inner > 10 * cavity, np.minimum(sizes, own), sizes)
        errors = _ERROR_PER_TAIL * np.maximum(
            np.sqrt(refinement.energy_shares(state)) * sizes**2,
            outer**0.75 * inner**0.25 / cavity * felt**2,
        )
        errors[0] = max(errors[0], refinement.crushed_error(state))
        return errors

    def disagreement(self, coarse: BallState, fine: BallState) -> tuple[float, float]:
        # Single values can agree by accident; the whole outline cannot.
        outline = fine.coefficients[:, 0]
        changes = outline - resized(coarse.coefficients[:, 0], len(outline))
        change = np.linalg.norm(changes * np.sqrt(2 * fine.modes.degrees + 1))
        # The levels could share an error by chance, so the fine one's own tails count as well.
        beyond = self.remainder(fine) + self._radial_errors(fine).max()
        return float(change / abs(3 * outline[0])), float(beyond)

    def unresolved_load(self, state: BallState) -> float:
        """An ellipsoid hides nothing."""
        return 0.0

    def least_resolved(self, state: BallState) -> str | None:
        return "the layer in which the material locks" if self._sampled(state).locked else None

    def doubts(self, state: BallState, rtol: float) -> list[str]:
        return undecayed(self._decay(state).error, self._radial_errors(state).max(), rtol)

    def size_of(self, state: BallState) -> Size:
        return self.size(state.resolution)

    def size(self, resolution: Resolution) -> Size:
        """The memory is that of the test of stability. Fitted to measurements."""
        degree, circles = resolution.N // 2, sum(resolution.radius_counts)
        columns = 3 * resolution.M + 4
        modes = (degree // 2 + 1) * (degree // 2 + 2) // 2
        points = circles * (-(-resolution.N_quad // 4)) ** 2
        is_loose = Volume.of(self.problem.response) is Volume.LOOSE
        beyond = None
        if degree > MOST_DEGREE:
            beyond = f"with three unequal loads, N is at most {2 * MOST_DEGREE}, not {2 * degree}"
        return Size(
            unknowns=modes * columns,
            points=8 * points,
            circles=circles,
            bytes_divided=8 * (1000 * points + 6 * (degree + 1) * columns**2),
            bytes_repeated=8 * (150 * degree**3 + 100 * modes * columns + 30 * modes**2),
            bytes_on_one=0,
            gradient_work=(0.5 + points / 2000) * (1 if is_loose else 2),  # for sweeping out Z
            hessian_work=2 + points / 500 + degree * columns**3 / 1e7,
            beyond=beyond,
        )
