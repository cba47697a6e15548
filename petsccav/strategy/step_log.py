"""What a long solve shows and keeps of its load steps."""

import math
import os
import sys
import time
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from petsccav import parallel
from petsccav.errors import InputError, notify
from petsccav.files.atomic import PathLike, require_path, require_writable
from petsccav.model.problem import Problem, describe_problem
from petsccav.model.unit_problem import reduce_problem
from petsccav.results.solution import Solution, load
from petsccav.results.void_results import void_results
from petsccav.strategy.settings import Settings

if TYPE_CHECKING:
    from petsccav.strategy.stepping import Progress

_SECONDS_BETWEEN = 2.0


class StepLog:
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        comm: Any,
        shown: bool,
        checkpoint: PathLike | None,
    ) -> None:
        self._problem, self._settings, self._comm, self._shown = problem, settings, comm, shown
        self._path = checkpoint if problem.all_voids else None
        if self._path is not None:
            require_path("checkpoint", self._path)
        self._began = self._last = time.monotonic()

    def resumed(self) -> Solution | None:
        """The checkpoint, if there is one. Any other file in its place is refused."""
        path = self._path
        if path is None:
            return None
        parallel.on_first_rank(self._comm, lambda: require_writable(path))
        if not self._comm.bcast(os.path.exists(path)):
            return None
        kept = parallel.on_every_rank(self._comm, lambda: load(path))
        if "progress" not in kept._settings:
            raise InputError(
                f"{path} is a saved solution, and not a checkpoint of this problem; move it away, "
                "or name another file as the checkpoint"
            )
        theirs, ours = describe_problem(kept.problem), describe_problem(self._problem)
        if changed := " and ".join(name for name in ours if ours[name] != theirs[name]):
            if "failure" not in kept._settings:
                raise InputError(
                    f"{path} is not a checkpoint of this problem: an unfinished run left it, with "
                    f"another value of {changed}. Run that command again to finish it, or delete "
                    "the file, or name another as the checkpoint"
                )
            self._say(f"starting afresh: {path} is of a failed run with another value of {changed}")
            parallel.on_first_rank(self._comm, self._remove)
            return None
        self._say(f"going on from {path}, at {kept._settings['progress']['share']:.1%} of the load")
        return kept

    def _say(self, line: str) -> None:
        if self._shown and self._comm.rank == 0:
            print(line, file=sys.stderr, flush=True)

    def _as_solution(self, progress: "Progress") -> Solution:
        problem, frame = self._problem, reduce_problem(self._problem)[1]
        state = progress.level.state
        record = {name: value for name, value in vars(progress).items() if name != "level"}
        unknown: dict[str, Any] = dict.fromkeys(
            ("energy", "semi_major", "semi_minor", "cavity_area", "min_det"), math.nan
        )
        return Solution(
            problem,
            converged=False,
            reason=f"this is a load step, at {progress.share:.1%} of the load",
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
            voids=void_results(state, problem, frame),
            _settings=vars(self._settings) | {"progress": record},
            _state=state,
            _frame=frame,
        )

    def step(self, progress: "Progress") -> None:
        now = time.monotonic()
        # The last step is always worth keeping, if the solve is long: refinement comes next.
        since = now - (self._began if progress.share == 1 else self._last)
        if self._comm.rank or since < _SECONDS_BETWEEN:
            return
        try:
            if self._path is not None:
                self._as_solution(progress).save(self._path)
        except InputError as error:  # the solve is worth more than its checkpoint
            notify(f"no checkpoint is kept: {error}")
        self._last = time.monotonic()
        seconds = self._last - self._began
        self._say(f"step {progress.steps}: {progress.share:.1%} of the load after {seconds:.0f} s")

    def level(self, resolution: Any) -> None:
        if (seconds := time.monotonic() - self._began) >= _SECONDS_BETWEEN:
            self._say(f"refining to N = {resolution.N}, M = {resolution.M} after {seconds:.0f} s")

    def _remove(self) -> None:
        if self._path is not None:
            with suppress(OSError):
                os.remove(self._path)

    def finish(self, solution: Solution) -> None:
        """Call this once the results are safe.

        After a failure the checkpoint stays, so that another tolerance need not start from rest.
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
