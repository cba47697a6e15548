"""What the last coefficients of a state say about its error."""

import math
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.state import Spectra

_NOISE = 1e-14  # relative coefficients below this are rounding
_DECAYED = 1e-6  # a tail below this gets no warning, whatever the tolerance
_RECENT = 5  # how many of the last coefficients each predict the remainder
_CAUTION = 0.7  # the share of the measured rate of decay that a prediction counts on


class AngularDecay(NamedTuple):
    error: float  # rough, and relative
    rate: float  # the log of the coefficients' ratio from one wavenumber to the next
    period: int  # the leading wavenumber, whose multiples may be all that the solution holds


def angular_decay(spectra: Spectra) -> AngularDecay:
    sizes = np.maximum(spectra.outline, spectra.turn)[1:]
    if not sizes.max() > _NOISE:
        return AngularDecay(0.0, 1.0, 2)
    period = max(2, int(sizes.argmax()) + 1)
    envelope = np.maximum.accumulate(sizes[::-1])[::-1] + _NOISE / 100
    last = max(len(sizes) - period, 0)
    if envelope[last] < _NOISE:
        return AngularDecay(float(envelope[last]), 1.0, period)
    # Truncation piles up in the last modes, so with enough of them the rate is read before those.
    first, end = (last // 2, last) if last < 8 * period else (last // 3, last - 2 * period)
    steady = sizes[first : end + period]
    fall = math.log(steady.max() / (steady[-period:].max() + _NOISE / 100) + _NOISE)
    rate = min(max(fall / max(end - first, 1), 0.02), 2.0)
    # The last coefficient may be small by accident, so the one before it has a say.
    tail = max(envelope[last], envelope[max(last - period, 0)] * math.exp(-rate * period))
    return AngularDecay(float(tail * math.exp(-rate * period)), rate, period)


def outline_remainder(spectra: Spectra, longest_beat: int | None = None) -> float:
    """A cautious sum of the outline's wavenumbers above N / 2.

    Coefficients beat, and a cut near a node shows a small tail with a larger one behind it. So the
    last five each predict what follows, at a reduced rate, and the largest prediction counts.
    """
    _, rate, period = angular_decay(spectra)
    recent = spectra.outline[:0:-1][
        : max(_RECENT * min(period, longest_beat or period), 2 * period)
    ]
    fading = np.exp(-_CAUTION * rate * (np.arange(len(recent)) + period))
    return float((recent * fading).max() / -math.expm1(-_CAUTION * rate * period))


def wavenumber_for_remainder(spectra: Spectra, aim: float, rate: float) -> float:
    """The highest one that a state needs for that remainder, if it then decays at this rate."""
    k = np.arange(len(spectra.outline))
    rate = _CAUTION * rate
    beyond = np.log(spectra.outline / (aim * -math.expm1(-2 * rate)) + _NOISE) / rate - 2
    return float((k + np.minimum(beyond, 2 * _RECENT))[1:][beyond[1:] > 0].max(initial=0))


def tails(panels: list[Array]) -> Array:
    """The size of each panel's last degree, with the one before as a guard against accident."""
    return np.array([max(sizes[-1], sizes[-2] / 3) for sizes in panels])


def undecayed(angular: float, radial: float, rtol: float) -> list[str]:
    """Warnings of these tails, at a resolution that the user fixed."""
    return [
        f"the coefficients have not decayed at this {name} (tail {tail:.0e}), so the result "
        f"may be far off; raise {name}, or let the graded scheme choose"
        for name, tail in {"N": angular, "M": radial}.items()
        if tail > max(rtol, _DECAYED)
    ]
