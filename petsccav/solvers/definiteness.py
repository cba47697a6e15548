"""Whether a Hessian is positive definite, from its factor and its products alone."""

from contextlib import ExitStack

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Breakdown, Hessian
from petsccav.parallel import Comm
from petsccav.runtime import PETSc
from petsccav.solvers.log_view import event
from petsccav.solvers.reasons import KSP_REASONS, reason_in_words
from petsccav.solvers.shells import new_vector, precondition_with, raise_callbacks_own, shell_matrix

_RESIDUAL = 1e-6  # about the chance of overlooking a direction of negative curvature
_MOST_STEPS = 2000


def is_positive_definite(hessian: Hessian, comm: Comm) -> bool:
    """Raises Breakdown if it cannot tell.

    While CG meets only positive curvature, it cannot reduce the residual along an eigenvector that
    has none. The right-hand side is a standard normal deviate along each, so a residual of 1e-6
    rules them out. In the unknowns scaled by the factor, all scales of the body count alike.
    """
    with event("CavFactor"):
        factor = hessian.factorise()
    if hessian.direct or not factor.definite:
        return factor.definite

    def scaled(direction: Array) -> Array:
        with event("CavProduct"):
            return factor.half_solve(hessian.apply(factor.half_solve(direction, True)), False)

    with ExitStack() as cleanup:
        right = new_vector(hessian.noise(), comm)
        result = right.duplicate()
        matrix = shell_matrix(scaled, right)
        ksp = PETSc.KSP()
        pc = ksp.create(comm=comm).getPC()
        for owned in (right, result, matrix, ksp, pc):
            cleanup.callback(owned.destroy)
        ksp.setOperators(matrix)
        ksp.setType("cg")
        if factor.between_halves:
            precondition_with(ksp, factor.between_halves)
            ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
        else:
            pc.setType("none")
        ksp.setTolerances(rtol=0.0, atol=_RESIDUAL, divtol=1e30, max_it=_MOST_STEPS)
        try:
            ksp.solve(right, result)
        except PETSc.Error as error:
            raise_callbacks_own(error)
            raise
        reason = ksp.getConvergedReason()
    if reason < 0 and reason != KSP_REASONS.DIVERGED_INDEFINITE_MAT:
        raise Breakdown(reason_in_words("KSP", reason))
    return bool(reason > 0)
