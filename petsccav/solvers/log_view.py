"""Events and stages for -log_view, to be used in with statements."""

from functools import cache

from petsccav.runtime import PETSc


@cache
def event(name: str) -> PETSc.LogEvent:
    return PETSc.Log.Event(name)


@cache
def stage(name: str) -> PETSc.LogStage:
    return PETSc.Log.Stage(name)
