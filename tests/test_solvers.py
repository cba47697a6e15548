"""The pipeline keeps its order, and a result says truthfully how far it can be trusted."""

import gc

import numpy as np
import pytest
from mpi4py import MPI
from petsc4py import PETSc
from support import OVAL, bent, error

from petsccav import InputError, Problem, Stretch, solve
from petsccav.discretisations.paper.paper import PaperRing, paper_resolution
from petsccav.discretisations.paper.state import PaperState
from petsccav.discretisations.protocol import Fixed
from petsccav.model.reduction import reduce_problem
from petsccav.solvers import equilibrium
from petsccav.solvers.reasons import SNES_REASONS
from petsccav.spectral.angular import Rule
from petsccav.spectral.radial import gauss_chebyshev
from petsccav.verification import memory


def test_snes_failure_goes_back_to_tao_with_a_tighter_tolerance(monkeypatch):
    handovers, minimise, finish = [], equilibrium.minimise, equilibrium.finish

    def recorded(system, handover, most_steps):
        handovers.append(handover)
        return minimise(system, handover, most_steps)

    def failing_once(*arguments):
        return finish(*arguments) if len(handovers) > 2 else (SNES_REASONS.DIVERGED_LINE_SEARCH, "")

    monkeypatch.setattr(equilibrium, "minimise", recorded)
    monkeypatch.setattr(equilibrium, "finish", failing_once)
    assert error(solve(Problem()), OVAL) < 1e-8
    assert handovers[2] < handovers[1] / 10  # the first is the rough level's, which has no SNES


def test_solves_leave_no_options_or_petsc_objects_behind(petsc_options):
    def live_objects():
        kinds = PETSc.Vec | PETSc.Mat | PETSc.KSP | PETSc.PC | PETSc.SNES | PETSc.TAO
        return sum(isinstance(each, kinds) and bool(each.handle) for each in gc.get_objects())

    gc.collect()
    options, objects = PETSc.Options().getAll(), live_objects()
    gc.disable()
    try:
        solve(Problem())
        assert live_objects() == objects
    finally:
        gc.enable()
    assert PETSc.Options().getAll() == options
    petsc_options(pc_type="lu")
    assert solve(Problem()).converged
    petsc_options(tao_type="no_such_method")
    with pytest.raises(InputError, match="no_such_method"):
        solve(Problem())
    assert PETSc.Options().getAll().keys() == {*options, "pc_type", "tao_type"}


def test_an_unreachable_tolerance_is_not_converged():
    solution = solve(Problem(), 1e-15)
    assert not solution.converged and "above rtol" in solution.reason
    assert solution.error_estimate > 1e-15 and error(solution, OVAL) < 1e-11


def test_a_hopeless_case_stops_at_the_limit_on_work(monkeypatch):
    monkeypatch.setattr(equilibrium, "work_allowance", lambda size: 30)
    solution = solve(Problem(1e-3, 1.0, Stretch(3.0, 0.2)))
    assert not solution.converged and "limit on work" in solution.reason
    assert solution.iterations["hessians"] < 60


@pytest.mark.parametrize("settings", [{"scheme": "wei-li"}, {"N": 2, "M": 6}], ids=str)
def test_too_low_a_resolution_gets_a_warning(settings):
    solution = solve(Problem(1e-4, 1.0, Stretch(1.4)), **settings)
    assert solution.error_estimate is None
    assert any("not decayed" in warning for warning in solution.warnings)


def test_an_N_that_misses_the_load_gets_a_warning():
    assert any("raise N" in warning for warning in solve(Problem(), N=2).warnings)


def test_a_sufficient_resolution_gets_none():
    solution = solve(Problem(), N=32, M=28)
    assert (solution.N, solution.M, solution.warnings) == (32, 28, ())
    assert error(solution, OVAL) < 1e-8


def test_sizes_past_the_limit_are_refused(monkeypatch):
    with pytest.raises(InputError, match="too large"):
        solve(Problem(), N=10**6, M=10**6)
    monkeypatch.setattr(memory, "installed_memory", lambda: 1e7)
    with pytest.raises(InputError, match="GB for each rank"):
        solve(Problem(boundary=bent), N=128, M=48)


def test_det_check_sees_the_cavity_surface():
    paper = PaperRing(
        reduce_problem(Problem(0.1, 1.0, Stretch(2.0)))[0], MPI.COMM_SELF, Fixed(2, 2)
    )
    resolution = paper.least_resolution()
    # P = 1 + x^2 - x / 10^4 falls only before the first quadrature point.
    x, P = resolution.basis.lobatto_points(), np.zeros((2, 3), complex)
    P[0] = resolution.basis.interpolate(1 + x**2 - 1e-4 * x)
    state = PaperState.from_series(0.1, resolution, P, 0 * P)
    assert state.strain_on_circles(gauss_chebyshev(17)[0], Rule(4, "radial")).J.min() > 0
    assert paper.least_det(state) < 0


@pytest.mark.parametrize(
    ("turn", "fault"), [(0.2j, None), (0.9j, "the deformed cavity crosses itself")]
)
def test_a_cavity_that_crosses_itself_is_noticed(turn, fault):
    P, Q = np.zeros((2, 5, 3), complex)
    P[0, 0], P[2, 0], Q[2, 0] = 1, 0.3, turn
    assert PaperState.from_series(0.1, paper_resolution(8, 2), P, Q).cavity.fault == fault
