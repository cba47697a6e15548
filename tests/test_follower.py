"""The predictor-corrector on toy bodies, whose equilibria and energies are known in closed form.

A toy's unknowns x are the logs of its cavities' volumes, and its load t is the pressure.
"""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import sympy
from mpi4py import MPI

from petsccav import Problem, Void
from petsccav.continuation.descent import ByDescent, off_saddle
from petsccav.continuation.events import Kind
from petsccav.continuation.follower import Follower, Point
from petsccav.discretisations.protocol import Accuracy, Size
from petsccav.model.reduction import reduce_problem
from petsccav.solvers.equilibrium import Equilibrator
from petsccav.solvers.options import SolverOptions
from petsccav.verification.refinement import Refinement

x, y, t = sympy.symbols("x y t")
AT_REST = reduce_problem(Problem(voids=[Void(-0.5, 0, 0.1), Void(0.5, 0, 0.1)]))[0]


@dataclass(frozen=True)
class State:
    x: np.ndarray
    definite = buckles = False
    fault, pressure, opening = None, 0.0, -1.0

    @property
    def cavity_volumes(self):
        return np.exp(self.x)


class Hessian:
    """And its own factor, with the eigenvalues made positive."""

    direct = True

    def __init__(self, matrix):
        values, self._vectors = np.linalg.eigh(matrix)
        self._values, self.definite = np.abs(values), bool(values[0] > 0)
        self.apply = matrix.dot

    def factorise(self):
        return self

    def solve(self, right):
        return self._vectors @ (right @ self._vectors / self._values)

    def noise(self):
        return np.array([1.0, 0.3])


@dataclass
class Toy:
    """The body, and its energy near a state."""

    derivatives: object
    problem: object = AT_REST
    near: object = None
    comm, most_descent_steps, stored_energy = MPI.COMM_SELF, 50, 1.0
    follows_buckling = has_minima = True

    @classmethod
    def of(cls, W):
        derivatives = W, [W.diff(x), W.diff(y)], sympy.hessian(W, (x, y))
        return cls(sympy.lambdify((x, y, t), derivatives))

    def under(self, problem):
        return replace(self, problem=problem)

    def descending(self):
        return self

    def energy(self, near):
        return replace(self, near=near)

    def size_of(self, state):
        return Size(2, 1, 1, 0, 0, 0, 0.1, 0.1)

    def combined(self, states, weights, last=None):
        return State(np.array(weights) @ [state.x for state in states])

    predicted = combined

    def least_det(self, state):
        return 1.0

    def expected_error(self, state):
        return Accuracy(0.0)

    def second_variations(self, state):
        yield self.hessian(state.x)

    def unknowns(self):
        return self.near.x

    def state(self, unknowns):
        return State(np.array(unknowns))

    def value_and_gradient(self, unknowns):
        value, gradient, _ = self.derivatives(*unknowns, self.problem.pressure)
        return float(value), np.array(gradient, float)

    def hessian(self, unknowns):
        return Hessian(np.array(self.derivatives(*unknowns, self.problem.pressure)[2], float))


def followed(W, start):
    toy, solver = Toy.of(W), Equilibrator(SolverOptions())
    refinement = Refinement(solver, toy, Accuracy(1e-8), True, (), 1e-10, print)
    rest = solver.correct(toy, State(np.array(start, float)), 1e-12)
    follower = Follower(
        refinement, lambda t: AT_REST._replace(pressure=t), ByDescent(), Point(0.0, rest), 0.1
    )
    return follower.go_to(1.0).state.x, follower.events


def test_a_smooth_path_has_no_events():
    end, events = followed((x - 5 * t**2) ** 2 + (y - sympy.sin(4 * t)) ** 2, [0, 0])
    assert end == pytest.approx([5, np.sin(4)], abs=1e-2) and not events


def test_a_fold_is_a_jump():
    """x^3 - 3 x = 6 t - 2 folds at x = -1, where t = 2/3."""
    end, (event,) = followed(x**4 / 4 - 3 * x**2 / 2 - (6 * t - 2) * x + y**2, [-2, 0])
    assert end[0] == pytest.approx(np.roots([1, 0, -3, -4]).real.max(), abs=1e-2)
    assert event.kind is Kind.JUMP and event.at == pytest.approx(2 / 3, abs=0.03)


def test_a_pitchfork_is_a_saddle():
    end, (event,) = followed(x**4 / 4 + (1 - 2 * t) * x**2 / 2 + (y - t) ** 2, [0, 0])
    assert np.abs(end) == pytest.approx([1, 1], abs=1e-2)
    assert event.kind is Kind.SADDLE and event.at == pytest.approx(0.5, abs=0.03)


def test_a_step_that_misses_its_prediction_is_not_taken():
    """Valleys lie 2 apart, and all move by 2.2 within one long step. Its end has another near."""
    shift = 1.1 * (1 + sympy.tanh(12 * (t - 0.75)))
    end, events = followed(-sympy.cos(sympy.pi * (x - shift)) + (y - shift / 4) ** 2, [0, 0])
    assert end[0] == pytest.approx(2.2, abs=0.02) and not events


@pytest.mark.parametrize("tilt", [0.2, -0.2])
def test_the_lower_end_is_kept_off_a_saddle(tilt):
    toy, solver = Toy.of(x**4 / 4 + tilt * x**3 - x**2 / 2 + y**2), Equilibrator(SolverOptions())
    saddle = solver.correct(toy, State(np.zeros(2)), 1e-9)
    lower = max(np.roots([1, 3 * tilt, -1]), key=abs)
    assert off_saddle(solver, toy, saddle, 1e-9).state.x[0] == pytest.approx(lower)
