"""The energy of the slivers between a ring's rim and the elements' trace of it.

A stress of many shear moduli would work on their volume, and buckle the seam unless its spring grew
as the square of that stress. So each is given the energy W_J times its volume, as if the elements
filled it. A pressure that acts alike on all of an incompressible body then changes nothing,
however great it is.
"""

import numpy as np

from petsccav.arrays import Array
from petsccav.caches import kept
from petsccav.spectral import hierarchical
from petsccav.spectral.legendre import roots_legendre


@kept(16)
def _quadrature(order: int, count: int) -> tuple[Array, Array, Array]:
    """From a sector's samples to values and slopes along its trace and its rim, and the weights."""
    nodes, weights = roots_legendre(3 * count // 2)
    x, to_trace = hierarchical.sampling(order, count)
    to_rim = np.linalg.inv(hierarchical.tabulate(count - 1, x)[0])
    curves = [np.array(hierarchical.tabulate(len(to) - 1, nodes)) @ to for to in (to_trace, to_rim)]
    values, slopes = np.concatenate(curves, axis=1)
    return values, slopes, np.append(-weights, weights)


class Slivers:
    """An anticlockwise curve encloses minus the integral of m(y) dx.

    In the plane m is y, and about an axis it is pi y^2.
    """

    def __init__(self, W_J: Array, samples: Array, order: int, dim: int) -> None:
        """`W_J` is in each sector, and the samples of one sector follow those of the last."""
        points = samples.reshape(len(W_J), -1)
        self._values, self._slopes, weights = _quadrature(order, points.shape[1])
        y, self._dx = points.imag @ self._values.T, points.real @ self._slopes.T
        m = (y, 1 + 0 * y, 0 * y) if dim == 2 else np.pi * np.array([y * y, 2 * y, 2 + 0 * y])
        self._m, self._m_y, self._m_yy = W_J[:, None] * weights * m
        self.energy = float(np.vdot(self._m, self._dx))

    def forces(self) -> Array:
        """The energy's derivatives in the samples."""
        return (self._m @ self._slopes + 1j * (self._m_y * self._dx) @ self._values).ravel()

    def second(self, moved: Array) -> Array:
        """Its second derivatives between these motions of the samples, which are the columns."""
        by_sector = moved.reshape(len(self._m), -1, moved.shape[1])
        dy, ddx = (
            each.reshape(-1, moved.shape[1])
            for each in (self._values @ by_sector.imag, self._slopes @ by_sector.real)
        )
        bending = (self._m_yy * self._dx).reshape(-1, 1) / 2
        half = dy.T @ (self._m_y.reshape(-1, 1) * ddx + bending * dy)
        return half + half.T
