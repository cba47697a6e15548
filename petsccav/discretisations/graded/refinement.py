"""Choosing resolutions: the first, and each next one from the decay of the coefficients."""

import math

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.graded.state import Graded
from petsccav.discretisations.polar.decay import AngularDecay, tails
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.polar.rim import Rim
from petsccav.spectral.fourier import quick_length
from petsccav.spectral.radial import Cuts

# In log r. From 3 to 6 the surveys' time hardly changes, but at 5 rounding begins to keep small
# cavities from 1e-11.
_PANEL_WIDTH = 3.5
_MOST_GROWTH = 4  # of N or a degree, from one level to the next
_MOST_FIRST_N = 96
_SLOW_DECAY = 0.7  # from one degree to the next; a smooth solution has about 0.4
_GRADING = 0.15  # of one panel's width over the next one's, the usual best beside a singularity
_CRUSHED = 0.1  # of the defect's volume; a larger cavity's layer needs no more than a first level
# Measured: what one more degree on such a panel takes off the error, and off a rough state's.
_GAIN_PER_DEGREE, _GAIN_PER_FIRST_DEGREE = 5.0, 8.0

Panels = tuple[tuple[int, ...], Cuts]  # their degrees, and where they meet


def panel_count(eps: float) -> int:
    return max(1, math.ceil(-math.log(eps) / _PANEL_WIDTH))


