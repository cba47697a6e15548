"""What becomes of a singular corner, on any rank's elements.

Its strain grows without bound as the grading goes deeper. Under tension the rubber bears that.
Under compression the free face rolls onto the held one, at any load, and crushes the elements
between them once those are small enough to show it.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from petsccav.discretisations.voids import checks
from petsccav.discretisations.voids.elements import Gradient
from petsccav.mesh.corners import LEAST_DEPTH
from petsccav.model.regions import FREE

if TYPE_CHECKING:
    from petsccav.discretisations.voids.state import BodyState

CRUSHED = "the rubber is crushed in a corner between a held and a free face"
_OVERSTRAINED = 3.3  # |F|^2 / det F in the section, where one stretch is thrice the other
_LEAST_DET = 0.45  # measured: Newton's method gets no further than about 0.4


def _gradients(state: "BodyState") -> Iterator[Gradient]:
    for some, order in checks.batches(state, np.flatnonzero(state.layout.mesh.at_a_singularity)):
        yield checks.on_grid(state, some, checks.gauss_points(order)[0])[1]


def is_overstrained(state: "BodyState") -> bool:
    return not all(np.all(F.I * F.hoop < _OVERSTRAINED * F.J) for F in _gradients(state))


def could_be_shallower(state: "BodyState") -> bool:
    return state.layout.mesh.corner_depth > LEAST_DEPTH


def is_crushed(state: "BodyState") -> bool:
    """And whether a shallower grading might avoid that."""
    mesh = state.layout.mesh
    if not could_be_shallower(state) or all(F.J.min() > _LEAST_DET for F in _gradients(state)):
        return False
    free = mesh.on_faces(FREE)
    beside = free[mesh.at_a_singularity[free]]
    return bool(checks.wrinkling(state, state.problem.response, beside, 1)[1].min() < 1)
