"""The form in which a ring or an element states its kinematics, and what follows from them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from petsccav.arrays import Array
from petsccav.forms.density import Density, variables_in
from petsccav.forms.volume import Form, unconstrained
from petsccav.kernels import Expression, Kernel


class Kinematics:
    """The deformation at a point, as formulas in its variables. They are compiled on demand."""

    def __init__(
        self,
        F: Sequence[Expression],
        J: Expression,
        hoop: Expression,
        measure: Expression,
        positive: Sequence[Expression],
        given: Sequence[str],
        others: Sequence[Expression] = (),
        idle: Sequence[Expression] = (),
    ) -> None:
        """
        F: its four entries by rows, in the plane, or in the plane through the axis.
        J: det F, with the hoop stretch.
        hoop: the stretch round the axis; 1 in the plane.
        measure: the reference volume for each unit of a quadrature's weight.
        positive: what is so wherever the deformation is admissible.
        given: the names of the symbols that belong to the point.
        others: any further formulas that `at` should give.
        idle: see `Density`.
        """
        self._invariants = sum(entry**2 for entry in F), J, hoop**2
        self._measure = measure
        self._positive = positive
        self._given = given
        self._idle = idle
        self._results = [*F, J, hoop, measure, *others]
        self.variables = variables_in([*self._results, *positive, *idle], given)

    def density(self, form: Form) -> Density:
        """The stored energy, with the change of volume treated in this way."""
        invariants, extra, constants = form(*self._invariants)
        # Those that cannot vary drop out: h in the plane, and J if the kinematics keep it at 1.
        varying = [each for each in invariants if variables_in([each], self._given)]
        given = (*self._given, *constants)
        return Density(self._measure, varying, self._positive, extra, given, self._idle)

    @cached_property
    def bulk(self) -> Density:
        """The stored energy as the material has it."""
        return self.density(unconstrained)

    def kernel(self, formulas: Sequence[Expression]) -> Kernel:
        """For `evaluated`."""
        return Kernel([*self.variables, *self._given], formulas)

    @cached_property
    def _kernel(self) -> Kernel:
        return self.kernel([*self._results, *self._positive])

    def at(self, variables: Array, given: Sequence[Array]) -> Array:
        """F, J, the hoop stretch, the measure and the others, along the first axis.

        J is negative wherever the deformation is not admissible, whatever its formula gives.
        """
        values = evaluated(self._kernel, variables, given)
        results = values[: len(self._results)]
        positive = values[len(self._results) :]
        if not positive.min(initial=1) > 0:
            J = results[4]
            folded = ~(positive > 0).all(axis=0)
            J[folded] = -np.nan_to_num(np.abs(J[folded]), nan=1.0)
        return results


def evaluated(kernel: Kernel, variables: Array, given: Sequence[Array]) -> Array:
    """For a kernel of these variables and then the given symbols. Shaped (results, *points)."""
    count, *shape = variables.shape
    table = np.empty((*shape, count + len(given)))
    table[..., :count] = np.moveaxis(variables, 0, -1)
    for column, values in enumerate(given, count):
        table[..., column] = values
    results = kernel(table.reshape(-1, table.shape[-1])).T
    return np.ascontiguousarray(results).reshape(len(results), *shape)
