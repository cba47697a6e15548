"""Fitting a predicted ring to the predicted elements round it.

The two are extrapolated in different variables, so their errors differ. Round an open cavity the
first elements are drawn out so thin that this difference alone could turn them inside out.
"""

from dataclasses import replace

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.ring.geometry import Outer
from petsccav.discretisations.tensor.layout import summed
from petsccav.discretisations.voids.cells import Cell
from petsccav.discretisations.voids.seam import Filling
from petsccav.discretisations.voids.share import Share
from petsccav.discretisations.voids.state import BodyState

_OPEN = 0.0  # the ring's `opening` from which its rim has moved far enough for that
_DAMPING = 1e-12  # for the amplitudes that a plane ring lists, and that move nothing
_NO_FILLING = Filling(0.0, np.zeros(1))


def _fit(cell: Cell, state: BodyState, values: Array) -> None:
    """By one step of Gauss and Newton, in `values`. The volume within the rim stays."""
    layout, ring, seam = state.layout, state.ring(cell.void), cell.seam
    centre = complex(*layout.centre(values, cell.void))
    trace = seam.trace(layout.table(values, cell.void), centre, ring.shear, _NO_FILLING)
    if trace is None:
        return
    wanted = layout.nodal(state.values)[cell.trace] * cell.trace_signs
    misses, motions = seam.interpolated(wanted - trace.coefficients), trace.motions()
    moving = np.ones(motions.shape[1], bool)
    moving[layout.section.freedoms : 2] = moving[2] = False
    motions, step = motions[:, moving], np.zeros(len(moving))
    normal = (motions.conj().T @ motions).real
    normal += _DAMPING * normal[0, 0] * np.eye(len(normal))
    step[moving] = np.linalg.solve(normal, (misses.conj() @ motions).real)
    layout.centre(values, cell.void)[:] += step[:2]
    change = np.zeros((len(ring.coefficients), 3))
    layout.to_table(change)[seam.modes, seam.variables] = step[2:]
    shape = ring.shape
    Z = shape.outer.Z + change[:, 0] / (shape.cavity + shape.solid)
    shape = shape._replace(outer=Outer(Z, shape.outer.turn + change[:, 1:].sum(axis=1)))
    fitted = ring.from_shape(shape, ring.eps, ring.resolution, ring.geometry)
    layout.table(values, cell.void)[:] = layout.to_table(fitted)


def with_rims_fitted(state: BodyState, share: Share) -> BodyState:
    values = state.values.copy()
    for cell in share.cells:
        if state.ring(cell.void).opening > _OPEN:
            _fit(cell, state, values)
    return replace(state, values=state.values + summed(values - state.values, share.comm))
