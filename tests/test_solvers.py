"""PETSc's options govern the run, and a result says truthfully how far it can be trusted."""

import gc

import numpy as np
import pytest
from petsc4py import PETSc
from support import OVAL, bent, error

from petsccav import InputError, Material, NeoHookean, Problem, Stretch, solve
from petsccav.discrete.geometry import least_det, measure_cavity
from petsccav.discrete.resolution import Resolution
from petsccav.discrete.state import State
from petsccav.model.problem import reduce_problem
from petsccav.parallel import communicator
from petsccav.solvers import equilibrium, limits, linear, stability
from petsccav.solvers.start import cold_start


@pytest.mark.parametrize(
    "options",
    [
        {"tao_type": "bnls"},
        {"tao_type": "blmvm"},
        {"tao_type": "bntr"},
        {"snes_type": "newtonls"},
        {"snes_qn_type": "lbfgs"},
        {"pc_type": "lu"},
        {"ksp_type": "cg"},
    ],
    ids=str,
)
def test_other_solvers_reach_the_same_answer(petsc_options, options):
    petsc_options(**options)
    solution = solve(Problem())
    assert solution.converged and error(solution, OVAL) < 1e-8
    assert solution.iterations["tao"] > 0 and solution.iterations["snes"] > 0


def test_tao_tolerance_governs_the_handover(petsc_options, oval):
    petsc_options(tao_gatol=1e-7)
    assert solve(Problem()).iterations["tao"] > oval.iterations["tao"]


def test_iteration_limits_end_in_a_reason(petsc_options):
    petsc_options(tao_max_it=1, snes_max_it=0)
    solution = solve(Problem())
    assert not solution.converged and solution.stable is None
    assert "DIVERGED_MAX_IT (it reached its iteration limit)" in solution.reason


@pytest.mark.parametrize(
    "options", [{"snes_atol": 1e-2}, {"ksp_type": "preonly", "pc_type": "jacobi"}], ids=str
)
def test_a_loose_solver_cannot_fake_convergence(petsc_options, options):
    petsc_options(**options)
    for solution in (solve(Problem()), solve(Problem(), N=32, M=28)):
        assert not solution.converged or error(solution, OVAL) < 1e-8


def test_snes_failure_goes_back_to_tao_with_a_tighter_tolerance(monkeypatch):
    handovers, minimise, finish = [], equilibrium.minimise, equilibrium.finish

    def recorded(system, handover):
        handovers.append(handover)
        return minimise(system, handover)

    def failing_once(*arguments):
        return (
            finish(*arguments) if len(handovers) > 1 else equilibrium.REASONS.DIVERGED_LINE_SEARCH
        )

    monkeypatch.setattr(equilibrium, "minimise", recorded)
    monkeypatch.setattr(equilibrium, "finish", failing_once)
    assert error(solve(Problem()), OVAL) < 1e-8
    assert handovers[1] < handovers[0] / 10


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
    petsc_options(tao_type="no_such_method")
    with pytest.raises(InputError, match="no_such_method"):
        solve(Problem())
    assert PETSc.Options().getAll().keys() == {*options, "tao_type"}


def test_sparse_factorisation_agrees_with_the_dense_one(monkeypatch):
    problem = Problem(1e-3, 1.0, bent)
    dense = solve(problem, N=32, M=20)
    monkeypatch.setattr(linear, "DENSE_LIMIT", 100)
    assert error(solve(problem, N=32, M=20), dense) < 1e-11
    assert solve(Problem(0.5, 1.0, Stretch(0.85))).stable


def test_an_unreachable_tolerance_is_not_converged():
    solution = solve(Problem(), 1e-15)
    assert not solution.converged and "above rtol" in solution.reason
    assert solution.error_estimate > 1e-15 and error(solution, OVAL) < 1e-11


def test_a_hopeless_case_stops_at_the_limit_on_work(monkeypatch):
    monkeypatch.setattr(limits, "work_allowance", lambda unknowns: 300)
    solution = solve(Problem(1e-3, 1.0, Stretch(3.0, 0.2)))
    assert not solution.converged and solution.iterations["hessians"] <= 101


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
    monkeypatch.setattr(limits, "installed_memory", lambda: 1e8)
    with pytest.raises(InputError, match="GB for each rank"):
        solve(Problem(boundary=bent), N=128, M=48)


@pytest.mark.parametrize("scheme", ["graded", "wei-li"])
@pytest.mark.parametrize(("stretch", "stable"), [(0.85, True), (0.7, False)])
def test_compression_makes_the_round_state_a_saddle(scheme, stretch, stable):
    solution = solve(Problem(0.5, 1.0, Stretch(stretch)), scheme=scheme)
    assert solution.converged and solution.stable is stable
    assert any("unstable" in warning for warning in solution.warnings) is not stable


def test_the_saddle_is_not_called_stable_when_its_symmetry_is_not_declared():
    solution = solve(Problem(0.5, 1.0, lambda t: (0.7 * np.cos(t), 0.7 * np.sin(t))))
    assert solution.converged and solution.stable is False


def test_hessian_finds_the_saddle_without_the_wrinkling_condition(monkeypatch):
    monkeypatch.setattr(stability, "resists_short_wrinkles", lambda *_: True)
    assert solve(Problem(0.5, 1.0, Stretch(0.7))).stable is False


def test_wrinkling_condition_has_biots_threshold():
    """An incompressible neo-Hookean half-space wrinkles at the stretch 0.5437."""
    lame = 1e7
    for hoop, resists in ((0.545, True), (0.542, False)):
        # The traction-free normal stretch n solves n - 1 / n + lame hoop (hoop n - 1) = 0.
        normal = np.roots([1 + lame * hoop**2, -lame * hoop, -1]).max()
        assert stability.resists_short_wrinkles(NeoHookean(1, lame), hoop, normal) is resists


def test_ellipticity_has_the_blatz_ko_threshold():
    """That material is elliptic while its stretches differ by less than a factor 2 + sqrt(3)."""
    material = Material(lambda I1, J: (I1 / J**2 + 2 * J - 4) / 2)
    assert stability.is_elliptic(material, 1 + 3.72**2, 3.72)
    assert not stability.is_elliptic(material, 1 + 3.74**2, 3.74)


def test_det_check_sees_the_cavity_surface():
    unit = reduce_problem(Problem(0.1, 1.0, Stretch(2.0)))[0]
    resolution = Resolution("wei-li", 2, (2,))
    # P = 1 + x^2 - x / 10^4 falls only before the first quadrature point.
    x = resolution.basis.lobatto_points()
    state = cold_start(unit, resolution)
    state.fields[0, 0] = resolution.basis.interpolate(1 + x**2 - 1e-4 * x)
    assert state.on_grid(resolution.radial_rule()[0], np.zeros(1))[0].J.min() > 0
    assert least_det(state, "radial", communicator(None)) < 0


def test_a_cavity_that_crosses_itself_is_noticed():
    fields = np.zeros((2, 5, 3), complex)
    fields[0, 0], fields[0, 2], fields[1, 2] = 1, 0.3, 0.2j
    state = State(0.1, Resolution("wei-li", 8, (2,)), fields, np.zeros((2, 5), complex))
    assert measure_cavity(state).simple
    fields[1, 2] = 0.9j
    assert not measure_cavity(state).simple
