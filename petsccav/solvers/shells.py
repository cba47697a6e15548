"""Python functions of arrays as PETSc matrices and preconditioners."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeVar

from petsccav.arrays import Array
from petsccav.parallel import Comm
from petsccav.runtime import PETSc

Action = Callable[[Array], Array]
PetscObject = TypeVar("PetscObject", bound=PETSc.Object)


def raise_callbacks_own(error: BaseException) -> None:
    """Newer petsc4py wraps what our callbacks raise, a Ctrl-C included, in an error of its own."""
    while isinstance(error, PETSc.Error) and error.__cause__ is not None:
        error = error.__cause__
    if not isinstance(error, PETSc.Error):
        raise error from None


@contextmanager
def keeping_petscs_copy(comm: Comm) -> Iterator[None]:
    """PETSc duplicates a communicator anew whenever none of its objects is left on it."""
    holder = PETSc.Vec().create(comm=comm)
    try:
        yield
    finally:
        holder.destroy()


class _Shell:
    def __init__(self, action: Action) -> None:
        self._action = action

    def mult(self, _: PETSc.Mat | PETSc.PC, given: PETSc.Vec, result: PETSc.Vec) -> None:
        result.array_w[:] = self._action(given.array_r)

    multTranspose = apply = applyTranspose = mult  # all of ours are symmetric

    def shift(self, matrix: PETSc.Mat, amount: float) -> None:
        """TAO's multiple of the identity would swamp the small scales. Our solves do without."""


def owned_by(cleanup: ExitStack, petsc_object: PetscObject) -> PetscObject:
    """The same object, to be destroyed when `cleanup` closes."""
    cleanup.callback(petsc_object.destroy)
    return petsc_object


def new_vector(values: Array, comm: Comm) -> PETSc.Vec:
    """A Vec that holds a copy of each rank's values."""
    vector = PETSc.Vec().create(comm=comm)
    vector.setSizes((len(values), PETSc.DECIDE))
    vector.setType("standard")
    vector.array_w[:] = values
    return vector


def shell_matrix(action: Action, like: PETSc.Vec) -> PETSc.Mat:
    matrix = PETSc.Mat().createPython((like.getSizes(),) * 2, _Shell(action), comm=like.comm)
    matrix.setUp()
    return matrix


def precondition_with(ksp: PETSc.KSP, action: Action) -> None:
    pc = ksp.getPC()
    pc.setType("python")
    pc.setPythonContext(_Shell(action))
    pc.destroy()
