"""Timing rivals side by side, and checking what they computed."""

import statistics
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from petsccav import caches


class WrongAnswer(Exception):
    """A timed computation gave a result that makes its time meaningless."""


Figures = dict[str, Any]
Run = Callable[[], Any]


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


def key_results(result: Any) -> list[float]:
    """The energy and semi-axes of a solution or a sweep's row, which must have converged."""
    values = result if isinstance(result, dict) else vars(result)
    if not values["converged"]:
        raise WrongAnswer(f"a timed solve did not converge: {values['reason']}")
    return [values["energy"], values["semi_major"], values["semi_minor"]]


def relative_error(found: Any, truth: Any) -> float:
    return float(np.abs(np.divide(found, truth) - 1).max())


def require_close(found: Any, truth: Any, tolerance: float) -> float:
    error = relative_error(found, truth)
    if not error <= tolerance:
        raise WrongAnswer(f"a timed result is off by {error:.1e}, more than {tolerance:g}")
    return error
