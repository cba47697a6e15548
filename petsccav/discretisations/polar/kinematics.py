"""The kinematics of a ring, whose deformation gradient is stated in polar frames."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.forms.density import POLAR
from petsccav.forms.kinematics import Kinematics
from petsccav.kernels import Expression


class Strain(NamedTuple):
    """The deformation at a point, as formulas; or at many, as arrays.

    F goes from the polar frame of the reference to that of the scheme's deformed angle, within the
    plane through the axis.
    """

    F_rr: Expression
    F_rt: Expression
    F_tr: Expression
    F_tt: Expression
    J: Expression  # as an array, negative where the state folds over, whatever the formula gives
    hoop: Expression  # the stretch round the axis; 1 in the plane
    measure: Expression  # the reference volume per r^(n - 1) dr and per unit of the angle
    P: Expression  # the deformed radius, less any shear that the scheme has taken out
    cos: Expression  # of the deformed angle
    sin: Expression

    @property
    def I(self) -> Expression:  # noqa: E743
        return self.F_rr**2 + self.F_rt**2 + self.F_tr**2 + self.F_tt**2

    def in_axes(self, phi: Array) -> Array:
        """F in Cartesian components on the last two axes, for points at these reference angles."""
        F = np.moveaxis(np.array([[self.F_rr, self.F_rt], [self.F_tr, self.F_tt]]), -1, 0)
        return rotation(np.arctan2(self.sin, self.cos)) @ F @ rotation(-phi)


class PolarKinematics(Kinematics):
    """A scheme's strain, in terms of its variables, the radius and the scheme's angle."""

    def __init__(
        self, strain: Strain, positive: Sequence[Expression], given: Sequence[str] = POLAR
    ) -> None:
        F = strain[:4]
        others = (strain.P, strain.cos, strain.sin)
        super().__init__(F, strain.J, strain.hoop, strain.measure, positive, given, others)
        self.formulas = strain

    def strain(self, variables: Array, given: Sequence[Array]) -> Strain:
        return Strain(*self.at(variables, given))


def rotation(angle: Array) -> Array:
    """On the last two axes."""
    cos, sin = np.cos(angle), np.sin(angle)
    return np.moveaxis(np.array([[cos, -sin], [sin, cos]]), (0, 1), (-2, -1))


def rotation_about_x3(angle: float) -> Array:
    """As a 3 x 3 matrix."""
    turn = np.eye(3)
    turn[:2, :2] = rotation(np.array(angle))
    return turn
