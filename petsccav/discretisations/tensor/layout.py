"""Who owns what. Ranks own modes for the radial transform, and circles for the pointwise work."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from petsccav.arrays import Array


class Split:
    """range(count) cut into one contiguous share for each rank; shares may be empty."""

    def __init__(self, count: int, comm: Any) -> None:
        self.comm, self.count = comm, count
        self.alone = comm.size == 1
        self.mine = slice(*(-(-count * rank // comm.size) for rank in (comm.rank, comm.rank + 1)))
        self.my_size = self.mine.stop - self.mine.start

    @cached_property
    def sizes(self) -> Array:
        return np.diff(-(-self.count * np.arange(self.comm.size + 1) // self.comm.size))

    def gather(self, share: Array) -> Array:
        """Join the shares along the first axis, on every rank."""
        if self.alone:
            return share
        whole = np.empty((self.count, *share.shape[1:]))
        self.comm.Allgatherv(np.ascontiguousarray(share), [whole, self.sizes * whole[0].size])
        return whole

    def gather_on_first(self, share: Array) -> Array:
        """The same on rank 0 alone. The others get nothing."""
        if self.alone:
            return share
        whole = np.empty((self.count * (self.comm.rank == 0), *share.shape[1:]))
        counts = self.sizes * math.prod(share.shape[1:])
        self.comm.Gatherv(np.ascontiguousarray(share), [whole, counts] if len(whole) else None)
        return whole


def transpose(array: Array, to: Split, across: Split) -> Array:
    """From (all of `to`, k, my share of `across`) to (my share of `to`, k, all of `across`)."""
    if to.alone:
        return array
    depth = array.shape[1]
    counts = to.my_size * depth * across.sizes
    received = np.empty(counts.sum())
    to.comm.Alltoallv(
        [np.ascontiguousarray(array), to.sizes * depth * across.my_size], [received, counts]
    )
    blocks = zip(np.split(received, np.cumsum(counts[:-1])), across.sizes, strict=True)
    return np.concatenate(
        [block.reshape(to.my_size, depth, size) for block, size in blocks], axis=2
    )


def summed(array: Array, comm: Any) -> Array:
    """The sum over ranks, on every rank."""
    if comm.size == 1:
        return array
    total = np.empty(array.shape)
    comm.Allreduce(np.ascontiguousarray(array), total)
    return total
