"""Our options, read from PETSc's database and turned into checked values."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from petsccav import parallel
from petsccav.cli.arguments import Arguments
from petsccav.cli.catalogue import COMMANDS, MODELLING, option_names
from petsccav.errors import InputError, ParameterError
from petsccav.files.atomic import require_writable
from petsccav.files.text import parse_number, suggestion
from petsccav.parallel import Comm
from petsccav.runtime import PETSc

_PICTURES = (".png", ".pdf", ".svg", ".eps", ".jpg")
_TRUTH = dict.fromkeys(("", "true", "yes", "on", "1"), True)
_TRUTH |= dict.fromkeys(("false", "no", "off", "0"), False)
_MOST_VALUES = 100_000
# PETSc looks at these only as it shuts down.
_READ_AT_EXIT = ("log_", "options_", "malloc_", "memory_", "objects_", "citations", "get_total")


class Options:
    """The -cav_ options of one command."""

    def __init__(self, command: str, arguments: Arguments, comm: Comm) -> None:
        self.comm = comm
        self._database = PETSc.Options()
        self._in_use = [("options_file", path) for path in arguments.files]
        self._places = {entry.name[1:].lower(): entry.place for entry in arguments.entries}
        self._names = sorted(self._database.getAll())
        self._command = command
        # A user's material adds its constants to the options, so then the check has to wait.
        if command not in MODELLING or ":" not in (self.text("material") or ""):
            self.reject_unknown([])

    def reject_unknown(self, constants: list[str]) -> None:
        ours = option_names(self._command, constants)
        for name in (each[4:] for each in self._names if each.lower().startswith("cav_")):
            if name.lower() in map(str.lower, ours):
                continue
            for command in COMMANDS:
                if name.lower() in map(str.lower, option_names(command, constants)):
                    raise self.error(
                        name, f"belongs to the {command} command, not to {self._command}"
                    )
            hint = suggestion(name, ours).replace("mean ", "mean -cav_")
            raise self.error(name, f"is not an option{hint or '; -help lists them'}")

    def error(self, name: str, complaint: str) -> InputError:
        place = self._places.get(f"cav_{name}".lower(), "")
        return InputError(f"{place}-cav_{name} {complaint}")

    @contextmanager
    def naming_options(self, **renamed: str) -> Iterator[None]:
        """Report a complaint about a parameter under the name of its option."""
        try:
            yield
        except ParameterError as error:
            raise self.error(renamed.get(error.name, error.name), error.complaint) from None

    def given(self, name: str) -> bool:
        return bool(self._database.hasName(f"cav_{name}"))

    def text(self, name: str, if_bare: str = "") -> str | None:
        if not self.given(name):
            return None
        if not (value := self._database.getString(f"cav_{name}", "") or if_bare):
            raise self.error(name, "needs a value")
        return str(value)

    def flag(self, name: str, default: bool = False) -> bool:
        """Bare, or with a truth value, as PETSc's own."""
        if not self.given(name):
            return default
        text = self._database.getString(f"cav_{name}", "").lower()
        if text not in _TRUTH:
            raise self.error(name, f"needs true or false, not {text!r}")
        return _TRUTH[text]

    def _parse(self, name: str, text: str) -> float:
        number = parse_number(text)
        if number is None:
            raise self.error(name, f"needs a finite number such as 1.5 or 1e-4, not {text!r}")
        return number

    def number(self, name: str) -> float | None:
        text = self.text(name)
        return None if text is None else self._parse(name, text)

    def count(self, name: str) -> int | None:
        number = self.number(name)
        if number is not None and not number.is_integer():
            raise self.error(name, f"needs a whole number, not {number:g}")
        return None if number is None else int(number)

    def words(self, name: str) -> list[str] | None:
        """a,b,c, or a;b;c with decimal commas."""
        text = self.text(name)
        if text is None:
            return None
        return text.replace(",", ".").split(";") if ";" in text else text.split(",")

    def numbers(self, name: str) -> list[float] | None:
        words = self.words(name)
        return None if words is None else [self._parse(name, word) for word in words]

    def numbers_or(self, allowed: str, name: str) -> list[float | str] | None:
        """Any of them may be that word instead."""
        words = self.words(name)
        return (
            None
            if words is None
            else [
                allowed if word.strip().lower() == allowed else self._parse(name, word)
                for word in words
            ]
        )

    def values(self, name: str) -> list[float] | None:
        """A list, start:stop:count, or log:start:stop:count."""
        text = self.text(name)
        if text is None or ":" not in text:
            return self.numbers(name)
        parts = [
            parse_number(part.replace(",", ".")) for part in text.removeprefix("log:").split(":")
        ]
        first, last, count = parts if len(parts) == 3 else (None, None, None)
        if first is None or last is None or count is None or not count.is_integer():
            raise self.error(
                name, f"needs a,b,c or [log:]start:stop:count with a whole count, not {text!r}"
            )
        fewest = 1 if first == last else 2
        if not fewest <= count <= _MOST_VALUES:
            raise self.error(name, f"needs a count from 2 to {_MOST_VALUES:,}, not {count:g}")
        geometric = text.startswith("log:")
        if geometric and not first * last > 0:
            raise self.error(name, "needs a start and a stop of one sign, not 0, for log: spacing")
        spacing = np.geomspace if geometric else np.linspace
        spaced = spacing(first, last, int(count))
        # Fifteen digits give 1.3 where the arithmetic gives 1.2999999999999998.
        return [float(f"{value:.15g}") for value in spaced]

    def input_path(self, name: str) -> str | None:
        path = self.text(name)
        if path is not None:
            self.protect(name, path)
        return path

    def protect(self, name: str, path: str) -> None:
        """No output may overwrite this option's file."""
        self._in_use.append((name, path))

    def output_path(self, name: str, default: str | None = None) -> str | None:
        """A path that can be written. Ask for all inputs first."""
        path = self.text(name) or default
        if path is None:
            return None
        suffix = Path(path).suffix.lower()
        if name == "plot" and suffix not in _PICTURES:
            raise self.error(name, f"must end in one of {', '.join(_PICTURES)}, unlike {path}")
        if name == "vtk" and suffix != ".vtu":
            raise self.error(name, f"must end in .vtu, unlike {path}")
        owners = {
            owner
            for owner, other in self._in_use
            if os.path.realpath(other) == os.path.realpath(path)
        }
        if name == "save":
            owners.discard("load")  # a solve may well replace the solution it started from
        if owners:
            raise self.error(name, f"would overwrite {path}, which this run also uses")
        try:
            parallel.on_first_rank(self.comm, lambda: require_writable(path))
        except InputError as error:
            raise InputError(f"{self._places.get(f'cav_{name}', '')}-cav_{name}: {error}") from None
        self.protect(name, path)
        return path

    def unused(self) -> list[str]:
        """The options that nothing looked at, on any rank."""
        used = np.any(self.comm.allgather([_was_used(name) for name in self._names]), axis=0)
        return [
            f"-{name}"
            for name, seen in zip(self._names, used, strict=True)
            if not seen and not name.startswith(_READ_AT_EXIT)
        ]


def _was_used(name: str) -> bool:
    database = PETSc.Options()
    if hasattr(database, "used"):
        return bool(database.used(name))
    used = ctypes.c_int(0)  # older releases of petsc4py do not wrap this function
    ctypes.CDLL(PETSc.__file__).PetscOptionsUsed(None, name.encode(), ctypes.byref(used))
    return bool(used.value)
