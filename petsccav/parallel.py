"""Keeping ranks together: shared verdicts, one BLAS thread each, and no hang on a failure."""

import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, TypeVar

from petsccav.errors import InputError

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

T = TypeVar("T")
Comm = Any  # an mpi4py communicator
ALONE = SimpleNamespace(rank=0, size=1)  # stands for one where nothing is sent, and needs no MPI

NAP = 2e-4  # seconds between a waiting rank's looks, which leaves its core to others
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def communicator(comm: Comm) -> Comm:
    """An mpi4py communicator from one of mpi4py's or PETSc's; by default, all ranks."""
    from petsccav.runtime import MPI

    if comm is None:
        return MPI.COMM_WORLD
    comm = comm.tompi4py() if hasattr(comm, "tompi4py") else comm
    if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
        raise InputError(f"comm must be an mpi4py or PETSc communicator, not {comm!r}")
    return comm


def sleeping_barrier(comm: Comm) -> None:
    """A barrier at which early ranks leave their cores to others."""
    waiting = comm.Ibarrier()
    while not waiting.Test():
        time.sleep(NAP)


def gathered(mine: T, comm: Comm) -> list[T]:
    """Each rank's, on every rank."""
    return [mine] if comm.size == 1 else comm.allgather(mine)


def everywhere(condition: bool, comm: Comm) -> bool:
    """Whether the condition holds on all ranks."""
    return all(gathered(condition, comm))


def _for_other_ranks(error: Exception, rank: int) -> Exception:
    """Any other kind than ours may not survive being sent."""
    if isinstance(error, InputError):
        return error
    return RuntimeError(f"rank {rank} failed with {type(error).__name__}: {error}")


def on_first_rank(comm: Comm, action: Callable[[], T], idle: bool = False) -> T:
    """Run the action on rank 0. Every rank gets its result, or raises if it did.

    With `idle`, the others sleep meanwhile, where MPI would have them spin.
    """
    result = None
    mine = None
    if comm.rank == 0:
        try:
            result = action()
        except Exception as error:
            mine = error
    if idle:
        sleeping_barrier(comm)
    sent = None if mine is None else _for_other_ranks(mine, 0)
    shared_result, shared_error = comm.bcast((result, sent))
    if shared_error is not None:
        raise mine or shared_error
    return shared_result


def on_every_rank(comm: Comm, action: Callable[[], T]) -> T:
    """Run the action everywhere. If it raises on any rank, all ranks raise."""
    try:
        result = action()
    except Exception as error:
        comm.allgather(_for_other_ranks(error, comm.rank))
        raise
    raise_together(comm, None)
    return result


def raise_together(comm: Comm, mine: InputError | None) -> None:
    """Raise on all ranks the first error that any of them has."""
    for error in comm.allgather(mine):
        if error is not None:
            raise error


@contextmanager
def abort_on_failure(comm: Comm) -> Iterator[None]:
    """End the job on an exception that other ranks may not share, or they would wait for ever.

    An InputError passes: it is always raised on all ranks together.
    """
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        message = "the memory ran out; choose a smaller N or M, a looser rtol, or fewer ranks"
        if comm.size == 1:
            raise InputError(message) from None
        print(f"petsccav: error: on rank {comm.rank}, {message}", file=sys.stderr, flush=True)
        comm.Abort(2)
    except Exception:
        if comm.size == 1:
            raise
        traceback.print_exc()
        sys.stderr.flush()
        comm.Abort(1)


def _user_chose_threads() -> bool:
    return any(os.environ.get(name) for name in THREAD_VARIABLES)


def default_to_one_thread() -> None:
    """For a process of our own, before BLAS is loaded."""
    if not _user_chose_threads():
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))


@cache
def _thread_pools() -> "ThreadpoolController":
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """Within a host program. Our matrices are small, and threads would fight the ranks."""
    return nullcontext() if _user_chose_threads() else _thread_pools().limit(limits=1)
