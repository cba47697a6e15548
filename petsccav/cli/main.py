"""The entry point: starts MPI and PETSc, runs a command, and turns its outcome into a status."""

import gc
import io
import os
import signal
import sys
import warnings
from importlib import import_module
from types import ModuleType

from petsccav import parallel, runtime
from petsccav.cli.arguments import Arguments, read_arguments
from petsccav.cli.catalogue import COMMANDS, help_text
from petsccav.errors import InputError, MissingLibrary, Notice
from petsccav.parallel import Comm
from petsccav.version import VERSION

SOLVED, BAD_INPUT, NOT_CONVERGED = 0, 2, 3

_MOST_LISTED = 10
_MOST_OLD_OPTIONS = 490  # PETSc before 3.19 holds 512, and we add a few
_HELP = {"-help", "-h", "--help"}
_FIRST_WORD = {"plot": "-cav_load", "reproduce": "-cav_experiment", "fit": "-cav_data"}
_LAUNCHER_VARIABLES = (("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"), ("PMI_SIZE", "PMI_RANK"))


def warn(message: str) -> None:
    print(f"petsccav: warning: {message}", file=sys.stderr, flush=True)


def _show_warning(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    *_: object,
    **__: object,
) -> None:
    if issubclass(category, Notice):
        warn(str(message))
    else:
        sys.stderr.write(warnings.formatwarning(message, category, filename, lineno))


def main(argv: list[str] | None = None) -> int:
    """petsccav COMMAND [options]."""
    parallel.default_to_one_thread()
    try:
        from petsccav.runtime import MPI
    except MissingLibrary as error:
        print(f"petsccav: error: {error}", file=sys.stderr, flush=True)
        return BAD_INPUT
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label may not suit the locale
    warnings.showwarning = _show_warning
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


def _run(argv: list[str], comm: Comm) -> int:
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
    _start_petsc(arguments)

    from petsccav.cli.options import Options

    options = Options(command, arguments, comm)
    if comm.rank == 0:
        for message in arguments.warnings:
            warn(message)
    succeeded = _loaded(command).run(options)
    unused = options.unused()
    if unused and comm.rank == 0:
        more = f" and {len(unused) - _MOST_LISTED} more" if len(unused) > _MOST_LISTED else ""
        warn(f"nothing used {', '.join(unused[:_MOST_LISTED])}{more}; check the spelling")
    return SOLVED if succeeded else NOT_CONVERGED


def _loaded(command: str) -> ModuleType:
    """Modules live to the end, so looking among them for garbage only slows a short run."""
    gc.disable()
    try:
        return import_module(f"petsccav.cli.{command}")
    finally:
        gc.freeze()
        gc.enable()


def _start_petsc(arguments: Arguments) -> None:
    try:
        petsc4py = runtime.imported("petsc4py")
        count = len({entry.name.lower() for entry in arguments.entries})
        if count > _MOST_OLD_OPTIONS and petsc4py.__version__.startswith("3.18"):
            where = f" (with {', '.join(arguments.files)})" if arguments.files else ""
            raise InputError(
                f"there are {count} options{where}, and PETSc {petsc4py.__version__} has room for "
                f"{_MOST_OLD_OPTIONS}; leave out those that this run does not need"
            )
        if "petsc4py.PETSc" in sys.modules:  # started by a caller, so it would not read these
            for name, value, _ in arguments.entries:
                runtime.PETSc.Options().setValue(name, value)
        with runtime.explaining("petsc4py"):
            # Recent releases list unused options at exit, even after bad input.
            petsc4py.init(["petsccav", "-options_left", "0", *arguments.words()])
    except MissingLibrary as error:
        raise InputError(str(error)) from None
    except Exception as error:
        if type(error).__name__ != "Error":
            raise
        raise InputError("PETSc could not start with these options; its message is above") from None
    # Die at once, without a traceback: whatever is finished is on disk already.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGPIPE):
        signal.signal(number, signal.SIG_DFL)
