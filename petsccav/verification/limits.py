"""How large a problem may be, judged before anything is allocated."""

from petsccav.discretisations.protocol import Size
from petsccav.discretisations.roles import Resolution
from petsccav.verification.memory import Memory

# A smooth solution needs a small part of these, so a request beyond them is a slip.
MOST_N, MOST_M, MOST_POINTS = 4096, 512, 8_000_000
MOST_AUTOMATIC_UNKNOWNS = 200_000  # keeps a hopeless refinement to minutes
_USABLE = 0.8  # of the memory; the estimates of need are good to about a fifth
LEAST_EPS, MOST_STRETCH = 1e-16, 1e8  # beyond these, double precision has nothing left to give


def size_limit(resolution: Resolution, size: Size, ranks: int, memory: Memory) -> str | None:
    """The limit that this resolution is past, if there is one."""
    name = resolution.in_words
    if resolution.N > MOST_N or resolution.M > MOST_M:
        return f"{name} is past the limits N <= {MOST_N}, M <= {MOST_M}"
    if size.beyond:
        return size.beyond
    if size.points > MOST_POINTS or size.circles > 20 * MOST_M:
        return (
            f"{name} with this quadrature is past the limits of {MOST_POINTS:,} points in all "
            f"and {20 * MOST_M:,} along a radius"
        )
    each = size.bytes_divided / ranks + size.bytes_repeated
    for pool in memory:
        need, share = each + size.bytes_on_one / pool.ranks, pool.bytes / pool.ranks
        if need > _USABLE * share:
            return (
                f"{name} needs up to {need / 1e9:.2g} GB for each rank, which has "
                f"{share / 1e9:.2g} GB {pool.name}"
            )
    return None
