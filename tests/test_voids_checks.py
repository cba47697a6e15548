"""What stands between a body with voids and a wrong verdict: stability, det F and the estimate."""

from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np
import pytest

from petsccav import NeoHookean, Problem, Stretch, Void, solve, sweep
from petsccav.continuation import follower
from petsccav.discretisations.protocol import Accuracy
from petsccav.discretisations.voids.body import ManyVoids
from petsccav.discretisations.voids.workspace import Workspace
from petsccav.runtime import MPI
from petsccav.solvers.cholesky import PetscCholesky
from petsccav.solvers.equilibrium import Equilibrium
from petsccav.solvers.options import SolverOptions
from petsccav.verification.comparison import compare

UNEQUAL = [Void(-0.3, 0.1, 0.1), Void(0.5, 0, 1e-3)]
RTOL = 1e-4


@pytest.fixture(scope="module")
def unequal():
    return solve(Problem(boundary=Stretch(1.25, 1.2), voids=UNEQUAL), RTOL)


@contextmanager
def judge_of(solution):
    """The verdict on two levels that have this solution's energy, and any coefficients."""
    state = solution._state

    def judge(coarse, fine, before=None, rtol=RTOL):
        levels = (
            Equilibrium(state.problem, replace(state, values=values), solution.energy, 0.0)
            for values in (coarse, fine)
        )
        return compare(body, *levels, Accuracy(rtol), before)

    with closing(PetscCholesky(SolverOptions(), MPI.COMM_SELF)) as cholesky:
        body = ManyVoids(state.problem, Workspace(state.problem, MPI.COMM_SELF, cholesky))
        assert judge(state.values, state.values).failure is None
        yield judge


def squeezed(hoop, radius=0.05):
    boundary = Stretch(np.sqrt(1 - radius**2 * (1 - hoop**2)))
    rubber = {"material": NeoHookean(), "incompressible": True}
    return solve(Problem(boundary=boundary, voids=[Void(0, 0, radius)], **rubber), 1e-2)


def test_a_void_is_unstable_past_biots_limit():
    """That is the stretch 0.5437 along a flat neo-Hookean surface."""
    solution = squeezed(0.54)
    assert solution.converged and solution.stable is False


def test_a_round_void_buckles_before_that():
    """Linearising about the radial ODE gives six waves, at the hoop stretch 0.5607."""
    assert squeezed(0.565).stable and not squeezed(0.556).stable


def test_a_saddle_that_the_load_steps_overlook_is_found_at_the_end(monkeypatch):
    monkeypatch.setattr(follower, "has_lost_stability", lambda body, state: False)
    twins = [Void(-0.3, 0, 0.01), Void(0.3, 0, 0.01)]
    solution = solve(Problem(boundary=Stretch(2.3), voids=twins), 1e-2)
    small, large = sorted(void["cavity_area"] for void in solution.voids)
    assert solution.converged and solution.stable and large > 1.5 * small
    assert "saddle" in solution.warnings[0] and "100% of the load" in solution.warnings[0]


def test_the_estimate_covers_a_void_too_small_to_show_in_the_totals(unequal):
    state = unequal._state
    coarse = state.values.copy()
    state.layout.table(coarse, 1)[:, 0] *= 1 + 3 * RTOL  # the small cavity's outline, squared
    with judge_of(unequal) as judge:
        assert judge(coarse, state.values).error_estimate == pytest.approx(3 * RTOL, rel=0.3)


def test_levels_that_converge_slowly_must_agree_more_closely(unequal):
    state = unequal._state
    coarse = state.values.copy()
    state.layout.table(coarse, 1)[:, 0] *= 1 + RTOL / 2
    with judge_of(unequal) as judge:
        assert judge(coarse, state.values, before=10 * RTOL).failure is None
        assert "above rtol" in judge(coarse, state.values, before=0.7 * RTOL).failure


def test_two_levels_that_share_a_rough_outline_are_not_believed(unequal):
    state = unequal._state
    rough = state.values.copy()
    outline = state.layout.table(rough, 1)[:, 0]
    outline[-4:] += 10 * RTOL * outline[0]  # in the highest wavenumbers
    with judge_of(unequal) as judge:
        assert "above rtol" in judge(rough, rough).failure


def test_nor_are_two_that_share_a_rough_radial_series(unequal):
    state = unequal._state
    rough = state.values.copy()
    state.layout.table(rough, 1)[0, state.resolution.rings[1].M + 1] += 5e-3  # X's last function
    with judge_of(unequal) as judge:
        assert "above rtol" in judge(rough, rough).failure


def test_min_det_is_the_least_in_the_whole_body(unequal):
    """It lies on the surface of a void."""
    circle = 1.000001 * np.exp(1j * np.linspace(0, 2 * np.pi, 400))
    z = np.concatenate([complex(void.x, void.y) + void.radius * circle for void in UNEQUAL])
    least = unequal.det(np.column_stack([z.real, z.imag])).min()
    assert unequal.min_det == pytest.approx(least, rel=1e-2)


def test_a_fold_between_an_elements_quadrature_points_is_seen(unequal):
    """The highest function is steepest on the element's edges, so a fold begins there."""
    state = unequal._state
    element = state.layout.mesh.on_wall[0]
    order = state.layout.orders[element]
    highest = state.layout.numbering.functions[element, order, order]
    with judge_of(unequal) as judge:
        for amplitude in np.geomspace(1e-3, 10, 50):
            wavy = state.values.copy()
            state.layout.nodal(wavy)[highest] += amplitude
            if failure := judge(wavy, wavy, rtol=0.9).failure:
                break
    assert "det F falls" in failure


def test_a_sweep_does_not_go_on_from_a_case_off_its_way():
    """The two loads are mirror images, and so is the void that wins. Each winner would stay one."""
    problem = Problem(voids=[Void(0.3, 0, 1e-2), Void(0, 0.3, 1e-2)])
    cases = [{"stretch1": 2.4, "stretch2": 2.35}, {"stretch1": 2.35, "stretch2": 2.4}]
    first, second = (
        [row["void1_cavity_area"], row["void2_cavity_area"]]
        for row in sweep(problem, cases=cases, rtol=1e-2)
    )
    assert max(first) > 2 * min(first) and second == pytest.approx(first[::-1], rel=2e-2)
