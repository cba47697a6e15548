"""SNES drives the gradient to zero: Broyden's method from the inverse Hessian, with det F > 0."""

from contextlib import ExitStack
from typing import Any

import numpy as np

from petsccav.runtime import PETSc
from petsccav.solvers.ksp import norm
from petsccav.solvers.options import blaming_options
from petsccav.solvers.reasons import SNES_REASONS, ksp_failure, reason_in_words
from petsccav.solvers.system import System

_MOST_STEPS = 30
_PATIENCE = 4  # steps without a new least residual before a fresh Hessian is the better way on
_BROYDEN = {
    "snes_qn_type": "broyden",
    "snes_qn_scale_type": "none",  # scaling by the Jacobian diverged even from a close start
    "snes_qn_restart_type": "none",
    "snes_qn_m": "5",  # each costs four vectors, and few solves take more steps
    "snes_linesearch_type": "basic",  # the others look beyond the step that the hook has checked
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


def _takes_a_jacobian(system: System) -> bool:
    kind, scaling = (
        system.options.text(name, "qn") for name in ("snes_type", "snes_qn_scale_type")
    )
    return kind.startswith(("newton", "vinewton", "ksp")) or scaling == "jacobian"


def finish(system: System, tolerance: float) -> tuple[int, str]:
    """Improve system.y from the Hessian at hand. Returns SNES's reason, and the cause in words.

    The residual is H^-1 f. Broyden's method from the identity on that is Broyden's method from
    H^-1 on f, and its norm is the relative distance to the solution, which |f| is not. Methods that
    take a Jacobian get f and H instead, but their tolerances still apply to H^-1 f.
    """
    y, linear, newton = system.y, system.linear, _takes_a_jacobian(system)
    with ExitStack() as cleanup:
        snes = system.options.adopt(PETSc.SNES().create(comm=y.comm))
        residual, best = y.duplicate(), y.copy()
        for owned in (snes, residual, best):
            cleanup.callback(owned.destroy)
        watch = _Watch(system, best, newton)

        def function(snes: Any, at: Any, result: Any) -> None:
            if not system.admissible(at):
                result.set(1e30 if newton else 1e10)  # for methods that look beyond the hook
            else:
                result.array_w[:] = system.gradient if newton else watch.newton_step(at)

        def jacobian(snes: Any, at: Any, operator: Any, _: Any) -> None:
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


def _set_no_bounds(snes: Any, like: Any, cleanup: ExitStack) -> None:
    """The solvers for variational inequalities insist on some."""
    lower, upper = like.duplicate(), like.duplicate()
    for vector, value in ((lower, PETSc.NINFINITY), (upper, PETSc.INFINITY)):
        vector.set(value)
        cleanup.callback(vector.destroy)
    snes.setVariableBounds(lower, upper)


class _Watch:
    """SNES's tolerances applied to H^-1 f, with an early end to a stall. Keeps the best iterate."""

    def __init__(self, system: System, best: Any, newton: bool) -> None:
        self._system, self._best, self._newton = system, best, newton
        self._first, self._least, self._steps_since_least = np.inf, np.inf, 0
        self.linear_failure: str | None = None

    def newton_step(self, at: Any) -> Any:
        step, failure = self._system.newton_step(at, trusted=self._newton)
        self.linear_failure = self.linear_failure or failure
        return np.ones(len(step)) if failure else step

    def _size(self) -> float:
        system = self._system
        if not system.admissible(system.y):
            return np.inf
        step = self.newton_step(system.y)
        return np.inf if self.linear_failure else norm(step, system.energy.comm)

    def keep_best(self) -> float:
        if (size := self._size()) < self._least:
            self._least, self._steps_since_least = size, 0
            self._system.y.copy(self._best)
        return size

    def monitor(self, *_: Any) -> None:
        self.keep_best()

    def test(self, snes: Any, step: int, norms: tuple[float, float, float]) -> int:
        (y_norm, step_norm, _), size = norms, self.keep_best()
        rtol, atol, stol, most_steps = snes.getTolerances()
        self._first = self._first if step else size
        self._steps_since_least += 1
        verdicts = (
            (self.linear_failure or self._system.failure, SNES_REASONS.DIVERGED_LINEAR_SOLVE),
            (size <= atol, SNES_REASONS.CONVERGED_FNORM_ABS),
            (size <= rtol * self._first, SNES_REASONS.CONVERGED_FNORM_RELATIVE),
            (step and step_norm < stol * y_norm, SNES_REASONS.CONVERGED_SNORM_RELATIVE),
            (step >= most_steps, SNES_REASONS.DIVERGED_MAX_IT),
            (
                0 <= snes.getMaxFunctionEvaluations() <= snes.getFunctionEvaluations(),
                SNES_REASONS.DIVERGED_FUNCTION_COUNT,
            ),
            (self._steps_since_least > _PATIENCE, SNES_REASONS.DIVERGED_DTOL),
        )
        return int(next((reason for met, reason in verdicts if met), 0))
