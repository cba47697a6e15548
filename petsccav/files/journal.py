"""The folder beside a running sweep's CSV: a journal for each writer, and the lock."""

import errno
import json
import os
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import IO

from petsccav.errors import InputError, notify
from petsccav.files.atomic import PathLike, cannot_write, sync_folder
from petsccav.files.sweep_columns import Row

_PATIENCE = 5.0  # seconds; the ranks of a killed job can take a moment to die
_HELD = (errno.EACCES, errno.EAGAIN)
_SECONDS_BETWEEN_SYNCS = 1  # a sync waits for the disk, so not every row gets one


def _folder_of(output: PathLike) -> Path:
    return Path(f"{os.path.realpath(output)}.parts")


class Journal:
    """Rows appended one line each. A line cut short by a crash is simply not counted."""

    def __init__(self, output: PathLike) -> None:
        self._path = _folder_of(output) / f"{uuid.uuid4().hex}.jsonl"
        self._synced: float | None = None

    def append(self, row: Row) -> None:
        try:
            with open(self._path, "a") as file:
                file.write(json.dumps(row) + "\n")
                file.flush()
                # The write outlives the process already. Syncing guards against a dead node.
                if self._synced is None or time.monotonic() > self._synced + _SECONDS_BETWEEN_SYNCS:
                    os.fsync(file.fileno())
                    if self._synced is None:
                        sync_folder(self._path.parent)
                    self._synced = time.monotonic()
        except OSError as error:
            raise cannot_write(self._path, error) from None


class JournalFolder:
    """The first rank's view. Whoever holds the lock may write the CSV and delete the journals."""

    def __init__(self, output: PathLike) -> None:
        self._output = output
        self.path = _folder_of(output)
        self._lock: IO[str] | None = None

    def _journals(self) -> list[Path]:
        return sorted(self.path.glob("*.jsonl"))

    def entries(self) -> list[Row]:
        entries = []
        for journal in self._journals():
            for line in journal.read_bytes().splitlines():
                with suppress(ValueError):
                    entries.append(json.loads(line))
        return entries

    def lock(self) -> None:
        deadline = time.monotonic() + _PATIENCE
        try:
            while not self._try_to_lock():
                if time.monotonic() > deadline:
                    raise InputError(
                        f"another sweep is writing {self._output} now; wait for it to end"
                    )
                time.sleep(0.1)
        except OSError as error:
            raise cannot_write(self.path, error) from None

    def _try_to_lock(self) -> bool:
        import portalocker

        self.path.mkdir(exist_ok=True)
        with suppress(FileNotFoundError):  # the last holder was just removing the folder
            file = open(self.path / "lock", "a")  # noqa: SIM115
            try:
                portalocker.lock(file, portalocker.LOCK_EX | portalocker.LOCK_NB)
            except portalocker.LockException as error:
                # Releases before 2.9 tell a held lock from a missing one only by the cause.
                code = getattr(error.__cause__, "errno", None)
                if isinstance(error, portalocker.AlreadyLocked) or code in _HELD:
                    file.close()
                    return False
                notify(
                    f"cannot lock {self._output} ({error.__cause__ or error}), so nothing stops a "
                    "second sweep from writing it too"
                )
            if os.path.samestat(os.fstat(file.fileno()), os.stat(file.name)):
                self._lock = file
        return self._lock is not None

    def discard_journals(self) -> None:
        for journal in self._journals():
            journal.unlink(missing_ok=True)

    def unlock(self) -> None:
        """NFS keeps a deleted file while it is open, so the folder goes only after the lock."""
        if self._lock is None:
            return
        if unused := not self._journals():
            Path(self._lock.name).unlink(missing_ok=True)
        self._lock.close()
        self._lock = None
        if unused:
            with suppress(OSError):  # the user, or the next sweep, has put something there
                self.path.rmdir()
