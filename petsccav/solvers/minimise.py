"""TAO descends on the energy until Newton's step is short enough to hand over to SNES."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np
from petsc4py import PETSc

from petsccav.solvers.linear import DenseCholesky, precondition_with
from petsccav.solvers.petsc import TAO_REASONS, blaming_options, default_options, user_set
from petsccav.solvers.system import System

_NEWTON_TYPES = ("bnls", "bntr", "bntl", "nls", "ntr", "ntl")
_MOST_STEPS = 400
_LONGEST_STEP = 1.0  # relative; a longer one can land in a false minimum of a coarse grid
_STEPS_PER_METRIC = 20  # after these, a quasi-Newton method restarts from a fresh Hessian

# Backtracking is the one line search that copes with the wall at det F = 0.
_DEFAULTS = {"tao_ls_type": "armijo"}
_NEWTON_DEFAULTS = {"tao_bnk_init_type": "constant", "tao_bnk_as_type": "none"}


def minimise(system: System, handover: float) -> int:
    """Improve system.y, and return TAO's converged reason."""
    options = PETSc.Options()
    if options.getString("tao_type", "bnls").lower() in _NEWTON_TYPES:
        return _newton(system, handover)
    remaining = int(options.getReal("tao_max_it", 5 * _MOST_STEPS))
    while True:
        reason, steps = _quasi_newton(system, handover, min(remaining, _STEPS_PER_METRIC))
        remaining -= steps
        if reason > 0 or steps == 0 or remaining <= 0 or system.exhausted:
            return reason


def _objective(system: System) -> Callable[[Any], float]:
    """The energy, with a finite wall where det F <= 0: inf would end TAO's line search."""
    wall = 1e3 * abs(system.evaluate(system.y)) + 1e3
    return lambda y: min(system.evaluate(y), wall)


def _new_tao(system: System, handover: float, position: Any, cleanup: ExitStack) -> Any:
    """A TAO that stops by the Newton step at position(), unless the user set its tolerances."""
    tao = PETSc.TAO().create(comm=system.y.comm)
    cleanup.callback(tao.destroy)
    tao.setType("bnls")
    # The graded scheme needs few steps or another start; the paper's has a long valley to follow.
    tao.setMaximumIterations(_MOST_STEPS // (8 if system.energy.resolution.graded else 1))
    tao.setMaximumFunctionEvaluations(50 * _MOST_STEPS)
    tao.setTolerances(gatol=0.0, grtol=0.0, gttol=0.0)
    users_tolerances = user_set("tao_gatol", "tao_grtol", "tao_gttol")

    def near_enough(tao: Any) -> None:
        if system.exhausted:
            tao.setConvergedReason(TAO_REASONS.DIVERGED_USER)
        elif not users_tolerances:
            y = position()
            step, decrement = system.newton_step(y, descending=True)
            # Below rounding in the energy no line search can help, but SNES still can.
            if step <= handover or decrement <= 1e-15 * abs(system.evaluate(y)):
                tao.setConvergedReason(TAO_REASONS.CONVERGED_USER)

    tao.setConvergenceTest(near_enough)
    return tao


def _newton(system: System, handover: float) -> int:
    y, inverse = system.y, system.inverse
    if not system.factorise(y):
        return int(TAO_REASONS.DIVERGED_NAN)
    objective = _objective(system)
    with ExitStack() as cleanup:
        matrix, factorised_at = (
            PETSc.Mat().createPython(inverse.matrix.getSizes(), _Current(system), comm=y.comm),
            y.copy(),
        )
        cleanup.callback(matrix.destroy)
        cleanup.callback(factorised_at.destroy)
        matrix.setUp()

        def value_and_gradient(tao: Any, at: Any, gradient: Any) -> float:
            value = objective(at)
            system.gradient.copy(gradient)
            return value

        def hessian(tao: Any, at: Any, *_: Any) -> None:
            if not at.equal(factorised_at):
                system.factorise(at)
                at.copy(factorised_at)

        def bounded_step(right: Any, step: Any) -> None:
            inverse.solve(right, step)
            step.scale(1 / max(1.0, step.norm(PETSc.NormType.INFINITY) / _LONGEST_STEP))

        tao = _new_tao(system, handover, lambda: y, cleanup)
        tao.setSolution(y)
        tao.setObjectiveGradient(value_and_gradient, None)
        tao.setHessian(hessian, matrix)
        with default_options(_DEFAULTS | _NEWTON_DEFAULTS), blaming_options("-tao_"):
            tao.setFromOptions()
            ksp = tao.getKSP()
            cleanup.callback(ksp.destroy)
            precondition_with(ksp, bounded_step if tao.getType() == "bnls" else inverse.solve)
            if tao.getType() != "bnls":
                ksp.setType("stcg")  # these methods need its trust region
            ksp.setFromOptions()
            with blaming_options("-tao_", system.energy.comm):
                tao.solve()
        system.counts["tao"] += tao.getIterationNumber()
        return int(tao.getConvergedReason())


class _Current:
    """The Hessian that the system holds now. A sparse one changes its pattern between steps."""

    def __init__(self, system: System) -> None:
        self._inverse = system.inverse

    def mult(self, matrix: Any, x: Any, result: Any) -> None:
        self._inverse.matrix.mult(x, result)

    def shift(self, matrix: Any, amount: float) -> None:
        """Already done: the factorisation is positive definite."""


def _quasi_newton(system: System, handover: float, most_steps: int) -> tuple[int, int]:
    """Minimise over x, y = y0 + L^-T x, in which the Hessian at y0 is the identity."""
    y = system.y
    if not system.factorise(y):
        return int(TAO_REASONS.DIVERGED_NAN), 0
    factor = system.inverse.cholesky
    if not isinstance(factor, DenseCholesky):  # MUMPS does not give out its triangular factor
        factor = DenseCholesky(system.energy.space)
        factor.factorise(system.inverse.matrix, system.inverse.shift)
    objective, origin = _objective(system), np.array(y.array_r)
    with ExitStack() as cleanup:
        x = y.duplicate()
        cleanup.callback(x.destroy)
        x.zeroEntries()

        def position(at: Any = x) -> Any:
            y.array[:] = origin + factor.triangular_solve(at.array_r, 1)
            return y

        def value_and_gradient(tao: Any, at: Any, gradient: Any) -> float:
            value = objective(position(at))
            gradient.array[:] = factor.triangular_solve(system.gradient.array_r, 0)
            return value

        tao = _new_tao(system, handover, position, cleanup)
        tao.setSolution(x)
        tao.setObjectiveGradient(value_and_gradient, None)
        with default_options(_DEFAULTS), blaming_options("-tao_"):
            tao.setFromOptions()
            tao.setMaximumIterations(most_steps)
            with blaming_options("-tao_", system.energy.comm):
                tao.solve()
        position()
        system.counts["tao"] += tao.getIterationNumber()
        return int(tao.getConvergedReason()), int(tao.getIterationNumber())
