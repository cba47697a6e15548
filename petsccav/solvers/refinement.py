"""Choosing resolutions: the first, and each next one from the decay of the coefficients."""

import math
from dataclasses import dataclass

import numpy as np

from petsccav.arrays import Array
from petsccav.discrete.resolution import Resolution
from petsccav.discrete.state import State
from petsccav.model.problem import UnitProblem
from petsccav.solvers.decay import Decay, boundary_spectrum, decay_of, unresolved_boundary
from petsccav.solvers.start import best_opening

_PANEL_WIDTH = 3.1  # in log r. Wider panels lose the small scales of a small cavity to rounding.
_MOST_FIRST_N = 96
_GAIN_PER_DEGREE = 6.0  # measured: what one more degree on such a panel takes off the error


def panel_count(eps: float) -> int:
    return max(1, math.ceil(-math.log(eps) / _PANEL_WIDTH))


def first_resolution(problem: UnitProblem, most_M: int | None = None) -> Resolution:
    """Coarse, but fine enough in angle for the boundary to keep its shape."""
    panels = panel_count(problem.eps)
    if most_M is not None:
        panels = max(1, min(panels, most_M // 3))
    degrees = (3,) * (panels - 1) + (5,)
    if problem.symmetry == "radial":
        return Resolution("graded", 2, (8,) * panels)
    if problem.symmetry == "none":
        # A panel must carry the cavity's translation. What it fails to becomes a force on the
        # panels inside it, which a small cavity cannot bear.
        outside = math.ceil(panels * best_opening(problem) / (2 * math.log(problem.eps)))
        degrees = tuple(
            4 + outside if panels - i <= outside > 1 else degree for i, degree in enumerate(degrees)
        )
    sizes = boundary_spectrum(problem, 32, 0j)
    slope_beyond = np.cumsum((np.arange(len(sizes)) * sizes)[::-1])[::-1]
    top = int(np.argmax(np.append(slope_beyond, 0) < 0.1))
    N = min(max(12, 4 * math.ceil(top / 2)), _MOST_FIRST_N)
    # Far from the solution, descent would exploit gaps in the quadrature to fold the ring.
    return Resolution("graded", N, degrees, N_quad=4 * N - 24)


def angles_for(N: int, state: State) -> int:
    """How many quadrature angles wavenumber N / 2 of the outline needs, near this state.

    The outline is read at the deformed angles. Where those spread out, too few of them leave gaps
    in which a wave costs no energy.
    """
    turns = state.fields[1][:, state.resolution.basis.hats].T
    count = 4 * state.resolution.N
    spread = 1 + count * np.fft.ifft(1j * np.arange(turns.shape[1]) * turns, count).real.max()
    return 4 * math.ceil((N * float(np.clip(1.2 * spread, 1.4, 6)) + 2) / 4)


@dataclass(frozen=True)
class Planner:
    """Chooses what the user left open. N or M, if given, are never exceeded."""

    problem: UnitProblem
    N: int | None
    M: int | None

    def next(self, state: State, target: float, verifying: bool) -> Resolution:
        """A resolution expected to meet the target. To verify, it is finer in every respect."""
        decay = decay_of(state)
        N = self.N or self._next_N(state, decay, target, verifying)
        old = np.array(state.resolution.degrees)
        if self.M is not None:
            return Resolution(
                "graded", N, _share_out(self.M, old, decay.radial), angles_for(N, state)
            )
        if self.problem.symmetry == "radial":
            target = max(target * 1e-6, 1e-22)  # cheap here, and gives stresses to the tolerance
        more = np.log(np.maximum(decay.radial / target, 1)) / math.log(_GAIN_PER_DEGREE)
        more = np.minimum(np.ceil(more), 2 * old)
        if verifying:
            more = np.maximum(more, np.where(decay.radial < 1e-3 * target, 1, 2 + old // 12))
        return Resolution(
            "graded", N, tuple(int(degree) for degree in old + more), angles_for(N, state)
        )

    def _next_N(self, state: State, decay: Decay, target: float, verifying: bool) -> int:
        top = state.resolution.N // 2
        if self.problem.symmetry == "radial":
            return 2
        # The first few coefficients fall faster than the rest will.
        rate = decay.rate * (1 if verifying else 0.9)
        more = min(math.log(max(decay.angular / target, 1)) / rate, 2 * top)
        hidden = unresolved_boundary(self.problem, state)
        more = max(more, min(int(np.argmax(hidden <= target)) - top, 2 * top))
        if verifying:
            more = max(more, decay.period, min(2.0 / decay.rate, top / 2), top / 8)
        return 4 * math.ceil((top + more) / 2)


def _share_out(M: int, degrees: Array, errors: Array) -> tuple[int, ...]:
    """Degrees that sum to M and level the panels' errors."""
    shares = np.full(len(degrees), min(2, M // len(degrees)))
    # The floor stops a panel that is already at rounding level from being starved.
    levels = np.log(np.maximum(errors, 1e-6 * errors.max() + 1e-300)) / math.log(_GAIN_PER_DEGREE)
    for _ in range(M - shares.sum()):
        shares[np.argmax(levels + degrees - shares)] += 1
    return tuple(int(share) for share in shares)
