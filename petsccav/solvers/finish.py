"""SNES drives the gradient to zero: Broyden's method from the inverse Hessian, with det F > 0."""

from contextlib import ExitStack
from typing import Any

import numpy as np
from petsc4py import PETSc

from petsccav.solvers.linear import precondition_with
from petsccav.solvers.petsc import blaming_options, default_options, user_set
from petsccav.solvers.system import System

REASONS = PETSc.SNES.ConvergedReason
_PATIENCE = 4  # steps without a new least residual before a fresh Hessian is the better way on
_DEFAULTS = {
    "snes_qn_type": "broyden",
    "snes_qn_scale_type": "none",
    "snes_qn_restart_type": "none",
    "snes_qn_m": "8",
    "snes_linesearch_type": "basic",
}


def keep_det_positive(system: System, y: Any, step: Any) -> bool:
    """The line search's pre-check: halve the step until y - step has det F > 0."""
    trial = y.duplicate()
    for halvings in range(60):  # noqa: B007
        trial.waxpy(-1.0, step, y)
        if system.admissible(trial):
            break
        step.scale(0.5)
    else:
        step.zeroEntries()
    trial.destroy()
    system.counts["shortened_steps"] += halvings > 0
    return halvings > 0


def finish(system: System, tolerance: float) -> int:
    """Improve system.y with the factorisation at hand, and return SNES's converged reason.

    The residual is H^-1 f. Broyden's method from the identity on that is Broyden's method from
    H^-1 on f, and its norm is the relative distance to the solution, which |f| is not.
    """
    y, inverse = system.y, system.inverse
    with ExitStack() as cleanup:
        snes = PETSc.SNES().create(comm=y.comm)
        residual, best = y.duplicate(), y.copy()
        for owned in (snes, residual, best):
            cleanup.callback(owned.destroy)

        def preconditioned(snes: Any, at: Any, result: Any) -> None:
            if system.admissible(at):
                inverse.solve(system.residual(), result)
            else:
                result.set(1e10)  # for line searches that look beyond the checked step

        snes.setType("qn")
        snes.setFunction(preconditioned, residual)
        snes.setTolerances(rtol=0.0, atol=tolerance, stol=0.0, max_it=30)
        newton = PETSc.Options().getString("snes_type", "qn").lower().startswith(("newton", "ksp"))
        if newton:
            _use_newton(snes, system, residual, cleanup)
        with default_options({} if newton else _DEFAULTS), blaming_options("-snes_"):
            snes.setFromOptions()
            if snes.getType() != "newtontr":
                snes.setLineSearchPreCheck(lambda at, step: keep_det_positive(system, at, step))
            watch = _Watch(system, snes, best, newton)
            snes.setConvergenceTest(watch)
            with blaming_options("-snes_", system.energy.comm):
                snes.solve(None, y)
        best.copy(y)
        system.counts["snes"] += snes.getIterationNumber()
        return int(snes.getConvergedReason())


def _use_newton(snes: Any, system: System, residual: Any, cleanup: ExitStack) -> None:
    """With -snes_type newtonls or newtontr, the residual is f and the Jacobian is the Hessian."""

    def gradient(snes: Any, at: Any, result: Any) -> None:
        if system.admissible(at):
            system.residual().copy(result)
        else:
            result.set(1e30)

    def jacobian(snes: Any, at: Any, matrix: Any, _: Any) -> None:
        system.factorise(at)
        matrix.zeroEntries()
        matrix.axpy(1.0, system.inverse.matrix, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)

    matrix, ksp = system.inverse.matrix.copy(), snes.getKSP()
    cleanup.callback(matrix.destroy)
    cleanup.callback(ksp.destroy)
    precondition_with(ksp, system.inverse.cholesky.solve)
    if user_set("pc_type"):
        ksp.setType("gmres")
    snes.setFunction(gradient, residual)
    snes.setJacobian(jacobian, matrix)


class _Watch:
    """SNES's tolerances applied to H^-1 f, with an early end to a stall. Keeps the best iterate."""

    def __init__(self, system: System, snes: Any, best: Any, newton: bool) -> None:
        self._system, self._best, self._newton = system, best, newton
        self._rtol, self._atol, self._stol, self._most_steps = snes.getTolerances()
        self._first, self._least, self._least_at = np.inf, np.inf, 0

    def __call__(self, snes: Any, step: int, norms: tuple[float, float, float]) -> int:
        y_norm, step_norm, size = norms
        if self._newton:
            size, _ = self._system.newton_step(self._system.y)
        if step == 0:
            self._first = size
        if size < self._least:
            self._least, self._least_at = size, step
            self._system.y.copy(self._best)
        if size <= self._atol:
            return int(REASONS.CONVERGED_FNORM_ABS)
        if size <= self._rtol * self._first:
            return int(REASONS.CONVERGED_FNORM_RELATIVE)
        if step and step_norm < self._stol * y_norm:
            return int(REASONS.CONVERGED_SNORM_RELATIVE)
        if step >= self._most_steps:
            return int(REASONS.DIVERGED_MAX_IT)
        if step - self._least_at >= _PATIENCE:
            return int(REASONS.DIVERGED_DTOL)
        return int(REASONS.CONVERGED_ITERATING)
