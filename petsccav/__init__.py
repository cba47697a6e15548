"""Cavitation in nonlinear elasticity, by a Fourier-Chebyshev spectral method on PETSc.

The names in __all__ are the public interface. They load on first use, so importing the package
starts neither MPI nor PETSc.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from petsccav.version import VERSION

__version__ = VERSION

if TYPE_CHECKING:
    from petsccav.errors import InputError
    from petsccav.files.boundary_file import read_boundary
    from petsccav.model.boundary import BoundaryCurve, Matrix, Stretch
    from petsccav.model.materials import Material, NeoHookean, PowerLaw, Varga
    from petsccav.model.problem import Problem
    from petsccav.model.radial_ode import RadialSolution, critical_stretch, solve_radial
    from petsccav.pictures.mesh import write_vtk
    from petsccav.pictures.plots import plot
    from petsccav.results.solution import Solution, load
    from petsccav.strategy.driver import solve
    from petsccav.studies.convergence import convergence_study, difference_norms
    from petsccav.studies.extrapolation import fit_convergence
    from petsccav.studies.sweep import sweep

_HOMES = {
    "errors": ["InputError"],
    "files.boundary_file": ["read_boundary"],
    "pictures.mesh": ["write_vtk"],
    "pictures.plots": ["plot"],
    "model.boundary": ["BoundaryCurve", "Matrix", "Stretch"],
    "model.materials": ["Varga", "Material", "NeoHookean", "PowerLaw"],
    "model.problem": ["Problem"],
    "model.radial_ode": ["RadialSolution", "critical_stretch", "solve_radial"],
    "results.solution": ["Solution", "load"],
    "strategy.driver": ["solve"],
    "studies.convergence": ["convergence_study", "difference_norms"],
    "studies.extrapolation": ["fit_convergence"],
    "studies.sweep": ["sweep"],
}

__all__ = [
    "BoundaryCurve",
    "InputError",
    "Material",
    "Matrix",
    "NeoHookean",
    "PowerLaw",
    "Problem",
    "RadialSolution",
    "Solution",
    "Stretch",
    "Varga",
    "convergence_study",
    "critical_stretch",
    "difference_norms",
    "fit_convergence",
    "load",
    "plot",
    "read_boundary",
    "solve",
    "solve_radial",
    "sweep",
    "write_vtk",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
