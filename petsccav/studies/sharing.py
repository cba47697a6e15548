"""Sharing a list of jobs among ranks by plain messages, with none set aside to hand them out."""

import time
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from petsccav.discretisations.tensor.layout import Split
from petsccav.errors import InputError
from petsccav.parallel import NAP, Comm, abort_on_failure, raise_together
from petsccav.runtime import MPI
from petsccav.verification.memory import shared_among

_ASK, _GRANT, _RESULT, _STOP = range(4)

Item = TypeVar("Item")
Result = TypeVar("Result")


class _Leader(Generic[Result]):
    """One group's part in a run. It works through its own share, and then asks for others'.

    Between its jobs it gives whoever asks the far half of what it has left. Runs of consecutive
    jobs are what lets a case start from the one before it.
    """

    def __init__(self, comm: Comm, count: int, collect: Callable[[int, Result], None]) -> None:
        self._comm = comm
        self._collect = collect
        self._jobs = range(count)[Split(count, comm).mine]
        self._unreceived: list[MPI.Request] = []
        self._awaiting_grant = self._stopped = False
        self.failure: InputError | None = None

    def _send(self, kind: int, content: object, rank: int) -> None:
        self._unreceived.append(self._comm.issend((kind, self._comm.rank, content), rank))

    def _read_mail(self) -> None:
        while self._comm.iprobe():
            kind, sender, content = self._comm.recv()
            if kind == _ASK:
                kept = (len(self._jobs) + 1) // 2
                self._send(_GRANT, self._jobs[kept:], sender)
                self._jobs = self._jobs[:kept]
            elif kind == _GRANT:
                self._jobs = content
                self._awaiting_grant = False
            elif kind == _RESULT:
                self.deliver(*content)
            else:
                self._stopped = True
        self._unreceived = [request for request in self._unreceived if not request.Test()]

    def _wait_until(self, done: Callable[[], bool]) -> None:
        self._read_mail()
        while not done():
            time.sleep(NAP)
            self._read_mail()

    def next_job(self) -> int | None:
        for _ in range(2):  # a probe may only take note of a message, for the next one to find
            self._read_mail()
        for step in range(1, self._comm.size):
            if self._jobs or self._stopped:
                break
            self._awaiting_grant = True
            self._send(_ASK, None, (self._comm.rank + step) % self._comm.size)
            self._wait_until(lambda: not self._awaiting_grant)
        if self._stopped or not self._jobs:
            return None
        job = self._jobs[0]
        self._jobs = self._jobs[1:]
        return job

    def deliver(self, job: int, result: Result) -> None:
        if self._comm.rank > 0:
            self._send(_RESULT, (job, result), 0)
        elif self.failure is None:
            try:
                self._collect(job, result)
            except InputError as failure:
                self.fail(failure)

    def fail(self, failure: InputError) -> None:
        """Every group stops after its current job."""
        self.failure = failure
        self._stopped = True
        for rank in set(range(self._comm.size)) - {self._comm.rank}:
            self._send(_STOP, None, rank)

    def finish(self) -> None:
        """Answer the mail until nobody has any on the way."""
        for _ in range(2):  # rank 0 may fail on a last result, after it has entered the first round
            self._wait_until(lambda: not self._unreceived)
            self._wait_until(self._comm.Ibarrier().Test)


class Team:
    """The ranks of a communicator in groups. Each group does one job at a time, together."""

    def __init__(self, comm: Comm, ranks_per_job: int = 1) -> None:
        self._comm = comm
        groups = max(1, comm.size // ranks_per_job)
        self.group = comm.Split(comm.rank * groups // comm.size)
        self._leaders = comm.Split(0 if self.group.rank == 0 else MPI.UNDEFINED)

    def __enter__(self) -> "Team":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None or issubclass(kind, InputError) or self._comm.size == 1:
            self.group.Free()
            if self._leaders != MPI.COMM_NULL:
                self._leaders.Free()

    def run(
        self, count: int, work: Callable[[int], Result], collect: Callable[[int, Result], None]
    ) -> None:
        """Call work(job) in some group for each job, and collect(job, result) on rank 0.

        An InputError, which `work` must raise on a whole group, stops the run on all ranks.
        """
        with abort_on_failure(self._comm), shared_among(self._comm):
            leader = _Leader(self._leaders, count, collect) if self.group.rank == 0 else None
            while (job := self.group.bcast(leader and leader.next_job())) is not None:
                try:
                    result = work(job)
                except InputError as failure:
                    if leader is not None:
                        leader.fail(failure)
                else:
                    if leader is not None:
                        leader.deliver(job, result)
            if leader is not None:
                leader.finish()
        raise_together(self._comm, leader.failure if leader else None)


def shared_map(
    comm: Comm, function: Callable[[Item, Comm], Result], items: Sequence[Item]
) -> list[Result]:
    """[function(item, one-rank communicator)], computed by all ranks and returned on all."""
    results: dict[int, Result] = {}
    with Team(comm) as team:
        team.run(len(items), lambda job: function(items[job], team.group), results.__setitem__)
    return list(comm.bcast([results[job] for job in sorted(results)]))
