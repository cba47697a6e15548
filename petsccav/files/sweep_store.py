"""A sweep's rows on disk: the CSV, and what earlier runs left in it and in their journals."""

import math
import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from petsccav.errors import InputError, notify
from petsccav.files import sweep_columns
from petsccav.files.atomic import PathLike, require_writable
from petsccav.files.csv_writer import write_csv
from petsccav.files.journal import JournalFolder
from petsccav.files.sweep_columns import COLUMNS, FORMAT_VERSION, INCLUSION_COLUMN, NotASweep, Row
from petsccav.files.tables import NoHeader

_ENOUGH_DIGITS = 7  # a spreadsheet's general format keeps these
_LEAST_PAUSE = 0.25  # seconds between two rewrites of the CSV
_PAUSE_PER_WRITE = 50  # so that rewriting takes at most a fiftieth of the time


class SweepIdentity(NamedTuple):
    sweep_id: str
    start: str | None  # None where no start could change a result
    without_start: str  # the sweep_id of the same cases from rest


class SweepStore:
    """The first rank's view: all finished rows, and the sole right to write the CSV."""

    def __init__(
        self, output: PathLike, identity: SweepIdentity, inputs: Sequence[Row], rtol: float
    ) -> None:
        """`inputs` has, for each case, the cells that the case decides."""
        self._output = output
        self._id = identity
        self._inputs = inputs
        self._least_digits = min(_ENOUGH_DIGITS, round(-math.log10(rtol)))
        self._folder = JournalFolder(output)
        self._due = 0.0
        self._columns = list(dict.fromkeys([*COLUMNS, *(name for row in inputs for name in row)]))
        self._parameters = tuple(
            {name for row in inputs for name, value in row.items() if isinstance(value, float)}
        )
        self._users_cells: dict[int, Row] = {}
        self._remarks: list[str] = []
        self._rounded: dict[int, Row] = {}

    def open(self) -> dict[int, Row]:
        """The rows that earlier runs of this sweep finished."""
        require_writable(self._output)
        if os.path.exists(self._output) and not os.path.isfile(self._output):
            raise InputError(f"cannot write {self._output}: a sweep needs a regular file")
        self._read()  # refuse another sweep's output before touching anything
        self._folder.lock()
        rows = self._read()
        if again := self._rounded.keys() - rows.keys():
            notify(f"{len(again)} rows of {self._output} have lost digits, and are solved again")
        return rows

    def close(self) -> None:
        self._folder.unlock()

    def _foreign(self, why: str) -> InputError:
        also = f" and {self._folder.path.name}" if self._folder.path.exists() else ""
        return InputError(f"{self._output} {why}; choose another output, or move it{also} away")

    def _require_ours(self, row: Row) -> None:
        if (row["format_version"] or 0) > FORMAT_VERSION:
            raise InputError(f"{self._output} is from a newer petsccav; upgrade to continue it")
        if row["sweep_id"] in (self._id.sweep_id, None):
            return
        if row["sweep_id"] != self._id.without_start:
            if row.get("start") not in (self._id.start, None):
                raise self._foreign("belongs to a different sweep, with another start")
            raise self._foreign("belongs to a different sweep")
        if row.get("start"):  # an older row has none, and its fingerprint leaves the start out
            raise self._foreign("belongs to a different sweep, which was loaded from rest")

    def _read(self) -> dict[int, Row]:
        try:
            journalled = list(filter(sweep_columns.is_whole, self._folder.entries()))
        except OSError as error:
            raise InputError(f"cannot read {error.filename}: {error.strerror}") from None
        for row in journalled:
            self._require_ours(row)
        # A journal has all the digits, whatever a spreadsheet has done to the CSV since.
        rows = {row["case"]: row for row in [*self._csv_rows(), *journalled]}
        return {
            case: self.with_users_cells(dict.fromkeys(COLUMNS) | row | self._inputs[case])
            for case, row in rows.items()
        }

    def _csv_rows(self) -> list[Row]:
        if not os.path.exists(self._output) or not os.path.getsize(self._output):
            return []
        try:
            table = sweep_columns.read_sweep_table(self._output, self._parameters)
        except (NoHeader, NotASweep):
            raise self._foreign("exists and is not the output of this sweep") from None
        table.doubt_text()
        self._remarks = [line for line in table.remarks if not line.lower().startswith("sep=")]
        added = [name for name in table.headings if name not in [*COLUMNS, *self._parameters]]
        self._columns = list(dict.fromkeys([*self._columns, *added]))
        rows: dict[int, Row] = {}
        self._rounded = {}
        for line in table.rows:
            row = sweep_columns.parsed_row(table, line, self._parameters)
            self._require_ours(row)
            case = row["case"]
            if case not in range(len(self._inputs)) or case in rows.keys() | self._rounded.keys():
                cause = "is empty" if case is None else f"{case} is repeated, or not of this sweep"
                raise sweep_columns.damaged(table, line, f"case {cause}")
            sweep_columns.require_resumable(table, line, row, self._inputs[case])
            self._users_cells[case] = {
                name: row[name]
                for name in added
                if name not in self._inputs[case] and not INCLUSION_COLUMN.fullmatch(name)
            }
            lost = (
                row["converged"]
                and sweep_columns.digits_kept(table.rows[line]) < self._least_digits
            )
            if lost:
                self._rounded[case] = row
            else:
                rows[case] = row
        return list(rows.values())

    def with_users_cells(self, row: Row) -> Row:
        return row | self._users_cells.get(row["case"], {})

    def publish(self, rows: dict[int, Row], final: bool = False) -> None:
        """Rewrite the CSV, as often as costs little. At the end, drop the journals."""
        began = time.monotonic()
        if final or began >= self._due:
            everything = self._rounded | rows
            names = dict.fromkeys(name for row in rows.values() for name in row)
            results = filter(INCLUSION_COLUMN.fullmatch, names)
            self._columns = list(dict.fromkeys([*self._columns, *results]))
            ordered = (everything[case] for case in sorted(everything))
            write_csv(self._output, self._columns, ordered, self._remarks)
            self._due = began + max(_LEAST_PAUSE, _PAUSE_PER_WRITE * (time.monotonic() - began))
        if final:
            self._folder.discard_journals()
            # A kill during a rewrite leaves its scratch file.
            target = Path(os.path.realpath(self._output))
            for scratch in target.parent.glob(".*.tmp"):
                if scratch.name[: -len(".01234567.tmp")] == f".{target.name}":
                    scratch.unlink(missing_ok=True)
