"""Events and stages for -log_view, to be used in with statements."""

from functools import cache
from typing import Any

from petsccav.runtime import PETSc


@cache
def event(name: str) -> Any:
    return PETSc.Log.Event(name)


@cache
def stage(name: str) -> Any:
    return PETSc.Log.Stage(name)
