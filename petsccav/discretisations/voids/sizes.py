"""What a resolution of the body costs, and what the elements' tails say of the error."""

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Size
from petsccav.discretisations.voids.layout import BodyResolution
from petsccav.discretisations.voids.sections import SECTIONS, Section
from petsccav.mesh.mesh import Mesh

_MOST_ORDER = 20  # an element's matrix then has nearly a thousand rows
_MOST_DENSE = 8000  # unknowns in one dense matrix, whose factor takes a few seconds
_LONG_MODES = 10  # up to wavenumber 4: rigid motions and a soft area need their couplings
_ARC = 350  # rows of its matrix, as a rule
_DEAR_RING = 600.0  # rows of a dense matrix that costs as much as the products that replace it


def result_errors(tails: Array, shears: Array) -> Array:
    """Measured: between the tail, which a cavity's outline feels, and its square.

    A void in material that is drawn out fourfold feels it a hundred times as much.
    """
    return 1.6 * tails**1.6 * np.cosh(5 * np.abs(shears))


def stress_error(result_error: Array) -> Array:
    return 30 * result_error ** (2 / 3)


def _mode_counts(resolution: BodyResolution, section: Section) -> Array:
    return np.array([ring.N + 2 for ring in resolution.rings]) // section.mode_step


def _ring_matrices(
    resolution: BodyResolution, modes: Array, incompressible: bool, section: Section
) -> tuple[Array, Array]:
    """With so many dense modes in each ring: the rows of its panels, and those that it leaves."""
    rings = resolution.rings
    short = 2 * (_mode_counts(resolution, section) - modes)
    if incompressible or not rings:  # every panel of such a ring reaches its rim
        return np.zeros(0), modes * [ring.M + 2 for ring in rings] + short
    counts = [len(ring.degrees) for ring in rings]
    degrees = np.concatenate([ring.degrees for ring in rings])
    joints = modes * (2 * np.array(counts) + 3) + short
    return np.repeat(modes, counts) * (2.0 * degrees + 5), joints


def dense_modes(resolution: BodyResolution, incompressible: bool, section: Section) -> int:
    """How many of each ring's modes a factor couples: all, unless products are the quicker."""
    modes = _mode_counts(resolution, section).astype(float)
    rows = np.concatenate(_ring_matrices(resolution, modes, incompressible, section))
    return resolution.N + 2 if (rows**3).sum() <= len(modes) * _DEAR_RING**3 else _LONG_MODES


def size(mesh: Mesh, resolution: BodyResolution, incompressible: bool) -> Size:
    orders, elements, rings = np.array(resolution.orders), np.diff(mesh.starts), resolution.rings
    inside, edges = 2 * (orders - 1) ** 2, 8 * orders
    section = SECTIONS[mesh.body.dim]
    modes = _mode_counts(resolution, section)
    coupled = np.minimum(modes, dense_modes(resolution, incompressible, section))
    panels, joints = _ring_matrices(resolution, coupled, incompressible, section)
    # A cell's matrix has its sides, and the rays between its arcs.
    sides = np.bincount(mesh.tiling.sectors[:, 0])
    cells = orders[mesh.inclusion_of_site] * (2.0 * sides + np.bincount(mesh.sites))
    in_arcs = 4 * orders @ elements
    cells[np.flatnonzero(mesh.tiling.rims)[mesh.ringed]] += joints
    dense = np.concatenate([cells, panels])
    blocks = (modes - coupled) @ [(2 * ring.M + 3) ** 2 for ring in rings]
    circles = np.array([sum(ring.radius_counts) for ring in rings])
    points = int(elements @ (orders + 2) ** 2 + circles @ [ring.N_quad for ring in rings])
    unknowns = 2 * orders**2 @ elements + 2 * modes @ [ring.M for ring in rings]
    flops = (dense**3).sum() + 3 * elements @ (inside + edges) ** 3 + in_arcs * _ARC**2
    numbers = (dense**2).sum() + blocks + elements @ (inside * (inside + edges)) + 120 * points
    numbers += in_arcs * _ARC
    too_fine = orders.max() > _MOST_ORDER or dense.max() > _MOST_DENSE
    return Size(
        unknowns=int(unknowns / len(orders)),
        points=points,
        circles=int(circles.max(initial=0)),
        bytes_divided=8 * numbers,
        bytes_repeated=8 * (4 * dense.max() ** 2 + 30 * unknowns + 600 * orders @ orders),
        bytes_on_one=0,
        gradient_work=0.4 * len(orders) + points / 3000,
        hessian_work=2 * len(orders) + flops / 3e7,
        beyond="a cavity or a ligament has outgrown the finest resolution" if too_fine else None,
    )
