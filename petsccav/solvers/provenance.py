"""The versions that a result was computed with."""

import platform

import mpi4py
import numpy
import scipy
from petsc4py import PETSc

import petsccav


def versions() -> dict[str, str]:
    packages = {
        package.__name__: package.__version__ for package in (petsccav, mpi4py, numpy, scipy)
    }
    petsc = ".".join(map(str, PETSc.Sys.getVersion()))
    return packages | {"petsc": petsc, "python": platform.python_version()}
