"""The discrete energy: a sum of terms, each a density summed over circles of points."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.tensor.factors import Factoriser
from petsccav.discretisations.tensor.hessian import TensorHessian
from petsccav.discretisations.tensor.layout import summed
from petsccav.discretisations.tensor.space import Sampler, Space
from petsccav.discretisations.tensor.symbolic import Density
from petsccav.parallel import everywhere

# From a row of invariants for each point to one of W, its slopes and its upper triangle.
Law = Callable[[Array], Array]


def unit_law(invariants: Array) -> Array:
    """For a density that is all measure."""
    return np.ones(1)


class Circles(NamedTuple):
    x: Array  # the radial coordinate
    radii: Array
    weights: Array


class Term:
    """The weighted sum of one density over this rank's circles."""

    def __init__(
        self,
        density: Density,
        law: Law,
        sampler: Sampler,
        circles: Circles,
        angles: tuple[Array, Array],
    ) -> None:
        """`angles` holds the angles and their weights."""
        self._density, self._law, self.sampler = density, law, sampler
        self.variables = density.variables
        x, radii, radial_weights = (each[sampler.circles.mine, None] for each in circles)
        self.x = x[:, 0]
        count = len(density.variables)
        self._shape = count, len(radii), len(angles[0])
        table = np.zeros((*self._shape[1:], len(density.columns)))
        table[..., count] = radii
        table[..., count + 1], table[..., count + 2] = np.cos(angles[0]), np.sin(angles[0])
        table[..., count + 3] = radial_weights * angles[1]
        self._table = table.reshape(-1, len(density.columns))

    def load(self, variables: Array) -> bool:
        """Take these values at the points, and say whether they are admissible."""
        table, count = self._table, len(variables)
        table[:, :count] = variables.reshape(count, len(table)).T
        found = self._density.invariants(table)
        if not found.min(initial=1.0) > 0:
            return False
        table[:, count + 4 :] = self._law(found[:, : self._density.invariant_count])
        return True

    def value_and_forces(self) -> tuple[float, Array]:
        """For the values loaded: my part of the sum, and its derivatives in the variables."""
        results = np.ascontiguousarray(self._density.value_and_slopes(self._table).T)
        sums = results.sum(axis=1).tolist()
        # A force that is not finite must spoil the value too.
        return sums[0] + 0 * sum(sums), results[1:].reshape(self._shape)

    def tangent(self) -> Array:
        return self._density.tangent(self._table).reshape(self._shape[0], *self._shape)


class TensorEnergy:
    """The protocol's `Energy`, for a table of coefficients. The stored energy is the first term."""

    def __init__(
        self,
        space: Space,
        terms: Sequence[Term],
        coefficients: Array,
        factoriser: Factoriser,
        make_state: Callable[[Array, Array], Any],
    ) -> None:
        """`make_state` gets all the coefficients, and the energy's derivatives in mine."""
        self.space, self.terms, self.comm = space, terms, space.comm
        self._factoriser, self._make_state = factoriser, make_state
        mine = coefficients[space.modes.mine]
        self._start = space.collect(mine) / space.collect(space.units)
        self._fixed = np.where(space.free, 0.0, mine)
        self._loaded, self._slopes = b"none", np.zeros(mine.shape)
        self.stored_energy = np.inf

    def unknowns(self) -> Array:
        return self._start

    def _coefficients(self, unknowns: Array) -> Array:
        return self._fixed + self.space.units * self.space.spread(unknowns)

    def state(self, unknowns: Array) -> Any:
        return self._make_state(self.space.modes.gather(self._coefficients(unknowns)), self._slopes)

    def _load(self, unknowns: Array) -> bool:
        coefficients, self._loaded = self._coefficients(unknowns), unknowns.tobytes()
        # Every term takes its turn, since sampling is collective.
        loads = [term.load(term.sampler.synthesise(coefficients)) for term in self.terms]
        return all(loads)

    def value_and_gradient(self, unknowns: Array) -> tuple[float, Array]:
        values, forces = [math.nan] * len(self.terms), []
        if self._load(unknowns):
            for index, term in enumerate(self.terms):
                values[index], force = term.value_and_forces()
                forces.append(force)
        if self.comm.size > 1:
            values = summed(np.array(values), self.comm).tolist()
        if not math.isfinite(value := sum(values)):
            self.stored_energy = np.inf
            return np.inf, np.zeros(len(unknowns))
        slopes = [term.sampler.analyse(f) for term, f in zip(self.terms, forces, strict=True)]
        self.stored_energy, self._slopes = values[0], sum(slopes[1:], slopes[0])
        return value, self.space.collect(self._slopes * self.space.units)

    def hessian(self, unknowns: Array) -> TensorHessian:
        if not everywhere(unknowns.tobytes() == self._loaded, self.comm):
            self._load(unknowns)
        tangents = [(term.sampler, term.tangent()) for term in self.terms]
        return TensorHessian(self.space, tangents, self._factoriser)
