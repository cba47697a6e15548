"""Who owns what. Ranks own modes for the radial transform, and circles for the pointwise work."""

import math
from functools import cached_property

import numpy as np

from petsccav.arrays import Array
from petsccav.parallel import Comm


class Split:
    """range(count) cut into one contiguous share for each rank; shares may be empty."""

    def __init__(self, count: int, comm: Comm) -> None:
        self.comm = comm
        self.count = count
        self.alone = comm.size == 1
        # Rank i begins at count i / size, rounded up.
        first = -(-count * comm.rank // comm.size)
        end = -(-count * (comm.rank + 1) // comm.size)
        self.mine = slice(first, end)
        self.my_size = end - first

    @cached_property
    def sizes(self) -> Array:
        """Of all ranks' shares."""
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
        whole = np.empty((self.count if self.comm.rank == 0 else 0, *share.shape[1:]))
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


def summed(array: Array, comm: Comm) -> Array:
    """The sum over ranks, on every rank."""
    if comm.size == 1:
        return array
    total = np.empty(array.shape)
    comm.Allreduce(np.ascontiguousarray(array), total)
    return total
