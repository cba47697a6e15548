"""What petsccav raises, and the checks on single numbers that every layer shares."""

import math
import numbers
import warnings
from typing import TypeVar

T = TypeVar("T")


class InputError(ValueError):
    """The input cannot be used. The message names the cause. It is a ValueError.

    Example:
        >>> try:
        ...     petsccav.Problem(eps=2, gamma=1)
        ... except petsccav.InputError as error:
        ...     print(error)
        eps must be less than gamma = 1, not 2
    """


class ParameterError(InputError):
    """One named value is wrong, so a caller can report it under its own name for it."""

    def __init__(self, name: str, complaint: str) -> None:
        super().__init__(name, complaint)
        self.name = name
        self.complaint = complaint

    def __str__(self) -> str:
        return f"{self.name} {self.complaint}"


class MissingLibrary(ImportError):
    """MPI or PETSc cannot be loaded. The message says why."""


class Notice(UserWarning):
    """Something about the input that a user should know, and that does not stop the run."""


def notify(message: str) -> None:
    warnings.warn(message, Notice, stacklevel=3)


def require_number(name: str, value: object, above: float = 0.0) -> float:
    """Return value as a float, if it is finite and greater than `above`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ParameterError(name, f"must be a number, not {value!r}")
    number = float(value)
    if not (math.isfinite(number) and number > above):
        bound = f" and greater than {above:g}" if math.isfinite(above) else ""
        raise ParameterError(name, f"must be finite{bound}, not {number:g}")
    return number


def require_count(name: str, value: object, least: int) -> int:
    """Return value as an int, if it is whole and at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ParameterError(name, f"must be a whole number of at least {least}, not {value!r}")
    return int(value)


def require_type(name: str, value: T, *kinds: type) -> T:
    if not isinstance(value, kinds):
        wanted = " or a ".join(kind.__name__ for kind in kinds)
        raise ParameterError(name, f"must be a {wanted}, not {value!r}")
    return value
