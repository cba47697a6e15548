"""The second variation in all perturbations of a ball, whichever scheme found its state."""

from typing import NamedTuple

from petsccav.arrays import Array
from petsccav.discretisations.ball.grid import Grid
from petsccav.discretisations.ball.hessian import BallHessian
from petsccav.discretisations.ball.kinematics import TURN, Volume
from petsccav.discretisations.ball.modes import modes_up_to
from petsccav.discretisations.ball.sampling import Sampling
from petsccav.discretisations.ball.swept import Swept, add_curvature, spread_of
from petsccav.discretisations.ball.terms import Terms, loaded_circles
from petsccav.discretisations.ball.transforms import Angles
from petsccav.discretisations.ball.unknowns import unknowns_of
from petsccav.discretisations.graded.waves import MOST_DEGREE
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.protocol import Breakdown, Factor
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import Comm, everywhere


class Subject(NamedTuple):
    """What the test needs of a state, beside its variables."""

    B: Array
    volume: Volume
    units: tuple[float, float]  # of S and of e
    top_order: int | None = None  # to be tested, if it is symmetric about x1


def grid_for(problem: UnitProblem, resolution: Resolution, angles: Angles, comm: Comm) -> Grid:
    return Grid(problem.eps, resolution, angles, loaded_circles(problem), comm)


def every_class(
    problem: UnitProblem, subject: Subject, grid: Grid, values: Array, shelf: list[Factor] | None
) -> BallHessian:
    """At a state with these values on the grid, for the modes of the grid's resolution."""
    terms = Terms(problem, grid, subject.volume, subject.B)
    if not everywhere(terms.load(values), grid.comm):
        raise Breakdown("the state folds between its quadrature points")

    def sampling(every: bool) -> Sampling:
        modes = modes_up_to(grid.resolution.N // 2, every, subject.top_order)
        return Sampling(modes, grid, subject.volume, problem.clamped)

    tangent, of_all = terms.tangent(), sampling(every=True)
    unknowns = unknowns_of(problem, of_all, *subject.units)
    if subject.volume is Volume.LOOSE:
        return BallHessian(unknowns, of_all, tangent, shelf)
    slopes, forces = spread_of(values[TURN])[1:], terms.value_and_forces()[2]
    on_D = Swept(sampling(every=False), slopes).with_reactions(forces[None])[1]
    add_curvature(tangent, values, on_D[0])
    return BallHessian(unknowns, Swept(of_all, slopes), tangent, shelf)


def require_tested(degree: float) -> None:
    if degree > MOST_DEGREE:
        raise Breakdown(
            f"it may buckle into waves of degrees up to {degree:.0f}, and without an axis of "
            f"symmetry only those up to {MOST_DEGREE} can be tested"
        )
