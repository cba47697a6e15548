"""The measures against finite elements, on one core. NGSolve must be installed.

Each baseline's setting is the quickest that a search found, knowing the answer.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import cast

from petsccav.driver.solve import solve
from petsccav.model.boundary import Stretch
from petsccav.model.problem import Problem
from petsccav.runtime import MPI
from petsccav.studies.benchmark import workloads
from petsccav.studies.benchmark.finite_elements import ElementRing, Setting
from petsccav.studies.benchmark.mixed_elements import solve_shell
from petsccav.studies.benchmark.prisms import solve_ball
from petsccav.studies.benchmark.timing import Figures, key_results, require_close, side_by_side
from petsccav.studies.benchmark.two_voids import solve_two_voids

_OVAL = Setting(5, 3, 5, 1e-4)
_TRIAXIAL_TRUTH = 13.6761310582765, 4.98067187175679  # seven prisms of order 7 agree to 1e-12
_TWO_VOIDS_TRUTH = 1.5204850163674857, 0.5272064265436125, 0.17291634586477844  # by order 10
_WARM_UP = Setting(3, 2, 3, 1e-2)


def _ring(eps: float, l1: float, l2: float, setting: Setting) -> list[float]:
    return ElementRing(eps, setting).solve(l1, l2)


def _outcome(mine: float, baseline: float, errors: list[float]) -> Figures:
    return {
        "value": baseline / mine,
        "seconds": mine,
        "ngsolve_seconds": baseline,
        "errors": errors,
    }


def _race(
    problem: Problem, rtol: float, setting: Setting, elements: Callable[..., list[float]] = _ring
) -> Figures:
    def ours(problem: Problem, rtol: float) -> list[float]:
        return key_results(solve(problem, rtol))

    def theirs(problem: Problem, setting: Setting) -> list[float]:
        stretch = cast(Stretch, problem.boundary)
        return elements(problem.eps, stretch.l1, stretch.l2, setting)

    other = replace(problem, eps=5 * problem.eps, boundary=Stretch(2.2, 2.1))
    (mine, baseline), results = side_by_side(
        [partial(ours, problem, rtol), partial(theirs, problem, setting)],
        41,
        [partial(ours, other, 1e-5), partial(theirs, other, _WARM_UP)],
    )
    errors = [require_close(each, ours(problem, 5e-13), rtol) for each in results]
    return _outcome(mine, baseline, errors)


def cold() -> Figures:
    return _race(Problem(), 1e-8, _OVAL)


def tight() -> Figures:
    return _race(Problem(), 1e-11, Setting(7, 3, 4))


def elongated() -> Figures:
    return _race(Problem(boundary=Stretch(4, 2)), 1e-8, Setting(6, 3, 5, 1e-4))


def rubber() -> Figures:
    ball = Problem(0.1, boundary=Stretch(1.25, 1.05), dim=3, incompressible=True)
    return _race(ball, 1e-8, Setting(6, 2, 6, lean=True), solve_shell)


def _triaxial(rtol: float, orders: list[int], layers: int, decrement: float) -> Figures:
    def ours(problem: Problem, rtol: float) -> list[float]:
        solution = solve(problem, rtol)
        return [key_results(solution)[0], solution.cavity_volume]

    ball = workloads.TRIAXIAL
    stretches = cast(Stretch, ball.boundary).stretches
    other = replace(ball, eps=0.05, boundary=Stretch(1.6, 1.55, l3=1.5))
    (mine, baseline), results = side_by_side(
        [
            partial(ours, ball, rtol),
            partial(solve_ball, ball.eps, stretches, orders, layers, decrement),
        ],
        11,
        [partial(ours, other, 1e-5), partial(solve_ball, 0.05, (1.6, 1.55, 1.5), [2], 3, 1e-2)],
    )
    # The baseline may be ten times beyond 1e-11, since it takes twice as long to reach that.
    tolerances = rtol, max(rtol, 1e-10)
    errors = [
        require_close(a, _TRIAXIAL_TRUTH, b) for a, b in zip(results, tolerances, strict=True)
    ]
    return _outcome(mine, baseline, errors)


def triaxial() -> Figures:
    return _triaxial(1e-8, [2, 4], 5, 1e-9)


def triaxial_tight() -> Figures:
    return _triaxial(1e-11, [2, 4, 6], 8, 1e-13)


def two_voids() -> Figures:
    def ours(problem: Problem, rtol: float) -> list[float]:
        solution = solve(problem, rtol)
        return [key_results(solution)[0], *(void["cavity_volume"] for void in solution.voids or ())]

    def theirs(problem: Problem, orders: list[int]) -> list[float]:
        stretches = cast(Stretch, problem.boundary).stretches
        return solve_two_voids(problem.voids, stretches, orders, 1e-12)

    ball = workloads.TWO_VOIDS
    other = replace(ball, boundary=Stretch(1.05, 1.04))
    (mine, baseline), results = side_by_side(
        [partial(ours, ball, 1e-6), partial(theirs, ball, [4, 7])],
        7,
        [partial(ours, other, 1e-3), partial(theirs, other, [3])],
    )
    errors = [require_close(each, _TWO_VOIDS_TRUTH, 1e-6) for each in results]
    return _outcome(mine, baseline, errors)


def sweep_case() -> Figures:
    count = 100
    alone = MPI.COMM_SELF

    def theirs() -> list[list[float]]:
        ring = ElementRing(1e-4, Setting(6, 3, 4, 1e-7))
        return [ring.solve(l1, l1 / workloads.SWEEP_RATIO) for l1 in workloads.stretches(count)]

    seconds, results = side_by_side(
        [partial(workloads.oval_sweep, count, alone), theirs],
        7,
        [partial(solve, Problem(5e-4), 1e-5), partial(_ring, 5e-4, 2.2, 2.1, _WARM_UP)],
    )
    errors = [
        require_close(each, workloads.oval_sweep(count, alone, 1e-11), 1e-8) for each in results
    ]
    mine, baseline = (each / count for each in seconds)
    return _outcome(mine, baseline, errors)


def oval_runs() -> list[Callable[[], list[float]]]:
    """From rough to fine, for the curve of error against time."""
    settings = [Setting(2, 4, 4, 1e-2), Setting(3, 3, 4, 1e-3), Setting(4, 3, 4, 1e-4), _OVAL]
    settings += [Setting(6, 3, 4), Setting(7, 3, 4)]
    return [partial(_ring, 1e-4, 2.4, 2.0, setting) for setting in settings]
