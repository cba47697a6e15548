"""Cavitation in nonlinear elasticity, by a Fourier-Chebyshev spectral method on PETSc.

State a `Problem`, pass it to `solve`, and read the `Solution`:

    >>> import petsccav
    >>> ball = petsccav.Problem(0.01, boundary=petsccav.Stretch(1.05), dim=3, incompressible=True)
    >>> solution = petsccav.solve(ball, rtol=1e-8)
    >>> print(solution.converged, f"{solution.semi_major:.3f}")
    True 0.540

`sweep`, `find_peak`, `onset` and `fit` each make many solves. The names in __all__ are the public
interface, and each has its own help. They load on first use, so importing the package starts
neither MPI nor PETSc.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from petsccav.version import VERSION

__version__ = VERSION

if TYPE_CHECKING:
    from petsccav.driver.solve import solve
    from petsccav.errors import InputError
    from petsccav.files.boundary_file import read_boundary
    from petsccav.files.voids_file import read_voids
    from petsccav.model.boundary import BoundaryCurve, Matrix, Stretch
    from petsccav.model.materials.built_in import (
        ArrudaBoyce,
        BlatzKo,
        Fung,
        Gent,
        MooneyRivlin,
        NeoHookean,
        Ogden,
        PowerLaw,
        Varga,
        Yeoh,
    )
    from petsccav.model.materials.user import Material
    from petsccav.model.problem import Problem
    from petsccav.model.radial_ode import RadialSolution, critical_stretch, solve_radial
    from petsccav.model.voids import Bead, Void
    from petsccav.pictures.mesh import write_vtk
    from petsccav.pictures.plots import plot
    from petsccav.results.solution import Solution, load
    from petsccav.studies.convergence import convergence_study, difference_norms
    from petsccav.studies.extrapolation import fit_convergence
    from petsccav.studies.fitting.fit import fit
    from petsccav.studies.onset import onset
    from petsccav.studies.peak import find_peak
    from petsccav.studies.sweep import sweep

_HOMES = {
    "errors": ["InputError"],
    "files.boundary_file": ["read_boundary"],
    "files.voids_file": ["read_voids"],
    "model.voids": ["Bead", "Void"],
    "pictures.mesh": ["write_vtk"],
    "pictures.plots": ["plot"],
    "model.boundary": ["BoundaryCurve", "Matrix", "Stretch"],
    "model.materials.built_in": [
        *("ArrudaBoyce", "BlatzKo", "Fung", "Gent", "MooneyRivlin"),
        *("NeoHookean", "Ogden", "PowerLaw", "Varga", "Yeoh"),
    ],
    "model.materials.user": ["Material"],
    "model.problem": ["Problem"],
    "model.radial_ode": ["RadialSolution", "critical_stretch", "solve_radial"],
    "results.solution": ["Solution", "load"],
    "driver.solve": ["solve"],
    "studies.convergence": ["convergence_study", "difference_norms"],
    "studies.extrapolation": ["fit_convergence"],
    "studies.fitting.fit": ["fit"],
    "studies.onset": ["onset"],
    "studies.peak": ["find_peak"],
    "studies.sweep": ["sweep"],
}

__all__ = [
    "ArrudaBoyce",
    "Bead",
    "BlatzKo",
    "BoundaryCurve",
    "Fung",
    "Gent",
    "InputError",
    "Material",
    "Matrix",
    "MooneyRivlin",
    "NeoHookean",
    "Ogden",
    "PowerLaw",
    "Problem",
    "RadialSolution",
    "Solution",
    "Stretch",
    "Varga",
    "Void",
    "Yeoh",
    "convergence_study",
    "critical_stretch",
    "difference_norms",
    "find_peak",
    "fit",
    "fit_convergence",
    "load",
    "onset",
    "plot",
    "read_boundary",
    "read_voids",
    "solve",
    "solve_radial",
    "sweep",
    "write_vtk",
]


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
