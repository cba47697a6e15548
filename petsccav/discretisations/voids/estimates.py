"""The error of a body with voids, and the resolutions that follow from it: `roles.Estimates`."""

import math

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.protocol import Accuracy, Size
from petsccav.discretisations.voids import checks, sizes
from petsccav.discretisations.voids.compliance import compliance_of
from petsccav.discretisations.voids.inner_ring import InnerRing, first_panels
from petsccav.discretisations.voids.layout import BodyResolution
from petsccav.discretisations.voids.measures import BodyMeasures
from petsccav.discretisations.voids.softness import softness
from petsccav.discretisations.voids.state import BodyState
from petsccav.mesh import corners
from petsccav.model.regions import BOTTOM, HELD, Box
from petsccav.parallel import gathered
from petsccav.spectral import hierarchical

# The least that follow a load to about a hundredth. Multipliers need one more order.
_FIRST_ORDER, _FIRST_DEGREE = 3, 4
_FIRST_N = {2: 12, 3: 24}  # by dimension; these have equally many modes
_GAIN_PER_ORDER = 13.0  # measured: what one more order takes off the results' error
_GAIN_AT_A_BARE_CAVITY = 6.0  # the same, where a semi-axis ends on an element's own edge
_AXIS_PER_TAIL = 0.15  # that semi-axis's error for the edges' tail: usually 0.03, and seldom 0.3
_MOST_RISE = 5  # of the order, beyond which that gain cannot be foreseen
# Functions on a rim, by dimension. With fewer, its modes make false instabilities, and about an
# axis the cavity's poles are off.
_TRACE_PER_MODE = {2: 1.1, 3: 1.35}
_SAME_SOFTNESS = 0.05  # a change of the volumes within which it need not be measured again


