"""What the verdict needs to know of a body with voids: `roles.Measures`."""

from collections.abc import Callable, Generator, Iterator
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
from petsccav.discretisations.voids.reactions import stress_in_beads
from petsccav.discretisations.voids.sections import SECTIONS
from petsccav.discretisations.voids.state import BodyState, ring_problem
from petsccav.discretisations.voids.supports import body_constraints
from petsccav.discretisations.voids.workspace import Workspace
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import gathered
from petsccav.runtime import MPI

T = TypeVar("T")


class BodyMeasures:
    _last_mean: tuple[BodyState, Array] | None = None

    def __init__(self, problem: UnitProblem, workspace: Workspace) -> None:
        self.problem = problem
        self.comm = workspace.comm
        self._workspace = workspace
        self._mesh = workspace.mesh
        self._section = SECTIONS[problem.dim]
        self._elements = workspace.elements

    @property
    def stability_scope(self) -> str:
        periods = " whose period is one or two cells" if len(self._mesh.body.region.periods) else ""
        return self._section.stability_scope + periods

    @cached_property
    def _rings(self) -> dict[int, InnerRing]:
        """This rank's, by void."""
        mesh = self._mesh
        return {
            void: InnerRing(
                ring_problem(self.problem, mesh, void), MPI.COMM_SELF, mesh.wall_depths[void]
            )
            for void in self._workspace.ringed
        }

    def _for_each_ring(self, work: Callable[[int, InnerRing], T]) -> list[T]:
        shares = gathered([work(void, ring) for void, ring in self._rings.items()], self.comm)
        return [result for share in shares for result in share]

    def _padded(self, of_rings: Array | list[float], of_others: float) -> Array:
        """For every inclusion."""
        whole = np.full(len(self._mesh.inner_radii), of_others, float)
        whole[self._mesh.ringed] = of_rings
        return whole

    def _by_inclusion(self, reduce: Callable[[Array], float], of_elements: Array) -> Array:
        """From a number for each of my elements to one for every inclusion."""
        mine = self._workspace.inclusions
        bounds = self._mesh.starts[mine.start : mine.stop + 1] - self._elements.start
        own = [reduce(of_elements[start:stop]) for start, stop in pairwise(bounds)]
        return np.concatenate(gathered(own, self.comm))

    def _dets(self, state: BodyState) -> Array:
        rings = self._for_each_ring(lambda void, ring: ring.least_det(state.ring(void)))
        elements = self._by_inclusion(np.min, checks.least_dets(state, self._elements))
        return np.minimum(self._padded(rings, np.inf), elements)

    def least_det(self, state: BodyState) -> float:
        return float(self._dets(state).min())

    def mean_stress(self, state: BodyState) -> Array:
        if self._last_mean is None or self._last_mean[0] is not state:
            self._last_mean = state, self._mean_stress(state)
        return self._last_mean[1]

    def _mean_stress(self, state: BodyState) -> Array:
        mesh, section = self._mesh, self._section
        total = np.zeros(10)  # the stress's integral, and the volume
        for some, order in checks.batches(state, self._elements):
            x, weights = checks.gauss_points(order)
            stress, volumes = checks.stresses(state, self.problem.response, some, x)
            volumes = volumes * np.kron(weights, weights)
            xx, xy, yy, zz = (stress * volumes).sum(axis=(1, 2))
            total += np.append([[xx, xy, 0], [xy, yy, 0], [0, 0, zz]], volumes.sum())
        for void, ring in self._rings.items():
            volume = section.ball * mesh.rims[void] ** section.dim * sum(state.ring(void).volumes)
            total += volume * np.append(ring.mean_stress(state.ring(void)), 1)
        total[:9] += np.pad(stress_in_beads(state, self._elements), (0, 1)).ravel()
        total = summed(total, self.comm)
        in_bare_voids = state.bare.stress(state.pressures[mesh.bare], state.problem.surface)
        integral = section.averaged(total[:9].reshape(3, 3) + in_bare_voids)
        beads = section.ball * np.power(mesh.body.beads.radii, section.dim).sum()
        turn = rotation_about_x3(state.wall.turn(state.values))
        return turn @ integral @ turn.T / (total[9] + state.bare.volumes.sum() + beads)

    def short_wave_trouble(self, state: BodyState) -> str | None:
        rings = self._for_each_ring(lambda void, ring: ring.short_wave_trouble(state.ring(void)))
        mine = checks.short_wave_trouble(state, self.problem.response, self._elements)
        named = [
            f"{why} at {self._mesh.body.name(int(void))}"
            for void, why in zip(self._mesh.ringed, rings, strict=True)
            if why
        ]
        return next(filter(None, [*named, *gathered(mine, self.comm)]), None)

    def second_variations(self, state: BodyState) -> Iterator[Hessian]:
        energy = self._workspace.energy(state, descending=False)
        yield energy.hessian(energy.unknowns()).for_the_test_of_stability()

    def patterns(self, state: BodyState) -> Generator[Hessian, None, None]:
        """The second variations of a periodic body that change sign from one cell to the next."""
        hessian = None
        try:
            for supports in state.wall.patterns():
                if hessian is None:
                    energy = self._workspace.energy(state, descending=False)
                    hessian = energy.hessian(energy.unknowns())
                yield hessian.for_a_pattern(body_constraints(state.layout, supports), state.values)
        finally:
            if hessian is not None:
                self._workspace.latest.clear()  # a pattern's factor would serve nothing else

    def doubts(self, state: BodyState, rtol: float) -> list[str]:
        """None, since the user cannot fix this resolution."""
        return []
