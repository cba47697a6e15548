"""Symbolic formulas compiled by SymEngine, for evaluation at many points."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import symengine

from petsccav.arrays import Array

Expression = Any  # a SymEngine formula, or a number within one


def with_shared_powers(expression: Expression) -> Expression:
    """Z^(-3/2) as sqrt(Z)^-3 and Z^(p - 1) as Z^p / Z, so that one call serves all such powers."""
    expression = symengine.sympify(expression)
    shared = {}
    for power in expression.atoms(symengine.Pow):
        base, exponent = power.args
        if exponent.is_Rational and not exponent.is_Integer:
            shared[power] = symengine.UnevaluatedExpr(base ** (exponent / exponent.p)) ** exponent.p
        elif base.is_Symbol and exponent.is_Add:
            whole = sum(term for term in exponent.args if term.is_Integer)
            shared[power] = symengine.UnevaluatedExpr(base ** (exponent - whole)) * base**whole
    return expression.xreplace(shared)


class Kernel:
    """From a table with a row for each point and a column for each argument, to one of results."""

    def __init__(
        self,
        arguments: Sequence[Expression | str],
        expressions: Iterable[Expression],
        powers_are_shared: bool = False,
    ) -> None:
        """Looking through a long formula for powers to share is slow, so say if that is done."""
        prepared = symengine.sympify if powers_are_shared else with_shared_powers
        results = [prepared(expression) for expression in expressions]
        # Higher levels of optimisation double the time to compile, and gain nothing here.
        backend = {"backend": "llvm", "opt_level": 1} if symengine.have_llvm else {}
        symbols = [symengine.Symbol(str(name)) for name in arguments]
        self._function = symengine.Lambdify(symbols, results, cse=True, **backend)
        self._width = len(results)

    def __call__(self, table: Array) -> Array:
        if not len(table):
            return np.empty((0, self._width))
        return self._function(table).reshape(len(table), self._width)

    def at_one(self, row: Array) -> Array:
        """For a single point, whose checks would cost far more than its arithmetic."""
        result = np.empty(self._width)
        self._function.unsafe_real(row, result)
        return result
