"""A sweep's rows on disk: the CSV, and beside it a journal for each writer while the sweep runs."""

import csv
import fcntl
import json
import os
import shutil
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from petsccav.errors import InputError
from petsccav.files.atomic import PathLike, cannot_write, require_writable
from petsccav.files.tables import write_csv

FORMAT_VERSION = 1
Row = dict[str, Any]


def _truth(text: str) -> bool:
    return {"true": True, "false": False}[text.lower()]


INPUTS = ("eps", "gamma", "stretch1", "stretch2", "p", "kappa")
RESULTS: dict[str, Callable[[str], Any]] = {
    "converged": _truth,
    **dict.fromkeys(("energy", "semi_major", "semi_minor", "cavity_area", "min_det"), float),
    **{"error_estimate": float, "stable": _truth, "N": int, "M": int, "reason": str},
}
COLUMNS: dict[str, Callable[[str], Any]] = {
    **{"case": int, **dict.fromkeys(INPUTS, float), **RESULTS},
    **{"warnings": str, "seconds": float, "sweep_id": str, "format_version": int},
}


def _journal_folder(output: PathLike) -> Path:
    return Path(f"{os.path.realpath(output)}.parts")


class Journal:
    """Rows appended one line each. A line cut short by a crash is simply not counted."""

    def __init__(self, output: PathLike) -> None:
        self._path = _journal_folder(output) / f"{uuid.uuid4().hex}.jsonl"
        self._synced = 0.0

    def append(self, row: Row) -> None:
        try:
            with open(self._path, "a") as file:
                file.write(json.dumps(row) + "\n")
                file.flush()
                # The write outlives the process already. Syncing guards against a dead node.
                if time.monotonic() > self._synced + 1:
                    os.fsync(file.fileno())
                    self._synced = time.monotonic()
        except OSError as error:
            raise cannot_write(self._path, error) from None


class SweepStore:
    """The first rank's view: all finished rows, and the sole right to write the CSV."""

    def __init__(self, output: PathLike, sweep_id: str) -> None:
        self._output, self._id, self._folder = output, sweep_id, _journal_folder(output)
        self._lock: IO[str] | None = None
        self._due, self._locked = 0.0, False

    def open(self) -> dict[int, Row]:
        """The rows that earlier runs of this sweep finished."""
        require_writable(self._output)
        if os.path.exists(self._output) and not os.path.isfile(self._output):
            raise InputError(f"cannot write {self._output}: a sweep needs a regular file")
        self._read()  # refuse another sweep's output before touching anything
        try:
            self._folder.mkdir(exist_ok=True)
            self._take_lock()
            self._locked = True
        except OSError as error:
            raise cannot_write(self._folder, error) from None
        return self._read()

    def _take_lock(self) -> None:
        self._lock = open(self._folder / "lock", "w")  # noqa: SIM115
        for _ in range(50):  # the ranks of a killed job can take a moment to die
            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                time.sleep(0.1)
                continue
            except OSError:
                pass  # some cluster file systems have no locks
            return
        raise InputError(f"another sweep is writing {self._output} now; wait for it to end")

    def _read(self) -> dict[int, Row]:
        try:
            rows = [*self._journal_rows(), *self._csv_rows()]
        except OSError as error:
            raise InputError(f"cannot read {error.filename}: {error.strerror}") from None
        if any(row["format_version"] > FORMAT_VERSION for row in rows):
            raise InputError(f"{self._output} is from a newer petsccav; upgrade to continue it")
        if any(row["sweep_id"] != self._id for row in rows):
            raise self._foreign("belongs to a different sweep")
        return {row["case"]: row for row in rows}

    def _foreign(self, why: str) -> InputError:
        also = f" and {self._folder.name}" if self._folder.exists() else ""
        return InputError(f"{self._output} {why}; choose another output, or move it{also} away")

    def _journal_rows(self) -> list[Row]:
        rows = []
        for journal in sorted(self._folder.glob("*.jsonl")):
            for line in journal.read_bytes().splitlines():
                try:
                    row = json.loads(line)
                except ValueError:
                    continue
                if isinstance(row, dict) and row.keys() >= COLUMNS.keys():
                    rows.append(row)
        return rows

    def _csv_rows(self) -> list[Row]:
        if not os.path.exists(self._output) or not os.path.getsize(self._output):
            return []
        with open(self._output, newline="", encoding="utf-8-sig", errors="replace") as file:
            reader = csv.reader(file)
            try:
                if next(reader, None) != list(COLUMNS):
                    raise self._foreign("exists and is not the output of this sweep")
                return [
                    {
                        name: parse(cell) if cell else None
                        for (name, parse), cell in zip(COLUMNS.items(), cells, strict=True)
                    }
                    | {"case": int(cells[0]), "format_version": int(cells[-1])}
                    for cells in reader
                    if any(cells)
                ]
            except InputError:
                raise
            except (ValueError, KeyError, csv.Error):
                raise InputError(
                    f"{self._output}, line {reader.line_num}: this row is damaged; "
                    "delete it, and its case will be solved again"
                ) from None

    def publish(self, rows: dict[int, Row], final: bool = False) -> None:
        """Rewrite the CSV, as often as costs little. At the end, drop the journals."""
        began = time.monotonic()
        if final or began >= self._due:
            write_csv(self._output, list(COLUMNS), (rows[case] for case in sorted(rows)))
            self._due = began + max(0.25, 50 * (time.monotonic() - began))
        if final:
            shutil.rmtree(self._folder, ignore_errors=True)
            # A kill during a rewrite leaves its scratch file.
            target = Path(os.path.realpath(self._output))
            for scratch in target.parent.glob(".*.tmp"):
                if scratch.name[:-13] == f".{target.name}":
                    scratch.unlink(missing_ok=True)

    def close(self) -> None:
        if self._lock is not None:
            if self._locked and not any(self._folder.glob("*.jsonl")):
                shutil.rmtree(self._folder, ignore_errors=True)
            self._lock.close()
