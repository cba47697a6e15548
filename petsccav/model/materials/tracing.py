"""Calling a user's function on SymPy's symbols, to get its formula as a tree."""

from collections.abc import Callable, Mapping, Sequence

import sympy

from petsccav.errors import InputError, ParameterError
from petsccav.model.materials.trees import EXACT_BELOW, NAMES, OPERATIONS, Tree

_SYMBOLS = {name: sympy.Symbol(name, positive=True) for name in NAMES}


def traced(
    energy: Callable[..., object], names: Sequence[str], constants: Mapping[str, float]
) -> Tree:
    try:
        result = sympy.sympify(
            energy(*(_SYMBOLS[name] for name in names), **constants), strict=True
        )
    except InputError:
        raise
    except Exception as error:
        raise ParameterError(
            "material",
            f"failed when called on symbols ({type(error).__name__}: {error}). Write W(I1, J), "
            "W(I1, I2, J) or W(l1, l2, l3) with arithmetic and SymPy's functions (sympy.log, not "
            "numpy.log or math.log)",
        ) from error
    if not isinstance(result, sympy.Expr) or not result.free_symbols:
        wanted = " and ".join(names)
        raise ParameterError("material", f"must return one expression that depends on {wanted}")
    # Rounding can merge constants, so it takes two passes to reach a form that stays as it is.
    # Sweeps are recognised by that form, so it must not change.
    return _tree(_expression(_tree(result)))


def _tree(node: sympy.Expr) -> Tree:
    if node in _SYMBOLS.values():
        return node.name
    if node.is_number and node.is_real and node.is_finite:
        return float(node)
    if type(node).__name__ not in OPERATIONS:
        raise ParameterError(
            "material", f"contains {node}; use smooth elementary functions of its arguments only"
        )
    operands = [_tree(operand) for operand in node.args]
    if node.is_Add or node.is_Mul:
        operands.sort(key=repr)
    return [type(node).__name__, *operands]


def _expression(tree: Tree) -> sympy.Expr:
    if isinstance(tree, str):
        return _SYMBOLS[tree]
    if isinstance(tree, float):
        # Whole exponents must stay whole for (J - 1)^2 to be real; 17 digits keep a double.
        whole = tree.is_integer() and abs(tree) < EXACT_BELOW
        return sympy.Integer(tree) if whole else sympy.Float(tree, 17)
    return getattr(sympy, tree[0])(*map(_expression, tree[1:]))


def in_stretches(tree: Tree) -> Tree:
    """For the plane: with l1 and l2 in place of roots such as sqrt(I1 - 2 J), if it has any.

    Written with those, the smaller stretch is a difference that an open cavity rounds to nothing.
    """
    I1, J, l1, l2 = (_SYMBOLS[name] for name in ("I1", "J", "l1", "l2"))
    W = _expression(tree)
    gap = sympy.Symbol("gap", positive=True)

    def is_root(node: sympy.Expr) -> bool:
        return bool(
            node.is_Pow
            and node.exp.is_number
            and 2 * float(node.exp) % 2 == 1
            and node.base.is_Add
            and node.base.is_polynomial()
        )

    def vanishes_when_equal(base: sympy.Expr) -> bool:
        return bool(sympy.expand(sympy.nsimplify(base, rational=True).subs(I1, 2 * J)) == 0)

    if not any(is_root(power) and vanishes_when_equal(power.base) for power in W.atoms(sympy.Pow)):
        return tree

    def extracted(root: sympy.Expr) -> sympy.Expr:
        base = sympy.nsimplify(root.base, rational=True)
        base = sympy.factor(base.subs({I1: (l2 + gap) ** 2 + l2**2, J: (l2 + gap) * l2}))
        return (base ** sympy.Rational(round(2 * float(root.exp)), 2)).subs(gap, l1 - l2)

    def collected(total: sympy.Expr) -> sympy.Expr:
        exact = sympy.nsimplify(total, rational=True).subs({I1: l1**2 + l2**2, J: l1 * l2})
        return sympy.expand(exact)

    W = W.replace(is_root, extracted)
    return _tree(
        W.replace(lambda node: node.is_Add and node.has(l1) and node.is_polynomial(), collected)
    )
