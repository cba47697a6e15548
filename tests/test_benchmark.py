"""The benchmark refuses to time a wrong answer. Its figures are not tested: they are timings."""

import pytest
from support import OVAL, REFERENCE_3, quantities

from petsccav import Problem, Stretch, caches, solve
from petsccav.studies.benchmark import suite, timing, workloads


def test_wrong_or_unconverged_answers_are_refused(oval):
    assert timing.require_close(timing.key_results(oval), quantities(OVAL), 1e-8) < 1e-8
    with pytest.raises(timing.WrongAnswer):
        timing.require_close(quantities(OVAL) * (1 + 2e-8), quantities(OVAL), 1e-8)
    with pytest.raises(timing.WrongAnswer):
        timing.key_results(oval.to_dict() | {"converged": False})


@pytest.mark.parametrize(
    ("figures", "verdict"),
    [
        ({"value": 14.9, "seconds": 5.0}, " met"),
        ({"value": 15.1, "seconds": 5.0}, "MISSED"),
        ({"failed": "wrong answer"}, "not measured"),
    ],
)
def test_verdicts(monkeypatch, figures, verdict):
    monkeypatch.setattr(suite, "launch", lambda *_: figures)
    assert verdict in suite.table_line("growth", suite.measure("growth"))


def test_a_timed_run_finds_no_table_of_the_run_before():
    made = []
    table = caches.kept(1)(lambda: made.append("table"))
    timing.side_by_side([lambda: (table(), table())], 2, [lambda: made.append("warm-up")])
    assert made == ["warm-up", "table"] * 2


def test_the_baselines_solve_our_problems():
    pytest.importorskip("ngsolve")
    from petsccav.studies.benchmark.finite_elements import ElementRing, Setting
    from petsccav.studies.benchmark.mixed_elements import solve_shell
    from petsccav.studies.benchmark.prisms import solve_ball
    from petsccav.studies.benchmark.two_voids import solve_two_voids

    ring = ElementRing(1e-4, Setting(5, 3, 5))
    ring.solve(2.38, 1.99)
    assert ring.solve(2.4, 2.0) == pytest.approx(quantities(OVAL), rel=1e-7)
    ball = solve(Problem(0.1, 1.0, Stretch(1.25, 1.05), dim=3, incompressible=True))
    found = solve_shell(0.1, 1.25, 1.05, Setting(6, 2, 6))
    assert found == pytest.approx(timing.key_results(ball), rel=1e-7)
    truth = REFERENCE_3["triaxial"][0]["results"]
    found = solve_ball(0.1, (1.5, 1.4, 1.3), [2, 4], 4, 1e-10)
    assert found == pytest.approx([truth["energy"], truth["cavity_volume"]], rel=1e-7)
    truth = REFERENCE_3["axis"][1]["results"]
    found = solve_two_voids(workloads.TWO_VOIDS.voids, (1.1, 1.03), [4, 7], 1e-12)
    volumes = [void["cavity_volume"] for void in truth["voids"]]
    assert found == pytest.approx([truth["energy"], *volumes], rel=1e-6)