def angles_for(N: int) -> int:
    """Enough to integrate the product of three modes exactly."""
    return quick_length(3 * N // 2 + 2)


def first_N(rim: Rim) -> int:
    """Coarse, but fine enough for the boundary to keep its shape."""
    slope_beyond = np.cumsum((np.arange(len(rim.spectrum)) * rim.spectrum)[::-1])[::-1]
    top = int(np.argmax(np.append(slope_beyond, 0) < 0.1))
    return min(max(12, 4 * math.ceil(top / 2)), _MOST_FIRST_N)


def energy_shares(state: Graded) -> Array:
    """A panel much smaller than the cavity holds little of the energy that shapes it."""
    cavity, solid = state.volumes
    edges = state.radial_map.radius(state.resolution.basis.edges[1:])
    return np.minimum(1, edges / min(1, abs(cavity / solid) ** (1 / state.dim)))


def crushed_layer(state: Graded) -> float:
    """Its thickness over the first panel's, round a cavity far smaller than its defect; else inf.

    The strain is singular where the radius would reach 0, which is that far inside the surface. The
    unknowns are smooth there, so their decay does not show it, but the quadrature suffers.
    """
    share = abs(state.volumes[0]) / state.eps**state.dim
    width = -math.log(state.eps) * state.resolution.basis.edges[1]
    return share / state.dim / width if 0 < share < _CRUSHED else math.inf


def crushed_error(state: Graded) -> float:
    """Of the quadrature in that layer. This is how Gauss's rule converges beside a pole."""
    points = state.resolution.radius_counts[0]
    return math.exp(-4 * points * math.asinh(crushed_layer(state) ** 0.5))


def radial_errors(state: Graded, target: float = np.inf) -> Array:
    """Rough relative errors of the results, one for each panel.

    One that converges slowly is raised to that which needs as many degrees to meet the target.
    """
    spectra, shares = state.spectra, energy_shares(state)
    # Results converge as the square of the fields, but for the layer that each wave has at the
    # cavity's surface, which reaches the outline directly. A series of slopes has a far larger
    # tail than the outline's.
    errors = np.sqrt(shares) * tails(spectra.radial) ** 2
    layer = shares[0] * tails(spectra.radial_waves[:1])[0] / (200 if state.holds_slopes else 10)
    errors[0] = max(errors[0], layer * max(layer / target, 1) ** (0.9 * shares[0]))
    errors[0] = max(errors[0], crushed_error(state))
    return errors


def stress_errors(state: Graded) -> Array:
    """The same for the stresses, which hold a derivative and converge no faster than the fields."""
    return tails(state.spectra.radial) * state.resolution.degrees


def unresolved_boundary(rim: Rim, state: Graded) -> Array:
    """Entry k bounds the effect of the data's wavenumbers above k.

    Two resolutions that both miss a wave in the data agree, so comparing them cannot reveal it.
    """
    k, (cavity, solid) = np.arange(len(rim.spectrum)), np.abs(state.volumes)
    effects = (
        rim.spectrum * (cavity / (cavity + solid)) ** (k / (2 * state.dim))
        + 10 * (k * rim.spectrum) ** 2
    )
    return np.append(np.cumsum(effects[:0:-1])[::-1], 0)


def next_N(N: int, decay: AngularDecay, hidden: Array, target: float, verifying: bool) -> int:
    top = N // 2
    # The first few coefficients fall faster than the rest will.
    rate = decay.rate * (1 if verifying else 0.7)
    more = max(
        math.log(max(decay.error / target, 1)) / rate, int(np.argmax(hidden <= target)) - top
    )
    more = min(more, (_MOST_GROWTH - 1) * top)
    if verifying:
        more = max(more, decay.period, min(2.0 / decay.rate, top / 2), top / 8)
    return 4 * math.ceil((top + more) / 2)


def next_degrees(
    degrees: tuple[int, ...], errors: Array, target: float, verifying: bool, layered: Array
) -> tuple[int, ...]:
    """`layered`: the panels that converge as slowly as the layer of a shut cavity does."""
    old = np.array(degrees)
    gains = np.where(layered | verifying, _GAIN_PER_DEGREE, _GAIN_PER_FIRST_DEGREE)
    more = np.log(np.maximum(errors / target, 1)) / np.log(gains)
    more = np.minimum(np.ceil(more), (_MOST_GROWTH - 1) * old)
    if verifying:
        more = np.maximum(more, np.where(errors < 1e-3 * target, 1, 2 + old // 12))
    return tuple(int(degree) for degree in old + more)


def _hardly_decays(sizes: Array) -> bool:
    """Of a panel's coefficients, by degree."""
    last, half = sizes[-2:].max(), len(sizes) // 2
    return bool(
        last > max(_SLOW_DECAY ** (len(sizes) / 2) * sizes[half - 1 : half + 1].max(), 1e-11)
    )


def _new_cuts(state: Graded, panel: int, wanted_degree: int) -> list[float]:
    """As shares of the panel's width. A layer at the cavity is closed in on geometrically."""
    old = state.resolution
    if panel == 0 and (layer := crushed_layer(state)) < _GRADING**2:
        return [_GRADING**level for level in range(int(math.log(layer, _GRADING)) - 1, 0, -1)]
    degree = old.degrees[panel]
    if (
        degree < 12
        or wanted_degree <= degree + 3
        or not _hardly_decays(state.spectra.radial[panel])
    ):
        return []
    if panel > 0:
        return [0.5]
    # A layer that has outlasted one cut may be exponentially thin.
    return [_GRADING] if old.cuts is None else [_GRADING**3, _GRADING**2, _GRADING]


def with_split_panels(state: Graded, degrees: tuple[int, ...]) -> Panels:
    """Where a series hardly decays, as in the layer of a locking material, two panels beat one."""
    old, edges = state.resolution, state.resolution.basis.edges
    new_degrees, cuts = [], list(edges[1:-1])
    for panel, degree in enumerate(degrees):
        if shares := _new_cuts(state, panel, degree):
            cuts += [edges[panel] + share * (edges[panel + 1] - edges[panel]) for share in shares]
            new_degrees += [13] * len(shares) + [old.degrees[panel] + 1]
        else:
            new_degrees.append(degree)
    if len(new_degrees) == len(degrees):
        return degrees, old.cuts
    return tuple(new_degrees), tuple(sorted(map(float, cuts)))


def shared_out(M: int, resolution: Resolution, errors: Array) -> tuple[int, ...]:
    """Degrees that sum to M and level the panels' errors."""
    degrees = np.array(resolution.degrees)
    shares = np.full(len(degrees), min(2, M // len(degrees)))
    # The floor stops a panel that is already at rounding level from being starved.
    levels = np.log(np.maximum(errors, 1e-6 * errors.max() + 1e-300)) / math.log(_GAIN_PER_DEGREE)
    for _ in range(M - shares.sum()):
        shares[np.argmax(levels + degrees - shares)] += 1
    return tuple(int(share) for share in shares)
