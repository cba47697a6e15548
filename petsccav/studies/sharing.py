"""Sharing a list of jobs among ranks, with no rank set aside to hand them out."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from mpi4py import MPI

from petsccav.discretisations.tensor.layout import Split
from petsccav.errors import InputError
from petsccav.parallel import abort_on_failure, raise_together


class _Claims:
    """One flag for each job, held by the rank whose share it starts in and set atomically."""

    def __init__(self, count: int, comm: Any) -> None:
        self._comm, self._split = comm, Split(count, comm)
        self._window = MPI.Win.Allocate(4 * max(self._split.my_size, 1), 4, comm=comm)
        self._window.Lock(comm.rank)
        self._window.Put(np.zeros(self._split.my_size, np.int32), comm.rank)
        self._window.Unlock(comm.rank)
        comm.Barrier()

    def _swap(self, owner: int, first: int, count: int, operation: Any) -> Any:
        ones, before = np.ones(count, np.int32), np.empty(count, np.int32)
        self._window.Lock(owner, MPI.LOCK_SHARED)
        self._window.Get_accumulate(ones, before, owner, (first, count, MPI.INT32_T), operation)
        self._window.Unlock(owner)
        return before

    def _claim(self, owner: int, offset: int) -> bool:
        return not self._swap(owner, offset, 1, MPI.REPLACE)[0]

    def __iter__(self) -> Iterator[int]:
        """My own share in order, then the far half of the longest run left in each other share.

        Runs of consecutive jobs are what lets a case start from the one before it.
        """
        rank, size = self._comm.rank, self._comm.size
        for owner in [*range(rank, size), *range(rank)]:
            count, offset = int(self._split.sizes[owner]), 0 if owner == rank else None
            while count:
                while offset is not None and offset < count and self._claim(owner, offset):
                    yield int(self._split.edges[owner]) + offset
                    offset += 1
                taken = np.flatnonzero(self._swap(owner, 0, count, MPI.NO_OP))
                bounds = np.concatenate([[-1], taken, [count]])
                widest = int(np.diff(bounds).argmax())
                if bounds[widest + 1] - bounds[widest] == 1:
                    break
                offset = int(bounds[widest] + bounds[widest + 1] + 1) // 2

    def cancel(self) -> None:
        """Claim all that is left, so that every rank stops after its current job."""
        for owner, count in enumerate(self._split.sizes):
            if count:
                self._swap(owner, 0, int(count), MPI.REPLACE)

    def free(self) -> None:
        self._window.Free()


class Team:
    """The ranks of a communicator in groups. Each group does one job at a time, together."""

    def __init__(self, comm: Any, ranks_per_job: int = 1) -> None:
        self._comm = comm
        groups = max(1, comm.size // ranks_per_job)
        self.group = comm.Split(comm.rank * groups // comm.size)
        self._leaders = comm.Split(0 if self.group.rank == 0 else MPI.UNDEFINED)

    def __enter__(self) -> "Team":
        return self

    def __exit__(self, kind: Any, *_: object) -> None:
        if kind is None or issubclass(kind, InputError) or self._comm.size == 1:
            self.group.Free()
            if self._leaders != MPI.COMM_NULL:
                self._leaders.Free()

    def run(
        self, count: int, work: Callable[[int], Any], collect: Callable[[int, Any], None]
    ) -> None:
        """Call work(job) in some group for each job, and collect(job, result) on rank 0.

        An InputError, which `work` must raise on a whole group, stops the run on all ranks.
        """
        with abort_on_failure(self._comm):
            if self.group.rank == 0:
                failure = self._lead(count, work, collect)
            else:
                failure = None
                while (job := self.group.bcast(None)) is not None:
                    failure = _attempt(work, job)[1]
        raise_together(self._comm, failure)

    def _lead(
        self, count: int, work: Callable[[int], Any], collect: Callable[[int, Any], None]
    ) -> InputError | None:
        leaders, failure, sent = self._leaders, None, []
        claims = _Claims(count, leaders) if leaders.size > 1 else None
        busy = leaders.size - 1

        def deliver(job: int, result: Any) -> None:
            nonlocal failure
            if leaders.rank > 0:
                sent.append(leaders.isend((job, result), 0))
            elif failure is None:
                failure = _attempt(collect, job, result)[1]

        def receive(wait: bool) -> None:
            nonlocal busy
            while leaders.rank == 0 and busy and (wait or leaders.iprobe()):
                if (message := leaders.recv()) is None:
                    busy -= 1
                else:
                    deliver(*message)

        for job in range(count) if claims is None else claims:
            result, failure = _attempt(work, self.group.bcast(job))
            if failure is None:
                deliver(job, result)
            receive(wait=False)
            sent[:] = [request for request in sent if not request.Test()]
            if failure is not None:
                break
        self.group.bcast(None)
        if claims is not None:
            if failure is not None:
                claims.cancel()
            if leaders.rank > 0:
                MPI.Request.Waitall([*sent, leaders.isend(None, 0)])
            receive(wait=True)
            claims.free()
        return failure


def _attempt(action: Callable[..., Any], *arguments: Any) -> tuple[Any, InputError | None]:
    try:
        return action(*arguments), None
    except InputError as error:
        return None, error


def shared_map(comm: Any, function: Callable[[Any, Any], Any], items: list[Any]) -> list[Any]:
    """[function(item, one-rank communicator)], computed by all ranks and returned on all."""
    results: dict[int, Any] = {}
    with Team(comm) as team:
        team.run(len(items), lambda job: function(items[job], team.group), results.__setitem__)
    return list(comm.bcast([results[job] for job in sorted(results)]))
