"""The peak of a response curve under volume control."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from petsccav.errors import ParameterError, require_number, require_type
from petsccav.model.problem import Problem
from petsccav.results.solution import Solution
from petsccav.strategy.driver import solve
from petsccav.strategy.peaks import exact_peak


class _Failed(Exception):
    """Holds the solution that did not converge."""


def first_peak(values: Sequence[float]) -> int | None:
    """The index of the first value that stands above both its neighbours by more than rounding."""
    margin = 1e-9 * np.abs(values).max()
    rises = (i for i in range(1, len(values) - 1) if values[i] >= values[i - 1])
    return next((i for i in rises if values[i] > values[i + 1] + margin), None)


def find_peak(
    problem: Problem, volume: Sequence[float], rtol: float = 1e-8, **keywords: Any
) -> Solution | None:
    """The solution at the first maximum of the load that `problem.find` names, if there is one.

    `volume` is the range to search, in multiples of the defect's volume. Check `converged`.
    """
    require_type("problem", problem, Problem)
    if np.shape(volume) != (2,) or not require_number("volume", volume[0]) < require_number(
        "volume", volume[1]
    ):
        raise ParameterError("volume", "needs two numbers, the smaller first")

    @cache
    def at(x: float) -> Solution:
        held = replace(problem, volume=math.exp(x))
        # The place of a peak is less well determined than the values round it.
        solution = solve(held, max(rtol / 100, 1e-12), **keywords)
        solution = solution if solution.converged else solve(held, rtol, **keywords)
        if not solution.converged:
            raise _Failed(solution)
        return solution

    def load(x: float) -> float:
        return at(x).pressure if problem.find == "pressure" else at(x).load_factor

    low, high = np.log(volume)
    xs = np.linspace(low, high, 5 + math.ceil(high - low)).tolist()
    # A point close to each end shows a peak that is close to it.
    xs = [xs[0], xs[0] + (high - low) / 200, *xs[1:-1], xs[-1] - (high - low) / 200, xs[-1]]
    try:
        index = first_peak([load(x) for x in xs])
        return None if index is None else at(exact_peak(load, xs[index - 1], xs[index + 1]))
    except _Failed as failed:
        return failed.args[0]
