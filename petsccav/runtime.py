"""MPI and PETSc, started on first use: `from petsccav.runtime import MPI, PETSc`.

Where it is we who start them, the host program keeps its signal handlers and its environment.
"""

import ctypes
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from itertools import count
from types import ModuleType
from typing import Any

from petsccav.errors import MissingLibrary

MPI: Any  # the module mpi4py.MPI
PETSc: Any  # the module petsc4py.PETSc

_LAUNCHED = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMI_RANK", "PMIX_RANK")
_TAKEN_BY_PETSC = "HUP INT QUIT ILL TRAP ABRT BUS FPE SEGV SYS PIPE TERM URG"
_SIGACTION_BYTES = 512  # more than C's struct sigaction needs


def imported(name: str) -> ModuleType:
    with explaining(name.partition(".")[0]):
        return import_module(name)


@contextmanager
def explaining(package: str) -> Iterator[None]:
    """Turn a failure to load into one message that says what is wrong with the installation."""
    try:
        yield
    except (ImportError, ValueError, RuntimeError) as error:
        if type(error).__name__ == "Error":
            raise  # PETSc's own, so it did load
        cause = " ".join(str(error).split())[:200]
        if "numpy" in cause.lower() or "_ARRAY_API" in cause:
            version = import_module("numpy").__version__
            trouble = f"was built for another NumPy than {version}. Install that one, or rebuild it"
        elif isinstance(error, ModuleNotFoundError):
            trouble = f"is not installed for {sys.executable}"
            if package == "petsc4py":
                trouble += " (Debian's needs PETSC_DIR, too)"
        else:
            trouble = "cannot be loaded"
        raise MissingLibrary(
            f"{package} {trouble}; scripts/setup.sh makes an environment that works [{cause}]"
        ) from None


def _c_environment() -> set[bytes]:
    """The names that a child process inherits. os.environ does not see what C code sets."""
    entries = ctypes.POINTER(ctypes.c_char_p).in_dll(ctypes.CDLL(None), "environ")
    names = set()
    for index in count():
        if not entries[index]:  # a null pointer ends the list
            break
        names.add(entries[index].partition(b"=")[0])
    return names


@contextmanager
def _leaving_the_host_alone() -> Iterator[None]:
    """PETSc would abort on a broken pipe, and Open MPI's variables would stop a child mpiexec."""
    sigaction = ctypes.CDLL(None).sigaction
    names = _c_environment()
    handlers = {
        signal.Signals[f"SIG{name}"].value: ctypes.create_string_buffer(_SIGACTION_BYTES)
        for name in _TAKEN_BY_PETSC.split()
    }
    for number, saved in handlers.items():
        sigaction(number, None, saved)
    try:
        yield
    finally:
        for number, saved in handlers.items():
            sigaction(number, saved, None)
        if not any(name in os.environ for name in _LAUNCHED):
            for name in _c_environment() - names - set(os.environb):
                os.unsetenv(name)


def __getattr__(name: str) -> ModuleType:
    if name not in ("MPI", "PETSc"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with _leaving_the_host_alone():
        module = imported("mpi4py.MPI")
        if name == "PETSc":
            module = imported("petsc4py.PETSc")
    globals()[name] = module
    return module
