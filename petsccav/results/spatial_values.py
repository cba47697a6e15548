"""Fields of a body in 3D whose solver had other axes than the user's, or no axis of symmetry."""

from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np

from petsccav.arrays import Array
from petsccav.model.axes import Axes


class AtPoints(Protocol):
    """The deformation at some points. Vectors and tensors have their components last."""

    @property
    def u(self) -> Array: ...

    @property
    def F(self) -> Array: ...

    @property
    def J(self) -> Array: ...

    def energy_density(self) -> Array: ...

    def piola_stress(self) -> Array: ...

    def cauchy_stress(self) -> Array: ...


class Turned:
    """In the user's axes."""

    def __init__(self, values: AtPoints, axes: Axes) -> None:
        self._values = values
        self._reference, self._deformed = axes

    @property
    def u(self) -> Array:
        return self._values.u @ self._deformed.T

    @property
    def F(self) -> Array:
        return self._deformed @ self._values.F @ self._reference.T

    @property
    def J(self) -> Array:
        return self._values.J

    def energy_density(self) -> Array:
        return self._values.energy_density()

    def piola_stress(self) -> Array:
        return self._deformed @ self._values.piola_stress() @ self._reference.T

    def cauchy_stress(self) -> Array:
        return self._deformed @ self._values.cauchy_stress() @ self._deformed.T


class InChunks:
    """Of many points, a few at a time, so that the tables of their functions stay small."""

    def __init__(
        self, at: Callable[[Array], AtPoints], points: Array, stride: int, gamma: float
    ) -> None:
        """`at` takes points shaped (count, 3), of the body at the scale gamma = 1."""
        self._at = at
        self._points = points
        self._stride = stride
        self._gamma = gamma

    @cached_property
    def _chunks(self) -> list[AtPoints]:
        flat = self._points.reshape(-1, 3) / self._gamma
        starts = range(0, max(len(flat), 1), self._stride)
        return [self._at(flat[first : first + self._stride]) for first in starts]

    @np.errstate(all="ignore")  # a state that did not converge may have no radius somewhere
    def _joined(self, field: Callable[[AtPoints], Array]) -> Array:
        values = np.concatenate([field(chunk) for chunk in self._chunks])
        return values.reshape(self._points.shape[:-1] + values.shape[1:])

    @property
    def u(self) -> Array:
        return self._gamma * self._joined(lambda chunk: chunk.u)

    @property
    def F(self) -> Array:
        return self._joined(lambda chunk: chunk.F)

    @property
    def J(self) -> Array:
        return self._joined(lambda chunk: chunk.J)

    def energy_density(self) -> Array:
        return self._joined(lambda chunk: chunk.energy_density())

    def piola_stress(self) -> Array:
        return self._joined(lambda chunk: chunk.piola_stress())

    def cauchy_stress(self) -> Array:
        return self._joined(lambda chunk: chunk.cauchy_stress())
