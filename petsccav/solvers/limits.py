"""How large a problem may be, judged before anything is allocated."""

import os
from pathlib import Path

from petsccav.discrete.resolution import Resolution

DENSE_LIMIT = 2500  # unknowns, above which the Hessian is sparse and goes to MUMPS
MOST_UNKNOWNS = 40_000
MOST_AUTOMATIC_UNKNOWNS = 16_000  # keeps a hopeless refinement to minutes
MOST_N, MOST_M, MOST_POINTS = 1024, 512, 2_000_000
LEAST_EPS, MOST_STRETCH = 1e-16, 1e8


def unknown_count(resolution: Resolution, symmetry: str) -> int:
    N = resolution.N
    modes = {"radial": 1, "mirror": N // 4 + 1, "none": N + 2}[symmetry]
    return modes * (2 * resolution.M + resolution.graded)


def point_count(resolution: Resolution, symmetry: str) -> int:
    angles = resolution.angle_count
    kept = {"radial": 1, "mirror": angles // 4 + 1, "none": angles}[symmetry]
    return kept * sum(resolution.radius_counts)


def bytes_per_rank(resolution: Resolution, symmetry: str, ranks: int, mumps: bool) -> float:
    """An upper estimate: it assumes that all modes couple."""
    size = unknown_count(resolution, symmetry)
    tables = 8 * 4 * max(resolution.radius_counts) * (max(resolution.degrees) + 1) ** 2
    pointwise = 8 * point_count(resolution, symmetry) * (72 + 300 / ranks)
    if size <= DENSE_LIMIT or not mumps:
        return tables + pointwise + 8 * size**2 * (1 + 2 / ranks)
    filled = sum((degree + 1) ** 2 for degree in resolution.degrees) / resolution.M**2
    return tables + pointwise + 32 * min(filled, 1) * size**2 / ranks


def factorisation_work(resolution: Resolution, symmetry: str) -> int:
    """In units of about a millisecond on one core."""
    unknowns = unknown_count(resolution, symmetry)
    return (
        3
        + unknowns**2 // 40_000
        + point_count(resolution, symmetry) * unknowns // (40_000 * resolution.M)
    )


def work_allowance(each: int) -> int:
    """When a solve gives up: after about 20 s, or a few factorisations if those are slow."""
    return max(20_000, 4 * each)


def installed_memory() -> float:
    """Bytes on this machine, or in this container if that is less."""
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    try:
        return min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return memory


def objection(
    resolution: Resolution, symmetry: str, ranks: int, memory: float, mumps: bool
) -> str | None:
    """Why this resolution is too large, if it is, given the bytes of memory for each rank."""
    name = f"N = {resolution.N}, M = {resolution.M}"
    if resolution.N > MOST_N or resolution.M > MOST_M:
        return f"{name} is past the limits N <= {MOST_N}, M <= {MOST_M}"
    if (size := unknown_count(resolution, symmetry)) > MOST_UNKNOWNS:
        return f"{name} makes {size:,} unknowns, and the limit is {MOST_UNKNOWNS:,}"
    points = resolution.angle_count * sum(resolution.radius_counts)
    if points > MOST_POINTS or max(resolution.radius_counts) > 16 * MOST_M:
        return (
            f"{name} with this quadrature is past the limits of {MOST_POINTS:,} points in all "
            f"and {16 * MOST_M:,} along a radius"
        )
    if (need := bytes_per_rank(resolution, symmetry, ranks, mumps)) > 0.8 * memory:
        return (
            f"{name} needs up to {need / 1e9:.1f} GB for each rank, which has {memory / 1e9:.1f} GB"
        )
    return None
