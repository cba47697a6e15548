"""The form in which a scheme states its kinematics, and what follows from them."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.tensor.symbolic import (
    COORDINATES,
    Density,
    Expression,
    Kernel,
    variables_in,
)


class Strain(NamedTuple):
    """The deformation gradient at some points."""

    F: Array  # on the last two axes, from the polar frame of the reference to the deformed one
    J: Array  # negative where the state folds over, whatever the formula for det F gives

    def first_invariant(self) -> Array:
        return np.einsum("...ij,...ij->...", self.F, self.F)


class Kinematics:
    """F and det F at a point, as formulas in the scheme's variables and the coordinates."""

    def __init__(
        self,
        F: Sequence[Sequence[Expression]],
        J: Expression,
        measure: Expression,
        positive: Sequence[Expression],
    ) -> None:
        """`measure` is the reference area for each unit of r dr and of the scheme's own angle."""
        entries = [entry for row in F for entry in row]
        self.bulk = Density(measure, [sum(entry**2 for entry in entries), J], positive)
        self._results = [*entries, J, *positive]
        self.variables = variables_in(self._results)

    @cached_property
    def _kernel(self) -> Kernel:
        return Kernel([*self.variables, *COORDINATES], self._results)

    def strain(self, variables: Array, r: Array, angles: Array) -> Strain:
        shape, count = variables.shape[1:], len(variables)
        table = np.empty((*shape, count + 2))
        table[..., :count] = np.moveaxis(variables, 0, -1)
        table[..., count], table[..., count + 1] = r, angles
        results = self._kernel(table.reshape(-1, count + 2))
        J, folded = results[:, 4], ~(results[:, 5] > 0)
        for column in results.T[6:]:
            folded |= ~(column > 0)
        if folded.any():
            J = np.where(folded, -np.nan_to_num(np.abs(J), nan=1.0), J)
        return Strain(results[:, :4].reshape(*shape, 2, 2), J.reshape(shape))


def rotation(angle: Array) -> Array:
    """On the last two axes."""
    cos, sin = np.cos(angle), np.sin(angle)
    return np.moveaxis(np.array([[cos, -sin], [sin, cos]]), (0, 1), (-2, -1))
