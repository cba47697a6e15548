"""How large a problem may be, judged before anything is allocated."""

import os
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from mpi4py import MPI

from petsccav.discretisations.protocol import Discretisation, Size

MOST_N, MOST_M, MOST_POINTS = 4096, 512, 8_000_000
MOST_AUTOMATIC_UNKNOWNS = 200_000  # keeps a hopeless refinement to minutes
LEAST_EPS, MOST_STRETCH = 1e-16, 1e8  # beyond these, double precision has nothing left to give


def work_allowance(size: Size) -> float:
    """When a solve gives up: after about 20 s, or after a few Newton steps if those are slow."""
    return max(20_000, 6 * size.hessian_work + 300 * size.gradient_work)


def installed_memory() -> float:
    """Bytes on this machine, or in this container if that is less."""
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    try:
        return min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return memory


class Memory(NamedTuple):
    """Of the machine that has least for each of its ranks."""

    bytes: float
    ranks: int


def memory_of(comm: Any) -> Memory:
    hosts = comm.allgather((MPI.Get_processor_name(), installed_memory()))
    ranks_on = Counter(host for host, _ in hosts)
    machines = (Memory(memory, ranks_on[host]) for host, memory in hosts)
    return min(machines, key=lambda machine: machine.bytes / machine.ranks)


def size_limit(discretisation: Discretisation, resolution: Any, memory: Memory) -> str | None:
    """The limit that this resolution is past, if there is one."""
    name = f"N = {resolution.N}, M = {resolution.M}"
    if resolution.N > MOST_N or resolution.M > MOST_M:
        return f"{name} is past the limits N <= {MOST_N}, M <= {MOST_M}"
    size = discretisation.size(resolution)
    if size.points > MOST_POINTS or size.circles > 20 * MOST_M:
        return (
            f"{name} with this quadrature is past the limits of {MOST_POINTS:,} points in all "
            f"and {20 * MOST_M:,} along a radius"
        )
    each = size.bytes_divided / discretisation.comm.size + size.bytes_repeated
    need, share = each + size.bytes_on_one / memory.ranks, memory.bytes / memory.ranks
    if need > 0.8 * share:
        return (
            f"{name} needs up to {need / 1e9:.1f} GB for each rank, which has {share / 1e9:.1f} GB"
        )
    return None
