"""Three ways for a stored energy to treat a change of volume.

Each is a function of I = |F|^2 within the plane, J = det F, and h, the square of the hoop stretch,
which is 1 in the plane. Two have a further variable, the multiplier p. The energy is stationary in
it where J - 1 = compliance * p.
"""

from collections.abc import Callable
from typing import NamedTuple

import symengine as se

from petsccav.kernels import Expression

MULTIPLIER = "p"
_CONSTANTS = ("stiffness", "compliance")
p = se.Symbol(MULTIPLIER)
stiffness, compliance = se.symbols(_CONSTANTS)


class Split(NamedTuple):
    """The energy is the material's W(invariants) + extra."""

    invariants: list[Expression]
    extra: Expression = 0
    constants: tuple[str, ...] = ()  # the names of the symbols in `extra` that must be given


Form = Callable[[Expression, Expression, Expression], Split]


def _multipliers_term(J: Expression) -> Expression:
    return p * (J - 1) - compliance * p**2 / 2


def unconstrained(I: Expression, J: Expression, h: Expression) -> Split:  # noqa: E741
    """The material's energy as it is."""
    return Split([I, J, h])


def nearly_incompressible(I: Expression, J: Expression, h: Expression) -> Split:  # noqa: E741
    """This much bulk `stiffness` is taken from the material, for the multiplier to carry."""
    return Split([I, J, h], _multipliers_term(J) - stiffness * (J - 1) ** 2 / 2, _CONSTANTS)


def incompressible(I: Expression, J: Expression, h: Expression) -> Split:  # noqa: E741
    """The material sees only the shape of F, scaled to det F = 1.

    Discrete multipliers hold only some moments of J - 1, and the `stiffness` resists the rest.
    """
    shape = [I / J] if h == 1 else [each / J ** se.Rational(2, 3) for each in (I, h)]
    return Split(shape, _multipliers_term(J) + stiffness * (J - 1) * se.log(J) / 2, _CONSTANTS)
