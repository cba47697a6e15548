"""The Hessian as a matrix-free PETSc operator, and Krylov solves with it."""

from collections import Counter
from contextlib import ExitStack
from functools import cached_property

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Factor, Hessian
from petsccav.parallel import Comm, everywhere
from petsccav.runtime import PETSc
from petsccav.solvers.log_view import event
from petsccav.solvers.options import SolverOptions, blaming_options
from petsccav.solvers.reasons import ksp_failure
from petsccav.solvers.shells import owned_by, precondition_with, shell_matrix

_RTOL = 1e-2  # no better than a Hessian from a few steps back deserves
_LEAST_RTOL = 1e-6
_RESTART = 40
# Its long runs lose orthogonality, which a restart mends unless PETSc calls it a breakdown.
_UNDER_A_POOR_PC = {"ksp_gmres_breakdown_tolerance": "1e10"}
_MOST_STEPS = 300  # near a solution it takes a tenth of these, so more means trouble


def dot(first: Array, second: Array, comm: Comm) -> float:
    mine = float(first @ second)
    return mine if comm.size == 1 else float(comm.allreduce(mine))


def norm(vector: Array, comm: Comm) -> float:
    return dot(vector, vector, comm) ** 0.5


class Linearisation:
    """The Hessian last given to `update`. It owns PETSc objects until `cleanup` closes."""

    def __init__(
        self, like: PETSc.Vec, options: SolverOptions, counts: Counter[str], cleanup: ExitStack
    ) -> None:
        self._options = options
        self._counts = counts
        self._cleanup = cleanup
        self._comm = like.comm.tompi4py()
        self._right = owned_by(self._cleanup, like.duplicate())
        self._result = owned_by(self._cleanup, like.duplicate())
        self.operator = self.for_preconditioner = owned_by(
            self._cleanup, shell_matrix(self._apply, like)
        )
        self.users_choice = options.given("(ksp|pc)_(?!monitor|view|converged_reason).*")
        self._users_pc = options.given("pc_type")
        # PETSc's own preconditioners need entries.
        if options.given(r"(tao_\w+_)?pc_type"):
            self.for_preconditioner = owned_by(self._cleanup, PETSc.Mat().create(comm=like.comm))
            self.for_preconditioner.setSizes(self.operator.getSizes())
            self.for_preconditioner.setType("aij")
        self._factor: Factor | None = None
        self._first: tuple[bytes, Array] | None = None  # the solve that GMRES will begin with
        self.aim = 0.0  # the norm of a Newton step that is short enough
        self._travelled = 0.0  # about how far the Hessian is behind, in that norm
        self.failure: str | None = None  # of the last solve

    def _apply(self, direction: Array) -> Array:
        self._counts["hessian_products"] += 1
        with event("CavProduct"):
            return self._hessian.apply(direction)

    def update(self, hessian: Hessian) -> None:
        """May raise Breakdown."""
        self._hessian = hessian
        self._factor = None
        self._first = None
        self._travelled = 0.0
        if self.for_preconditioner is not self.operator:
            with event("CavHessian"):
                starts, columns, values = hessian.factorised_rows()
            csr = starts.astype(PETSc.IntType), columns.astype(PETSc.IntType), values
            if self.for_preconditioner.isAssembled():
                self.for_preconditioner.setValuesCSR(*csr)
            else:
                self.for_preconditioner.setPreallocationCSR(csr)
            self.for_preconditioner.assemble()
        if not self._users_pc:
            self.factor()

    def factor(self) -> Factor:
        """Our own preconditioner, made when first needed. May raise Breakdown."""
        if self._factor is None:
            with event("CavFactor"):
                self._factor = self._hessian.factorise()
        return self._factor

    def precondition(self, right: Array) -> Array:
        if self._first is not None:
            first, self._first = self._first, None
            if everywhere(first[0] == right.tobytes(), self._comm):
                return first[1]
        return self.factor().solve(right)

    def configure(self, ksp: PETSc.KSP, kind: str, users: bool = True) -> None:
        """Our defaults, for PETSc's options to override."""
        precondition_with(ksp, self.precondition)
        if users and self._users_pc:
            ksp.setType("gmres")
            ksp.setGMRESRestart(_MOST_STEPS)
        else:
            ksp.setType("preonly" if self._hessian.direct else kind)
            ksp.setGMRESRestart(_RESTART)
            ksp.setTolerances(rtol=_RTOL, atol=0.0, max_it=_MOST_STEPS)

    def _new_ksp(self, kind: str, users: bool) -> PETSc.KSP:
        ksp = self._options.adopt(
            owned_by(self._cleanup, PETSc.KSP().create(comm=self.operator.comm))
        )
        ksp.setOperators(self.operator, self.for_preconditioner)
        self.configure(ksp, kind, users)
        if users and self._options.given("(ksp|pc)_.*"):
            defaults = _UNDER_A_POOR_PC if self._users_pc else {}
            with self._options.defaults(defaults), blaming_options("-ksp_ or -pc_"):
                ksp.setFromOptions()
        return ksp

    @cached_property
    def _descending(self) -> PETSc.KSP:
        """CG stops at negative curvature, with a step that still leads downhill."""
        return self._new_ksp("cg", users=True)

    @cached_property
    def _finishing(self) -> PETSc.KSP:
        """GMRES weighs a small cavity like a large one, and serves at a saddle too."""
        return self._new_ksp("gmres", users=True)

    @cached_property
    def _checking(self) -> PETSc.KSP:
        return self._new_ksp("gmres", users=False) if self.users_choice else self._finishing

    def _solve(self, ksp: PETSc.KSP, right: Array) -> Array:
        self._right.array_w[:] = right
        with blaming_options("-ksp_ or -pc_", self._comm):
            ksp.solve(self._right, self._result)
        self.failure = ksp_failure(ksp)
        return np.array(self._result.array_r)

    def descent(self, gradient: Array) -> Array:
        """Newton's step, or the best substitute that has a positive product with the gradient."""
        step = self._solve(self._descending, gradient)
        return step if self._result.dot(self._right) > 0 else self.rough_step(gradient)

    def rough_step(self, gradient: Array) -> Array:
        """By the preconditioner alone, ours or the user's."""
        if not self._users_pc:
            return self.precondition(gradient)
        self._right.array_w[:] = gradient
        pc = self._descending.getPC()
        with blaming_options("-ksp_ or -pc_", self._comm):
            pc.apply(self._right, self._result)
        pc.destroy()
        return np.nan_to_num(self._result.array_r, posinf=0, neginf=0)

    def newton_step(self, gradient: Array, trusted: bool) -> Array:
        """The user's -ksp_ and -pc_ options govern all but a `trusted` one. Check `failure`."""
        if not (self.users_choice or self._hessian.direct):
            self._finishing.setTolerances(rtol=self._accuracy_worth_having(gradient))
        return self._solve(self._checking if trusted else self._finishing, gradient)

    def _accuracy_worth_having(self, gradient: Array) -> float:
        """What the Hessian's age allows, and no more than it takes to end with the next step."""
        rough = self.precondition(gradient)
        self._first = gradient.tobytes(), rough
        size = norm(rough, self._comm)
        self._travelled = max(self._travelled, size)
        return min(_RTOL, max(10 * self._travelled, self.aim / (4 * size or 1), _LEAST_RTOL))
