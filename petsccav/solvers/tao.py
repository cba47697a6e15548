"""TAO descends on the energy until Newton's step is short enough to hand over to SNES."""

from collections.abc import Callable
from contextlib import ExitStack

import numpy as np

from petsccav.arrays import Array
from petsccav.runtime import PETSc
from petsccav.solvers.ksp import dot
from petsccav.solvers.options import blaming_options
from petsccav.solvers.reasons import TAO_REASONS
from petsccav.solvers.shells import precondition_with
from petsccav.solvers.system import System

_NEWTON_TYPES = ("bnls", "bntr", "bntl", "nls", "ntr", "ntl")
_MOST_QUASI_NEWTON_STEPS = 2000
_LONGEST_STEP = 1.0  # relative; a longer one can land in a false minimum of a coarse grid
_STEPS_PER_METRIC = 20  # after these, a quasi-Newton method restarts from a fresh Hessian

_ROUNDING = 1e-15  # of the energy
# Backtracking is the one line search that copes with the wall at det F = 0.
_DEFAULTS = {"tao_ls_type": "armijo"}
_NEWTON_DEFAULTS = {"tao_bnk_init_type": "constant", "tao_bnk_as_type": "none"}


def minimise(system: System, handover: float, most_newton_steps: int) -> int:
    """Improve system.y, and return TAO's converged reason."""
    if system.options.text("tao_type", "bnls") in _NEWTON_TYPES:
        return _newton(system, handover, most_newton_steps)
    remaining = _MOST_QUASI_NEWTON_STEPS
    while True:
        reason, remaining = _quasi_newton(system, handover, remaining)
        if reason > 0 or remaining <= 0 or system.failure:
            return reason


def _objective(system: System) -> Callable[[PETSc.Vec], float]:
    """The energy, with a finite wall where det F <= 0: inf would end TAO's line search."""
    wall = 1e3 * abs(system.evaluate(system.y)) + 1e3
    return lambda y: min(system.evaluate(y), wall)


def _new_tao(
    system: System, handover: float, position: Callable[[], PETSc.Vec], cleanup: ExitStack
) -> PETSc.TAO:
    """A TAO that stops by the length of the step at position(), or by the user's tolerances."""
    tao = system.options.adopt(PETSc.TAO().create(comm=system.y.comm))
    cleanup.callback(tao.destroy)
    tao.setType("bnls")
    tao.setMaximumFunctionEvaluations(10 * _MOST_QUASI_NEWTON_STEPS)
    tao.setTolerances(gatol=0.0, grtol=0.0, gttol=0.0)
    users_tolerances = system.options.given("tao_g[art]tol")

    def near_enough(tao: PETSc.TAO) -> None:
        if system.failure:
            tao.setConvergedReason(TAO_REASONS.DIVERGED_USER)
        elif not users_tolerances:
            value = system.evaluate(position())
            step = system.linear.rough_step(system.gradient)
            # Below rounding in the energy no line search can help, but SNES still can.
            hopeless = dot(step, system.gradient, system.energy.comm) <= _ROUNDING * abs(value)
            if system.length(step) <= handover or hopeless:
                tao.setConvergedReason(TAO_REASONS.CONVERGED_USER)

    tao.setConvergenceTest(near_enough)
    return tao


def _newton(system: System, handover: float, most_steps: int) -> int:
    y = system.y
    linear = system.linear
    options = system.options
    if not system.linearise(y):
        return int(TAO_REASONS.DIVERGED_USER)
    objective = _objective(system)

    def value_and_gradient(tao: PETSc.TAO, at: PETSc.Vec, gradient: PETSc.Vec) -> float:
        value = objective(at)
        gradient.array_w[:] = system.gradient
        return value

    def hessian(tao: PETSc.TAO, at: PETSc.Vec, *_: PETSc.Mat) -> None:
        system.linearise(at)

    def bounded_step(gradient: Array) -> Array:
        step = gradient if system.failure else linear.descent(gradient)
        return step / max(1.0, system.length(step) / _LONGEST_STEP)

    with ExitStack() as cleanup:
        tao = _new_tao(system, handover, lambda: y, cleanup)
        tao.setMaximumIterations(most_steps)
        tao.setSolution(y)
        tao.setObjectiveGradient(value_and_gradient, None)
        tao.setHessian(hessian, linear.operator, linear.for_preconditioner)
        with options.defaults(_DEFAULTS | _NEWTON_DEFAULTS), blaming_options("-tao_"):
            tao.setFromOptions()
            ksp = tao.getKSP()
            cleanup.callback(ksp.destroy)
            if tao.getType() == "bnls" and not options.given("tao_bnk_(ksp|pc)_type"):
                ksp.setType("preonly")  # round our own KSP, which -ksp_ and -pc_ govern
                precondition_with(ksp, bounded_step)
            else:
                ksp.setType("stcg")  # the trust-region methods need it
                precondition_with(ksp, linear.rough_step)
            ksp.setFromOptions()
            with blaming_options("-tao_", system.energy.comm):
                tao.solve()
        system.counts["tao"] += tao.getIterationNumber()
        return int(tao.getConvergedReason())


def _quasi_newton(system: System, handover: float, remaining: int) -> tuple[int, int]:
    """A few steps in x, with y = y0 + L^-T x. Returns the reason, and the steps still allowed."""
    y = system.y
    if not (system.linearise(y) and system.attempt(system.linear.factor)):
        return int(TAO_REASONS.DIVERGED_USER), 0
    factor = system.linear.factor()
    objective = _objective(system)
    origin = np.array(y.array_r)
    with ExitStack() as cleanup:
        x = y.duplicate()
        cleanup.callback(x.destroy)
        x.zeroEntries()

        def position(at: PETSc.Vec = x) -> PETSc.Vec:
            y.array_w[:] = origin + factor.half_solve(at.array_r, transposed=True)
            return y

        def value_and_gradient(tao: PETSc.TAO, at: PETSc.Vec, gradient: PETSc.Vec) -> float:
            value = objective(position(at))
            gradient.array_w[:] = factor.half_solve(system.gradient, transposed=False)
            return value

        tao = _new_tao(system, handover, position, cleanup)
        tao.setMaximumIterations(_MOST_QUASI_NEWTON_STEPS)
        tao.setSolution(x)
        tao.setObjectiveGradient(value_and_gradient, None)
        with system.options.defaults(_DEFAULTS), blaming_options("-tao_"):
            tao.setFromOptions()
            if remaining == _MOST_QUASI_NEWTON_STEPS:
                remaining = tao.getMaximumIterations()
            tao.setMaximumIterations(min(remaining, _STEPS_PER_METRIC))
            with blaming_options("-tao_", system.energy.comm):
                tao.solve()
        position()
        steps = int(tao.getIterationNumber())
        system.counts["tao"] += steps
        return int(tao.getConvergedReason()), remaining - steps if steps else 0
