"""SNES drives the gradient to zero: Broyden's method from the inverse Hessian, with det F > 0."""

from contextlib import ExitStack

import numpy as np

from petsccav.arrays import Array
from petsccav.runtime import PETSc
from petsccav.solvers.options import blaming_options
from petsccav.solvers.reasons import SNES_REASONS, ksp_failure, reason_in_words
from petsccav.solvers.system import System

_MOST_STEPS = 30
_PATIENCE = 4  # steps without a new least residual before a fresh Hessian is the better way on
_MOST_HALVINGS = 60  # by then a step is below the rounding of the unknowns
_BROYDEN = {
    "snes_qn_type": "broyden",
    "snes_qn_scale_type": "none",  # scaling by the Jacobian diverged even from a close start
    "snes_qn_restart_type": "none",
    "snes_qn_m": "5",  # each costs four vectors, and few solves take more steps
    "snes_linesearch_type": "basic",  # the others look beyond the step that the hook has checked
}


def keep_det_positive(system: System, y: PETSc.Vec, step: PETSc.Vec) -> bool:
    """The line search's pre-check: halve the step until y - step has det F > 0."""
    trial = y.duplicate()
    shortened = False
    for _ in range(_MOST_HALVINGS):
        trial.waxpy(-1.0, step, y)
        if system.admissible(trial):
            break
        step.scale(0.5)
        shortened = True
    else:
        step.zeroEntries()
    trial.destroy()
    if shortened:
        system.counts["shortened_steps"] += 1
    return shortened


def _takes_a_jacobian(system: System) -> bool:
    kind = system.options.text("snes_type", "qn")
    scaling = system.options.text("snes_qn_scale_type", "none")
    return kind.startswith(("newton", "vinewton", "ksp")) or scaling == "jacobian"


def finish(system: System, tolerance: float) -> tuple[int, str]:
    """Improve system.y from the Hessian at hand. Returns SNES's reason, and the cause in words.

    The residual is H^-1 f. Broyden's method from the identity on that is Broyden's method from
    H^-1 on f, and its norm is the relative distance to the solution, which |f| is not. Methods that
    take a Jacobian get f and H instead, but their tolerances still apply to H^-1 f.
    """
    y = system.y
    linear = system.linear
    newton = _takes_a_jacobian(system)
    with ExitStack() as cleanup:
        snes = system.options.adopt(PETSc.SNES().create(comm=y.comm))
        residual = y.duplicate()
        best = y.copy()
        for owned in (snes, residual, best):
            cleanup.callback(owned.destroy)
        watch = _Watch(system, best, newton)

        def function(snes: PETSc.SNES, at: PETSc.Vec, result: PETSc.Vec) -> None:
            if not system.admissible(at):
                result.set(1e30 if newton else 1e10)  # for methods that look beyond the hook
            else:
                result.array_w[:] = system.gradient if newton else watch.newton_step(at)

        def jacobian(snes: PETSc.SNES, at: PETSc.Vec, operator: PETSc.Mat, _: PETSc.Mat) -> None:
            system.linearise(at)
            operator.assemble()  # with -snes_mf_operator, this moves PETSc's own to the new point

        snes.setType("qn")
        snes.setFunction(function, residual)
        if newton or system.options.given("snes_(mf|fd).*"):
            snes.setJacobian(jacobian, linear.operator, linear.for_preconditioner)
            ksp = snes.getKSP()
            cleanup.callback(ksp.destroy)
            linear.configure(ksp, "gmres")
        snes.setTolerances(rtol=0.0, atol=tolerance, stol=0.0, max_it=_MOST_STEPS)
        snes.setConvergenceTest(watch.test)  # before the options, which may choose another
        with system.options.defaults({} if newton else _BROYDEN), blaming_options("-snes_"):
            snes.setFromOptions()
            if snes.getType().startswith("vi"):
                _set_no_bounds(snes, y, cleanup)
            if snes.getType() != "newtontr":
                snes.setLineSearchPreCheck(lambda at, step: keep_det_positive(system, at, step))
            snes.setMonitor(watch.monitor)
            with blaming_options("-snes_", system.energy.comm):
                snes.solve(None, y)
        watch.keep_best()
        best.copy(y)
        system.counts["snes"] += snes.getIterationNumber()
        reason = int(snes.getConvergedReason())
        if newton and reason == SNES_REASONS.DIVERGED_LINEAR_SOLVE:
            return reason, ksp_failure(ksp) or watch.linear_failure or "a linear solve failed"
        return reason, watch.linear_failure or reason_in_words("SNES", reason)


def _set_no_bounds(snes: PETSc.SNES, like: PETSc.Vec, cleanup: ExitStack) -> None:
    """The solvers for variational inequalities insist on some."""
    lower, upper = like.duplicate(), like.duplicate()
    for vector, value in ((lower, PETSc.NINFINITY), (upper, PETSc.INFINITY)):
        vector.set(value)
        cleanup.callback(vector.destroy)
    snes.setVariableBounds(lower, upper)


class _Watch:
    """SNES's tolerances applied to H^-1 f, with an early end to a stall. Keeps the best iterate."""

    def __init__(self, system: System, best: PETSc.Vec, newton: bool) -> None:
        self._system = system
        self._best = best
        self._newton = newton
        self._first = np.inf
        self._least = np.inf
        self._steps_since_least = 0
        self.linear_failure: str | None = None

    def newton_step(self, at: PETSc.Vec) -> Array:
        step, failure = self._system.newton_step(at, trusted=self._newton)
        self.linear_failure = self.linear_failure or failure
        return np.ones(len(step)) if failure else step

    def _size(self) -> float:
        system = self._system
        if not system.admissible(system.y):
            return np.inf
        step = self.newton_step(system.y)
        return np.inf if self.linear_failure else system.size(step)

    def keep_best(self) -> float:
        if (size := self._size()) < self._least:
            self._least = size
            self._steps_since_least = 0
            self._system.y.copy(self._best)
        return size

    def monitor(self, *_: object) -> None:
        self.keep_best()

    def test(self, snes: PETSc.SNES, step: int, norms: tuple[float, float, float]) -> int:
        y_norm, step_norm, _ = norms
        size = self.keep_best()
        rtol, atol, stol, most_steps = snes.getTolerances()
        if step == 0:
            self._first = size
        self._steps_since_least += 1
        if self.linear_failure or self._system.failure:
            return SNES_REASONS.DIVERGED_LINEAR_SOLVE
        if size <= atol:
            return SNES_REASONS.CONVERGED_FNORM_ABS
        if size <= rtol * self._first:
            return SNES_REASONS.CONVERGED_FNORM_RELATIVE
        if step > 0 and step_norm < stol * y_norm:
            return SNES_REASONS.CONVERGED_SNORM_RELATIVE
        if step >= most_steps:
            return SNES_REASONS.DIVERGED_MAX_IT
        if 0 <= snes.getMaxFunctionEvaluations() <= snes.getFunctionEvaluations():
            return SNES_REASONS.DIVERGED_FUNCTION_COUNT
        if self._steps_since_least > _PATIENCE:
            return SNES_REASONS.DIVERGED_DTOL
        return SNES_REASONS.CONVERGED_ITERATING
