"""The peak of a response curve under volume control."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from petsccav.continuation.peaks import exact_peak, first_bracket
from petsccav.driver.solve import solve
from petsccav.errors import ParameterError, require_number, require_type
from petsccav.model.problem import Problem
from petsccav.results.solution import Solution


class _Failed(Exception):
    """Holds the solution that did not converge."""


def find_peak(
    problem: Problem, volume: Sequence[float], rtol: float = 1e-8, **keywords: Any
) -> Solution | None:
    """Inflate a cavity to the first peak of its load. Returns the `Solution` there, or None.

    Check its `converged`.

    Args:
        problem: A `Problem`. Its `find` names the load, which is the pressure by default.
        volume: The range (low, high) to search, in multiples of the volume at rest.
        rtol: The relative accuracy wanted.
        **keywords: Those of `solve`.

    Example:
        >>> shell = petsccav.Problem(eps=0.1, dim=3, incompressible=True, outer="free")
        >>> print(f"{petsccav.find_peak(shell, volume=(2, 1000)).pressure:.2f}")
        1.95
    """
    require_type("problem", problem, Problem)
    bounds = [require_number("volume", each) for each in volume] if np.shape(volume) == (2,) else []
    if not bounds or not bounds[0] < bounds[1]:
        raise ParameterError("volume", "needs two numbers, the smaller first")

    first_start = keywords.pop("start", None)
    # The place of a peak is less well determined than the values round it. With elements, the
    # estimate is that of a cavity's outline, and the load is far better than that already.
    tighter = rtol if problem.has_inclusions else max(rtol / 100, 1e-12)
    solved: dict[float, Solution] = {}

    def at(x: float) -> Solution:
        """Continued from the nearest smaller volume, as if the cavity were being inflated."""
        if x not in solved:
            held = replace(problem, volume=math.exp(x))
            smaller = [each for each in solved if each < x]
            start = solved[max(smaller)] if smaller else first_start
            solution = solve(held, tighter, start=start, **keywords)
            if not solution.converged and tighter != rtol:
                solution = solve(held, rtol, start=start, **keywords)
            if not solution.converged:
                raise _Failed(solution)
            solved[x] = solution
        return solved[x]

    def load(x: float) -> float:
        return at(x).pressure if problem.find == "pressure" else at(x).load_factor

    low, high = np.log(volume)
    xs = np.linspace(low, high, 5 + math.ceil(high - low)).tolist()
    # A point close to each end shows a peak that is close to it.
    xs = [xs[0], xs[0] + (high - low) / 200, *xs[1:-1], xs[-1] - (high - low) / 200, xs[-1]]
    try:
        around = first_bracket(load, xs)
        return None if around is None else at(exact_peak(load, *around))
    except _Failed as failed:
        return failed.args[0]
