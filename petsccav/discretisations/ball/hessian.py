"""The ball's Hessian: its exact products, and one block for each degree to precondition them.

A degree's block is the mean of those of all its orders. By the addition theorem, that needs only
the sum of the tangent over each sphere, and the harmonics at the pole.
"""

from functools import cache, cached_property

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.ball.grid import Radial
from petsccav.discretisations.ball.kinematics import PLACES, VARIABLES, Volume
from petsccav.discretisations.ball.sampling import Sampling
from petsccav.discretisations.ball.swept import Swept
from petsccav.discretisations.ball.transforms import IS_SINE, on_meridian
from petsccav.discretisations.ball.unknowns import Unknowns
from petsccav.discretisations.graded.waves import MOST_DEGREE
from petsccav.discretisations.protocol import Factor
from petsccav.discretisations.tensor.factors import ByMode
from petsccav.discretisations.tensor.hessian import ALL, BlockHessian
from petsccav.discretisations.tensor.space import add_products

# The amplitudes that each of the `Parts` has, of: Z, e, chi, tau, and the last two's slopes.
_AMPLITUDES = slice(0, 1), slice(1, 2), slice(2, 4), slice(4, 6)
_OF_THE_SWIRL = np.array([0, 0, 0, 1, 0, 1])
_VALUES_AT_ONCE = 16_000  # so that they stay in cache
_DIVERGENCE = [1, 5]  # the places of v1_1 and v2_2 in the turn


@cache
def _mean_products(degree: int) -> Array:
    """Of the angular functions: shaped (degrees, amplitudes^2, variables^2)."""
    l, m = np.divmod(np.arange(3 * degree + 3), 3)  # noqa: E741
    functions = np.zeros((len(VARIABLES), 6, len(l)))
    at_pole = on_meridian(l, m, np.zeros(1))  # where orders above 2 vanish
    for table, places, amplitudes in zip(at_pole, PLACES, _AMPLITUDES, strict=True):
        functions[places, amplitudes] = table[..., 0]
    shares = np.where(m > 0, 2, 1) / (2 * (l + _OF_THE_SWIRL[:, None]) + 1)
    functions = (functions * np.sqrt(shares)).reshape(len(VARIABLES), 6, -1, 3)
    is_sine = np.concatenate(IS_SINE)
    couples = np.multiply.outer(
        _OF_THE_SWIRL[:, None] == _OF_THE_SWIRL, is_sine[:, None] == is_sine
    )
    products = np.einsum("aflm,bglm->lfgab", functions, functions) * couples
    return products.reshape(degree + 1, 36, -1)


class BallHessian(BlockHessian):
    def __init__(
        self,
        unknowns: Unknowns,
        linear: Sampling | Swept,
        tangent: Array,
        shelf: list[Factor] | None = None,
    ) -> None:
        self._linear = linear
        self._sampling = sampling = linear.sampling if isinstance(linear, Swept) else linear
        super().__init__(unknowns.space, ByMode(kinds=sampling.modes.degrees, shelf=shelf))
        self._units = unknowns.units
        self._tangent = tangent

    @cached_property
    def _by_point(self) -> Array:
        return np.ascontiguousarray(self._tangent.reshape(*self._tangent.shape[:2], -1).T)

    def _forces(self, changes: Array) -> Array:
        """With several classes, one small matrix product at each point is the quicker way."""
        if len(changes) == 1:
            return np.einsum("abftc,kbftc->kaftc", self._tangent, changes)
        flat = changes.reshape(*changes.shape[:2], -1)
        stride = max(1, _VALUES_AT_ONCE // flat[:, :, :1].size) if flat.size else 1
        for first in range(0, flat.shape[2], stride):
            some = slice(first, first + stride)
            products = flat[:, :, some].transpose(2, 0, 1).copy() @ self._by_point[some]
            flat[:, :, some] = products.transpose(1, 2, 0)
        return flat.reshape(changes.shape)

    def apply(self, direction: Array) -> Array:
        space, modes = self._space, self._sampling.modes
        table = space.modes.gather(space.units * space.spread(direction))
        changes = self._linear.changes(modes.padded(table))
        slopes = modes.rows(self._linear.pulled_back(self._forces(changes)))
        return space.collect(slopes[space.modes.mine] * space.units)

    @cached_property
    def _radial_functions(self) -> Array:
        """Of the six amplitudes, on every circle and then the boundary: (6, circles, columns)."""
        sampling, grid = self._sampling, self._sampling.grid
        radial, columns = (
            Radial(grid.eps, grid.resolution, np.append(grid.every_x, 1)),
            sampling.columns,
        )
        chi, tau = slice(columns.chi, columns.tau), slice(columns.tau, None)
        functions = np.zeros((6, columns.width, len(grid.every_x) + 1))
        functions[0, columns.radius] = radial.of_Z
        functions[1, 1 : columns.chi] = functions[2, chi] = functions[3, tau] = radial.values
        functions[4, chi] = functions[5, tau] = radial.slopes
        if isinstance(self._linear, Swept):
            slopes = self._linear.slopes[_DIVERGENCE].mean(axis=0) * grid.angles.weights
            D_by_chi = grid.of_every_circle(slopes.sum(axis=(0, 1))) / (4 * np.pi)
            functions[0, chi] = (radial.values[:, :-1] * D_by_chi) @ sampling.sweeps.T
        return functions.swapaxes(1, 2)

    def _tied(self, blocks: Array, degrees: Array) -> Array:
        """With each one's tied coefficient following the others."""
        sampling, gains = self._sampling, self._radial_functions[0, -1]
        ties_e = (degrees == 0) | (sampling.volume is Volume.LOOSE)
        tied = np.where(ties_e, 1, sampling.columns.chi) + sampling.tied
        each, follows = np.arange(len(degrees)), -gains / gains[tied, None]
        # Its own row and column come out wrong, but are not among the unknowns.
        blocks = blocks + blocks[each, :, tied][:, :, None] * follows[:, None]
        return blocks + follows[:, :, None] * blocks[each, tied][:, None]

    def blocks(self, offset: int, rows: Array | slice = ALL) -> Array:
        sampling, grid = self._sampling, self._sampling.grid
        degrees = sampling.modes.degrees[self._space.modes.mine][rows]
        units, functions = self._units[degrees], self._radial_functions[:, :-1]
        on_spheres = grid.of_every_circle(np.einsum("abftc->abc", self._tangent))
        products = _mean_products(32 if sampling.modes.degree <= 32 else MOST_DEGREE)[degrees]
        moments = products @ on_spheres.reshape(products.shape[2], -1)
        blocks = np.zeros((len(degrees), units.shape[1], units.shape[1]))
        add_products(blocks, moments.reshape(len(degrees), 6, 6, functions.shape[1]), functions)
        if sampling.clamped:
            blocks = self._tied(blocks, degrees)
        blocks *= units[:, :, None] * units[:, None]
        return blocks + (units == 0)[:, :, None] * np.eye(units.shape[1])

    def factorise(self) -> Factor:
        factor = super().factorise()
        factor.definite = True  # a mean of blocks that is not proves nothing of the Hessian
        return factor
