"""The form in which a scheme states its kinematics, and what follows from them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.tensor.symbolic import COORDINATES, Density, variables_in
from petsccav.kernels import Expression, Kernel


class Strain(NamedTuple):
    """The deformation at a point, as formulas; or at many, as arrays.

    F goes from the polar frame of the reference to that of the deformed point, within the plane
    through the axis.
    """

    F_rr: Any
    F_rt: Any
    F_tr: Any
    F_tt: Any
    J: Any  # as an array, negative where the state folds over, whatever the formula gives
    hoop: Any  # the stretch round the axis; 1 in the plane
    measure: Any  # the reference volume for each unit of r^(n - 1) dr and of the scheme's angle
    P: Any  # the deformed radius
    cos: Any  # of the deformed angle
    sin: Any

    @property
    def I(self) -> Any:  # noqa: E743
        return self.F_rr**2 + self.F_rt**2 + self.F_tr**2 + self.F_tt**2

    def in_axes(self, phi: Array) -> Array:
        """F in Cartesian components on the last two axes, for points at these reference angles."""
        F = np.moveaxis(np.array([[self.F_rr, self.F_rt], [self.F_tr, self.F_tt]]), -1, 0)
        return rotation(np.arctan2(self.sin, self.cos)) @ F @ rotation(-phi)


class Kinematics:
    """A scheme's strain in terms of its variables and the coordinates, compiled on demand."""

    def __init__(self, strain: Strain, positive: Sequence[Expression]) -> None:
        self.formulas, self._positive = strain, positive
        self.variables = variables_in([*strain, *positive])
        # Those that are constant drop out: h in the plane, and J if it is held at 1.
        invariants = [each for each in (strain.I, strain.J, strain.hoop**2) if variables_in([each])]
        self.bulk = Density(strain.measure, invariants, positive)

    @cached_property
    def _kernel(self) -> Kernel:
        return Kernel([*self.variables, *COORDINATES], [*self.formulas, *self._positive])

    def strain(self, variables: Array, r: Array, angles: Array) -> Strain:
        results = evaluated(self._kernel, variables, r, angles)
        strain, positive = Strain(*results[: len(Strain._fields)]), results[len(Strain._fields) :]
        if not positive.min(initial=1) > 0:
            folded = ~(positive > 0).all(axis=0)
            strain.J[folded] = -np.nan_to_num(np.abs(strain.J[folded]), nan=1.0)
        return strain


def evaluated(kernel: Kernel, variables: Array, r: Array, angles: Array) -> Array:
    """For a kernel of these variables and the coordinates. Shaped (results, *points)."""
    shape, count = variables.shape[1:], len(variables)
    table = np.empty((*shape, count + 3))
    table[..., :count] = np.moveaxis(variables, 0, -1)
    table[..., count] = r
    table[..., count + 1] = np.cos(angles)
    table[..., count + 2] = np.sin(angles)
    results = kernel(table.reshape(-1, count + 3)).T
    return np.ascontiguousarray(results).reshape(len(results), *shape)


def rotation(angle: Array) -> Array:
    """On the last two axes."""
    cos, sin = np.cos(angle), np.sin(angle)
    return np.moveaxis(np.array([[cos, -sin], [sin, cos]]), (0, 1), (-2, -1))


def rotation_about_x3(angle: float) -> Array:
    turn = np.eye(3)
    turn[:2, :2] = rotation(np.array(angle))
    return turn
