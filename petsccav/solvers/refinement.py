"""Choosing resolutions: the first, and each next one from the decay of the coefficients."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discrete.resolution import Resolution
from petsccav.discrete.rim import Rim
from petsccav.discrete.spectra import angular_spectrum, radial_spectra
from petsccav.discrete.state import State
from petsccav.model.problem import UnitProblem
from petsccav.solvers.start import best_opening

_PANEL_WIDTH = 3.1  # in log r. Wider panels lose the small scales of a small cavity to rounding.
_GAIN_PER_DEGREE = 6.0  # measured: what one more degree on such a panel takes off the error
_NOISE = 1e-14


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
    sizes = _boundary_spectrum(problem, 32, 0j)
    slope_beyond = np.cumsum((np.arange(len(sizes)) * sizes)[::-1])[::-1]
    top = int(np.argmax(np.append(slope_beyond, 0) < 0.1))
    N = max(12, 4 * math.ceil(top / 2))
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


def _boundary_spectrum(problem: UnitProblem, N: int, centre: complex) -> Array:
    """Relative amplitudes by wavenumber, up to N and past anything that the data holds."""
    wide = Resolution("graded", min(2 * max(N, problem.curve.degree + 1), 1024), (1,))
    radius, turn = Rim(problem.curve, wide).series(centre)
    sizes = np.maximum(np.abs(radius) / (2 * radius[0].real), np.abs(turn))
    # The rest is too fine for any resolution, and is taken from the curve itself.
    rest = np.abs(problem.curve.series[np.abs(problem.curve.wavenumbers) >= len(sizes)])
    sizes = np.append(sizes, np.linalg.norm(rest) / np.sqrt(radius[0].real))
    return np.where(sizes > _NOISE, sizes, 0)


class Decay(NamedTuple):
    """Rough relative errors of the results, read from the last coefficients."""

    angular: float
    rate: (
        float  # of the angular coefficients: the log of their ratio from one wavenumber to the next
    )
    period: int  # the leading wavenumber, whose multiples may be all that the solution holds
    radial: Array  # one for each panel

    @property
    def worst(self) -> float:
        return max(self.angular, float(self.radial.max()))


def angular_decay(state: State) -> tuple[float, float, int]:
    """The first three fields of `Decay`."""
    turns = np.abs(state.fields[1][:, state.resolution.basis.hats]).max(axis=1)
    sizes = np.maximum(angular_spectrum(state), turns)[1:]
    if not sizes.max() > _NOISE:
        return 0.0, 1.0, 2
    period = max(2, int(sizes.argmax()) + 1)
    envelope = np.maximum.accumulate(sizes[::-1])[::-1] + _NOISE / 100
    last = max(len(sizes) - period, 0)
    if envelope[last] < _NOISE:
        return float(envelope[last]), 1.0, period
    # Truncation piles up in the last modes, so with enough of them the rate is read before those.
    first, end = (last // 2, last) if last < 8 * period else (last // 3, last - 2 * period)
    steady = sizes[first : end + period]
    fall = np.log(steady.max() / (steady[-period:].max() + _NOISE / 100) + _NOISE)
    rate = float(np.clip(fall / max(end - first, 1), 0.1, 2))
    # The last coefficient may be small by accident, so the one before it has a say.
    tail = max(envelope[last], envelope[max(last - period, 0)] * math.exp(-rate * period))
    return float(tail * math.exp(-rate * period)), rate, period


def outline_remainder(state: State) -> float:
    """A cautious sum of the outline's wavenumbers above N / 2.

    Coefficients beat, and a cut near a node shows a small tail with a larger one behind it. So the
    last five each predict what follows, at a reduced rate, and the largest prediction counts.
    """
    _, rate, period = angular_decay(state)
    recent = angular_spectrum(state)[:0:-1][: 5 * period]
    fading = np.exp(-0.7 * rate * (np.arange(len(recent)) + period))
    return float((recent * fading).max() / -math.expm1(-0.7 * rate * period))


def _tail(sizes: Array) -> float:
    return float(max(sizes[-1], sizes[-2] / 3))


def decay_of(state: State) -> Decay:
    tails = np.array([_tail(panel) for panel in radial_spectra(state)])
    if not state.resolution.graded:
        return Decay(*angular_decay(state), tails)
    # A panel much smaller than the cavity holds little of the energy that shapes it.
    edges = state.radial_map.radius(np.linspace(0, 1, len(tails) + 1)[1:])
    cavity, gap = np.abs(state.outlines[:, 0])
    shares = np.minimum(1, edges / min(1, np.sqrt(cavity / gap)))
    # Results converge as the square of the fields, but for the layer that each wave has at the
    # cavity's surface, which reaches the outline directly.
    errors = np.sqrt(shares) * tails**2
    errors[0] = max(errors[0], shares[0] * _tail(radial_spectra(state, waves_only=True)[0]) / 10)
    return Decay(*angular_decay(state), errors)


def unresolved_boundary(problem: UnitProblem, state: State) -> Array:
    """Entry k bounds the effect of the data's wavenumbers above k.

    Two resolutions that both miss a wave in the data agree, so comparing them cannot reveal it.
    """
    if problem.curve.degree == 1:
        return np.zeros(1)  # an ellipse hides nothing
    sizes = _boundary_spectrum(problem, state.resolution.N, state.centre)
    k = np.arange(len(sizes))
    cavity, gap = np.abs(state.outlines[:, 0])
    effects = sizes * (cavity / (cavity + gap)) ** (k / 4) + 10 * (k * sizes) ** 2
    return np.append(np.cumsum(effects[:0:-1])[::-1], 0)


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
