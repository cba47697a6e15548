"""The problems that are timed."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.graded.refinement import angles_for
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.ring.ring import Ring
from petsccav.discretisations.tensor.energy import TensorEnergy
from petsccav.discretisations.voids.body import ManyVoids
from petsccav.discretisations.voids.layout import BodyResolution
from petsccav.discretisations.voids.workspace import Workspace
from petsccav.driver.solve import solve
from petsccav.model.boundary import Stretch
from petsccav.model.materials.built_in import NeoHookean
from petsccav.model.problem import Problem
from petsccav.model.reduction import reduce_problem
from petsccav.model.regions import Period
from petsccav.model.voids import Void
from petsccav.parallel import Comm
from petsccav.runtime import MPI
from petsccav.solvers.cholesky import PetscCholesky
from petsccav.solvers.options import SolverOptions
from petsccav.studies.benchmark.packing import packed
from petsccav.studies.benchmark.timing import key_results
from petsccav.studies.sweep import sweep

SWEEP_RATIO = 1.2
NEEDLE = Problem(0.27, 500.0, material=NeoHookean(12.0), dim=3, incompressible=True, outer="free")
TRIAXIAL = Problem(0.01, 1.0, Stretch(1.7, 1.5, l3=1.4), dim=3)
FIVE_VOIDS = Problem(  # as in examples/voids.csv
    boundary=Stretch(1.7, 1.6),
    voids=[
        Void(0.4, 0, 0.06),
        Void(-0.25, 0.35, 0.05),
        Void(-0.2, -0.4, 0.04),
        Void(0.25, 0.65, 1e-3),
        Void(0.35, -0.6, 1e-5),
    ],
)
TWO_VOIDS = Problem(
    boundary=Stretch(1.1, 1.03),
    voids=[Void(0.3, 0, 0.05), Void(-0.25, 0, 0.03)],
    dim=3,
    incompressible=True,
)
POKER_CHIP = Problem(  # as in examples/poker-chip.opts
    0.01, cylinder=(10, 2), faces=("held", "held", "free"), dim=3, incompressible=True
)
_ROWS = (-0.75, -0.25, 0.25, 0.75)
LATTICE = Problem(  # it buckles at three quarters of this load
    boundary=Stretch(0.94),
    material=NeoHookean(1, 10),
    box=(2, 2),
    voids=[Void(x, y, 0.2) for x in _ROWS for y in _ROWS],
)


def stretches(count: int) -> Array:
    return np.linspace(2.0, 2.8, count)


def oval_sweep(count: int, comm: Comm, rtol: float = 1e-8) -> list[list[float]]:
    rows = sweep(stretch=stretches(count), ratio=SWEEP_RATIO, rtol=rtol, comm=comm)
    return [key_results(row) for row in rows]


def lopsided() -> Problem:
    """The oval case, bent so that it has no symmetry."""

    def position(theta: float) -> tuple[float, float]:
        u1 = 2.4 * np.cos(theta) + 0.1 * np.cos(2 * theta + 1)
        return u1, 2 * np.sin(theta) + 0.1 * np.cos(2 * theta) + 0.05 * np.sin(3 * theta)

    return Problem(1e-4, 1.0, position)


def energy_near_solution(N: int, M: int, comm: Comm) -> tuple[TensorEnergy, Array]:
    """The lopsided problem's energy at this resolution, and unknowns close to its minimiser."""
    problem = lopsided()
    ring = Ring(reduce_problem(problem)[0], comm)
    coarse = solve(problem, N=32, M=M, comm=comm)._state
    resolution = Resolution(N, coarse.resolution.degrees, angles_for(N))
    energy = ring.energy(ring.resampled(coarse, resolution))
    return energy, energy.unknowns()


def many_voids(count: int) -> Problem:
    """Seeded, at one density for any count, with radii over a decade. All grow manyfold."""
    rng = np.random.default_rng(0)
    spacing = count**-0.5
    centres: list[complex] = []
    while len(centres) < count:
        z = complex(*rng.uniform(-1, 1, 2))
        if abs(z) < 1 - 0.6 * spacing and all(abs(z - other) > 1.1 * spacing for other in centres):
            centres.append(z)
    radii = spacing * rng.permutation(np.geomspace(0.015, 0.15, count))
    voids = [Void(z.real, z.imag, radius) for z, radius in zip(centres, radii, strict=True)]
    return Problem(boundary=Stretch(1.6), voids=voids)


def porous_cell(count: int) -> Problem:
    """Seeded, at a porosity of 30%, in uniaxial stress. The gaps are at least half a radius."""
    rng = np.random.default_rng(0)
    centres, radii = packed(rng, rng.uniform(1, 1.5, count), 0.3, 0.5, Period(1, 1, 0))
    voids = [Void(z.real, z.imag, radius) for z, radius in zip(centres, radii, strict=True)]
    rubber, load = NeoHookean(1, 10), Stretch(1.3, "free")
    return Problem(boundary=load, material=rubber, voids=voids, box=(1, 1), outer="periodic")


@contextmanager
def newton_step(count: int) -> Iterator[Callable[[], float]]:
    """Gradient, Hessian, factor and solve, at a resolution that many voids need for 1e-4."""
    with closing(PetscCholesky(SolverOptions(), MPI.COMM_SELF)) as cholesky:
        problem = replace(many_voids(count), boundary=Stretch(1.0), pressure=0.1)
        unit = reduce_problem(problem)[0]
        body = ManyVoids(unit, Workspace(unit, MPI.COMM_SELF, cholesky))
        rings = (Resolution(24, (5,), angles_for(24)),) * count
        energy = body.energy(body.resampled(body.at_rest(), BodyResolution((7,) * count, rings)))

        def step() -> float:
            """Returns what it leaves of the gradient, to first order."""
            gradient = energy.value_and_gradient(y := energy.unknowns())[1]
            hessian = energy.hessian(y)
            left = gradient - hessian.apply(hessian.factorise().solve(gradient))
            return float(np.abs(left).max() / np.abs(gradient).max())

        yield step
