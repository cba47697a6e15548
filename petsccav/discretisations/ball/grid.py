"""The ball's radial functions, and its quadrature points as the ranks share them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.ball.kinematics import UPPER
from petsccav.discretisations.ball.transforms import Angles, Parts
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.tensor.layout import summed
from petsccav.parallel import Comm
from petsccav.spectral.radial import gauss_legendre, weighted_antiderivative


class Columns(NamedTuple):
    """A row of coefficients holds S, which is Z on the cavity, then series for e, chi and tau.

    Z = S + the integral of Z_a from the cavity.
    """

    size: int  # of a series

    @property
    def width(self) -> int:
        return 1 + 3 * self.size

    @property
    def radius(self) -> slice:
        """S and e."""
        return slice(0, self.chi)

    @property
    def chi(self) -> int:
        """Its first, which is its value on the outer boundary. So it is for tau."""
        return 1 + self.size

    @property
    def tau(self) -> int:
        return 1 + 2 * self.size


def fields_of(coefficients: Array) -> Array:
    """A view of e, chi and tau, shaped (3, modes, radial functions)."""
    return coefficients[:, 1:].reshape(len(coefficients), 3, -1).swapaxes(0, 1)


class Radial:
    """The radial functions on some circles, each shaped (functions, circles)."""

    def __init__(self, eps: float, resolution: Resolution, x: Array) -> None:
        basis, span = resolution.basis, -math.log(eps)
        self.columns = Columns(basis.size)
        values, slopes = basis.tabulate(x) if len(x) else np.empty((2, 0, basis.size))
        self.values = values.T.copy()
        self.slopes = slopes.T / span
        self.of_Z = np.vstack([np.ones(len(x)), basis.integrals(3 * span, x).T])

    def amplitudes(self, padded: Array) -> Parts:
        """Z is without what D adds to it, where the volume is not loose."""
        orders, degrees, _ = padded.shape
        size, circles = self.values.shape
        radius = padded[:, :, self.columns.radius].reshape(-1, 1 + size)
        turn = padded[:, :, self.columns.chi :].reshape(-1, size)
        return Parts(
            (radius @ self.of_Z).reshape(orders, degrees, circles),
            (radius[:, 1:] @ self.values).reshape(orders, degrees, circles),
            (turn @ self.values).reshape(orders, 2 * degrees, circles),
            (turn @ self.slopes).reshape(orders, 2 * degrees, circles),
        )

    def moments(self, forces: Parts) -> Array:
        """The adjoint of `amplitudes`."""
        orders, degrees, circles = forces.radius.shape
        Z, e, turn, slide = (each.reshape(orders * each.shape[1], circles) for each in forces)
        radius = Z @ self.of_Z.T
        radius[:, 1:] += e @ self.values.T
        turns = (turn @ self.values.T + slide @ self.slopes.T).reshape(len(radius), -1)
        return np.hstack([radius, turns]).reshape(orders, degrees, -1)


def sweeping(eps: float, resolution: Resolution, x: Array) -> Array:
    """From values on the quadrature's circles to their integrals in a, up to each x."""
    return weighted_antiderivative(resolution.radius_counts, resolution.cuts, -3 * math.log(eps), x)


def in_frames(diagonal: Array, frames: Array) -> Array:
    """The components of a diagonal matrix, on the first two axes."""
    return np.einsum("fi...,i,gi...->fg...", frames, diagonal, frames)


class Grid:
    """The quadrature's circles, then any others. The ranks take them in turn.

    The arrays along the circles are of this rank's, unless they are called `every`.
    """

    def __init__(
        self,
        eps: float,
        resolution: Resolution,
        angles: Angles,
        others: Sequence[float],
        comm: Comm,
    ) -> None:
        self.eps = eps
        self.resolution = resolution
        self.angles = angles
        self.comm = comm
        nodes, self.every_weight = gauss_legendre(resolution.radius_counts, resolution.cuts)
        self.every_x = np.append(nodes, others)
        self.mine = slice(comm.rank, None, comm.size)
        self.x = self.every_x[self.mine]
        self.radii = eps ** (1 - self.x)
        self.inside = slice(len(nodes[self.mine]))  # those of the quadrature, among mine
        volumes = -math.log(eps) * self.every_weight[self.mine] * self.radii[self.inside] ** 3
        self.weights = angles.weights * volumes  # of those, for r^2 dr and the solid angle

    def circle_at(self, x: float) -> slice:
        """Among mine, or an empty slice if it is another rank's."""
        found = np.flatnonzero(self.x == x).tolist()
        return slice(found[0], found[0] + 1) if found else slice(0)

    def of_every_circle(self, mine: Array) -> Array:
        """On every rank, from arrays whose last axis is along my circles."""
        if self.comm.size == 1:
            return mine
        whole = np.zeros((*mine.shape[:-1], len(self.every_x)))
        whole[..., self.mine] = mine
        return summed(whole, self.comm)

    def given(self, B: Array, circles: slice) -> list[Array]:
        """The values of `kinematics.GIVEN`, where B has this diagonal."""
        metrics = (in_frames(B**power, self.angles.frames) for power in (2, -2))
        return [self.radii[circles], *(metric[pair] for metric in metrics for pair in UPPER)]
