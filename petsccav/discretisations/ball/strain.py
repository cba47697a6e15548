"""The ball's strain and stress at points, from its variables there."""

from functools import cached_property

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.ball import kinematics
from petsccav.discretisations.ball.kinematics import TURN, Volume
from petsccav.discretisations.ball.transforms import TURN_VALUES
from petsccav.forms.kinematics import evaluated
from petsccav.model.materials.spatial import squared_stretches
from petsccav.model.response import Response


def _times_transpose(tensor: Array) -> Array:
    return np.einsum("ik...,jk...->ij...", tensor, tensor)


class Strain:
    """Tensors have their components first. F and its cofactor go from the frame to the axes."""

    def __init__(self, values: Array, r: Array, frames: Array, B: Array, volume: Volume) -> None:
        self.frames = frames
        vectors = frames.reshape(9, *frames.shape[2:])
        images = [each * B[i % 3] ** power for power in (1, -1) for i, each in enumerate(vectors)]
        found = evaluated(kinematics.strain(volume), values, [r, *images])
        self.F, self.cofactor = found[:18].reshape(2, 3, 3, *found.shape[1:])
        self.J, self.D = found[18:20]
        self.thickening = found[20:]  # D times the derivatives of I1 and I2 in Z_a
        self.P = np.cbrt(values[0])
        self._v = values[TURN][TURN_VALUES]
        self.I1, self.I2 = (np.einsum("ij...,ij...->...", T, T) for T in (self.F, self.cofactor))

    @cached_property
    def ray(self) -> Array:
        """The reference direction, in the frame."""
        m = np.array([np.ones(self.J.shape), *self._v])
        return m / np.linalg.norm(m, axis=0)

    def along_ray(self, tensor: Array) -> Array:
        return np.einsum("ij...,j...->i...", tensor, self.ray)

    def stretches(self) -> Array:
        return np.sqrt(squared_stretches(self.I1, self.I2, self.J))

    def in_axes(self, tensor: Array) -> Array:
        """From the axes to the axes, with the components last."""
        return np.einsum("if...,fj...->...ij", tensor, self.frames)


class Stress:
    """W with its slopes in I1, I2 and J, and the stresses that they give."""

    def __init__(self, strain: Strain, response: Response, traction: Array | None = None) -> None:
        """In an incompressible body, W_J follows from the `traction` of `pressure.py`."""
        self._strain = strain
        invariants = np.stack([strain.I1, strain.I2, strain.J], axis=-1).reshape(-1, 3)
        derivatives = response.material.spatial_rows(invariants)[:, :4]
        self.W, self.W_1, self.W_2, self.W_J = derivatives.T.reshape(4, *strain.J.shape)
        if traction is not None:
            by_I1, by_I2 = strain.thickening
            self.W_J = traction - self.W_1 * by_I1 - self.W_2 * by_I2

    def cauchy(self) -> Array:
        strain = self._strain
        stress = 2 * self.W_1 / strain.J * _times_transpose(strain.F)
        if self.W_2.any():
            stress -= 2 * self.W_2 / strain.J * _times_transpose(strain.cofactor)
        stress[range(3), range(3)] += self.W_J + 2 * self.W_2 * strain.I2 / strain.J
        return stress

    def piola(self) -> Array:
        F = self._strain.F
        by_I2 = self._strain.I1 * F - np.einsum("ik...,kj...->ij...", _times_transpose(F), F)
        return 2 * self.W_1 * F + 2 * self.W_2 * by_I2 + self.W_J * self._strain.cofactor
