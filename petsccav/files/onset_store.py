"""An onset's rows on disk: the CSV, and what an interrupted run left in it and in its journals."""

import csv
import hashlib
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from petsccav.errors import InputError
from petsccav.files.atomic import PathLike, require_writable
from petsccav.files.csv_writer import write_csv
from petsccav.files.journal import JournalFolder
from petsccav.files.sweep_columns import TRUTH, Row
from petsccav.files.tables import read_table

FORMAT_VERSION = 1
_FIRST_NUMBERS = ("ratio", "stretch1", "stretch2", "stress1", "stress2", "mean_stress")
_FIRST = (*_FIRST_NUMBERS, "error_estimate", "converged", "stable", "reason")
_LATER = ("ratio3", "stretch3", "stress3", "estimate", "estimate_error")
COLUMNS = (*_FIRST, *_LATER)
_IN_THE_FILE = (*_FIRST, "format_version", *_LATER, "check")  # for programs that count columns


def _parsed(name: str, text: str) -> object:
    if not text or name == "reason":
        return text or None
    return TRUTH[text] if name in ("converged", "stable") else float(text)


class OnsetStore:
    """The first rank's view. Each row carries a check of its own cells and of the problem.

    A row is kept only if that check holds. So one of another problem, or one that a spreadsheet has
    rounded, is computed again.
    """

    def __init__(self, output: PathLike, identity: str) -> None:
        self._output = output
        self._identity = identity
        self._folder = JournalFolder(output)
        self.is_a_file = os.path.isfile(output) or not os.path.exists(output)  # and not a pipe

    def checked(self, row: Row) -> Row:
        cells = json.dumps([self._identity, *(row[name] for name in COLUMNS)])
        check = "s" + hashlib.sha256(cells.encode()).hexdigest()[:15]
        return row | {"format_version": FORMAT_VERSION, "check": check}

    def _in_the_csv(self) -> Iterable[Row]:
        with suppress(OSError, UnicodeError, csv.Error), open(self._output, newline="") as file:
            for cells in csv.DictReader(file):
                with suppress(KeyError, ValueError):
                    yield {name: _parsed(name, cells[name]) for name in COLUMNS} | {
                        "check": cells["check"]
                    }

    def open(self) -> list[Row]:
        """The converged rows that earlier runs of this problem left."""
        if not self.is_a_file:
            return []
        require_writable(self._output)
        self._folder.lock()
        found = [*self._in_the_csv(), *self._folder.entries()]
        whole = (row for row in found if isinstance(row, dict) and row.keys() > set(COLUMNS))
        ours = (row for row in whole if self.checked(row)["check"] == row.get("check"))
        return [{name: row[name] for name in COLUMNS} for row in ours if row["converged"]]

    def publish(self, rows: Iterable[Row], final: bool) -> None:
        if final or self.is_a_file:
            write_csv(self._output, _IN_THE_FILE, map(self.checked, rows))
        if final and self.is_a_file:
            self._folder.discard_journals()

    def close(self) -> None:
        self._folder.unlock()


def read_onset_rows(path: PathLike) -> list[Row] | None:
    """The rows of what `onset` wrote, to be drawn, or None if the file is not that."""
    table = read_table(path, list(COLUMNS), 100, others_allowed=True)
    if not table.headings.keys() >= {*_FIRST_NUMBERS, "converged"}:
        return None
    solved = {n: row for n, row in table.rows.items() if TRUTH.get(row["converged"].lower())}
    numbers = [*_FIRST_NUMBERS, *(name for name in _LATER if name in table.filled)]
    if any(row.get("format_version", "1").strip() not in ("1", "") for row in solved.values()):
        raise InputError(f"{path} is from a newer petsccav; upgrade to draw it")
    found = replace(table, rows=solved).numbers(numbers)
    return [
        found.get(n, dict.fromkeys(numbers))
        | {"converged": n in found, "stable": TRUTH.get(row.get("stable", "").lower())}
        for n, row in table.rows.items()
    ]
