"""A body with voids at one rough resolution, under any loads and supports."""

from contextlib import closing, contextmanager
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from petsccav.discretisations.voids import workspace
from petsccav.discretisations.voids.body import ManyVoids
from petsccav.discretisations.voids.energy import BodyEnergy
from petsccav.discretisations.voids.share import Share
from petsccav.model.reduction import reduce_problem
from petsccav.runtime import MPI
from petsccav.solvers.cholesky import PetscCholesky
from petsccav.solvers.equilibrium import Equilibrator
from petsccav.solvers.options import SolverOptions


def under(state, **loads):
    return replace(state, problem=state.problem._replace(**loads))


class Rig:
    """As much of a discretisation as TAO and SNES need. `supports` is a function of the layout."""

    def __init__(self, problem, cholesky, comm, supports, resolution, rings):
        self.problem, self.comm = reduce_problem(problem)[0], comm
        with patch.object(workspace, "_MOST_BARE_GROWTH", -np.inf if rings else np.inf):
            body = ManyVoids(self.problem, workspace.Workspace(self.problem, comm, cholesky))
        self.start = body.resampled(body.at_rest(), resolution or body.first_resolution())
        self.size_of = body.size_of
        self.most_descent_steps = 0
        layout, tense = self.start.layout, any(self.problem.surface)
        self._share = Share(layout, self.problem, tense, comm, supports and supports(layout))
        self._cholesky = cholesky
        self.descending = False

    def energy(self, near):
        return BodyEnergy(self._share, near, self._cholesky, self.descending, [])

    def solved(self, start, **loads):
        """From this state, with these of its loads changed."""
        start = under(start, **loads)
        self.most_descent_steps = 30 if self.descending else 0
        outcome = Equilibrator(SolverOptions()).solve(self, start, 1e-8, near=not self.descending)
        assert not outcome.failure, outcome.failure
        return outcome.state


@contextmanager
def rigged(problem, supports=None, resolution=None, comm=MPI.COMM_WORLD, rings=True):
    """With `rings`, every void has one."""
    with closing(PetscCholesky(SolverOptions(), comm)) as cholesky:
        yield Rig(problem, cholesky, comm, supports, resolution, rings)


def check_derivatives_and_factor(energy, y):
    """Against central differences in one direction, which is the same on any rank count."""
    comm, h = energy.comm, 1e-7

    def largest(vector):
        return max(comm.allgather(np.abs(vector).max(initial=0)))

    direction = energy.hessian(y).noise()
    (up, above), (down, below), (_, gradient) = (
        energy.value_and_gradient(y + step * direction) for step in (h, -h, 0)
    )
    slope = comm.allreduce(gradient @ direction)
    assert abs((up - down) / (2 * h) - slope) < 1e-5 * abs(slope) + 1e-6
    hessian = energy.hessian(y)
    product = hessian.apply(direction)
    assert largest((above - below) / (2 * h) - product) < 1e-6 * largest(product)
    factor = hessian.factorise()
    assert factor.definite
    # The mixed form's factor gives way a little, and is only near the inverse.
    assert largest(factor.solve(product) - direction) < (1e-2 if energy.mixed else 1e-6)
    if not energy.mixed:  # the halves, in which a quasi-Newton method works, are adjoint
        there = comm.allreduce(factor.half_solve(product, False) @ direction)
        back = comm.allreduce(factor.half_solve(direction, True) @ product)
        assert abs(there - back) < 1e-8 * abs(there)


def disturbed(energy, size):
    y = energy.unknowns()
    return y + size * np.random.default_rng(1).normal(size=energy.share.layout.size)[energy.places]
