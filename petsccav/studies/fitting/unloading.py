"""Telling the loading from the way back, in data that go out and return."""

import math

import numpy as np
from numpy.typing import NDArray

from petsccav.arrays import Array

_LEAST_RETURN = 0.05  # of the sizes' range; less may be a pixel's flicker
_JUMP = 0.8  # a single step that makes this much of a rise or fall is a glitch, or a new run
_MEDIAN_BEND = 1.65  # the median second difference of Gaussian noise, in standard deviations


def _least_turn(size: Array) -> float:
    """The largest swing that noise explains. Rows in no order are all noise, so they never turn."""
    noise = float(np.median(np.abs(np.diff(size, 2)))) / _MEDIAN_BEND
    extreme = math.sqrt(2 * math.log(len(size)))  # the largest of that many normal deviates
    return max((2 * extreme + 1) * noise, _LEAST_RETURN * float(np.ptp(size)))


def _turning_points(size: Array, least: float) -> list[int]:
    """A trough, a peak, a trough and so on, each more than `least` from the one before."""
    points = [0]
    direction = -1
    for index, value in enumerate(size):
        advance = direction * (value - size[points[-1]])
        if advance > 0:
            points[-1] = index
        elif advance < -least:
            points.append(index)
            direction = -direction
    return points


def _is_gradual(leg: Array) -> bool:
    return bool(np.abs(np.diff(leg)).max() < _JUMP * abs(leg[-1] - leg[0]))


def on_first_loading(size: Array, pressure: Array) -> NDArray[np.bool_]:
    """False from each turn back until the cavity is larger than it was at that turn.

    Rubber is softer once it has been stretched, so only these points lie on one elastic curve.
    """
    loading = np.ones(len(size), dtype=bool)
    steps = np.diff(pressure)
    if len(size) < 3 or (steps >= 0).all() or (steps <= 0).all():
        return loading  # rows sorted by pressure say nothing of the order in time
    least = _least_turn(size)
    points = _turning_points(size, least)
    for start, peak, end in zip(points[::2], points[1::2], points[2::2], strict=False):
        if _is_gradual(size[start : peak + 1]) and _is_gradual(size[peak : end + 1]):
            beyond = np.flatnonzero(size[peak:] > size[peak] + least)
            resumed = peak + beyond[0] if len(beyond) else len(size)
            loading[peak + 1 : resumed] = False
    return loading
