"""Progress on standard error: a bar on a terminal, and an occasional plain line in a log."""

import os
import sys
import time
from pathlib import Path

_LAUNCHERS = ("mpiexec", "mpirun", "orterun", "prterun", "hydra", "srun")
_SECONDS_BETWEEN_LINES = 15


def _on_terminal() -> bool:
    """A rank's standard error is a pipe, so under mpiexec it is the launcher's that counts."""
    terminal = sys.stderr.isatty()
    process = os.getppid()
    try:
        while any(name in Path(f"/proc/{process}/comm").read_text() for name in _LAUNCHERS):
            terminal = os.readlink(f"/proc/{process}/fd/2").startswith(("/dev/pts", "/dev/tty"))
            process = int(Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[1])
    except OSError:
        pass  # no /proc here
    return terminal


class Progress:
    """Counts finished items."""

    def __init__(self, total: int, unit: str, done: int = 0) -> None:
        self._total = total
        self._unit = unit
        self._done = done
        self._earlier = done
        self._began = self._printed = time.monotonic()
        self._bar = None
        if _on_terminal():
            from tqdm import tqdm

            self._bar = tqdm(total=total, initial=done, unit=unit, ncols=79, nrows=24)
        else:
            self._print("")

    def _print(self, rest: str) -> None:
        print(
            f"{self._done} of {self._total} {self._unit}s done{rest}", file=sys.stderr, flush=True
        )
        self._printed = time.monotonic()

    def advance(self) -> None:
        self._done += 1
        now = time.monotonic()
        if self._bar is not None:
            self._bar.update()
        elif self._done == self._total:
            self._print(f" in {now - self._began:.1f} s")
        elif now > self._printed + _SECONDS_BETWEEN_LINES:
            pace = (now - self._began) / (self._done - self._earlier)
            self._print(f", about {pace * (self._total - self._done):.0f} s left")

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
