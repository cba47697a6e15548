"""A density at the points of a quadrature: its sum, and the derivatives of that at each point."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from petsccav.arrays import Array
from petsccav.forms.density import Density

# From a row of invariants for each point to one of W, its slopes and its upper triangle.
Law = Callable[[Array], Array]


def unit_law(invariants: Array) -> Array:
    """For a density that is all measure."""
    return np.ones(1)


class Pointwise:
    """Load the variables, and then ask for the value, the forces or the tangent.

    The points may have any shape, which is that of the weights. Variables and forces have one more
    axis before it, in the order of the density's `variables`.
    """

    def __init__(
        self, density: Density, law: Law, given: Sequence[Array | float], weights: Array
    ) -> None:
        """`given` has the values of the density's given symbols, to be broadcast to the points."""
        self._density = density
        self._law = law
        self.variables = density.variables
        self._shape = len(density.variables), *weights.shape
        table = np.zeros((*weights.shape, len(density.columns)))
        self._first_of_W = len(density.variables) + len(density.given) + 1
        table[..., self._first_of_W - 1] = weights
        self._table = table.reshape(-1, len(density.columns))
        self.regive(given)

    def regive(self, given: Sequence[Array | float]) -> None:
        """Change the values of the given symbols. The variables must then be loaded again."""
        table = self._table.reshape(*self._shape[1:], self._table.shape[1])
        columns = range(len(self.variables), self._first_of_W - 1)
        for column, values in zip(columns, given, strict=True):
            table[..., column] = values

    def load(self, variables: Array, law: Law | None = None) -> bool:
        """Take these values at the points, and say whether they are admissible.

        A `law` takes the place of its own, as where the same points serve under changing loads.
        """
        table = self._table
        count = len(variables)
        table[:, :count] = variables.reshape(count, len(table)).T
        found = self._density.invariants(table)
        if not found.min(initial=1.0) > 0:
            return False
        table[:, self._first_of_W :] = (law or self._law)(found[:, : self._density.invariant_count])
        return True

    def reload(self, variable: str, values: Array) -> None:
        """Change one variable that the invariants do not depend on."""
        self._table[:, self.variables.index(variable)] = values.ravel()

    def value_and_forces(self) -> tuple[float, Array]:
        """The weighted sum, which is NaN unless all is finite, and its first derivatives."""
        results = np.ascontiguousarray(self._density.value_and_slopes(self._table).T)
        sums = results.sum(axis=1).tolist()
        value = sums[0] if math.isfinite(sum(sums)) else math.nan
        return value, results[1:].reshape(self._shape)

    def tangent(self) -> Array:
        """Its second derivatives, shaped (variables, variables, *points)."""
        return self._density.tangent(self._table).reshape(self._shape[0], *self._shape)
