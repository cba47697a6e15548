"""Leaving a drifting cavity free of any net force.

A translation is not exactly in the polar basis, so the discrete ring conserves force only to its
truncation error. If dE/d(centre) = 0 were imposed, that error would act on the cavity as a point
force, and crush one of radius 1e-6. So the centre bears whatever small load makes the force on the
cavity itself vanish. Both conditions have the same limit.
"""

from typing import Any

import numpy as np

from petsccav.arrays import Array
from petsccav.discrete import centre
from petsccav.discrete.layout import summed
from petsccav.discrete.space import Space


class Balance:
    """Finds that load as Newton's method would, from one factorisation of the Hessian."""

    def __init__(self, space: Space, force_slopes: Array, cholesky: Any, like: Any) -> None:
        self._comm = space.comm
        places = np.zeros((2, *force_slopes.shape[:2]))
        places[[0, 1], centre.PLACES.start + np.arange(2), -1] = 1
        self._places = places[:, space.split.mine].reshape(2, space.local_size)
        self._responses = np.empty_like(self._places)
        right, result = like.duplicate(), like.duplicate()
        for axis in (0, 1):
            right.array[:] = force_slopes[space.split.mine, :, axis].ravel()
            cholesky.solve(right, result)
            self._responses[axis] = result.array_r
        right.destroy()
        result.destroy()
        self._force_per_load = summed(self._responses @ self._places.T, self._comm)

    def residual(self, gradient: Array, cavity_force: Array) -> Array:
        """The gradient less the load. It vanishes only where the force on the cavity does."""
        after_step = summed(self._responses @ gradient, self._comm) - cavity_force
        return gradient - np.linalg.solve(self._force_per_load, after_step) @ self._places
