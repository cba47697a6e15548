"""The entry point: starts MPI and PETSc, runs a command, and turns its outcome into a status."""

import os
import signal
import sys
from importlib import import_module
from typing import Any

from petsccav import parallel
from petsccav.cli.arguments import read_arguments
from petsccav.cli.catalogue import COMMANDS, help_text
from petsccav.errors import InputError
from petsccav.version import VERSION

SOLVED, BAD_INPUT, NOT_CONVERGED = 0, 2, 3

_HELP = {"-help", "-h", "--help"}
_FIRST_WORD = {"plot": "-cav_load", "reproduce": "-cav_experiment"}
_LAUNCHER_VARIABLES = (("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"), ("PMI_SIZE", "PMI_RANK"))


def warn(message: str) -> None:
    print(f"petsccav: warning: {message}", file=sys.stderr, flush=True)


def main(argv: list[str] | None = None) -> int:
    """petsccav COMMAND [options]."""
    parallel.default_to_one_thread()
    from mpi4py import MPI

    comm = MPI.COMM_WORLD
    speaks = comm.rank == 0
    try:
        for size, rank in _LAUNCHER_VARIABLES:
            if comm.size == 1 and os.environ.get(size, "1") not in ("", "1"):
                speaks = os.environ.get(rank, "0") == "0"
                library = " ".join(
                    MPI.Get_library_version().replace(",", "\n").splitlines()[0].split()
                )
                raise InputError(
                    f"this mpiexec belongs to another MPI: it started {os.environ[size]} separate "
                    f"one-rank copies. Use the mpiexec of {library}, which mpi4py runs on "
                    "(`. .venv/bin/activate` puts it first on PATH)"
                )
        with parallel.abort_on_failure(comm):
            status = _run(sys.argv[1:] if argv is None else argv, comm)
    except InputError as error:
        if speaks:
            print(f"petsccav: error: {error}", file=sys.stderr, flush=True)
        status = BAD_INPUT
    sys.stdout.flush()
    comm.Barrier()  # a launcher may kill the rank that is printing once another one exits
    return status


def _run(argv: list[str], comm: Any) -> int:
    command, *words = argv or [""]
    if command in _HELP or command == "--version":
        lines = [f"  {name:10} {text.splitlines()[0]}" for name, text in COMMANDS.items()]
        overview = "\n".join(["usage: petsccav COMMAND [options], or COMMAND -help", *lines])
        if comm.rank == 0:
            print(overview if command in _HELP else f"petsccav {VERSION}")
        return SOLVED
    if command not in COMMANDS:
        raise InputError(f"the first word must be one of {', '.join(COMMANDS)}, not {command!r}")
    if _HELP & set(words):
        if comm.rank == 0:
            print(help_text(command))
        return SOLVED
    if command in _FIRST_WORD and words and not words[0].startswith("-"):
        words.insert(0, _FIRST_WORD[command])
    environment = os.environ.pop("PETSC_OPTIONS", "")
    arguments = parallel.on_first_rank(comm, lambda: read_arguments(words, environment))
    _start_petsc(arguments.words())

    from petsccav.cli.options import Options

    options = Options(command, arguments, comm)
    for message in arguments.warnings if comm.rank == 0 else []:
        warn(message)
    succeeded = import_module(f"petsccav.cli.{command}").run(options)
    unused = options.unused()
    if unused and comm.rank == 0:
        warn(f"nothing used {', '.join(unused)}; check the spelling")
    return SOLVED if succeeded else NOT_CONVERGED


def _start_petsc(words: list[str]) -> None:
    import petsc4py

    try:
        # Recent releases list unused options at exit, even after bad input. We do that ourselves.
        petsc4py.init(["petsccav", "-options_left", "0", *words])
    except Exception as error:
        if type(error).__name__ != "Error":
            raise
        raise InputError("PETSc could not start with these options; its message is above") from None
    # Die at once, without a traceback: whatever is finished is on disk already.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGPIPE):
        signal.signal(number, signal.SIG_DFL)
