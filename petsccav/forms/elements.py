"""The kinematics of a finite element, in the plane and about an axis.

An element has the coordinates 1 and 2, and takes the reference point (X, Y) to (x, y). Its
variables are the slopes d1_x, d1_y, d2_x and d2_y, in that order. Given at each point are the
gradients of the two coordinates in the reference body.

A body of revolution has its axis along X. The deformed x and y themselves then follow the slopes
as variables, and the reference distance Y from the axis is given after the gradients.

The weights of a quadrature sum to the reference volume.
"""

from functools import cache

import symengine as se

from petsccav.forms.density import Density
from petsccav.forms.kinematics import Kinematics
from petsccav.kernels import Expression

_GRADIENTS = ("dX_1", "dY_1", "dX_2", "dY_2")  # dX_1 is the derivative by X of coordinate 1


def _in_the_plane() -> tuple[list[Expression], Expression]:
    """The entries of F by rows, and their determinant."""
    slopes = se.Matrix(2, 2, se.symbols("d1_x d2_x d1_y d2_y"))
    gradients = se.Matrix(2, 2, se.symbols(_GRADIENTS))
    return list(slopes * gradients), slopes.det() * gradients.det()


@cache
def element(dim: int) -> Kinematics:
    F, area = _in_the_plane()
    if dim == 2:
        return Kinematics(F, area, hoop=1, measure=1, positive=[area], given=_GRADIENTS)
    x, y, Y = se.symbols("deformed_x deformed_y Y")
    hoop = y / Y
    return Kinematics(
        F, area * hoop, hoop, measure=1, positive=[area, hoop], given=(*_GRADIENTS, "Y"), idle=[x]
    )


@cache
def edge(dim: int) -> Density:
    """A cavity's surface energy, less the work of its pressure, on an edge that runs anticlockwise.

    The variables are x and y, and their slopes along it. The `length` is its slope at rest, and the
    weights sum to its area at rest.
    """
    x, x_t, y, y_t, length, Y, pressure = se.symbols("x x_t y y_t length Y pressure")
    hoop = 1 if dim == 2 else y / Y
    work = pressure * hoop * (x * y_t - y * x_t) / (dim * length)
    stretch = hoop * se.sqrt(x_t**2 + y_t**2) / length
    return Density(1, [stretch], [], -work, given=("length", "Y", "pressure"))
