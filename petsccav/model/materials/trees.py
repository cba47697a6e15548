"""A formula as plain data: numbers, the names of invariants, and operations from a fixed table.

Saved files hold such trees, so loading one never evaluates text.
"""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import symengine as se

from petsccav.kernels import Expression
from petsccav.model.materials.compiled import Invariants

Tree = float | str | list[Any]  # a number, a name, or [operation, *operands]
_Shape = float | str | tuple[Any, ...] | None  # the same, with None for a number taken out
EXACT_BELOW = 100  # a whole number below this may be an exponent, and is kept exact
NAMES = ("I1", "I2", "J", "l1", "l2", "l3")

_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin"}
_RECIPROCALS |= {f"{name}h": f"{other}h" for name, other in _RECIPROCALS.items()}


def _reciprocal_functions(name: str, other: str) -> dict[str, Callable[..., Expression]]:
    function, inverse = getattr(se, other), getattr(se, f"a{other}")
    return {
        other: function,
        f"a{other}": inverse,
        name: lambda x: 1 / function(x),
        f"a{name}": lambda x: inverse(1 / x),
    }


# All are smooth: at a kink convergence is slow, and the error estimate would be too hopeful.
OPERATIONS: dict[str, Callable[..., Expression]] = {
    "Add": lambda *terms: sum(terms),
    "Mul": lambda *factors: reduce(operator.mul, factors),
    "Pow": operator.pow,
    "exp": se.exp,
    "log": se.log,
}
for _name, _other in _RECIPROCALS.items():
    OPERATIONS |= _reciprocal_functions(_name, _other)


def names_in(tree: Tree) -> set[str]:
    """Also checks that it is a tree."""
    if isinstance(tree, float) and math.isfinite(tree):
        return set()
    if isinstance(tree, str) and tree in NAMES:
        return {tree}
    if not (isinstance(tree, list) and tree[0] in OPERATIONS):
        raise ValueError(f"{tree!r:.40} is no formula")
    if not (names := set().union(*map(names_in, tree[1:]))):
        raise ValueError("a stored formula holds an operation on constants alone")
    return names


def has_root(tree: Tree) -> bool:
    if not isinstance(tree, list):
        return False
    return (tree[0] == "Pow" and tree[2] in (0.5, -0.5, 1.5)) or any(map(has_root, tree[1:]))


def in_words(tree: Tree) -> str:
    if not isinstance(tree, list):
        return str(tree)
    operands = [in_words(branch) for branch in tree[1:]]
    sign = {"Add": " + ", "Mul": "*", "Pow": "**"}.get(tree[0])
    return f"({sign.join(operands)})" if sign else f"{tree[0]}({operands[0]})"


@dataclass(frozen=True)
class TreeFormula:
    """A tree with its numbers taken out, so that a sweep over them compiles it only once."""

    shape: _Shape
    spatial: bool  # whether I1 is that of the 3 x 3 gradient in the plane too

    def __call__(self, strain: Invariants, constants: Sequence[Expression]) -> Expression:
        I1 = strain.I1 if self.spatial else strain.F2
        known = dict(zip(NAMES, (I1, strain.I2, strain.J, *strain.stretches), strict=True))
        numbers = iter(constants)

        def built(node: _Shape) -> Expression:
            if node is None:
                return next(numbers)
            if isinstance(node, str):
                return se.sympify(known[node])
            if isinstance(node, float):
                return se.Rational(int(2 * node), 2)
            return OPERATIONS[node[0]](*map(built, node[1:]))

        return built(self.shape)


def as_formula(tree: Tree, spatial: bool) -> tuple[TreeFormula, list[float]]:
    numbers = []

    def shape(node: Tree, is_exponent: bool = False) -> _Shape:
        if isinstance(node, list):
            operation, *operands = node
            if operation == "Pow":
                base, exponent = operands
                return operation, shape(base), shape(exponent, is_exponent=True)
            return operation, *map(shape, operands)
        # Whole exponents must stay whole for (J - 1)^2 to be real, and halves are roots.
        if isinstance(node, str) or (
            is_exponent and (2 * node).is_integer() and abs(node) < EXACT_BELOW
        ):
            return node
        numbers.append(node)
        return None

    return TreeFormula(shape(tree), spatial), numbers