class BodyEstimates(BodyMeasures):
    _softness_at: Array | None = None  # the volumes at which it was last measured

    @property
    def has_minima(self) -> bool:
        """An energy with multipliers has none."""
        return compliance_of(self.problem.response) is None

    def first_resolution(self) -> BodyResolution:
        mesh, N = self._mesh, _FIRST_N[self._section.dim]
        holes = (mesh.body.voids.radii / mesh.rims)[mesh.ringed]
        rings = (
            Resolution(N, (3,) * (count - 1) + (_FIRST_DEGREE,), 2 * N, cuts=cuts)
            for count, cuts in (first_panels(eps, mesh.body.dim) for eps in holes)
        )
        order = _FIRST_ORDER if self.has_minima else _FIRST_ORDER + 1
        return BodyResolution((order,) * len(self._mesh.inner_radii), tuple(rings))

    def coarser_resolutions(self, state: BodyState) -> list[BodyResolution]:
        def lowered(fine: int, rough: int, share: float) -> int:
            return min(fine, rough + math.ceil(share * (fine - rough)))

        def ring_at(ring: Resolution, share: float) -> Resolution:
            N = 4 * lowered(ring.N // 4, _FIRST_N[self._section.dim] // 4, share)
            degrees = tuple(lowered(degree, _FIRST_DEGREE, share) for degree in ring.degrees)
            return Resolution(N, degrees, 2 * N, cuts=ring.cuts)

        own, first_order = state.resolution, self.first_resolution().order
        steps = (
            BodyResolution(
                tuple(lowered(order, first_order, share) for order in own.orders),
                tuple(ring_at(ring, share) for ring in own.rings),
            )
            for share in (0, 0.25, 0.5)
        )
        return list(dict.fromkeys(steps))

    def size(self, resolution: BodyResolution) -> Size:
        return sizes.size(self._mesh, resolution, self.problem.response.incompressible)

    def is_as_fixed(self, resolution: BodyResolution) -> bool:
        """The user can fix none of it."""
        return True

    def _element_errors(self, state: BodyState) -> Array:
        tails = self._by_inclusion(np.max, checks.tails(state, self._elements))
        errors = sizes.result_errors(
            tails, self._padded(np.abs(state.shears[self._mesh.ringed]), 0)
        )
        bare = self._mesh.bare
        errors[bare] = np.maximum(errors[bare], _AXIS_PER_TAIL * state.bare.tails)
        return errors

    def _ring_errors(self, state: BodyState) -> Array:
        """A row for each ring, as in `Accuracy`."""
        errors = self._for_each_ring(lambda void, ring: ring.expected_error(state.ring(void)))
        return np.reshape(errors, (-1, 2))

    def _allow_for_softness(self, state: BodyState) -> None:
        """Tell the rings, whose errors it enlarges."""
        known, latest = self._softness_at, self._workspace.latest
        if not len(self._mesh.ringed):
            return
        if known is not None and np.allclose(known, state.volumes, _SAME_SOFTNESS, 0):
            return
        if not (latest and latest[0].energy.share.layout is state.layout):
            energy = self._workspace.energy(state, descending=False)
            energy.hessian(energy.unknowns()).factorise()
        self._softness_at = state.volumes
        value = softness(state, latest[0])
        for ring in self._rings.values():
            ring.softness = value

    def expected_error(self, state: BodyState) -> Accuracy:
        elements = self._element_errors(state)
        errors = np.vstack(
            [self._ring_errors(state), [elements.max(), sizes.stress_error(elements).max()]]
        )
        return Accuracy(*errors.max(axis=0).tolist())

    def least_resolved(self, state: BodyState) -> str:
        errors = np.maximum(
            self._element_errors(state), self._padded(self._ring_errors(state)[:, 0], 0)
        )
        errors[~(self._dets(state) > 0)] = np.inf
        return self._mesh.body.name(int(np.argmax(errors)))

    def _next_orders(self, state: BodyState, target: Accuracy, verifying: bool) -> Array:
        errors = self._element_errors(state)
        excess = np.maximum(
            errors / target.results, (sizes.stress_error(errors) / target.stresses) ** 2
        )
        gains = np.full(len(errors), _GAIN_PER_ORDER)
        gains[self._mesh.bare] = _GAIN_AT_A_BARE_CAVITY
        rises = np.ceil(np.log(np.maximum(excess, 1)) / np.log(gains))
        if verifying:
            # Where the error is near the target, or is a multiplier's, the next order may share it.
            rises = np.maximum(rises, np.where((excess > 1) | (not self.has_minima), 2, 1))
        orders = state.resolution.orders + np.minimum(rises, _MOST_RISE)
        # A void feels its neighbours' elements too, so they may lag behind its own by only one.
        return np.maximum(orders, self._mesh.greatest_beside(orders) - 1)

    def next_resolution(
        self, state: BodyState, target: Accuracy, verifying: bool
    ) -> BodyResolution:
        self._allow_for_softness(state)
        rings = self._for_each_ring(
            lambda void, ring: ring.next_resolution(state.ring(void), target, verifying)
        )
        N = np.array([ring.N for ring in rings])
        # The highest modes have hardly any amplitude, so the order need not keep up with them all.
        sectors = self._mesh.sectors_round[self._mesh.ringed] * (2 * np.pi / self._section.turn)
        matching = np.minimum(
            np.ceil(_TRACE_PER_MODE[self._section.dim] * N / sectors), 7 + N // 40
        )
        orders = np.maximum(self._next_orders(state, target, verifying), self._padded(matching, 0))
        return BodyResolution(tuple(orders.astype(int).tolist()), tuple(rings))

    def stress_change(self, coarse: BodyState, fine: BodyState) -> tuple[float, float]:
        response = self.problem.response
        modulus = response.shear_modulus
        before, after = self.mean_stress(coarse), self.mean_stress(fine)
        of_the_mean = np.abs(after - before).max() / max(np.abs(after).max(), modulus)
        changes = [0.0]
        for some, order in checks.batches(fine, checks.regular(fine, self._elements)):
            x = checks.gauss_points(order)[0]
            old, new = (checks.stresses(state, response, some, x)[0] for state in (coarse, fine))
            scale = np.maximum(np.abs(new).max(axis=0), modulus)
            changes.append((np.abs(new - old).max(axis=0) / scale).max())
        rings = self._for_each_ring(
            lambda void, ring: ring.stress_change(coarse.ring(void), fine.ring(void))[1]
        )
        pointwise = np.max([*rings, *gathered(np.max(changes), self.comm)])
        return float(of_the_mean), float(pointwise)

    def _change_of_the_whole(self, coarse: BodyState, fine: BodyState) -> float:
        """In the results that belong to no ring: places, turns, stretches, bare cavities, force."""
        reaches = np.maximum(1, np.abs(fine.centroids - fine.settling.centre))
        old, new = (state.layout.periods(state.values) for state in (coarse, fine))
        changes = [(coarse.centroids - fine.centroids) / reaches, coarse.turns - fine.turns]
        changes.append(old / new - 1)
        before, after = coarse.bare, fine.bare
        changes += [before.volumes / after.volumes - 1, *before.semi_axes / after.semi_axes - 1]
        region = self._mesh.body.region
        # Beside a held face, a sliver of the force is known only as well as a corner's stress is.
        # In the plane that stress may be too poor for any tolerance.
        if isinstance(region, Box) and (region.dim == 3 or HELD not in region.faces[BOTTOM:]):
            old, new = np.array([[coarse.force], [fine.force]])
            least = self.problem.response.shear_modulus * region.end
            changes.append((old - new) / np.maximum(np.abs(new), least))
        return float(np.abs(np.concatenate(changes)).max())

    def disagreement(self, coarse: BodyState, fine: BodyState) -> tuple[float, float]:
        of_the_whole = self._change_of_the_whole(coarse, fine)

        def of_one(void: int, ring: InnerRing) -> tuple[float, float]:
            old, new = coarse.ring(void), fine.ring(void)
            outline = ring.disagreement(old, new)[0]
            # An oval ring converges so unevenly in N that two levels can share their error.
            tails = 2 * ring.expected_error(new).results
            changes = [of_the_whole, *np.abs(np.divide(old.cavity[:3], new.cavity[:3]) - 1)]
            if not fine.wall.may_turn:  # a free body turns a little with the error at its pins
                changes.append(outline)
            # The tails may act on any void, but what is cut off an outline is missing there alone.
            return max(changes) + ring.remainder(new), tails

        self._allow_for_softness(fine)
        change, tails = np.max([(of_the_whole, 0), *self._for_each_ring(of_one)], axis=0).tolist()
        return change, max(tails, float(self._element_errors(fine).max()))

    def unresolved_load(self, state: BodyState) -> float:
        """Of boundary data between the wall's points, a singular corner, and any lost volume."""
        problem, mesh, hidden = self.problem, self._mesh, 0.0
        if problem.outer.curve.degree > 1:
            x = hierarchical.sampling(state.layout.orders[mesh.on_wall].min())[0]
            widest = np.abs(np.diff(mesh.points(mesh.on_wall, x)[:, -1])).max()
            curve = problem.outer.curve
            strains = np.abs(curve.wavenumbers * curve.series)
            hidden = 10 * np.sum(strains[np.abs(curve.wavenumbers) > max(2 / widest, 1)] ** 2)
        if mesh.corner_depth:  # two levels would hardly differ there
            order = state.layout.orders[mesh.at_a_singularity].min()
            hidden += corners.singular_error(mesh.corner_depth, order)
        if problem.clamped and problem.cavity:
            hidden += abs(state.cavity_volumes.sum() / problem.cavity - 1)
        return float(hidden)
