"""The command line and options files, checked and cleaned before PETSc sees them.

PETSc's own reader passes over stray words on the command line, and stops with a bare error code at
a byte-order mark, a title or a typographic minus in a file.
"""

import os
import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from petsccav.cli.catalogue import OPTIONS
from petsccav.errors import InputError
from petsccav.files.text import THOUSANDS, parse_number, plain_dashes, read_lines

_NAME = re.compile(r"-[A-Za-z][\w:.-]*", re.ASCII)
_QUOTES = str.maketrans("\u201c\u201d\u2018\u2019", "\"\"''")
_SINGLE_NUMBERS = {f"-cav_{option.name.lower()}" for option in OPTIONS if option.value == "X"}
_LISTS = (
    "-cav_stretch",
    "-cav_matrix",
    "-cav_sweep_",
    "-cav_dead_load",
    "-cav_fit_range",
    "-cav_mu_i",
    "-cav_alpha_i",
)


class Entry(NamedTuple):
    name: str
    value: str | None
    place: str  # such as "run.opts, line 3: ", to put before a message


@dataclass
class Arguments:
    """Options in order of rising precedence, with options files read in place."""

    entries: list[Entry] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def words(self) -> list[str]:
        return [word for entry in self.entries for word in entry[:2] if word is not None]

    def add(self, entries: list[Entry], within: tuple[str, ...] = ()) -> None:
        for entry in entries:
            if entry.name.lower() != "-options_file":
                self.entries.append(entry)
            elif not entry.value:
                raise InputError(f"{entry.place}-options_file needs a file name")
            elif os.path.realpath(entry.value) in within:
                raise InputError(f"{entry.place}{entry.value} includes itself")
            else:
                self._add_file(entry, entry.value, within)

    def _add_file(self, entry: Entry, path: str, within: tuple[str, ...]) -> None:
        try:
            lines = read_lines(path, most_megabytes=1)
        except InputError as error:
            raise InputError(f"{entry.place}-options_file: {error}") from None
        self.files.append(path)
        if path.lower().endswith((".yaml", ".yml")):
            self.entries.append(entry)  # PETSc's YAML reader reports its own errors
            return
        entries = _with_decimal_points(_paired(list(self._file_words(path, lines))))
        self.add(entries, (*within, os.path.realpath(path)))

    def _file_words(self, path: str, lines: list[str]) -> Iterator[tuple[str, str]]:
        first = True
        for number, line in enumerate(lines, start=1):
            place = f"{path}, line {number}: "
            if not line.strip(" \t,;") or line.lstrip()[0] in "#%!":
                continue
            if first and _is_title(line):
                self.warnings.append(f"{place}taken as a title and skipped: {line.strip()[:60]!r}")
            else:
                yield from _split(line, place)
            first = False


def _is_title(line: str) -> bool:
    """Prose, and not an option that has lost its dash."""
    words = re.split(r"[\s=:]+", plain_dashes(line).strip())
    if len(words) == 2 and (parse_number(words[1].split(",")[0]) is not None):
        return False
    known = {option.name.lower() for option in OPTIONS}
    return words[0].lower() not in known and not any("_" in w or _NAME.match(w) for w in words)


def _split(text: str, place: str) -> list[tuple[str, str]]:
    lexer = shlex.shlex(text.translate(_QUOTES), posix=True)
    lexer.whitespace_split = True
    lexer.escape = ""
    try:
        return [(word, place) for word in lexer]
    except ValueError:
        raise InputError(f"{place}a quotation mark is not closed") from None


def _paired(words: list[tuple[str, str]]) -> list[Entry]:
    entries: list[Entry] = []
    for word, place in words:
        plain = plain_dashes(word)
        last = entries[-1] if entries else None
        if _NAME.fullmatch(plain) and plain.lower() not in ("-inf", "-nan"):
            entries.append(Entry(plain, None, place))
        elif re.match(r"--[A-Za-z]|-[A-Za-z]\w*[=,;]", plain):
            cure = re.sub(r"[=,;]", " ", "-" + plain.lstrip("-"), count=1)
            raise InputError(f"{place}write {cure.strip()!r}, not {word!r}")
        elif last and last.value is None:
            # PETSc's own options cannot read a Fortran exponent or a typographic minus.
            number = None if last.name.lower().startswith("-cav_") else parse_number(word)
            value = word if number is None else plain.lower().replace("d", "e")
            entries[-1] = last._replace(value=value)
        elif (
            last and last.value and last.value[-1] in ",;" and last.name.lower().startswith(_LISTS)
        ):
            entries[-1] = last._replace(value=last.value + word)
        else:
            after = f" after {last.name} {last.value}" if last else ""
            raise InputError(
                f"{place}{word[:60]!r}{after} is neither an option nor its value; options begin "
                "with -, and lists are written with commas"
            )
    return entries


def _with_decimal_points(entries: list[Entry]) -> list[Entry]:
    """Where a file gives one number as 0,01, a list such as 2,5 could mean two things."""
    converted = list(entries)
    for index, (name, value, place) in enumerate(entries):
        if value and name.lower() in _SINGLE_NUMBERS and value.count(",") == 1:
            if THOUSANDS.fullmatch(value):
                raise InputError(f"{place}{name} {value} is ambiguous; use a decimal point")
            if parse_number(value.replace(",", ".")) is not None:
                converted[index] = Entry(name, value.replace(",", "."), place)
    if converted == entries:
        return converted
    for name, value, place in entries:
        if (
            value
            and name.lower().startswith(_LISTS)
            and "," in value
            and not set(value) & set(";:")
        ):
            raise InputError(
                f"{place}{name} {value} is ambiguous in a file with decimal commas; use decimal "
                "points, or semicolons between the values"
            )
    return converted


def read_arguments(argv: list[str], environment: str) -> Arguments:
    """PETSC_OPTIONS first, so that the command line wins, as in PETSc."""
    arguments = Arguments()
    arguments.add(_paired(_split(environment, "PETSC_OPTIONS: ")))
    arguments.add(_paired([(word, "") for word in argv]))
    return arguments
