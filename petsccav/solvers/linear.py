"""The Hessian as a PETSc matrix, and its inverse as a KSP."""

from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy.linalg import blas, lapack

from petsccav.arrays import Array
from petsccav.discrete.hessian import Hessian
from petsccav.discrete.space import Space
from petsccav.parallel import everywhere
from petsccav.solvers.limits import DENSE_LIMIT
from petsccav.solvers.petsc import blaming_options, event, user_set

# No scaling, which Cholesky does not need; a count of negative pivots that includes the root's;
# and room for the workspace to grow.
MUMPS_CONTROLS = {8: 0, 13: 1, 14: 30}


def has_mumps() -> bool:
    return bool(PETSc.Sys.hasExternalPackage("mumps"))


def new_vector(space: Space) -> Any:
    """A Vec distributed by Fourier mode."""
    vector = PETSc.Vec().create(comm=space.comm)
    vector.setSizes((space.local_size, space.size), bsize=space.block)
    vector.setType("standard")
    return vector


def _split_by_owner(starts: Array, columns: Array, values: Array, first: int) -> Any:
    """PETSc's two CSR matrices, of my own columns and of the rest, which it can adopt uncopied."""
    mine = (columns >= first) & (columns < first + len(starts) - 1)
    counts = np.add.reduceat(mine, starts[:-1], dtype=PETSc.IntType) if len(mine) else starts[1:]
    own_starts = np.concatenate([starts[:1], np.cumsum(counts, dtype=PETSc.IntType)])
    rest = ~mine
    return (own_starts, columns[mine] - first, values[mine]), (
        starts - own_starts,
        columns[rest],
        values[rest],
    )


def assemble(hessian: Hessian, sparse: bool, banded: bool = False) -> Any:
    """A Mat whose rows are distributed like the unknowns."""
    space = hessian.space
    sizes = ((space.local_size, space.size),) * 2
    with event("CavHessian"):
        if sparse:
            starts, columns, values = hessian.sparse_rows(banded)
            csr = (starts.astype(PETSc.IntType), columns.astype(PETSc.IntType, copy=False), values)
            if space.comm.size > 1:
                csr = _split_by_owner(*csr, space.split.mine.start * space.block)
            matrix = PETSc.Mat().createAIJWithArrays(sizes, csr, comm=space.comm)
        else:
            rows = hessian.dense_rows()
            # PETSc stores by column. A whole symmetric matrix needs no reordering for that.
            stored = rows.T if space.comm.size == 1 else np.asfortranarray(rows)
            matrix = PETSc.Mat().createDense(sizes, array=stored.ravel("F"), comm=space.comm)
        matrix.assemble()
    matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    return matrix


def _gathered(space: Space, rows: Array) -> Array:
    return space.split.gather(rows.reshape(-1, space.block, space.size)).reshape(-1, space.size)


def _cholesky(symmetric: Array) -> tuple[Array, bool]:
    """L, perhaps in place of the matrix, and whether that was positive definite."""
    lower, info = lapack.dpotrf(symmetric.T, lower=True, overwrite_a=True, clean=False)
    return lower, bool(info == 0 and np.isfinite(lower.diagonal()).all())


class DenseCholesky:
    """LAPACK's factorisation of the gathered matrix, on every rank."""

    lower: Array
    _right: Array

    def __init__(self, space: Space) -> None:
        self._space, self.operations = space, space.size**3 / 3
        self.destroy()

    def factorise(self, matrix: Any, shift: float) -> bool:
        """Whether matrix + shift |diagonal| is positive definite."""
        space = self._space
        if matrix.getType().endswith("aij"):
            starts, columns, values = matrix.getValuesCSR()
            rows = np.zeros((space.local_size, space.size))
            rows[np.repeat(np.arange(len(rows)), np.diff(starts)), columns] = values
        elif space.comm.size == 1:
            rows = matrix.getDenseArray().T.copy()
        else:
            rows = matrix.getDenseArray() if space.local_size else np.empty((0, space.size))
        self.destroy()
        whole = _gathered(space, rows)
        if shift:
            whole[np.diag_indices(space.size)] += shift * np.abs(whole.diagonal())
        self.lower, definite = _cholesky(whole)
        # Ranks on unlike processors could round a borderline pivot differently.
        return everywhere(definite, space.comm)

    def triangular_solve(self, mine: Array, *transposes: int) -> Array:
        """Apply the inverse of L (0) or of its transpose (1), in the given order."""
        space = self._space
        whole = space.split.gather(mine.reshape(-1, space.block)).ravel()
        for transposed in transposes:
            whole = blas.dtrsv(self.lower, whole, lower=1, trans=transposed)
        return whole.reshape(-1, space.block)[space.split.mine].ravel()

    def solve(self, right: Any, result: Any) -> None:
        # The same gradient comes by several times: for a test, a residual, a step.
        if not everywhere(np.array_equal(right.array_r, self._right), self._space.comm):
            self._right = np.array(right.array_r)
            self._result = self.triangular_solve(self._right, 0, 1)
        result.array[:] = self._result

    def destroy(self) -> None:
        self.lower = np.empty((0, 0))
        self._right = self._result = np.full(1, np.nan)


