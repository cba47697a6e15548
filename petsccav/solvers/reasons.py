"""Why a PETSc solver stopped, in words."""

import ctypes

from petsccav.runtime import PETSc

TAO_REASONS = getattr(PETSc.TAO, "ConvergedReason", None) or PETSc.TAO.Reason
SNES_REASONS = PETSc.SNES.ConvergedReason
KSP_REASONS = PETSc.KSP.ConvergedReason

_MEANINGS = {
    "it reached its iteration limit": ("MAXITS", "MAX_IT", "ITS"),
    "it reached its limit on function evaluations": ("MAXFCN", "FUNCTION_COUNT"),
    "its line search found no lower energy": ("LS_FAILURE",),
    "its line search found no acceptable step": ("LINE_SEARCH",),
    "a linear solve failed": ("LINEAR_SOLVE",),
    "its trust region collapsed": ("TR_REDUCTION",),
    "the residual grew or stalled": ("DTOL",),
    "the Hessian is not positive definite": ("INDEFINITE_MAT",),
    "it met a value that is not finite": ("NAN", "FNORM_NAN", "FUNCTION_NANORINF", "NANORINF"),
}
# Values of PETSc's PCFailedReason.
_ZERO_PIVOT = (1, 2)
_NO_MEMORY = 3
_OUT_OF_MEMORY = "its factorisation ran out of memory"
_MUMPS_OUT_OF_MEMORY = (-5, -7, -8, -9, -11, -13, -14, -15, -17, -19, -20)  # from its manual


def reason_in_words(solver: str, reason: int) -> str:
    """For example: SNES stopped with DIVERGED_MAX_IT (it reached its iteration limit)."""
    codes = {"TAO": TAO_REASONS, "SNES": SNES_REASONS, "KSP": KSP_REASONS}[solver]
    # petsc4py keeps the reasons as plain attributes of a class, with no way back to a name.
    name = next((name for name, code in vars(codes).items() if code == reason), str(reason))
    if solver == "KSP":
        name = name.replace("MAX_IT", "ITS")  # as PETSc prints it
    ending = name.removeprefix("DIVERGED_")
    words = "".join(f" ({words})" for words, names in _MEANINGS.items() if ending in names)
    return f"{solver} stopped with {name}{words}"


def _failed_reason(pc: PETSc.PC) -> int:
    if hasattr(pc, "getFailedReason"):
        return int(pc.getFailedReason())
    reason = ctypes.c_int(0)  # older releases of petsc4py do not wrap this function
    ctypes.CDLL(PETSc.__file__).PCGetFailedReason(ctypes.c_void_p(pc.handle), ctypes.byref(reason))
    return reason.value


def met_zero_pivot(pc: PETSc.PC) -> bool:
    return _failed_reason(pc) in _ZERO_PIVOT


def pc_failure(pc: PETSc.PC) -> str | None:
    """Why the last set-up of this preconditioner failed, if it did."""
    if not (failed := _failed_reason(pc)):
        return None
    if pc.getType() in ("lu", "cholesky") and pc.getFactorSolverType() == "mumps":
        factor = pc.getFactorMatrix()
        error = factor.getMumpsInfog(1)
        factor.destroy()
        if error in _MUMPS_OUT_OF_MEMORY:
            return f"{_OUT_OF_MEMORY} (MUMPS error {error}; see -mat_mumps_icntl_14 and _23)"
    if failed in _ZERO_PIVOT:
        return "its factorisation met a zero pivot"
    return _OUT_OF_MEMORY if failed == _NO_MEMORY else "-ksp_error_if_not_converged shows why"


def ksp_failure(ksp: PETSc.KSP) -> str | None:
    if (reason := ksp.getConvergedReason()) >= 0:
        return None
    pc = ksp.getPC()
    cause = pc_failure(pc)
    kind = pc.getType()
    pc.destroy()
    return f"the {kind} preconditioner failed: {cause}" if cause else reason_in_words("KSP", reason)
