"""Derivatives of a long formula, by the chain rule through its repeated parts.

Differentiating such a formula as a whole repeats those parts in every entry of the Hessian. Here it
is cut into short steps, and the derivatives are carried back from the last step to the first. That
is Gower and Mello's "edge pushing". The result is a third as long, and compiles as much sooner.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations_with_replacement

import symengine as se

from petsccav.kernels import Expression, with_shared_powers

Pair = tuple[Expression, Expression]


def _whole(expression: Expression) -> Expression:
    """Kept in one piece, so that it is computed once wherever it is used."""
    expression = se.sympify(expression)
    if expression.is_Symbol or expression.is_Number:
        return expression
    return se.UnevaluatedExpr(expression)


class _Symmetric:
    """A sparse symmetric matrix of formulas, whose rows and columns are named by symbols."""

    def __init__(self) -> None:
        self._rows: dict[Expression, dict[Expression, Expression]] = defaultdict(dict)

    def entry(self, a: Expression, b: Expression) -> Expression:
        return self._rows[a].get(b, 0)

    def add(self, a: Expression, b: Expression, term: Expression) -> None:
        if term != 0:
            self._rows[a][b] = self._rows[b][a] = self.entry(a, b) + term

    def take_row(self, a: Expression) -> dict[Expression, Expression]:
        """Removes it, with its column."""
        row = self._rows.pop(a, {})
        for b in row.keys() - {a}:
            del self._rows[b][a]
        return {b: _whole(entry) for b, entry in row.items()}


class Steps:
    """Formulas of some variables. Each is named by a symbol, which is its last step."""

    def __init__(self, formulas: Mapping[Expression, Expression], variables: Sequence[str]) -> None:
        parts, ends = se.cse([se.sympify(each) for each in formulas.values()])
        self._variables = [se.Symbol(name) for name in variables]
        self._values: dict[Expression, Expression] = {}  # of the steps, by name
        self._steps = []
        varying = set(self._variables)
        for name, formula in [*parts, *zip(formulas, ends, strict=True)]:
            self._values[name] = self.written_out(formula)
            if inputs := sorted(formula.free_symbols & varying, key=str):
                varying.add(name)
                self._steps.append((name, formula, inputs))

    def written_out(self, formula: Expression) -> Expression:
        """In the variables, in place of the steps' names."""
        if formula.is_Number:
            return formula
        used = {name: self._values[name] for name in formula.free_symbols & self._values.keys()}
        return _whole(with_shared_powers(formula).xreplace(used))

    def derivatives(
        self, slopes: Mapping[Expression, Expression], curvatures: Mapping[Pair, Expression]
    ) -> tuple[list[Expression], list[Expression]]:
        """From a function's derivatives in the formulas to those in the variables.

        The second derivatives are an upper triangle, both those given and those returned.
        """
        first = defaultdict(int, {name: self.written_out(each) for name, each in slopes.items()})
        second = _Symmetric()
        for (a, b), each in curvatures.items():
            second.add(a, b, self.written_out(each))
        for name, formula, inputs in reversed(self._steps):
            partials = {a: formula.diff(a) for a in inputs}
            rates = {a: self.written_out(partials[a]) for a in inputs}
            slope, row = _whole(first.pop(name, 0)), second.take_row(name)
            own = row.pop(name, 0)
            for a in inputs:
                first[a] += slope * rates[a]
                for b, entry in row.items():
                    second.add(a, b, (2 if a == b else 1) * rates[a] * entry)
            for a, b in combinations_with_replacement(inputs, 2):
                bend = self.written_out(partials[a].diff(b))
                second.add(a, b, _whole(own * rates[a]) * rates[b] + slope * bend)
        pairs = combinations_with_replacement(self._variables, 2)
        return [first[a] for a in self._variables], [second.entry(a, b) for a, b in pairs]
