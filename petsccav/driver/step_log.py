"""What a long solve shows and keeps of its load steps."""

import math
import os
import sys
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

from petsccav import parallel
from petsccav.continuation.journey import Journey
from petsccav.discretisations.roles import Resolution, S
from petsccav.driver.settings import Settings
from petsccav.errors import InputError, notify
from petsccav.files.atomic import PathLike, require_path, require_writable
from petsccav.model.problem import Problem, describe_problem
from petsccav.model.reduction import reduce_problem
from petsccav.parallel import Comm
from petsccav.results.identity import start_identity
from petsccav.results.solution import Solution, load
from petsccav.results.void_results import inclusion_results

_SECONDS_BETWEEN = 2.0  # a shorter solve is not worth a file, nor a line on the screen


class StepLog:
    """This one shows and keeps nothing."""

    def resumed(self, start: Solution | None) -> Solution | None:
        """What the solve should start from."""
        return start

    def step(self, journey: Journey[S]) -> None:
        """After each load step."""

    def level(self, resolution: Resolution) -> None:
        """Before each level of refinement."""

    def finish(self, solution: Solution) -> None:
        """Call this once the results are safe."""


class CheckpointLog(StepLog):
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        comm: Comm,
        shown: bool,
        checkpoint: PathLike | None,
    ) -> None:
        if checkpoint is not None:
            require_path("checkpoint", checkpoint)
        self._problem = problem
        self._settings = settings
        self._comm = comm
        self._shown = shown
        self._path = checkpoint
        self._start = start_identity(None)
        self._began = self._last = time.monotonic()

    def resumed(self, start: Solution | None) -> Solution | None:
        """The checkpoint, if there is one. Any other file in its place is refused."""
        path = self._path
        if path is None:
            return start
        self._start = start_identity(start)
        parallel.on_first_rank(self._comm, lambda: require_writable(path))
        if not self._comm.bcast(os.path.exists(path)):
            return start
        kept = parallel.on_every_rank(self._comm, lambda: load(path))
        if "progress" not in kept._settings:
            raise InputError(
                f"{path} is a saved solution, and not a checkpoint of this problem; move it away, "
                "or name another file as the checkpoint"
            )
        # One of the first release to keep checkpoints does not say what it started from.
        theirs = describe_problem(kept.problem) | {
            "start": kept._settings.get("start", self._start)
        }
        ours = describe_problem(self._problem) | {"start": self._start}
        if changed := " and ".join(name for name in ours if ours[name] != theirs[name]):
            if "failure" not in kept._settings:
                raise InputError(
                    f"{path} is not a checkpoint of this problem: an unfinished run left it, with "
                    f"another value of {changed}. Run that command again to finish it, or delete "
                    "the file, or name another as the checkpoint"
                )
            self._say(f"starting afresh: {path} is of a failed run with another value of {changed}")
            parallel.on_first_rank(self._comm, self._remove)
            return start
        if "start" not in kept._settings and start is not None and self._comm.rank == 0:
            notify(f"{path} does not record its start; delete it if that was not this one")
        self._say(f"going on from {path}, at {kept._settings['progress']['share']:.1%} of the load")
        return kept

    def _say(self, line: str) -> None:
        if self._shown and self._comm.rank == 0:
            print(line, file=sys.stderr, flush=True)

    def _as_solution(self, journey: Journey[S]) -> Solution:
        problem, frame = self._problem, reduce_problem(self._problem)[1]
        state, record = journey.level.state, {"progress": journey.record(), "start": self._start}
        unknown: dict[str, Any] = dict.fromkeys(
            ("energy", "semi_major", "semi_minor", "cavity_area", "min_det"), math.nan
        )
        return Solution(
            problem,
            converged=False,
            reason=f"this is a load step, at {journey.share:.1%} of the load",
            **unknown,
            error_estimate=None,
            stable=None,
            N=state.resolution.N,
            M=state.resolution.M,
            warnings=(),
            iterations={},
            timings={},
            ranks=self._comm.size,
            versions={},
            **inclusion_results(state, problem, frame),
            _settings=self._settings.as_dict() | record,
            _state=state,
            _frame=frame,
        )

    def step(self, journey: Journey[S]) -> None:
        now = time.monotonic()
        # The last step is always worth keeping, if the solve is long: refinement comes next.
        since = now - (self._began if journey.share == 1 else self._last)
        if self._comm.rank or since < _SECONDS_BETWEEN:
            return
        try:
            if self._path is not None:
                self._as_solution(journey).save(self._path)
        except InputError as error:  # the solve is worth more than its checkpoint
            notify(f"no checkpoint is kept: {error}")
        self._last = time.monotonic()
        seconds = self._last - self._began
        self._say(f"step {journey.steps}: {journey.share:.1%} of the load after {seconds:.0f} s")

    def level(self, resolution: Resolution) -> None:
        if (seconds := time.monotonic() - self._began) >= _SECONDS_BETWEEN:
            self._say(f"refining to {resolution.in_words} after {seconds:.0f} s")

    def _remove(self) -> None:
        if self._path is not None:
            with suppress(OSError):
                os.remove(self._path)

    def finish(self, solution: Solution) -> None:
        """After a failure the checkpoint stays, so that another tolerance need not start from rest.

        It is marked, so that a corrected problem may take its place.
        """
        if self._path is None or self._comm.rank > 0:
            return
        if solution.converged:
            self._remove()
            return
        with suppress(InputError):  # a short solve has kept none
            kept = load(self._path)
            replace(kept, _settings=kept._settings | {"failure": solution.reason}).save(self._path)
