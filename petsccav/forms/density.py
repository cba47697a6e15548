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
    ) -> None:
        self._measure = measure
        self._invariants = invariants
        self._positive = positive
        self._extra = extra
        self.given = tuple(given)
        self.invariant_count = len(invariants)
        self.variables = variables_in([measure, extra, *invariants, *positive], given)
        # W's derivatives are keyed by the invariants in which they are taken.
        indices = range(len(invariants))
        orders = [(), *((i,) for i in indices), *combinations_with_replacement(indices, 2)]
        self._W = {order: symengine.Symbol("W_" + "".join(map(str, order))) for order in orders}
        self.columns = (*self.variables, *given, "weight", *map(str, self._W.values()))

    def _derivative(self, expression: Expression, variable: str) -> Expression:
        """By the chain rule through W and its first derivatives."""
        symbol = symengine.Symbol(variable)
        slopes = [invariant.diff(symbol) for invariant in self._invariants]
        total = expression.diff(symbol)
        for order, W in self._W.items():
            if len(order) < 2:
                raised = (self._W[tuple(sorted((*order, i)))] for i in range(len(slopes)))
                total += expression.diff(W) * sum(
                    a * b for a, b in zip(raised, slopes, strict=True)
                )
        return total

    @cached_property
    def _value_and_slopes(self) -> list[Expression]:
        value = symengine.Symbol("weight") * self._measure * (self._W[()] + self._extra)
        return [value, *(self._derivative(value, variable) for variable in self.variables)]

    @cached_property
    def invariants(self) -> Kernel:
        """The invariants, then the rest of what must be positive."""
        return Kernel(self.columns, [*self._invariants, *self._positive])

    @cached_property
    def value_and_slopes(self) -> Kernel:
        """The weighted density, then its derivative in each variable."""
        return Kernel(self.columns, self._value_and_slopes)

    @cached_property
    def _second_derivatives(self) -> tuple[Kernel, Array]:
        """The upper triangle, and where each entry of the whole matrix is in it."""
        count = len(self.variables)
        slopes = self._value_and_slopes[1:]
        pairs = list(combinations_with_replacement(range(count), 2))
        places = np.empty((count, count), int)
        for place, (a, b) in enumerate(pairs):
            places[a, b] = places[b, a] = place
        entries = [self._derivative(slopes[a], self.variables[b]) for a, b in pairs]
        return Kernel(self.columns, entries), places

    def tangent(self, table: Array) -> Array:
        """The second derivatives, shaped (variables, variables, points)."""
        kernel, places = self._second_derivatives
        return np.ascontiguousarray(kernel(table).T)[places]
