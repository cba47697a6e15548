"""Densities of energy: stated once, then differentiated and compiled by SymEngine.

A formula has two kinds of symbol. The *given* ones belong to the point, as its radius does. All
others are its *variables*, which the unknowns decide, and in which it is differentiated.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
import symengine

from petsccav.arrays import Array
from petsccav.forms.chain_rule import Steps
from petsccav.kernels import Expression, Kernel

# What is given at a point of a ring: its radius, and the cosine and sine of its angle.
POLAR = ("r", "cos", "sin")


def variables_in(expressions: Iterable[Expression], given: Sequence[str]) -> tuple[str, ...]:
    """The names of the symbols that are not given, in alphabetical order."""
    symbols = {symbol for each in expressions for symbol in symengine.sympify(each).free_symbols}
    return tuple(sorted({symbol.name for symbol in symbols} - set(given)))


class Density:
    """measure * (W(invariants) + extra), in terms of a point's variables.

    W enters through its values and derivatives, so one density serves every material. The
    invariants, and whatever else is listed in `positive`, are positive at an admissible point.

    The kernels take a table with a row for each point. Its `columns` are the variables, the given
    symbols, the quadrature's weight, and then W, its slopes and its upper triangle.
    """

    def __init__(
        self,
        measure: Expression,
        invariants: Sequence[Expression],
        positive: Sequence[Expression],
        extra: Expression = 0,
        given: Sequence[str] = POLAR,
        idle: Sequence[Expression] = (),
    ) -> None:
        """The `idle` symbols are variables too, although nothing depends on them."""
        self._measure = measure
        self._invariants = invariants
        self._positive = positive
        self._extra = extra
        self.given = tuple(given)
        self.invariant_count = len(invariants)
        self.variables = variables_in([measure, extra, *invariants, *positive, *idle], given)
        # W's derivatives are keyed by the invariants in which they are taken.
        indices = range(len(invariants))
        orders = [(), *((i,) for i in indices), *combinations_with_replacement(indices, 2)]
        self._W = {order: symengine.Symbol("W_" + "".join(map(str, order))) for order in orders}
        self.columns = (*self.variables, *given, "weight", *map(str, self._W.values()))

    @cached_property
    def _formulas(self) -> tuple[Expression, list[Expression], list[Expression]]:
        """The weighted density, its slopes, and the upper triangle of its second derivatives."""
        W, weight = self._W, symengine.Symbol("weight")
        measure, extra = symengine.symbols("the_measure the_extra")
        invariants = [symengine.Symbol(f"invariant_{i}") for i in range(self.invariant_count)]
        named = dict(zip(invariants, self._invariants, strict=True))
        steps = Steps({measure: self._measure, extra: self._extra, **named}, self.variables)
        slopes = {measure: weight * (W[()] + extra), extra: weight * measure}
        curvatures = {(measure, extra): weight}
        for i, one in enumerate(invariants):
            slopes[one] = weight * measure * W[(i,)]
            curvatures[measure, one] = weight * W[(i,)]
            for j, other in enumerate(invariants[i:], i):
                curvatures[one, other] = weight * measure * W[i, j]
        value = steps.written_out(measure * slopes[measure])
        return value, *steps.derivatives(slopes, curvatures)

    @cached_property
    def invariants(self) -> Kernel:
        """The invariants, then the rest of what must be positive."""
        return Kernel(self.columns, [*self._invariants, *self._positive])

    @cached_property
    def value_and_slopes(self) -> Kernel:
        """The weighted density, then its derivative in each variable."""
        value, slopes, _ = self._formulas
        return Kernel(self.columns, [value, *slopes], powers_are_shared=True)

    @cached_property
    def _second_derivatives(self) -> tuple[Kernel, Array]:
        """The upper triangle, and where each entry of the whole matrix is in it."""
        count = len(self.variables)
        pairs = list(combinations_with_replacement(range(count), 2))
        places = np.empty((count, count), int)
        for place, (a, b) in enumerate(pairs):
            places[a, b] = places[b, a] = place
        return Kernel(self.columns, self._formulas[2], powers_are_shared=True), places

    def tangent(self, table: Array) -> Array:
        """The second derivatives, shaped (variables, variables, points)."""
        kernel, places = self._second_derivatives
        return np.ascontiguousarray(kernel(table).T)[places]
