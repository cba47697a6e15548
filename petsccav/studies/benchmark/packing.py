"""Random packings of circles in a periodic cell, for the benchmark and the surveys."""

import numpy as np

from petsccav.arrays import Array
from petsccav.model.regions import Period

_MOST_ROUNDS = 20_000


def packed(
    rng: np.random.Generator, sizes: Array, fraction: float, gap: float, cell: Period
) -> tuple[Array, Array]:
    """Centres and radii, in proportion to these sizes, that cover this fraction of the cell.

    The circles are thrown in at random, and pushed apart until each gap is at least `gap` times the
    smaller radius. So a dense packing has many gaps of just that width, as a real one has.
    """
    radii = sizes * np.sqrt(fraction * cell.volume / (np.pi * np.sum(sizes**2)))
    least = np.add.outer(radii, radii) + gap * np.minimum.outer(radii, radii)
    np.fill_diagonal(least, 0)
    centres = rng.uniform(-0.5, 0.5, (len(radii), 2)) @ cell.periods
    for _ in range(_MOST_ROUNDS):
        ways = cell.shortest(np.subtract.outer(centres, centres))
        if (np.abs(ways) >= least).all():
            return cell.shortest(centres), radii
        overlaps = np.maximum(1.002 * least - np.abs(ways), 0)
        centres = centres + (overlaps * np.exp(1j * np.angle(ways))).sum(axis=1) / 2
    raise ValueError(f"these circles do not fit at a fraction of {fraction:g}")
