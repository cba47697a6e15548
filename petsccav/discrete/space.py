"""The basis functions of one resolution and symmetry class, at the quadrature points."""

import numpy as np
from mpi4py import MPI

from petsccav.arrays import Array
from petsccav.discrete.kinematics import Q_S, X_P, X_S, Q, X
from petsccav.discrete.layout import Split, transpose
from petsccav.discrete.modes import Modes, symmetry_classes
from petsccav.discrete.resolution import Resolution
from petsccav.spectral.radial import RadialMap

_PROFILE_OF = np.array([0, 1, 0, 2, 3, 2])  # each variable's radial factor, among X, X_s, Q, Q_s


class Grid:
    """The quadrature points, with the circles shared among the ranks."""

    def __init__(
        self, eps: float, resolution: Resolution, symmetry: str, comm: MPI.Intracomm
    ) -> None:
        self.resolution, self.symmetry, self.comm = resolution, symmetry, comm
        nodes, weights, table = resolution.radial_rule()
        radial_map = RadialMap(eps, resolution.graded)
        slope = radial_map.log_slope(nodes)
        # Values and derivatives in log r, shaped (2, circles, M + 1).
        self.radial = np.array([table[0], table[1] / slope[:, None]])
        self.circles = Split(len(nodes), comm)
        mine = self.circles.mine
        self.x = nodes[mine]
        self.angles, angle_weights = resolution.angular_rule(symmetry)
        # In full, because NumPy broadcasts slowly over short rows.
        self.r = np.repeat(radial_map.radius(self.x)[:, None], len(self.angles), axis=1)
        self.weights = (weights * slope)[mine, None] * self.r**2 * angle_weights

    def classes(self) -> list[Modes]:
        return symmetry_classes(self.resolution.N, self.symmetry, self.resolution.graded)


class Space:
    """Each mode holds a block of unknowns: M of X, M of Q and, if graded, one of S."""

    def __init__(self, grid: Grid, modes: Modes) -> None:
        self.grid, self.modes, self.comm = grid, modes, grid.comm
        self.M = grid.resolution.M
        self.block = 2 * self.M + grid.resolution.graded
        self.split = Split(len(modes), grid.comm)
        self.size, self.local_size = len(modes) * self.block, self.split.my_size * self.block
        self.angular = modes.tabulate(grid.angles)
        # The same for each of the six variables: (6, modes, angles).
        self.angular_factors = self.angular[:, [0, 0, 1]].reshape(6, len(modes), -1)
        # Absent sines keep their place as inert unknowns, so that all blocks have one size.
        self.field_of = np.arange(self.block) // self.M % 2
        self.inert = (modes.phases == 0).T[:, self.field_of]

    def synthesise(self, coefficients: Array) -> Array:
        """From (field, my modes, M + 1) to the six variables on my circles."""
        profiles = self.grid.radial @ coefficients.swapaxes(1, 2)[:, None]
        profiles = profiles.reshape(4, *profiles.shape[2:]).swapaxes(0, 1)
        profiles = transpose(profiles, self.grid.circles, self.split)
        return profiles.swapaxes(0, 1)[_PROFILE_OF] @ self.angular_factors

    def analyse(self, forces: Array) -> Array:
        """The adjoint of `synthesise` for the 2 M unknowns of X and Q: (my modes, 2 M)."""
        moments = self.angular_factors @ forces[:6].swapaxes(1, 2)
        moments[X::3] += moments[X_P::3]
        profiles = moments[[X, X_S, Q, Q_S]].swapaxes(0, 1)
        mine = transpose(profiles, self.split, self.grid.circles)
        radial = self.grid.radial.reshape(-1, self.M + 1)[:, :-1]
        return (mine.reshape(2 * len(mine), len(radial)) @ radial).reshape(len(mine), 2 * self.M)
