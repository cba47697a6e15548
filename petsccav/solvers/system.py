"""One discrete problem in PETSc's terms: what TAO and SNES share."""

import math
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Breakdown, Energy, Hessian
from petsccav.runtime import MPI, PETSc
from petsccav.solvers.ksp import Linearisation, norm
from petsccav.solvers.log_view import event
from petsccav.solvers.options import SolverOptions
from petsccav.solvers.shells import new_vector


class System:
    """The unknowns `y` as a Vec, with the energy and its derivatives at any Vec.

    It owns PETSc objects until `cleanup` closes. `interruption` may give a reason to stop work.
    """

    def __init__(
        self,
        energy: Energy[object],
        options: SolverOptions,
        counts: Counter[str],
        cleanup: ExitStack,
        interruption: Callable[[], str | None] = lambda: None,
        cavities: int = 1,
    ) -> None:
        self._cavities = cavities
        self.energy = energy
        self.options = options
        self.counts = counts
        self.y = new_vector(energy.unknowns(), energy.comm)
        self._evaluated_at = self.y.duplicate()
        self._linearised_at = self.y.duplicate()
        for vector in (self.y, self._evaluated_at, self._linearised_at):
            cleanup.callback(vector.destroy)
        self.linear = Linearisation(self.y, options, counts, cleanup)
        self.gradient: Array = np.empty(0)
        self._interruption = interruption
        self._breakdown: str | None = None
        self._value: float | None = None
        self._linearised = False
        self._steps: dict[bool, tuple[Array, str | None]] = {}

    @property
    def failure(self) -> str | None:
        """Why no solver can go on, if so."""
        return self._breakdown or self._interruption()

    def evaluate(self, y: PETSc.Vec) -> float:
        """The energy, inf if det F <= 0 anywhere. Leaves its gradient in `gradient`."""
        if self._value is None or not y.equal(self._evaluated_at):
            with event("CavEnergy"):
                self._value, self.gradient = self.energy.value_and_gradient(y.array_r)
            y.copy(self._evaluated_at)
            self._steps.clear()
            self.counts["energy_evaluations"] += 1
        return self._value

    def admissible(self, y: PETSc.Vec) -> bool:
        return self.evaluate(y) < np.inf

    def attempt(self, action: Callable[[], object]) -> bool:
        """Whether the action ran without a Breakdown, which otherwise becomes the `failure`."""
        try:
            action()
        except Breakdown as breakdown:
            self._breakdown = str(breakdown)
        return self._breakdown is None

    def linearise(self, y: PETSc.Vec) -> bool:
        """Take the Hessian at y. False if that broke down."""
        if self._linearised and y.equal(self._linearised_at):
            return self._breakdown is None
        y.copy(self._linearised_at)
        self._linearised = True
        self._steps.clear()
        self.counts["hessians"] += 1
        return self.attempt(lambda: self.linear.update(self._hessian(y)))

    def _hessian(self, y: PETSc.Vec) -> Hessian:
        with event("CavTangent"):
            return self.energy.hessian(y.array_r)

    def newton_step(self, y: PETSc.Vec, trusted: bool = False) -> tuple[Array, str | None]:
        """H^-1 f with the Hessian last taken, and why the linear solve failed, if it did.

        A `trusted` step bypasses the user's KSP, which could make a state look converged.
        """
        self.evaluate(y)
        trusted = trusted and self.linear.users_choice
        if trusted and not self.attempt(self.linear.factor):
            return self.gradient, self._breakdown
        if trusted not in self._steps:
            step = self.linear.newton_step(self.gradient, trusted)
            self._steps[trusted] = step, self.linear.failure
        return self._steps[trusted]

    def size(self, step: Array) -> float:
        """What SNES's tolerances apply to: the norm for each cavity, and at least the length."""
        each = norm(step, self.energy.comm) / self._cavities**0.5
        return each if self._cavities == 1 else max(each, self.length(step))

    def length(self, step: Array) -> float:
        """The largest relative change."""
        mine = float(np.abs(step).max(initial=0.0))
        comm = self.energy.comm
        if math.isnan(mine):
            mine = np.inf
        return mine if comm.size == 1 else float(comm.allreduce(mine, MPI.MAX))
