"""A state that is symmetric about an axis, against perturbations that are not.

The test is the triaxial ball's, whose coordinates are the ring's. Each azimuthal order is a class
of its own there, so half a meridian of points serves them all.
"""

import math

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.ball import stability
from petsccav.discretisations.ball.grid import Grid
from petsccav.discretisations.ball.kinematics import Volume
from petsccav.discretisations.ball.state import swelling_unit
from petsccav.discretisations.ball.transforms import angles_of
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.protocol import Factor, Hessian
from petsccav.discretisations.ring.state import GradedState
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import Comm, gathered
from petsccav.spectral.angular import Rule

_LEAST_TOP_ORDER = 6  # far from a buckling surface, only the orders up to 2 are known to give way


def _in_space(state: GradedState, grid: Grid, rule: Rule, volume: Volume) -> Array:
    """The ball's variables. The reference angle phi has cos(phi) = cos + sin^2 g."""
    names = ("Z", "Z_a", "Z_t", "g", "g_s", "g_t")
    Z, Z_a, Z_t, g, g_s, g_t = state.on_circles(names, grid.x, rule, "mirror").swapaxes(1, 2)
    cos, sin = (each(grid.angles.theta)[:, None] for each in (np.cos, np.sin))
    D = 1 + g_t
    narrowing = np.sqrt(1 - 2 * cos * g - sin**2 * g**2)  # sin(phi) / sin
    along = cos * (cos + sin**2 * g) + sin**2 * narrowing  # cos(phi - Theta)
    over_sin = (cos * narrowing - cos - sin**2 * g) / along  # tan(phi - Theta) / sin
    v1_1, w1 = (D / narrowing - 1) / along**2, -sin * g_s / narrowing / along**2
    e = Z_a if volume is Volume.LOOSE else Z_a - D
    none = np.zeros(Z.shape)
    values = [Z, Z_t, none, e, sin * over_sin, v1_1, none, none, none, cos * over_sin, w1, none]
    return np.array(values)[:, None]


def every_order(
    problem: UnitProblem,
    state: GradedState,
    resolution: Resolution,
    waves: float,
    comm: Comm,
    shelf: list[Factor] | None,
) -> Hessian:
    """The second variation in the harmonics and radial functions of this resolution.

    Their orders go up to the shortest `waves` that the state may buckle into.
    """
    rule = Rule(max(resolution.N, state.resolution.N) + 4, "mirror")
    grid = stability.grid_for(problem, resolution, angles_of(rule.count, axial=True), comm)
    volume = Volume.of(problem.response)
    values = _in_space(state, grid, rule, volume)
    size = max(gathered(float(np.abs(values[3]).max(initial=0)), comm))
    units = abs(state.volumes[0]), swelling_unit(problem.response, volume, size)
    across = state.shear.hoop
    B = np.array([math.pow(across, -2), across, across])
    top_order = min(max(math.ceil(waves), _LEAST_TOP_ORDER), resolution.N // 2 + 1)
    subject = stability.Subject(B, volume, units, top_order)
    return stability.every_class(problem, subject, grid, values, shelf)
