"""A user's energy as a SymPy expression: its exact derivatives, and its form as plain data."""

from collections.abc import Callable
from typing import Any

import sympy

from petsccav.errors import InputError, ParameterError

_SYMBOLS = {name: sympy.Symbol(name, positive=True) for name in ("I1", "J")}

# Saved files name operations from this table, so that loading one never evaluates text. All
# are smooth: at a kink convergence is slow, and the error estimate would be too hopeful.
_OPERATIONS = {
    operation.__name__: operation
    for operation in (
        *(sympy.Add, sympy.Mul, sympy.Pow, sympy.exp, sympy.log),
        *(sympy.sin, sympy.cos, sympy.tan, sympy.asin, sympy.acos, sympy.atan),
        *(sympy.sinh, sympy.cosh, sympy.tanh, sympy.asinh, sympy.acosh, sympy.atanh),
    )
}


class Formula:
    """W(I1, J), traced once and compiled to NumPy with its five derivatives."""

    def __init__(self, energy: Callable[[Any, Any], Any]) -> None:
        I1, J = _SYMBOLS.values()
        try:
            traced = sympy.sympify(energy(I1, J), strict=True)
        except InputError:
            raise
        except Exception as error:
            raise ParameterError(
                "material",
                f"failed when called on symbols ({type(error).__name__}: {error}). Write W(I1, J) "
                "with arithmetic and SymPy's functions (sympy.log, not numpy.log or math.log)",
            ) from error
        if not isinstance(traced, sympy.Expr) or not traced.free_symbols:
            raise ParameterError("material", "must return one expression that depends on I1 and J")
        # Rounding can merge constants, so it takes two passes to reach the form that a file holds.
        self.tree = _tree(expression_from_tree(_tree(traced)))
        self.expression = W = expression_from_tree(self.tree)
        slopes = [W.diff(I1), W.diff(J)]
        terms = [W, *slopes, slopes[0].diff(I1), slopes[0].diff(J), slopes[1].diff(J)]
        self.derivatives = sympy.lambdify((I1, J), terms, "numpy", cse=True)


def _tree(node: Any) -> Any:
    if node in _SYMBOLS.values():
        return node.name
    if node.is_number and node.is_real and node.is_finite:
        return float(node)
    if type(node).__name__ not in _OPERATIONS:
        raise ParameterError(
            "material", f"contains {node}; use smooth elementary functions of I1 and J only"
        )
    operands = [_tree(operand) for operand in node.args]
    return [
        type(node).__name__,
        *(sorted(operands, key=repr) if node.is_Add or node.is_Mul else operands),
    ]


def expression_from_tree(tree: Any) -> Any:
    """Rebuild an expression from numbers, the two symbols and the listed operations."""
    if isinstance(tree, str):
        return _SYMBOLS[tree]
    if isinstance(tree, float):
        # Whole exponents must stay whole for (J - 1)^2 to be real; 17 digits keep a double.
        return (
            sympy.Integer(tree) if tree.is_integer() and abs(tree) < 100 else sympy.Float(tree, 17)
        )
    operands = [expression_from_tree(branch) for branch in tree[1:]]
    if not any(operand.free_symbols for operand in operands):
        raise InputError("a stored formula holds an operation on constants alone")
    return _OPERATIONS[tree[0]](*operands)
