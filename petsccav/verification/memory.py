"""How much memory a rank may use: its share of the machine or job, and its own ulimit."""

import os
import resource
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from petsccav.parallel import Comm, gathered
from petsccav.runtime import MPI

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_STILL_TO_MAP = 250e6  # bytes of address space that BLAS and the compiled kernels take later


class Pool(NamedTuple):
    """Memory that some ranks share."""

    name: str
    bytes: float
    ranks: int = 1


Memory = tuple[Pool, ...]
_OF_THE_WHOLE_JOB: ContextVar[Memory | None] = ContextVar("memory", default=None)


@cache
def keep_work_arrays() -> None:
    """Freeing one large block stops glibc from handing them back to the kernel after every use.

    Faulting them in again took half the time of a small solve.
    """
    np.empty(30_000_000, np.uint8)


def installed_memory() -> float:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


@cache
def _cgroup_limits() -> dict[str, float]:
    """Of every control group above this process, such as a container's or a SLURM job's."""
    limits = {}
    with suppress(OSError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            root, name = (
                (_CGROUPS / controllers, "memory.limit_in_bytes")
                if controllers
                else (_CGROUPS, "memory.max")
            )
            for folder in (Path(group), *Path(group).parents):
                with suppress(OSError, ValueError):  # no such file, or "max"
                    limits[str(folder)] = float((root / folder.relative_to("/") / name).read_text())
    return limits


def _process_limits() -> list[Pool]:
    pools = []
    for kind, name, field in ((resource.RLIMIT_AS, "-v", 0), (resource.RLIMIT_DATA, "-d", 5)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            with suppress(OSError):
                limit -= (
                    int(Path("/proc/self/statm").read_text().split()[field])
                    * resource.getpagesize()
                )
            pools.append(Pool(f"left under ulimit {name}", max(limit - _STILL_TO_MAP, 0)))
    return pools


def memory_of(comm: Comm) -> Memory:
    """The tightest pool of each kind. Collective, and the same on all ranks."""
    if (known := _OF_THE_WHOLE_JOB.get()) is not None:
        return known
    host = MPI.Get_processor_name()
    shared = {("of the machine", host): installed_memory()}
    shared |= {("of the job's limit", host + path): n for path, n in _cgroup_limits().items()}
    everyones = gathered((shared, _process_limits()), comm)
    sharers = Counter(key for pools, _ in everyones for key in pools)
    pools = [Pool(key[0], n, sharers[key]) for each, _ in everyones for key, n in each.items()]
    pools += [pool for _, own in everyones for pool in own]
    pools.sort(key=lambda pool: -pool.bytes / pool.ranks)
    return tuple({pool.name: pool for pool in pools}.values())


@contextmanager
def shared_among(comm: Comm) -> Iterator[None]:
    """Within this, a solve on some of these ranks leaves the others their share."""
    token = _OF_THE_WHOLE_JOB.set(memory_of(comm))
    try:
        yield
    finally:
        _OF_THE_WHOLE_JOB.reset(token)
