"""PETSc's sparse Cholesky factorisation, of a matrix that the ranks assemble from dense blocks."""

from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Breakdown
from petsccav.parallel import Comm, gathered
from petsccav.runtime import MPI, PETSc
from petsccav.solvers.options import SolverOptions, blaming_options
from petsccav.solvers.reasons import met_zero_pivot, pc_failure
from petsccav.solvers.shells import owned_by

Blocks = Sequence[tuple[Array, Array]]
_LEAST_FOR_MUMPS = 1000  # unknowns; below this its overhead is more than PETSc's own factor costs
_MUMPS_COUNTS_PIVOTS = (13, 24)  # the ICNTL that let it count the negative and the null ones


class PetscCholesky:
    """The protocol's `SparseCholesky`. MUMPS shares the factor; PETSc's own is on every rank."""

    def __init__(self, options: SolverOptions, comm: Comm) -> None:
        self._options = options
        self._comm = comm
        self._cleanup = ExitStack()
        self._pattern: object = None

    def close(self) -> None:
        self._cleanup.close()
        self._pattern = None

    def _choose_package(self, size: int) -> None:
        has_mumps = PETSc.Sys.hasExternalPackage("mumps") and size >= _LEAST_FOR_MUMPS
        default = "mumps" if has_mumps else "petsc"
        self._package = self._options.text("voids_pc_factor_mat_solver_type", default)
        self._holders = self._comm if self._package == "mumps" else MPI.COMM_SELF

    def _create(self, ends: Array, blocks: Blocks) -> None:
        comm = self._holders
        size = int(ends[-1])
        ends = ends if comm.size > 1 else np.array([0, size])
        self._mine = slice(*ends[comm.rank : comm.rank + 2])
        self._counts = np.diff(ends)
        lengths = np.zeros(size, int)
        for rows, _ in blocks:
            lengths[rows] += len(rows)
        lengths = comm.allreduce(lengths)[self._mine]
        count = int(self._counts[comm.rank])
        room = [np.minimum(lengths, most).astype(PETSc.IntType) for most in (count, size - count)]
        self._matrix = owned_by(self._cleanup, PETSc.Mat())
        self._matrix.createAIJ(((count, size),) * 2, nnz=room if count else (0, 0), comm=comm)
        self._right, self._result = (
            owned_by(self._cleanup, vector) for vector in self._matrix.createVecs()
        )
        self._pc: PETSc.PC = None

    def assemble(self, pattern: object, ends: Array, blocks: Blocks) -> None:
        self._choose_package(int(ends[-1]))
        if self._holders.size < self._comm.size:
            blocks = [block for share in gathered(blocks, self._comm) for block in share]
        if pattern == self._pattern:
            self._matrix.zeroEntries()
        else:
            self.close()
            self._create(ends, blocks)
            self._pattern = pattern
        for rows, block in blocks:
            indices = rows.astype(PETSc.IntType)
            self._matrix.setValues(indices, indices, block, addv=True)
        self._matrix.assemble()
        self._matrix.getDiagonal(self._right)
        self._unshifted = np.array(self._right.array_r)

    def _create_pc(self) -> None:
        self._pc = pc = self._options.adopt(
            owned_by(self._cleanup, PETSc.PC().create(comm=self._holders))
        )
        self._matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        self._matrix.setOption(PETSc.Mat.Option.SYMMETRY_ETERNAL, True)
        pc.setOperators(self._matrix)
        pc.setType("cholesky")
        pc.setFactorSolverType(self._package)
        pc.setFactorShift(PETSc.Mat.FactorShiftType.NONE)
        if self._package == "petsc":
            pc.setFactorOrdering("nd")
        pc.setFactorSetUpSolverType()
        # MUMPS reads its options under the factor's prefix, which some releases leave empty.
        self._factor = self._options.adopt(owned_by(self._cleanup, pc.getFactorMatrix()))
        if self._package == "mumps":
            for control in _MUMPS_COUNTS_PIVOTS:
                self._factor.setMumpsIcntl(control, 1)

    def factorise(self, shift: Array) -> bool:
        self._right.array_w[:] = self._unshifted + shift[self._mine]
        self._matrix.setDiagonal(self._right)
        with blaming_options("-voids_pc_"):
            if self._pc is None:
                self._create_pc()
            self._pc.setUp()
            # A factorisation that stopped short has counted no negative pivots.
            failure = pc_failure(self._pc)
            definite = not failure and self._factor.getInertia()[2] == len(shift)
        fatal = None if met_zero_pivot(self._pc) else failure
        verdicts, failures = zip(*gathered((definite, fatal), self._comm), strict=True)
        if cause := next(filter(None, failures), None):
            raise Breakdown(f"the sparse Cholesky solver failed: {cause}")
        return all(verdicts)

    def solve(self, right: Array) -> Array:
        self._right.array_w[:] = right[self._mine]
        self._pc.apply(self._right, self._result)
        whole = np.empty(len(right))
        self._holders.Allgatherv(np.array(self._result.array_r), [whole, self._counts])
        return whole
