"""A stored energy's derivatives in I1, I2 and J, for a strain with no plane of symmetry.

An energy in the principal stretches is a smooth function of those invariants too, although the
stretches themselves are not where two are equal. So the stretch that stands most apart is taken
for a hoop stretch, and `compiled`, which copes with the other two being equal, does the rest.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import symengine

from petsccav.arrays import Array
from petsccav.kernels import Kernel
from petsccav.model.materials.compiled import (
    SAFE_MULTIPLES,
    Compiled,
    Formula,
    Invariants,
    differentiated,
    extrapolated,
)

INVARIANTS = ("I1", "I2", "J")
# Where all three stretches are nearly equal, none stands apart. Below this distortion, which is
# about twice the sum of the squared log strains, the derivatives come from greater ones.
_SAFE_DISTORTIONS = 3e-3 * SAFE_MULTIPLES
_UPPER = np.triu_indices(3)


def _largest_root(mean: Array, pairs: Array, product: Array) -> Array:
    """Of three positive numbers, from their mean, the sum of their pairs, and their product."""
    pairs, product = pairs / mean**2, product / mean**3
    spread = np.sqrt(np.maximum(1 - pairs / 3, 1e-32))
    skew = np.clip((2 - pairs + product) / (2 * spread**3), -1, 1)
    return mean * (1 + 2 * spread * np.cos(np.arccos(skew) / 3))


def squared_stretches(I1: Array, I2: Array, J: Array) -> tuple[Array, Array, Array]:
    """The largest first. Each has all its digits unless it is nearly equal to another."""
    I3 = J**2
    largest = _largest_root(I1 / 3, I2, I3)
    least = 1 / _largest_root(I2 / I3 / 3, I1 / I3, 1 / I3)
    return largest, I3 / (largest * least), least


@lru_cache(maxsize=64)
def _kernel(formula: Formula, count: int) -> tuple[Kernel | None, bool]:
    """None if the formula needs the stretches; and whether the energy depends on I2."""
    I1, I2, J = variables = symengine.symbols(INVARIANTS)
    stretches = symengine.symbols("l1 l2 l3")
    constants = [symengine.Symbol(f"c{index}") for index in range(count)]
    W = symengine.sympify(formula(Invariants(I1, I1, I2, J, stretches, sum(stretches)), constants))
    if W.free_symbols & set(stretches):
        return None, True
    return differentiated(W, variables, constants), I2 in W.free_symbols


class Spatial:
    """For one set of constants. W is NaN outside the material's domain."""

    def __init__(self, formula: Formula, constants: Sequence[float], axial: Compiled) -> None:
        self._kernel, self.has_I2 = _kernel(formula, len(constants))
        self._constants = constants
        self._axial = axial

    def rows(self, invariants: Array) -> Array:
        """From a row of I1, I2 and J for each point to one of W, its slopes and upper triangle."""
        if self._kernel is None:
            return self._through_the_stretches(invariants)
        table = np.empty((len(invariants) + 1, 3 + len(self._constants)))
        table[0, :3] = 3, 3, 1
        table[1:, :3] = invariants
        table[:, 3:] = self._constants
        results = self._kernel(table)
        # Beyond a pole, as past the limit of a chain's length, W may be finite again.
        results[(results[:, 10:] * np.sign(results[0, 10:]) < 0).any(axis=1), 0] = np.nan
        return results[1:, :10]

    def _through_the_stretches(self, invariants: Array) -> Array:
        scales = invariants[:, 2:] ** [2 / 3, 4 / 3]
        distortion = (invariants[:, :2] / scales).mean(axis=1) - 3
        near = distortion < _SAFE_DISTORTIONS[0]
        results = np.empty((len(invariants), 10))
        results[~near] = self._with_one_apart(invariants[~near])
        if near.any():
            safe = np.repeat(invariants[near, None], len(_SAFE_DISTORTIONS), axis=1)
            more = _SAFE_DISTORTIONS - distortion[near, None]
            safe[:, :, :2] += more[:, :, None] * scales[near, None]
            samples = self._with_one_apart(safe.reshape(-1, 3)).reshape(*more.shape, 10)
            results[near] = extrapolated(samples, distortion[near] / _SAFE_DISTORTIONS[0])
        return results

    def _with_one_apart(self, invariants: Array) -> Array:
        """By the chain rule. h is a simple root of h^3 - I1 h^2 + I2 h - J^2, and I = I1 - h."""
        I1, I2, J = invariants.T
        largest, middle, least = squared_stretches(I1, I2, J)
        is_largest = largest * least > middle**2
        h = np.where(is_largest, largest, least)
        I = np.where(is_largest, (I2 - J**2 / h) / h, I1 - h)  # noqa: E741
        W = self._axial.rows(np.column_stack([I, J, h])).T
        steepness = h * h - I * h + J**2 / h  # of the cubic
        dh = np.array([h * h, -h, 2 * J]) / steepness
        lean = np.array([2 * h, -np.ones(len(h)), 0 * h])[:, None] * dh
        ddh = lean + lean.swapaxes(0, 1) - (6 * h - 2 * I1) * dh[:, None] * dh
        ddh[2, 2] += 2
        jacobian = np.array([-dh, 0 * dh, dh])  # of I, J and h, in I1, I2 and J
        jacobian[0, 0] += 1
        jacobian[1, 2] = 1
        curvatures = np.empty(ddh.shape)
        curvatures[_UPPER] = curvatures[_UPPER[::-1]] = W[4:]
        half = np.einsum("abp,bkp->akp", curvatures, jacobian)
        second = np.einsum("akp,alp->klp", half, jacobian) + (W[3] - W[1]) * ddh / steepness
        return np.vstack([W[:1], np.einsum("ap,akp->kp", W[1:4], jacobian), second[_UPPER]]).T
