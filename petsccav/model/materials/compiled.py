"""A stored energy's derivatives in the invariants that the solvers use.

Those are I = |F|^2 within the plane (in 3D, the plane through the axis), J = det F, and in 3D also
h, the square of the hoop stretch. The derivatives come as W, the slopes, and the upper triangle.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
import symengine

from petsccav.arrays import Array, Numbers
from petsccav.kernels import Expression, Kernel

# With t = ((l1 - l2) / (l1 + l2))^2, a formula in the principal stretches is smooth in t, but its
# derivatives are 0/0 at t = 0. Below the first of these t they are extrapolated from all of them.
# That loses three digits, where the formula would lose them all.
SAFE_MULTIPLES = np.array([1, 1.6, 3, 5, 7, 8.5])
_SAFE_T = 1e-3 * SAFE_MULTIPLES
_TO_POLYNOMIAL = np.linalg.inv(np.vander(SAFE_MULTIPLES / SAFE_MULTIPLES[-1]))


class Invariants(NamedTuple):
    """What a formula may use. In the plane the third stretch is 1."""

    F2: Expression  # |F|^2 of the n x n gradient
    I1: Expression  # of the 3 x 3 gradient, as is I2
    I2: Expression
    J: Expression
    stretches: tuple[Expression, Expression, Expression]
    stretch_sum: Expression


Formula = Callable[[Invariants, Sequence[Expression]], Expression]  # of those and of constants


def _invariants(I: Expression, J: Expression, h: Expression | None) -> Invariants:  # noqa: E741
    hoop = 1 if h is None else symengine.sqrt(h)
    area = J / hoop
    total = symengine.sqrt(I + 2 * area)
    larger = (total + symengine.sqrt(I - 2 * area)) / 2
    I1 = I + hoop**2
    stretches = (larger, area / larger, hoop)
    return Invariants(I if h is None else I1, I1, area**2 + hoop**2 * I, J, stretches, total + hoop)


def _pulled(t: Expression) -> Invariants:
    return Invariants(2 + t**2, 2 + t**2, 1 + 2 * t**2, t, (1, 1, t), 2 + t)


def stress_at_rest(energy: Callable[[Invariants], Expression]) -> Expression:
    t = symengine.Symbol("t")
    return symengine.sympify(energy(_pulled(t))).diff(t).subs({t: 1})


class Moduli(NamedTuple):
    """Of a solid at small strain."""

    shear: float
    bulk: float

    @property
    def poisson(self) -> float:
        return (3 * self.bulk - 2 * self.shear) / (6 * self.bulk + 2 * self.shear)


def moduli_at_rest(energy: Callable[[Invariants], Expression]) -> Moduli:
    """From a strain along one axis, which feels K + 4 mu / 3, and one along all three."""
    t = symengine.Symbol("t")
    swollen = Invariants(3 * t**2, 3 * t**2, 3 * t**4, t**3, (t, t, t), 3 * t)
    one, all_three = (
        float(symengine.sympify(energy(strain)).diff(t).diff(t).subs({t: 1}))
        for strain in (_pulled(t), swollen)
    )
    return Moduli(0.75 * (one - all_three / 9), all_three / 9)


def differentiated(
    W: Expression, variables: Sequence[Expression], constants: Sequence[Expression]
) -> Kernel:
    """W, its slopes and its upper triangle, and then the denominators that can vanish."""
    slopes = [W.diff(variable) for variable in variables]
    pairs = combinations_with_replacement(range(len(variables)), 2)
    derivatives = [W, *slopes, *(slopes[a].diff(variables[b]) for a, b in pairs)]
    powers = (power.args for power in W.atoms(symengine.Pow))
    poles = [base for base, n in powers if n.is_Integer and n < 0 and base.is_Add]
    return Kernel([*variables, *constants], [*derivatives, *poles])


def extrapolated(samples: Array, to: Array) -> Array:
    """From (points, SAFE_MULTIPLES, columns) to the multiple at which each point lies."""
    weights = np.vander(to / SAFE_MULTIPLES[-1], len(SAFE_MULTIPLES)) @ _TO_POLYNOMIAL
    return samples[:, 0] + np.einsum("ps,psd->pd", weights, samples - samples[:, :1])


@lru_cache(maxsize=64)
def _kernel(formula: Formula, dim: int, count: int) -> Kernel:
    variables = symengine.symbols("I J h")[:dim]
    constants = [symengine.Symbol(f"c{index}") for index in range(count)]
    h = variables[2] if dim == 3 else None
    W = symengine.sympify(formula(_invariants(variables[0], variables[1], h), constants))
    return differentiated(W, variables, constants)


class Compiled:
    """For one dimension and one set of constants. W is NaN outside the material's domain."""

    def __init__(self, formula: Formula, dim: int, constants: Sequence[float]) -> None:
        self._kernel = _kernel(formula, dim, len(constants))
        self._count = (dim + 1) * (dim + 2) // 2  # of the derivatives, W among them
        self._row = np.array([2.0, 1.0, 1.0][:dim] + list(constants))
        at_rest = self._kernel(self._row[None])[0]
        self._singular = not np.isfinite(at_rest[: self._count]).all() and self._is_smooth(dim)
        # Beyond a pole, as past the limit of a chain's length, W may be finite again.
        self._signs = np.sign(at_rest[self._count :])

    def _is_smooth(self, dim: int) -> bool:
        """Whether extrapolation agrees with the formula a little way in. If not, W has a kink."""
        table = self._row[None].copy()
        table[0, 0] *= 1 + _SAFE_T[0] / 4
        direct, mended = (row[0, 1:3] for row in (self._kernel(table), self._mended(table, dim)))
        return bool(np.abs(direct - mended).max() <= 1e-8 * np.abs(direct).max())

    def __call__(self, *invariants: Numbers) -> Array:
        """Shaped (derivatives, *points)."""
        if not (self._singular or len(self._signs)) and all(
            isinstance(x, float) for x in invariants
        ):
            row = self._row.copy()  # the radial ODE asks for many thousands of these
            row[: len(invariants)] = invariants
            return self._kernel.at_one(row)
        shape = np.broadcast(*invariants).shape
        table = np.empty((*shape, len(invariants)))
        for column, values in enumerate(invariants):
            table[..., column] = values
        return self.rows(table.reshape(-1, len(invariants))).T.reshape(self._count, *shape)

    def rows(self, invariants: Array) -> Array:
        """The same with a row for each point."""
        count, dim = invariants.shape
        table = np.empty((count, len(self._row)))
        table[:, :dim] = invariants
        table[:, dim:] = self._row[dim:]
        results = self._mended(table, dim) if self._singular else self._kernel(table)
        if len(self._signs):
            results[(results[:, self._count :] * self._signs < 0).any(axis=1), 0] = np.nan
        return results[:, : self._count]

    def _mended(self, table: Array, dim: int) -> Array:
        least = 2 * table[:, 1] / (np.sqrt(table[:, 2]) if dim == 3 else 1)
        t = (table[:, 0] - least) / (table[:, 0] + least)
        table[:, 0] = np.maximum(table[:, 0], least * (1 + 1e-15))  # or rounding makes t negative
        results = self._kernel(table)
        near = np.flatnonzero(t < _SAFE_T[0])
        if len(near):
            safe = np.repeat(table[near, None], len(_SAFE_T), axis=1)
            safe[:, :, 0] = least[near, None] * (1 + _SAFE_T) / (1 - _SAFE_T)
            samples = self._kernel(safe.reshape(-1, table.shape[1])).reshape(*safe.shape[:2], -1)
            results[near, 1:] = extrapolated(samples, t[near] / _SAFE_T[0])[:, 1:]
        return results
