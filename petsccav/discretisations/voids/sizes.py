"""What a resolution of the body costs, and what the elements' tails say of the error."""

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Size
from petsccav.discretisations.voids.layout import BodyResolution
from petsccav.mesh.mesh import Mesh

_MOST_ORDER = 20  # an element's matrix then has nearly a thousand rows
_MOST_DENSE = 8000  # unknowns in one dense matrix, whose factor takes a few seconds


def result_errors(tails: Array) -> Array:
    """Measured: between the tail, which a cavity's outline feels, and its square."""
    return 1.6 * tails**1.6


def stress_error(result_error: float) -> float:
    return 30 * result_error ** (2 / 3)


def size(mesh: Mesh, resolution: BodyResolution, incompressible: bool) -> Size:
    order, elements, rings = resolution.order, np.diff(mesh.starts), resolution.rings
    inside, edges = 2 * (order - 1) ** 2, 8 * order
    modes = np.array([ring.N + 2 for ring in rings])
    if incompressible:  # every panel of such a ring reaches its rim
        panels = [np.zeros(1)] * len(rings)
        joints = modes * [ring.M + 2 for ring in rings]
    else:
        panels = [(ring.N + 2) * (2.0 * np.array(ring.degrees) + 5) for ring in rings]
        joints = modes * [2 * len(ring.degrees) + 3 for ring in rings]
    cells = 4.0 * order * np.bincount(mesh.sites)
    cells[mesh.tiling.rims > 0] += joints
    dense = np.concatenate([cells, *panels])
    circles = np.array([sum(ring.radius_counts) for ring in rings])
    points = int(elements.sum() * (order + 2) ** 2 + circles @ [ring.N_quad for ring in rings])
    unknowns = 2 * order**2 * elements.sum() + 2 * modes @ [ring.M for ring in rings]
    flops = (dense**3).sum() + 3 * elements.sum() * (inside + edges) ** 3
    too_fine = order > _MOST_ORDER or dense.max() > _MOST_DENSE
    return Size(
        unknowns=int(unknowns / len(rings)),
        points=points,
        circles=int(circles.max()),
        bytes_divided=8
        * ((dense**2).sum() + elements.sum() * inside * (inside + edges) + 120 * points),
        bytes_repeated=8
        * (4 * dense.max() ** 2 + 30 * unknowns + 60 * len(rings) * (10 * order) ** 2 / 10),
        bytes_on_one=0,
        gradient_work=0.4 * len(rings) + points / 3000,
        hessian_work=2 * len(rings) + flops / 3e7,
        beyond="a cavity or a ligament has outgrown the finest resolution" if too_fine else None,
    )
