"""The user's PETSc options for TAO, SNES and the KSP."""

import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from petsccav.errors import InputError, ParameterError
from petsccav.parallel import Comm, on_first_rank
from petsccav.runtime import PETSc
from petsccav.solvers.shells import PetscObject, raise_callbacks_own

_VIEWER = re.compile(r"(tao|snes|ksp)_(\w+_)?(monitor\w*|view|converged_reason)")


class SolverOptions:
    """A view of PETSc's database under one prefix. Names are given without it."""

    def __init__(self, prefix: str | None = None) -> None:
        is_word = isinstance(prefix, str) and re.fullmatch(r"([A-Za-z]\w*)?", prefix)
        if prefix is not None and not is_word:
            raise ParameterError(
                "options_prefix", f"must be a word without a dash, such as 'cav_', not {prefix!r}"
            )
        self._prefix = prefix or None
        self._database = PETSc.Options(prefix or None)
        start = (prefix or "").lower()
        names = (name.lower() for name in PETSc.Options().getAll())
        self._names = [name.removeprefix(start) for name in names if name.startswith(start)]

    def given(self, pattern: str) -> bool:
        """Whether the user set an option whose whole name matches."""
        return bool(self._names) and any(re.fullmatch(pattern, name) for name in self._names)

    def text(self, name: str, default: str) -> str:
        return str(self._database.getString(name, default)).lower() if self.given(name) else default

    def adopt(self, solver: PetscObject) -> PetscObject:
        """Give a new PETSc object our prefix."""
        if self._prefix:
            solver.setOptionsPrefix(self._prefix)
        return solver

    @contextmanager
    def defaults(self, values: dict[str, str]) -> Iterator[None]:
        """Settings that petsc4py has no calls for. The user's win, and ours are gone afterwards."""
        ours = [name for name in values if name not in self._names]
        for name in ours:
            self._database.setValue(name, values[name])
        try:
            yield
        finally:
            for name in ours:
                self._database.delValue(name)

    @contextmanager
    def whole_monitor_files(self, comm: Comm) -> Iterator[None]:
        """Each level has its own solvers. Have them append to a monitor's file, not replace it."""
        with ExitStack() as cleanup:
            for name in filter(_VIEWER.fullmatch, self._names):
                value = self._database.getString(name, "")
                kind, path, form, mode = [*value.split(":"), "", "", ""][:4]
                if name.startswith("tao_monitor") and PETSc.Sys.getVersion() < (3, 23) and value:
                    cleanup.enter_context(self._holding_tao_files(comm))
                elif kind in ("", "ascii") and path not in ("", "stdout", "stderr") and not mode:
                    on_first_rank(comm, partial(_empty, name, path))
                    self._database.setValue(name, f"ascii:{path}:{form}:append")
                    cleanup.callback(self._database.setValue, name, value)
            yield

    @contextmanager
    def _holding_tao_files(self, comm: Comm) -> Iterator[None]:
        """Older TAO monitors cannot append, but they share a file that another one has open."""
        holder = self.adopt(PETSc.TAO().create(comm=comm))
        try:
            with blaming_options("-tao_"):
                holder.setFromOptions()
            yield
        finally:
            holder.destroy()


def _empty(option: str, path: str) -> None:
    try:
        open(path, "w").close()
    except OSError as error:
        raise InputError(f"-{option}: cannot write {path}: {error.strerror}") from None


class blaming_options:
    """Report what PETSc refuses, while it applies the user's options, as bad input.

    All ranks refuse an option together. In a solve on several, one may fail alone and must abort.
    """

    def __init__(self, prefixes: str, solving_on: Comm = None) -> None:
        self._prefixes = prefixes
        self._solving_on = solving_on

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if not isinstance(error, PETSc.Error):
            return
        raise_callbacks_own(error)
        if error.ierr < 0 or error.__cause__ is not None:
            return  # one of our callbacks failed
        lines = [line.split("] ", 1)[-1].strip() for line in str(error).splitlines()[1:]]
        cause = " ".join(line for line in lines if line and "() at " not in line) or str(error)
        message = f"PETSc cannot work with these {self._prefixes} options: {cause}"
        if self._solving_on is not None and self._solving_on.size > 1:
            print(f"petsccav: error: {message}", file=sys.stderr, flush=True)
            self._solving_on.Abort(2)
        raise InputError(message) from None
