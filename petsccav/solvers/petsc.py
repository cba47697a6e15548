"""Living with PETSc's global state: options, logging, and the names of its reasons."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from petsc4py import PETSc

from petsccav.errors import InputError

_REASONS = {
    "DIVERGED_MAXITS": "it reached its iteration limit",
    "DIVERGED_MAX_IT": "it reached its iteration limit",
    "DIVERGED_MAXFCN": "it reached its limit on function evaluations",
    "DIVERGED_FUNCTION_COUNT": "it reached its limit on function evaluations",
    "DIVERGED_LS_FAILURE": "its line search found no lower energy",
    "DIVERGED_LINE_SEARCH": "its line search found no acceptable step",
    "DIVERGED_LINEAR_SOLVE": "a linear solve failed",
    "DIVERGED_TR_REDUCTION": "its trust region collapsed",
    "DIVERGED_DTOL": "the residual grew or stalled",
    "DIVERGED_NAN": "it met a value that is not finite",
    "DIVERGED_FNORM_NAN": "it met a value that is not finite",
    "DIVERGED_FUNCTION_NANORINF": "it met a value that is not finite",
}


def reason_in_words(solver: str, reason: int) -> str:
    """For example: SNES stopped with DIVERGED_MAX_IT (it reached its iteration limit)."""
    codes = PETSc.SNES.ConvergedReason if solver == "SNES" else TAO_REASONS
    name = next((name for name, code in vars(codes).items() if code == reason), str(reason))
    words = f" ({_REASONS[name]})" if name in _REASONS else ""
    return f"{solver} stopped with {name}{words}"


TAO_REASONS = getattr(PETSc.TAO, "ConvergedReason", None) or PETSc.TAO.Reason


def user_set(*names: str) -> bool:
    options = PETSc.Options()
    return any(options.hasName(name) for name in names)


@contextmanager
def default_options(defaults: dict[str, str]) -> Iterator[None]:
    """Settings that petsc4py has no calls for. The user's win, and ours are gone afterwards."""
    options = PETSc.Options()
    ours = [name for name in defaults if not options.hasName(name)]
    for name in ours:
        options.setValue(name, defaults[name])
    try:
        yield
    finally:
        for name in ours:
            options.delValue(name)


@contextmanager
def blaming_options(prefixes: str, solving_on: Any = None) -> Iterator[None]:
    """Report what PETSc refuses, while it applies the user's options, as bad input.

    All ranks refuse an option together. In a solve on several, one may fail alone and must abort.
    """
    try:
        yield
    except PETSc.Error as error:
        if error.ierr < 0 or error.__cause__ is not None:
            raise  # one of our callbacks failed
        lines = [line.split("] ", 1)[-1].strip() for line in str(error).splitlines()[1:]]
        cause = " ".join(line for line in lines if line and "() at " not in line) or str(error)
        message = f"PETSc cannot work with these {prefixes} options: {cause}"
        if solving_on is not None and solving_on.size > 1:
            print(f"petsccav: error: {message}", file=sys.stderr, flush=True)
            solving_on.Abort(2)
        raise InputError(message) from None


@cache
def event(name: str) -> Any:
    """A -log_view event, to be used in a with statement."""
    return PETSc.Log.Event(name)


@cache
def stage(name: str) -> Any:
    """A -log_view stage, to be used in a with statement."""
    return PETSc.Log.Stage(name)
