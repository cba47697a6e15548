"""Rings and elements as the protocol's `Stepped` discretisation."""

import math
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import numpy as np

from petsccav.arrays import Array
from petsccav.caches import kept
from petsccav.discretisations.polar.kinematics import rotation_about_x3
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.protocol import Accuracy, Hessian, Size, SparseCholesky
from petsccav.discretisations.ring import refinement
from petsccav.discretisations.ring.ring import Ring
from petsccav.discretisations.tensor.layout import summed
from petsccav.discretisations.voids import checks, sizes, transfer
from petsccav.discretisations.voids.elements import compliance_of
from petsccav.discretisations.voids.energy import BodyEnergy
from petsccav.discretisations.voids.inner_ring import InnerRing
from petsccav.discretisations.voids.layout import BodyResolution, Layout
from petsccav.discretisations.voids.mesh import Mesh
from petsccav.discretisations.voids.share import Share, divided
from petsccav.discretisations.voids.softness import softness
from petsccav.discretisations.voids.state import BodyState, ring_problem
from petsccav.discretisations.voids.tiling import tile
from petsccav.model.unit_problem import UnitProblem
from petsccav.model.voids import Body, Loads
from petsccav.parallel import gathered
from petsccav.runtime import MPI
from petsccav.spectral import hierarchical
from petsccav.spectral.legendre import roots_legendre

T = TypeVar("T")
_FIRST_ORDER, _FIRST_N, _FIRST_DEGREE = 3, 12, 4
_GAIN_PER_ORDER = 13.0  # measured: what one more order takes off the results' error
_TRACE_PER_MODE = 1.3
_STEPS_PER_DESCENT = 5  # the unknowns' units then go stale, since a cavity may double at each


@kept(1)
def _mesh(body: Body, wavenumber: int) -> Mesh:
    return Mesh(body, tile(body, wavenumber))


def _bandwidth(loads: Loads) -> int:
    """The highest wavenumber that strains the wall by a thousandth."""
    if loads.curve is None:
        return 1
    k = np.abs(loads.curve.wavenumbers)
    return int(k[k * np.abs(loads.curve.series) > 1e-3].max(initial=1))


