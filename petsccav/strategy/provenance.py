"""The versions that a result was computed with."""

import platform

import mpi4py
import numpy
import scipy
import symengine
from petsc4py import PETSc

from petsccav.version import VERSION


def versions() -> dict[str, str]:
    libraries = mpi4py, numpy, scipy, symengine
    packages = {"petsccav": VERSION} | {each.__name__: each.__version__ for each in libraries}
    petsc = ".".join(map(str, PETSc.Sys.getVersion()))
    return packages | {"petsc": petsc, "python": platform.python_version()}