class MumpsCholesky:
    """MUMPS's factorisation of the distributed matrix."""

    def __init__(self) -> None:
        self._pc: Any = None
        self.operations = 0.0

    def factorise(self, matrix: Any, shift: float) -> bool:
        """Whether matrix + shift |diagonal| is positive definite."""
        self.destroy()
        shifted = matrix
        if shift:
            shifted, diagonal = matrix.copy(), matrix.getDiagonal()
            diagonal.array[:] += shift * np.abs(diagonal.array)
            shifted.setDiagonal(diagonal)
            diagonal.destroy()
        shifted.setOption(PETSc.Mat.Option.SPD, True)
        self._pc = PETSc.PC().create(comm=matrix.comm)
        self._pc.setOperators(shifted)
        self._pc.setType("cholesky")
        self._pc.setFactorSolverType("mumps")
        self._pc.setFactorSetUpSolverType()
        factor = self._pc.getFactorMatrix()
        for control, value in MUMPS_CONTROLS.items():
            factor.setMumpsIcntl(control, value)
        self._pc.setUp()
        error, negative_pivots = factor.getMumpsInfog(1), factor.getMumpsInfog(12)
        self.operations = factor.getMumpsRinfog(3)
        factor.destroy()
        if shift:
            shifted.destroy()
        return bool(error >= 0 and negative_pivots == 0)

    def solve(self, right: Any, result: Any) -> None:
        self._pc.apply(right, result)

    def destroy(self) -> None:
        if self._pc is not None:
            self._pc.destroy()
            self._pc = None


def uses_mumps(space: Space) -> bool:
    return space.size > DENSE_LIMIT and has_mumps()


def cholesky_for(space: Space) -> DenseCholesky | MumpsCholesky:
    return MumpsCholesky() if uses_mumps(space) else DenseCholesky(space)


def positive_definite(hessian: Hessian, blocks: list[int]) -> bool:
    """Whether each diagonal block of these sizes is. A large Hessian must be a single block."""
    space = hessian.space
    if not uses_mumps(space):
        whole = _gathered(space, hessian.dense_rows())
        parts = (
            slice(end - size, end) for size, end in zip(blocks, np.cumsum(blocks), strict=True)
        )
        return everywhere(all(_cholesky(whole[part, part])[1] for part in parts), space.comm)
    matrix, cholesky = assemble(hessian, sparse=True), MumpsCholesky()
    try:
        return cholesky.factorise(matrix, 0.0)
    finally:
        cholesky.destroy()
        matrix.destroy()


class _Preconditioner:
    """Lets PETSc apply a Python callable as a PC."""

    def __init__(self, action: Any) -> None:
        self._action = action

    def apply(self, pc: Any, right: Any, result: Any) -> None:
        self._action(right, result)


def precondition_with(ksp: Any, action: Any) -> None:
    """Make action(right, result) the whole of the KSP, unless options say otherwise."""
    ksp.setType("preonly")
    pc = ksp.getPC()
    pc.setType("python")
    pc.setPythonContext(_Preconditioner(action))
    pc.destroy()


class InverseHessian:
    """H^-1 at the last state given, shifted to be positive definite so that it always descends."""

    def __init__(self, space: Space) -> None:
        self.cholesky, self._comm = cholesky_for(space), space.comm
        self.matrix: Any = None
        self.shift, self.attempts = 0.0, 0
        self._least_shift = 1e-6 if space.grid.resolution.graded else 1e-14
        # PETSc's own preconditioners want its sparse format.
        self._sparse = uses_mumps(space) or user_set("pc_type")
        self._ksp = PETSc.KSP().create(comm=space.comm)
        precondition_with(self._ksp, self.cholesky.solve)
        if user_set("pc_type"):
            self._ksp.setType("gmres")
        try:
            with blaming_options("-ksp_ or -pc_"):
                self._ksp.setFromOptions()
        except BaseException:
            self.destroy()
            raise

    def update(self, hessian: Hessian) -> bool:
        """Assemble and factorise. False if no shift helps, as when the Hessian is not finite."""
        last, self.shift, self.attempts = self.shift, 0.0, 0
        # Only the whole Hessian can tell whether a shift is needed. The paper's unknowns are too
        # ill-conditioned to drop anything.
        try_band = uses_mumps(hessian.space) and hessian.space.grid.resolution.graded
        for banded in (True, False) if try_band else (False,):
            self._release()
            self.matrix = assemble(hessian, self._sparse, banded)
            self._ksp.setOperators(self.matrix)
            if self._factorise():
                return True
        self.shift = max(last / 100, self._least_shift)
        while self.shift < 1e4:
            if self._factorise():
                return True
            self.shift *= 10
        return False

    def _factorise(self) -> bool:
        self.attempts += 1
        with event("CavFactor"):
            return self.cholesky.factorise(self.matrix, self.shift)

    def solve(self, right: Any, result: Any) -> None:
        """Through the KSP, which the user's -ksp_ and -pc_ options govern."""
        with blaming_options("-ksp_ or -pc_", self._comm):
            self._ksp.solve(right, result)

    def _release(self) -> None:
        self.cholesky.destroy()
        if self.matrix is not None:
            self._ksp.reset()
            self.matrix.destroy()
            self.matrix = None

    def destroy(self) -> None:
        self._release()
        self._ksp.destroy()
