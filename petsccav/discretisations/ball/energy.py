"""The ball's discrete energy.

Each rank owns the unknowns of some modes, and does the work of some circles. The coefficients are
few beside the points, so all of them go to every rank, and the gradient is summed.
"""

import math
from dataclasses import replace

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.ball.grid import Grid
from petsccav.discretisations.ball.hessian import BallHessian
from petsccav.discretisations.ball.kinematics import Volume
from petsccav.discretisations.ball.sampling import Sampling
from petsccav.discretisations.ball.state import BallState
from petsccav.discretisations.ball.swept import Sweeper, Swept, add_curvature
from petsccav.discretisations.ball.terms import Terms, loaded_circles
from petsccav.discretisations.ball.unknowns import unknowns_of
from petsccav.discretisations.protocol import Breakdown, Factor
from petsccav.discretisations.tensor.layout import summed
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import Comm, everywhere


class BallEnergy:
    """The protocol's `Energy`."""

    def __init__(
        self,
        problem: UnitProblem,
        near: BallState,
        outer_Z: Array,
        comm: Comm,
        shelf: list[Factor] | None = None,
    ) -> None:
        """`outer_Z` has the amplitudes of Z that a held boundary prescribes."""
        self.comm = comm
        self.stored_energy = np.inf
        self._problem = problem
        self._near = near
        self._shelf = shelf
        self._modes = near.modes
        self._outer_Z = self._modes.padded(outer_Z)
        grid = Grid(near.eps, near.resolution, near.angles, loaded_circles(problem), comm)
        self._sampling = Sampling(near.modes, grid, near.volume, problem.clamped)
        self._linear: Sampling | Swept = self._sampling
        self._sweeper = (
            None if near.volume is Volume.LOOSE else Sweeper(self._sampling, self._outer_Z)
        )
        self._terms = Terms(problem, grid, near.volume, near.B)
        self._unknowns = unknowns_of(problem, self._sampling, *near.units(problem.response))
        self._space = self._unknowns.space
        self._fixed = np.where(self._space.all_free, 0.0, near.coefficients)
        self._loaded: bytes | None = None  # the unknowns that the terms hold
        self._on_cavity = 0.0  # the derivative in the cavity's volume

    def unknowns(self) -> Array:
        space = self._space
        return space.collect(self._near.coefficients[space.modes.mine]) / space.collect(space.units)

    def _table(self, unknowns: Array) -> Array:
        """Padded, and with the tied coefficients as they were at the start."""
        space = self._space
        free = space.modes.gather(space.units * space.spread(unknowns))
        return self._modes.padded(self._fixed + free)

    def _load(self, padded: Array) -> bool:
        """Sets its tied coefficients, and says whether my circles are admissible."""
        if self._sweeper is None:
            self._sampling.tie_e(padded, self._outer_Z)
            self._values = self._sampling.values(padded)[0]
        elif found := self._sweeper(padded):
            (self._values,), self._linear = found
        else:
            return False
        return self._terms.load(self._values)

    def value_and_gradient(self, unknowns: Array) -> tuple[float, Array]:
        self._loaded = unknowns.tobytes()
        self._padded = self._table(unknowns)
        stored = rest = math.nan
        if self._load(self._padded):
            stored, rest, forces = self._terms.value_and_forces()
        stored, rest = summed(np.array([stored, rest]), self.comm).tolist()
        if not math.isfinite(stored + rest):
            self.stored_energy = np.inf
            return np.inf, np.zeros(len(unknowns))
        self.stored_energy = stored
        if isinstance(self._linear, Swept):
            slopes, (self._on_D,) = self._linear.with_reactions(forces[None])
        else:
            slopes = self._linear.pulled_back(forces[None])
        problem, space = self._problem, self._space
        self._on_cavity = slopes[0, 0, 0] / problem.response.ball
        if problem.cavity is None:
            push = problem.pressure * problem.response.ball
            slopes[0, 0, 0] -= push
            rest -= push * self._padded[0, 0, 0]
        return stored + rest, space.collect(
            self._modes.rows(slopes)[space.modes.mine] * space.units
        )

    def _is_loaded(self, unknowns: Array) -> bool:
        return everywhere(unknowns.tobytes() == self._loaded, self.comm)

    def hessian(self, unknowns: Array) -> BallHessian:
        if not self._is_loaded(unknowns):
            self.value_and_gradient(unknowns)
        if self.stored_energy == np.inf:  # the tie may hold from one start only
            raise Breakdown("the material folds beside the outer boundary")
        tangent = self._terms.tangent()
        if isinstance(self._linear, Swept):
            add_curvature(tangent, self._values, self._on_D)
        return BallHessian(self._unknowns, self._linear, tangent, self._shelf)

    def state(self, unknowns: Array) -> BallState:
        if self._is_loaded(unknowns):
            padded = self._padded
        else:
            padded = self._table(unknowns)
            if self._sweeper is None:
                self._sampling.tie_e(padded, self._outer_Z)
            else:
                self._sweeper.tie(padded)
        problem = self._problem
        pressure = float(self._on_cavity) if problem.finds_pressure else problem.pressure
        return replace(self._near, coefficients=self._modes.rows(padded), pressure=pressure)
