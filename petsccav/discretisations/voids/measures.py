"""What the verdict needs to know of a body with voids: `roles.Measures`."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.kinematics import rotation_about_x3
from petsccav.discretisations.protocol import Hessian
from petsccav.discretisations.tensor.layout import summed
from petsccav.discretisations.voids import checks
from petsccav.discretisations.voids.inner_ring import InnerRing
from petsccav.discretisations.voids.state import BodyState, ring_problem
from petsccav.discretisations.voids.workspace import Workspace
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import gathered
from petsccav.runtime import MPI

T = TypeVar("T")


class BodyMeasures:
    stability_scope = "all perturbations in the plane"
    _last_mean: tuple[BodyState, Array] | None = None

    def __init__(self, problem: UnitProblem, workspace: Workspace) -> None:
        self.problem = problem
        self.comm = workspace.comm
        self._workspace = workspace
        self._mesh = workspace.mesh
        self._elements = workspace.elements

    @cached_property
    def _rings(self) -> dict[int, InnerRing]:
        """This rank's, by void."""
        mesh = self._mesh
        return {
            void: InnerRing(
                ring_problem(self.problem, mesh, void), MPI.COMM_SELF, mesh.wall_depths[void]
            )
            for void in self._workspace.voids
        }

    def _for_each_void(self, work: Callable[[int, InnerRing], T]) -> list[T]:
        shares = gathered([work(void, ring) for void, ring in self._rings.items()], self.comm)
        return [result for share in shares for result in share]

    def _by_void(self, reduce: Callable[[Array], float], of_elements: Array) -> Array:
        """From a number for each of my elements to one for every void."""
        mine = self._workspace.voids
        bounds = self._mesh.starts[mine.start : mine.stop + 1] - self._elements.start
        own = [reduce(of_elements[start:stop]) for start, stop in pairwise(bounds)]
        return np.concatenate(gathered(own, self.comm))

    def _dets(self, state: BodyState) -> Array:
        rings = self._for_each_void(lambda void, ring: ring.least_det(state.ring(void)))
        elements = self._by_void(np.min, checks.least_dets(state, self._elements))
        return np.minimum(rings, elements)

    def least_det(self, state: BodyState) -> float:
        return float(self._dets(state).min())

    def mean_stress(self, state: BodyState) -> Array:
        if self._last_mean is None or self._last_mean[0] is not state:
            self._last_mean = state, self._mean_stress(state)
        return self._last_mean[1]

    def _mean_stress(self, state: BodyState) -> Array:
        total = np.zeros(10)  # the stress's integral, and the area
        for some, order in checks.batches(state, self._elements):
            x, weights = checks.gauss_points(order)
            stress, areas = checks.stresses(state, self.problem.response, some, x)
            areas = areas * np.kron(weights, weights)
            xx, xy, yy, zz = (stress * areas).sum(axis=(1, 2))
            total += np.append([[xx, xy, 0], [xy, yy, 0], [0, 0, zz]], areas.sum())
        for void, ring in self._rings.items():
            area = np.pi * self._mesh.rims[void] ** 2 * sum(state.ring(void).volumes)
            total += area * np.append(ring.mean_stress(state.ring(void)), 1)
        total = summed(total, self.comm)
        turn = rotation_about_x3(state.settling[1])
        return turn @ total[:9].reshape(3, 3) @ turn.T / total[9]

    def short_wave_trouble(self, state: BodyState) -> str | None:
        rings = self._for_each_void(lambda void, ring: ring.short_wave_trouble(state.ring(void)))
        mine = checks.short_wave_trouble(state, self.problem.response, self._elements)
        named = [f"{why} at {self._mesh.body.name(void)}" for void, why in enumerate(rings) if why]
        return next(filter(None, [*named, *gathered(mine, self.comm)]), None)

    def second_variations(self, state: BodyState) -> Iterator[Hessian]:
        energy = self._workspace.energy(state, descending=False)
        yield energy.hessian(energy.unknowns()).for_the_test_of_stability()

    def doubts(self, state: BodyState, rtol: float) -> list[str]:
        """None, since the user cannot fix this resolution."""
        return []
