"""One discrete problem in PETSc's terms: what TAO and SNES share."""

from collections import Counter
from typing import Any

import numpy as np
from petsc4py import PETSc

from petsccav.discrete.energy import Energy
from petsccav.solvers import limits
from petsccav.solvers.balance import Balance
from petsccav.solvers.linear import InverseHessian, new_vector
from petsccav.solvers.petsc import event


class System:
    """The coefficients `y` as a Vec, with the energy, gradient and inverse Hessian at any Vec."""

    def __init__(self, energy: Energy, counts: Counter[str]) -> None:
        self.energy, self.counts = energy, counts
        self.inverse = InverseHessian(energy.space)
        self.y = new_vector(energy.space)
        self.gradient, self.step = self.y.duplicate(), self.y.duplicate()
        self._evaluated_at, self._residual = self.y.duplicate(), self.y.duplicate()
        self._balance: Balance | None = None
        self._work_each = limits.factorisation_work(energy.resolution, energy.problem.symmetry)
        self._value: float | None = None

    def change_energy(self, energy: Energy) -> None:
        """Move to a nearby problem at the same resolution, keeping the factorisation."""
        self.energy, self._value = energy, None

    def evaluate(self, y: Any) -> float:
        """The energy, inf if det F <= 0 anywhere. Leaves its gradient in `gradient`."""
        if self._value is None or not y.equal(self._evaluated_at):
            with event("CavEnergy"):
                self._value, self.gradient.array[:] = self.energy.value_and_gradient(y.array_r)
            y.copy(self._evaluated_at)
            self.counts["energy_evaluations"] += 1
        return self._value

    def admissible(self, y: Any) -> bool:
        return bool(np.isfinite(self.evaluate(y)))

    def factorise(self, y: Any) -> bool:
        with event("CavTangent"):
            hessian = self.energy.hessian(y.array_r)
        self.counts["hessians"] += 1
        done = self.inverse.update(hessian)
        self.counts["work"] += self.inverse.attempts * self._work_each
        if done and (slopes := hessian.cavity_force_slopes) is not None:
            self._balance = Balance(self.energy.space, slopes, self.inverse.cholesky, y)
        return done

    def residual(self) -> Any:
        """What must vanish at the Vec last evaluated: the gradient, but see `balance`."""
        if self._balance is None:
            return self.gradient
        self._residual.array[:] = self._balance.residual(
            self.gradient.array_r, self.energy.cavity_force
        )
        return self._residual

    @property
    def exhausted(self) -> bool:
        """Whether the allowance is used up. Work, unlike time, is the same on all ranks."""
        return self.counts["work"] > limits.work_allowance(self._work_each)

    def newton_step(self, y: Any, descending: bool = False) -> tuple[float, float]:
        """The largest relative change that H^-1 f asks for, and the decrement f' H^-1 f.

        It bypasses the KSP, so no loose linear solver can make a state look converged.
        """
        if not self.admissible(y):
            return np.inf, np.inf
        f = self.gradient if descending else self.residual()
        self.inverse.cholesky.solve(f, self.step)
        return self.step.norm(PETSc.NormType.INFINITY), self.step.dot(f)

    def destroy(self) -> None:
        for owned in (
            self.inverse,
            self.y,
            self.gradient,
            self.step,
            self._evaluated_at,
            self._residual,
        ):
            owned.destroy()
