"""Tables that are made for one resolution or body, and kept in case it comes again."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
_CACHES: list[Any] = []
_FEW = 160


def kept(count: int) -> Callable[[Function], Function]:
    """Keeps the last results. Do not write to them."""

    def decorate(function: Function) -> Function:
        _CACHES.append(lru_cache(count)(function))
        return _CACHES[-1]

    return decorate


def kept_for_few_points(function: Function) -> Function:
    """The same for a function whose last argument is an array of points, if they are few."""
    from_bytes = kept(32)(lambda points, *others: function(*others, np.frombuffer(points)))

    @wraps(function)
    def wrapper(*arguments: Any) -> Any:
        points = arguments[-1]
        if len(points) > _FEW:
            return function(*arguments)
        return from_bytes(points.tobytes(), *arguments[:-1])

    return cast(Function, wrapper)


def forget() -> None:
    """So that a benchmark's next solve finds nothing made for it."""
    for cache in _CACHES:
        cache.cache_clear()
