"""Timing rivals side by side, and checking what they computed."""

import statistics
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from petsccav import caches
from petsccav.arrays import Record

if TYPE_CHECKING:
    from petsccav.results.solution import Solution


class WrongAnswer(Exception):
    """A timed computation gave a result that makes its time meaningless."""


Figures = Record  # what a measure found, with its headline under "value"
Run = Callable[[], Any]  # each rival has results of its own kind


def side_by_side(
    rivals: Sequence[Run], repeats: int, warm_ups: Sequence[Run] = ()
) -> tuple[list[float], list[Any]]:
    """Median seconds and last results. The rivals alternate, so a busy spell hits them alike.

    Before each run, our tables are forgotten, and the rival's warm-up solves another problem.
    """
    seconds: list[list[float]] = [[] for _ in rivals]
    results: list[Any] = [None] * len(rivals)
    for _ in range(repeats):
        for index, rival in enumerate(rivals):
            caches.forget()
            if warm_ups:
                warm_ups[index]()
            began = time.perf_counter()
            results[index] = rival()
            seconds[index].append(time.perf_counter() - began)
    return [statistics.median(each) for each in seconds], results


def key_results(result: "Solution | Record") -> list[float]:
    """The energy and semi-axes of a solution or a sweep's row, which must have converged."""
    names = ("converged", "reason", "energy", "semi_major", "semi_minor")
    converged, reason, *numbers = (
        result[name] if isinstance(result, dict) else getattr(result, name) for name in names
    )
    if not converged:
        raise WrongAnswer(f"a timed solve did not converge: {reason}")
    return numbers


def relative_error(found: ArrayLike, truth: ArrayLike) -> float:
    return float(np.abs(np.divide(found, truth) - 1).max())


def require_close(found: ArrayLike, truth: ArrayLike, tolerance: float) -> float:
    error = relative_error(found, truth)
    if not error <= tolerance:
        raise WrongAnswer(f"a timed result is off by {error:.1e}, more than {tolerance:g}")
    return error
