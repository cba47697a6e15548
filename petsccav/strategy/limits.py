"""How large a problem may be, judged before anything is allocated."""

from typing import Any

from petsccav.discretisations.protocol import Discretisation, Size
from petsccav.strategy.memory import Memory

MOST_N, MOST_M, MOST_POINTS = 4096, 512, 8_000_000
MOST_AUTOMATIC_UNKNOWNS = 200_000  # keeps a hopeless refinement to minutes
LEAST_EPS, MOST_STRETCH = 1e-16, 1e8  # beyond these, double precision has nothing left to give


def work_allowance(size: Size) -> float:
    """When a solve gives up: after about 20 s, or after a few Newton steps if those are slow."""
    return max(20_000, 5 * size.hessian_work + 150 * size.gradient_work)


def size_limit(discretisation: Discretisation, resolution: Any, memory: Memory) -> str | None:
    """The limit that this resolution is past, if there is one."""
    name = f"N = {resolution.N}, M = {resolution.M}"
    if resolution.N > MOST_N or resolution.M > MOST_M:
        return f"{name} is past the limits N <= {MOST_N}, M <= {MOST_M}"
    size = discretisation.size(resolution)
    if size.beyond:
        return size.beyond
    if size.points > MOST_POINTS or size.circles > 20 * MOST_M:
        return (
            f"{name} with this quadrature is past the limits of {MOST_POINTS:,} points in all "
            f"and {20 * MOST_M:,} along a radius"
        )
    each = size.bytes_divided / discretisation.comm.size + size.bytes_repeated
    for pool in memory:
        need, share = each + size.bytes_on_one / pool.ranks, pool.bytes / pool.ranks
        if need > 0.8 * share:
            return (
                f"{name} needs up to {need / 1e9:.2g} GB for each rank, which has "
                f"{share / 1e9:.2g} GB {pool.name}"
            )
    return None
