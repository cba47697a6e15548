"""From a padded table of coefficients to the variables on a grid, and from forces there back.

A held boundary prescribes Z, which is no coefficient but a sum of them. So in each mode one
function of the outermost panel is *tied*: it takes whatever value brings Z to the boundary. A
small cavity feels nothing of that.
"""

from functools import cached_property

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.ball.grid import Grid, Radial, sweeping
from petsccav.discretisations.ball.kinematics import PLACES, VARIABLES, Volume
from petsccav.discretisations.ball.modes import Modes
from petsccav.discretisations.ball.transforms import Parts, Transforms, transforms_of
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.tensor.layout import summed


def tied_function(resolution: Resolution) -> int:
    """Among the radial functions: the outermost panel's first bubble, if it has one."""
    return int(resolution.basis.hats[-1] + (resolution.degrees[-1] > 1))


def synthesised(transforms: Transforms, amplitudes: Parts) -> Array:
    """All twelve variables."""
    values = transforms.radius.room(len(VARIABLES), amplitudes.radius.shape[2])
    for transform, each, places in zip(transforms.all, amplitudes, PLACES, strict=True):
        transform.synthesise(each, values[:, places])
    return values


class Sampling:
    """As it stands it serves a loose volume, whose tie is linear. `swept` has the others."""

    def __init__(self, modes: Modes, grid: Grid, volume: Volume, clamped: bool) -> None:
        self.modes = modes
        self.grid = grid
        self.volume = volume
        self.clamped = clamped
        self.transforms = transforms_of(modes, grid.angles)
        self.radial = Radial(grid.eps, grid.resolution, grid.x)
        self.columns = self.radial.columns
        self.tied = tied_function(grid.resolution)
        self.gains = Radial(grid.eps, grid.resolution, np.ones(1)).of_Z[:, 0]  # on the boundary
        # The modes in which e is tied. In the others chi is, since e is too stiff or is absent.
        self._ties_e = modes.has_scalar & clamped
        if volume is not Volume.LOOSE:
            self._ties_e &= (modes.l == 0) & (volume is Volume.STIFF)

    @cached_property
    def sweeps(self) -> Array:
        """See `sweeping`: to every circle and then the boundary, from every circle."""
        grid = self.grid
        sweeps = np.zeros((len(grid.every_x) + 1, len(grid.every_x)))
        sweeps[:, : len(grid.every_weight)] = sweeping(
            grid.eps, grid.resolution, np.append(grid.every_x, 1)
        )
        return sweeps

    def on_boundary(self, padded: Array) -> Array:
        """What S and e add to Z there."""
        return padded[:, :, self.columns.radius] @ self.gains

    def tie_e(self, padded: Array, outer_Z: Array | float = 0.0) -> None:
        """In place, so that `on_boundary` has these values."""
        misses = outer_Z - self.on_boundary(padded)
        padded[:, :, 1 + self.tied] += self._ties_e * misses / self.gains[1 + self.tied]

    def untie_e(self, slopes: Array) -> None:
        """The adjoint of `tie_e`."""
        reactions = self._ties_e * slopes[:, :, 1 + self.tied] / self.gains[1 + self.tied]
        slopes[:, :, self.columns.radius] -= reactions[:, :, None] * self.gains

    def values(self, padded: Array) -> Array:
        return synthesised(self.transforms, self.radial.amplitudes(padded))

    def changes(self, padded: Array) -> Array:
        """Of the variables, under a change of the coefficients that are free."""
        self.tie_e(padded)
        return self.values(padded)

    def pulled_back(self, forces: Array) -> Array:
        """The adjoint of `changes`, on every rank."""
        parts = zip(self.transforms.all, PLACES, strict=True)
        moments = Parts(*(transform.analyse(forces[:, places]) for transform, places in parts))
        slopes = summed(self.radial.moments(moments), self.grid.comm)
        self.untie_e(slopes)
        return slopes