class ManyVoids:
    stability_scope = "all perturbations in the plane"

    def __init__(self, problem: UnitProblem, comm: Any, cholesky: SparseCholesky) -> None:
        assert problem.body is not None and problem.loads is not None
        self.problem, self.comm, self._cholesky = problem, comm, cholesky
        self.body, self.loads, self._response = problem.body, problem.loads, problem.response
        self._mesh = mesh = _mesh(problem.body, _bandwidth(problem.loads))
        self._mine = divided(mesh, comm.size)[comm.rank]
        self._elements = mesh.elements_of(self._mine)
        self.has_minima = compliance_of(problem.response) is None  # a multiplier has none
        self.most_descent_steps, self._descending = 20 * self.has_minima, False
        self._latest: list[Any] = []
        self._softness_at: Array | None = None  # the areas at which it was last measured
        self._layout = layout = lru_cache(4)(lambda r: Layout(mesh, r, problem.response))
        self._share = lru_cache(1)(lambda r, tense: Share(layout(r), problem, tense, comm))

    def _with(self, **changes: Any) -> "ManyVoids":
        twin = copy(self)
        vars(twin).pop("_rings", None)
        vars(twin).update(changes, _softness_at=None)
        return twin

    def under(self, loads: Loads) -> "ManyVoids":
        return self._with(loads=loads, most_descent_steps=0)

    def descending(self) -> "ManyVoids":
        return self._with(_descending=True, most_descent_steps=_STEPS_PER_DESCENT)

    @cached_property
    def _rings(self) -> dict[int, InnerRing]:
        layout = self._layout(self.first_resolution())
        problems = {v: ring_problem(layout, self.loads, self._response, v) for v in self._mine}
        depths = self._mesh.wall_depths
        return {v: InnerRing(each, MPI.COMM_SELF, depths[v]) for v, each in problems.items()}

    def _for_each_void(self, work: Callable[[int, Ring], T]) -> list[T]:
        shares = gathered([work(void, ring) for void, ring in self._rings.items()], self.comm)
        return [result for share in shares for result in share]

    def _by_void(self, reduce: Any, of_elements: Array) -> Array:
        starts = self._mesh.starts[self._mine.start : self._mine.stop] - self._elements.start
        return np.concatenate(gathered(reduce.reduceat(of_elements, starts), self.comm))

    def first_resolution(self) -> BodyResolution:
        panels = map(refinement.panel_count, self.body.radii / self._mesh.rims)
        rings = (
            Resolution(_FIRST_N, (3,) * (count - 1) + (_FIRST_DEGREE,), 2 * _FIRST_N)
            for count in panels
        )
        return BodyResolution(_FIRST_ORDER + (not self.has_minima), tuple(rings))

    least_resolution = first_resolution

    def coarser_resolutions(self, resolution: BodyResolution) -> list[BodyResolution]:
        def lowered(fine: int, rough: int, share: float) -> int:
            return min(fine, rough + math.ceil(share * (fine - rough)))

        def ring_at(ring: Resolution, share: float) -> Resolution:
            N = 4 * lowered(ring.N // 4, _FIRST_N // 4, share)
            degrees = tuple(lowered(degree, _FIRST_DEGREE, share) for degree in ring.degrees)
            return Resolution(N, degrees, 2 * N, cuts=ring.cuts)

        first_order = self.first_resolution().order
        steps = (
            BodyResolution(
                lowered(resolution.order, first_order, share),
                tuple(ring_at(ring, share) for ring in resolution.rings),
            )
            for share in (0, 0.25, 0.5)
        )
        return list(dict.fromkeys(steps))

    def size(self, resolution: BodyResolution) -> Size:
        return sizes.size(self._mesh, resolution, self._response.incompressible)

    def energy(self, near: BodyState) -> BodyEnergy:
        share = self._share(near.resolution, bool(near.loads.tension))
        return BodyEnergy(
            share, near, self._response, self._cholesky, self._descending, self._latest
        )

    def cold_start(self, resolution: BodyResolution) -> BodyState:
        return transfer.at_rest(self._layout(resolution), self.loads)

    def adopted(self, state: Any) -> BodyState | None:
        if (
            not isinstance(state, BodyState)
            or state.layout.incompressible != self._response.incompressible
        ):
            return None
        theirs, mine = state.layout.mesh, self._mesh
        if theirs.body[:3] != mine.body[:3] or (state.loads.curve is None) != (
            self.loads.curve is None
        ):
            return None
        pairs = zip(theirs.tiling, mine.tiling, strict=True)
        same = all(a.shape == b.shape and np.allclose(a, b, 0, 1e-12) for a, b in pairs)
        layout = self._layout(state.resolution)
        return replace(state, layout=layout) if same and layout.size == state.layout.size else None

    def transferred(
        self,
        states: Sequence[BodyState],
        resolution: BodyResolution,
        weights: Sequence[float] = (1.0,),
    ) -> BodyState:
        layout = self._layout(resolution)
        return transfer.combined(
            layout, states, np.array(weights), self.loads, self._mine, self.comm
        )

    def safer_starts(self, state: BodyState) -> Iterator[BodyState]:
        return iter(())

    def _dets(self, state: BodyState) -> Array:
        rings = self._for_each_void(lambda void, ring: ring.least_det(state.ring(void)))
        return np.minimum(
            rings, self._by_void(np.minimum, checks.least_dets(state, self._elements))
        )

    def least_det(self, state: BodyState) -> float:
        return float(self._dets(state).min())

    def _element_errors(self, state: BodyState) -> Array:
        return sizes.result_errors(self._by_void(np.maximum, checks.tails(state, self._elements)))

    def _ring_errors(self, state: BodyState) -> Array:
        return np.array(
            self._for_each_void(lambda void, ring: ring.expected_error(state.ring(void)))
        )

    def _allow_for_softness(self, state: BodyState) -> None:
        """Tell the rings. It is measured once for each state under the full load."""
        if not state.loads.same_as(self.loads):
            return
        if self._softness_at is not None and np.allclose(self._softness_at, state.areas, 0.05, 0):
            return
        if not (self._latest and self._latest[0].energy.share.layout is state.layout):
            energy = self.energy(state)
            energy.hessian(energy.unknowns()).factorise()
        self._softness_at, value = state.areas, softness(state, self._latest[0])
        for ring in self._rings.values():
            ring.softness = value

    def expected_error(self, state: BodyState) -> Accuracy:
        elements, rings = self._element_errors(state).max(), self._ring_errors(state).max(axis=0)
        return Accuracy(max(elements, rings[0]), max(sizes.stress_error(elements), rings[1]))

    def hardest_void(self, state: BodyState) -> str:
        errors = np.maximum(self._element_errors(state), self._ring_errors(state)[:, 0])
        return self.body.name(int(np.argmax(errors + ~(self._dets(state) > 0))))

    def next_resolution(
        self, state: BodyState, target: Accuracy, verifying: bool
    ) -> BodyResolution:
        self._allow_for_softness(state)
        error, order = self._element_errors(state).max(), state.resolution.order
        excess = max(error / target.results, (sizes.stress_error(error) / target.stresses) ** 2, 1)
        # Where the error is near the target, or is a multiplier's, the next order may share it.
        check = 2 if excess > 1 or not self.has_minima else 1
        order += min(max(math.ceil(math.log(excess, _GAIN_PER_ORDER)), verifying * check), 5)
        rings = self._for_each_void(
            lambda v, ring: ring.next_resolution(state.ring(v), target, verifying)
        )
        # A rim with more modes than the elements have functions on it makes false instabilities.
        N = np.array([ring.N for ring in rings])
        matching = np.minimum(np.ceil(_TRACE_PER_MODE * N / self._mesh.rim_sectors), 7 + N // 40)
        return BodyResolution(max(order, int(matching.max())), tuple(rings))

    def mean_stress(self, state: BodyState) -> Array:
        x, weights = roots_legendre(state.resolution.order + 2)
        stress, areas = checks.stresses(state, self._response, self._elements, x)
        areas = areas * np.kron(weights, weights)
        xx, xy, yy, zz = (stress * areas).sum(axis=(1, 2))
        total = np.append([[xx, xy, 0], [xy, yy, 0], [0, 0, zz]], areas.sum())
        for void, ring in self._rings.items():
            area = np.pi * self._mesh.rims[void] ** 2 * sum(state.ring(void).volumes)
            total += area * np.append(ring.mean_stress(state.ring(void)), 1)
        total, turn = summed(total, self.comm), rotation_about_x3(state.settling[1])
        return turn @ total[:9].reshape(3, 3) @ turn.T / total[9]

    def stress_change(self, coarse: BodyState, fine: BodyState) -> tuple[float, float]:
        modulus, x = self._response.shear_modulus, roots_legendre(fine.resolution.order + 2)[0]
        before, after = self.mean_stress(coarse), self.mean_stress(fine)
        old, new = (
            checks.stresses(s, self._response, self._elements, x)[0] for s in (coarse, fine)
        )
        changes = np.abs(new - old).max(axis=0) / np.maximum(np.abs(new).max(axis=0), modulus)
        rings = self._for_each_void(
            lambda v, ring: ring.stress_change(coarse.ring(v), fine.ring(v))[1]
        )
        pointwise = np.max([*rings, *gathered(changes.max(initial=0), self.comm)])
        return float(np.abs(after - before).max() / max(np.abs(after).max(), modulus)), float(
            pointwise
        )

    def disagreement(self, coarse: BodyState, fine: BodyState) -> tuple[float, float]:
        def of_one(void: int, ring: Ring) -> tuple[float, float]:
            old, new = coarse.ring(void), fine.ring(void)
            outline, tails = ring.disagreement(old, new)
            # An oval ring converges so unevenly in N that two levels can share their error.
            tails = max(tails, 2 * ring.expected_error(new).results)
            changes = np.abs(np.divide(old.cavity[:3], new.cavity[:3]) - 1)
            centroid = fine.centroid(void)
            moved = abs(coarse.centroid(void) - centroid) / max(1, abs(centroid))
            # A free body turns a little with the error at its pins, and its outlines with it.
            return max(outline * self.problem.clamped, moved, *changes), tails

        self._allow_for_softness(fine)
        change, tails = np.max(self._for_each_void(of_one), axis=0).tolist()
        return change, tails

    def unresolved_load(self, state: BodyState) -> float:
        """Of boundary data between the wall's points, and of volume that the elements lose."""
        if self.loads.curve is None:
            return 0.0
        curve, (x, _) = self.loads.curve, hierarchical.sampling(state.resolution.order)
        widest = np.abs(np.diff(self._mesh.points(self._mesh.on_wall, x)[:, -1])).max()
        strains = np.abs(curve.wavenumbers * curve.series)
        hidden = 10 * np.sum(strains[np.abs(curve.wavenumbers) > max(2 / widest, 1)] ** 2)
        if not self._response.incompressible:
            return float(hidden)
        wanted = self.body.void_area + self.body.area * (curve.area() / np.pi - 1)
        return float(hidden + abs(state.areas.sum() / wanted - 1))

    def short_wave_trouble(self, state: BodyState) -> str | None:
        rings = self._for_each_void(lambda void, ring: ring.short_wave_trouble(state.ring(void)))
        x = roots_legendre(state.resolution.order + 2)[0]
        elements = gathered(
            checks.short_wave_trouble(state, self._response, self._elements, x), self.comm
        )
        named = [why and f"{why} at {self.body.name(void)}" for void, why in enumerate(rings)]
        return next(filter(None, [*named, *elements]), None)

    def second_variations(self, state: BodyState) -> Iterator[Hessian]:
        """None, if the factor from the way to this state proves it stable."""
        energy = self.energy(state)
        hessian = energy.hessian(energy.unknowns())
        if not any(last.definite and hessian.is_near(last) for last in self._latest):
            yield hessian

    def warnings(self, state: BodyState, rtol: float) -> list[str]:
        return []
