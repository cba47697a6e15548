"""Tables that are made for one resolution or body, and kept in case it comes again."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import ParamSpec, TypeVar, cast

import numpy as np

from petsccav.arrays import Array

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_CLEARERS: list[Callable[[], None]] = []
_FEW = 160  # points; the tables for more are not kept


def kept(count: int) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Keeps the last results. Do not write to them."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        cached = lru_cache(count)(function)
        _CLEARERS.append(cached.cache_clear)
        return cast("Callable[Arguments, Result]", cached)

    return decorate


def kept_for_few_points(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """The same for a function whose last argument is an array of points, if they are few."""
    call: Callable[..., Result] = function

    @kept(32)
    def from_bytes(points: bytes, *others: object) -> Result:
        return call(*others, np.frombuffer(points))  # an array cannot be a key, but its bytes can

    @wraps(function)
    def wrapper(*arguments: object) -> Result:
        points = cast("Array", arguments[-1])
        if len(points) > _FEW:
            return call(*arguments)
        return from_bytes(points.tobytes(), *arguments[:-1])

    return cast("Callable[Arguments, Result]", wrapper)


def forget() -> None:
    """So that a benchmark's next solve finds nothing made for it."""
    for clear in _CLEARERS:
        clear()
