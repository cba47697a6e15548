"""What the last coefficients of a state, and of its boundary data, say about its error."""

import math
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discrete.resolution import Resolution
from petsccav.discrete.rim import Rim
from petsccav.discrete.spectra import angular_spectrum, radial_spectra
from petsccav.discrete.state import State
from petsccav.model.problem import UnitProblem

_NOISE = 1e-14


def boundary_spectrum(problem: UnitProblem, N: int, centre: complex) -> Array:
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
    return Decay(*angular_decay(state), radial_errors(state))


def radial_errors(state: State) -> Array:
    tails = np.array([_tail(panel) for panel in radial_spectra(state)])
    if not state.resolution.graded:
        return tails
    # A panel much smaller than the cavity holds little of the energy that shapes it.
    edges = state.radial_map.radius(np.linspace(0, 1, len(tails) + 1)[1:])
    cavity, gap = np.abs(state.outlines[:, 0])
    shares = np.minimum(1, edges / min(1, np.sqrt(cavity / gap)))
    # Results converge as the square of the fields, but for the layer that each wave has at the
    # cavity's surface, which reaches the outline directly.
    errors = np.sqrt(shares) * tails**2
    errors[0] = max(errors[0], shares[0] * _tail(radial_spectra(state, waves_only=True)[0]) / 10)
    return errors


def unresolved_boundary(problem: UnitProblem, state: State) -> Array:
    """Entry k bounds the effect of the data's wavenumbers above k.

    Two resolutions that both miss a wave in the data agree, so comparing them cannot reveal it.
    """
    if problem.curve.degree == 1:
        return np.zeros(1)  # an ellipse hides nothing
    sizes = boundary_spectrum(problem, state.resolution.N, state.centre)
    k = np.arange(len(sizes))
    cavity, gap = np.abs(state.outlines[:, 0])
    effects = sizes * (cavity / (cavity + gap)) ** (k / 4) + 10 * (k * sizes) ** 2
    return np.append(np.cumsum(effects[:0:-1])[::-1], 0)


def undecayed(problem: UnitProblem, state: State, rtol: float) -> list[str]:
    """Warnings for a resolution that the user fixed."""
    decay, limit = decay_of(state), max(rtol, 1e-6)
    N = state.resolution.N
    # The solution cannot show a wave of the data that lies wholly above N / 2.
    unseen = boundary_spectrum(problem, N, state.centre)[N // 2 + 1 :].max()
    tails = {"N": max(decay.angular, unseen * (unseen > 1e-4)), "M": decay.radial.max()}
    return [
        f"the coefficients have not decayed at this {name} (tail {tail:.0e}), so the result may "
        f"be far off; raise {name}, or let the graded scheme choose"
        for name, tail in tails.items()
        if tail > limit
    ]
