"""The versions that a result was computed with."""

import platform

import numpy
import scipy
import symengine

from petsccav.runtime import PETSc, imported
from petsccav.version import VERSION


def versions() -> dict[str, str]:
    libraries = imported("mpi4py"), numpy, scipy, symengine
    packages = {"petsccav": VERSION} | {each.__name__: each.__version__ for each in libraries}
    petsc = ".".join(map(str, PETSc.Sys.getVersion()))
    return packages | {"petsc": petsc, "python": platform.python_version()}
