"""The discrete energy: a sum of terms, each a density summed over circles of points."""

import math
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.tensor.factors import Factoriser
from petsccav.discretisations.tensor.hessian import TensorHessian
from petsccav.discretisations.tensor.layout import summed
from petsccav.discretisations.tensor.space import Sampler, Space
from petsccav.forms.density import Density
from petsccav.forms.pointwise import Law, Pointwise
from petsccav.parallel import everywhere

State = TypeVar("State")


class Circles(NamedTuple):
    """A radial quadrature."""

    x: Array  # the radial coordinate
    radii: Array
    weights: Array


class Term(Pointwise):
    """The weighted sum of one density over this rank's circles."""

    def __init__(
        self,
        density: Density,
        law: Law,
        sampler: Sampler,
        circles: Circles,
        angles: tuple[Array, Array],
        given: Callable[[Array, Array], Sequence[Array]],
    ) -> None:
        """`angles` has weights too. `given` makes the density's symbols of radii and angles."""
        x, self.radii, radial_weights = (each[sampler.circles.mine, None] for each in circles)
        self.angles = angles[0]
        super().__init__(density, law, given(self.radii, self.angles), radial_weights * angles[1])
        self.sampler = sampler
        self.x = x[:, 0]


class TensorEnergy(Generic[State]):
    """The protocol's `Energy`, for a table of coefficients. The stored energy is the first term."""

    def __init__(
        self,
        space: Space,
        terms: Sequence[Term],
        coefficients: Array,
        factoriser: Factoriser,
        make_state: Callable[[Array, Array], State],
    ) -> None:
        """`make_state` gets all the coefficients, and the energy's derivatives in mine."""
        self.space = space
        self.terms = terms
        self.comm = space.comm
        self._factoriser = factoriser
        self._make_state = make_state
        mine = coefficients[space.modes.mine]
        self._start = space.collect(mine) / space.collect(space.units)
        self._fixed = np.where(space.free, 0.0, mine)
        self._loaded: bytes | None = None  # the unknowns that the terms hold
        self._slopes = np.zeros(mine.shape)
        self.stored_energy = np.inf

    def unknowns(self) -> Array:
        return self._start

    def _coefficients(self, unknowns: Array) -> Array:
        return self._fixed + self.space.units * self.space.spread(unknowns)

    def state(self, unknowns: Array) -> State:
        return self._make_state(self.space.modes.gather(self._coefficients(unknowns)), self._slopes)

    def _load(self, unknowns: Array) -> bool:
        """Whether my circles are admissible."""
        coefficients = self._coefficients(unknowns)
        self._loaded = unknowns.tobytes()
        # Every term takes its turn, since sampling is collective.
        loads = [term.load(term.sampler.synthesise(coefficients)) for term in self.terms]
        return all(loads)

    def value_and_gradient(self, unknowns: Array) -> tuple[float, Array]:
        values = [math.nan] * len(self.terms)
        forces = []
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
        self.stored_energy = values[0]
        self._slopes = sum(slopes[1:], slopes[0])
        return value, self.space.collect(self._slopes * self.space.units)

    def hessian(self, unknowns: Array) -> TensorHessian:
        if not everywhere(unknowns.tobytes() == self._loaded, self.comm):
            self._load(unknowns)
        tangents = [(term.sampler, term.tangent()) for term in self.terms]
        return TensorHessian(self.space, tangents, self._factoriser)
