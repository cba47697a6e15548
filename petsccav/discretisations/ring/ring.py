"""The graded scheme as the protocol's `Adaptive` discretisation."""

import math
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.decay import AngularDecay, angular_decay, outline_remainder
from petsccav.discretisations.polar.discretisation import PolarDiscretisation
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.polar.stress import largest_change
from petsccav.discretisations.protocol import Accuracy, Breakdown, Factor, Fixed, Hessian, Size
from petsccav.discretisations.ring import refinement, start, surfaces
from petsccav.discretisations.ring.compressible import CompressibleState
from petsccav.discretisations.ring.format_1 import Format1Ring
from petsccav.discretisations.ring.geometry import Axial, Geometry, Plane
from petsccav.discretisations.ring.incompressible import IncompressibleState
from petsccav.discretisations.ring.state import GradedState, Shape
from petsccav.discretisations.tensor.energy import Term, unit_law
from petsccav.discretisations.tensor.factors import ByMode
from petsccav.model.opening import best_opening, free_det
from petsccav.parallel import everywhere, gathered
from petsccav.spectral.angular import Rule
from petsccav.spectral.fourier import resized
from petsccav.spectral.radial import gauss_legendre, legendre_tails

# The wavenumbers that the test of stability covers: always, and if a surface is in compression.
_LEAST_WAVENUMBER, _COMPRESSED_WAVENUMBER = 4, 32
_MOST_WAVENUMBER = 2048  # that of the largest N
# Curvature moves the threshold of such a wave by a part in this many, so it is as good as flat.
_FLAT_WAVENUMBER = 512
_MARGIN = 1.5  # over the shortest wrinkle of a half-space, which a curved wall nearly shares
# A short wave gets a panel of this degree, over which it decays by this many powers of e.
_LAYER_DEGREE, _LAYER_DECAYS = 12, 12.0


def _kinds(modes: Array) -> Array:
    """From wavenumber 2 on, a turned mode is like its partner, and so is one a tenth higher."""
    return np.where(modes < 4, modes, np.log(modes // 2 + (modes < 2)) // 0.1)


class Ring(PolarDiscretisation):
    _shelves: dict[Hashable, list[Factor]] | None = None
    _last_waves: tuple[GradedState, surfaces.SurfaceWaves] | None = None
    most_descent_steps = 50  # it needs 4 to 10 from a start that is any good

    @cached_property
    def geometry(self) -> Geometry:
        if self.problem.dim == 3:
            return Axial()
        return (
            Plane(True, self.rim.centre, self.rim.lean)
            if self.problem.symmetry == "none"
            else Plane()
        )

    @property
    def _kind(self) -> type[GradedState]:
        return IncompressibleState if self.problem.response.incompressible else CompressibleState

    @property
    def stability_scope(self) -> str:
        # On a sphere, all azimuthal wavenumbers of one degree have the same stiffness.
        spherical = self.problem.dim == 3 and self.problem.symmetry == "radial"
        return "all perturbations" if spherical else self.geometry.stability_scope

    @property
    def family(self) -> Hashable:
        problem = self.problem
        controls = problem.clamped, problem.finds_pressure
        return (
            problem.symmetry,
            problem.dim,
            self._kind.kind,
            controls,
            refinement.panel_count(problem.eps),
        )

    def size(self, resolution: Resolution) -> Size:
        return self._size(resolution, whole=False)

    def lend_factors(self, shelves: dict[Hashable, Any] | None) -> None:
        self._shelves = shelves

    def _shelf(self, key: Hashable) -> list[Factor] | None:
        return None if self._shelves is None else self._shelves.setdefault(key, [])

    def _factoriser(self, resolution: Resolution) -> ByMode:
        if self.problem.symmetry == "radial":
            return ByMode(direct=True)
        return ByMode(shelf=self._shelf(resolution))

    def _radial_rule(self, resolution: Resolution) -> tuple[Array, Array]:
        return gauss_legendre(resolution.radius_counts, resolution.cuts)

    def _free_and_units(self, state: GradedState) -> tuple[Array, Array]:
        free, units = state.free_and_units(self.problem.clamped)
        free[0, 0] = self.problem.cavity is None
        return free, units

    def _terms(self, state: GradedState, modes: Array, rule: Rule) -> list[Term]:  # type: ignore[override]
        problem, kinematics = self.problem, state.kinematics
        loads = [
            (kinematics.enclosed, 0.0, -problem.pressure * (problem.cavity is None)),
            (kinematics.surface, 0.0, problem.tension),
            *zip(
                kinematics.reaches,
                (1.0, 1.0),
                np.negative(problem.dead_load or (0, 0)),
                strict=True,
            ),
        ]
        return super()._terms(state, modes, rule) + [
            self._term(state, density, unit_law, np.full(1, x), np.full(1, size), modes, rule)
            for density, x, size in loads
            if size
        ]

    def _fitted(self, shape: Shape, resolution: Resolution) -> GradedState:
        """With what the loads and the material prescribe put into the shape."""
        problem, (cavity, solid, outer, *_) = self.problem, shape
        if problem.clamped:
            outer, whole = self.geometry.outer(self.rim, resolution.N), problem.enclosed
            outer = self._kind.held_outer(
                outer._replace(Z=outer.Z / outer.Z[0]), whole, self.geometry
            )
            cavity = problem.cavity or whole * cavity / (cavity + solid)
            solid = whole - cavity
        solid = problem.solid if problem.response.incompressible else solid
        shape = shape._replace(cavity=problem.cavity or cavity, solid=solid, outer=outer)
        everything = self._kind.from_shape(shape, problem.eps, resolution, self.geometry)
        modes = self.geometry.angular.modes(resolution.N, problem.symmetry)
        coefficients = np.zeros(everything.shape)
        coefficients[modes] = everything[modes]
        return self._kind(problem.eps, resolution, coefficients, problem.pressure, self.geometry)

    def cold_start(self, resolution: Resolution) -> GradedState:
        """Every circle goes to a scaled copy of the boundary, at constant det F if it is affine."""
        solid = free_det(self.problem) * self.problem.solid
        cavity = solid * np.exp(best_opening(self.problem))
        return self._fitted(
            start.round_shape(cavity, solid, self._kind.field_count, resolution), resolution
        )

    def adopted(self, state: Any) -> GradedState | None:
        state = state.converted if isinstance(state, Format1Ring) else state
        return state if isinstance(state, self._kind) and state.dim == self.problem.dim else None

    def transferred(
        self,
        states: Sequence[GradedState],
        resolution: Resolution,
        weights: Sequence[float] = (1.0,),
    ) -> GradedState:
        return self._fitted(
            start.combined(states, weights, self.problem.eps, resolution), resolution
        )

    def widened(self, state: GradedState, change: float) -> GradedState:
        shape = state.shape
        return self._fitted(shape._replace(cavity=shape.cavity * np.exp(change)), state.resolution)

    def safer_starts(self, state: GradedState) -> Iterator[GradedState]:  # type: ignore[override]
        """A smaller cavity raises det F everywhere, and eases a material that is about to lock."""
        if self.problem.cavity is None:
            yield from (self.widened(state, -change) for change in 4.0 ** np.arange(-5, 2))
        yield from super().safer_starts(state)

    def least_resolution(self) -> Resolution:
        N, M, N_quad, M_quad = self.fixed
        N, M, panels = N or 2, M or 8, refinement.panel_count(self.problem.eps)
        degrees = tuple(M // panels + (i < M % panels) for i in range(min(M, panels)))
        return Resolution(N, degrees, N_quad or 3 * N // 2, M_quad)

    def first_resolution(self, generous: bool = False) -> Resolution:
        panels = refinement.panel_count(self.problem.eps)
        if self.fixed.M is not None:
            panels = max(1, min(panels, self.fixed.M // 3))
        if self.problem.symmetry == "radial":
            N, degrees = 2, (10,) * panels
        else:
            N, degrees = refinement.first_N(self.rim) * (1 + generous), (3,) * (panels - 1) + (5,)
        if generous:
            degrees = (2 * degrees[0] + 2, *(degree + 2 for degree in degrees[1:]))
        # Far from the solution, descent would exploit gaps in the quadrature to fold the ring.
        return Resolution(N, degrees, 2 * N)

    def _decay(self, state: GradedState) -> AngularDecay:
        return angular_decay(state.spectra)

    def _radial_errors(self, state: GradedState, target: float = np.inf) -> Array:
        return np.maximum(
            refinement.radial_errors(state, target), self._quadrature_tails(state) ** 2
        )

    def _stress_errors(self, state: GradedState) -> Array:
        return np.maximum(refinement.stress_errors(state), self._quadrature_tails(state))

    def _quadrature_tails(self, state: GradedState) -> Array | float:
        """A round incompressible state has no series to decay. What converges is its integrals."""
        if not state.incompressible or self.problem.symmetry != "radial":
            return 0.0
        counts, response = state.resolution.radius_counts, self.problem.response
        r = state.radial_map.radius(self._radial_rule(state.resolution)[0])
        hoop = (1 + (state.volumes[0] - state.eps**state.dim) / r**state.dim) ** (1 / state.dim)
        W = response.when_round(hoop, 1.0)
        energy = W.W * r**state.dim
        rise = W.I * (hoop ** (2 - state.dim) + hoop ** (2 - 2 * state.dim))
        rise = rise * (1 - hoop**-state.dim)
        floor = 1e-6 * response.shear_modulus
        tails = [
            legendre_tails(counts, each) / max(np.abs(each).max(), floor) for each in (energy, rise)
        ]
        return np.maximum(np.max(tails, axis=0) - 1e-14, 0) + 0.0

    def _weighed_errors(self, state: GradedState, target: Accuracy) -> Array:
        """For each panel. Those of the stresses count as results that miss their target as far."""
        errors = self._radial_errors(state, target.results)
        if target.stresses == np.inf:
            return errors
        return np.maximum(
            errors, target.results * (self._stress_errors(state) / target.stresses) ** 2
        )

    def _next_N(self, state: GradedState, target: Accuracy, verifying: bool) -> int:
        if self.problem.symmetry == "radial":
            return 2
        N = state.resolution.N
        aim = min(target.results, target.stresses / N)
        return refinement.next_N(N, self._decay(state), self._hidden(state), aim, verifying)

    def _next_panels(
        self, state: GradedState, target: Accuracy, verifying: bool
    ) -> refinement.Panels:
        errors, old = self._weighed_errors(state, target), state.resolution.degrees
        degrees = refinement.next_degrees(old, errors, target.results, verifying)
        return refinement.with_split_panels(state, degrees)

    def _planned(
        self, state: GradedState, target: Accuracy, verifying: bool, fixed: Fixed
    ) -> Resolution:
        N, old = fixed.N or self._next_N(state, target, verifying), state.resolution
        if self.problem.symmetry == "radial":
            # Cheap here, and gives stresses to the tolerance.
            target = target._replace(results=max(target.results * 1e-6, 1e-22))
        if fixed.M is None:
            degrees, cuts = self._next_panels(state, target, verifying)
        else:
            degrees, cuts = (
                refinement.shared_out(fixed.M, old, self._radial_errors(state)),
                old.cuts,
            )
        return Resolution(N, degrees, fixed.N_quad or refinement.angles_for(N), fixed.M_quad, cuts)

    def next_resolution(self, state: GradedState, target: Accuracy, verifying: bool) -> Resolution:
        N, M = self.fixed.N or 0, self.fixed.M or 0
        if self.problem.symmetry != "radial" and N * M > 1000 and state.resolution.N < N:
            # Cheap levels in between spare the large one most of its steps.
            between = self._planned(state, Accuracy(1e-4), False, Fixed())
            grows = (between.N, between.M) != (state.resolution.N, state.resolution.M)
            if grows and between.N < N and between.M < M:
                return between
        return self._planned(state, target, verifying, self.fixed)

    def is_as_fixed(self, resolution: Resolution, wholly: bool = False) -> bool:
        if wholly and None in self.fixed[:2]:
            return False
        used = resolution.N, resolution.M, resolution.N_quad
        wanted = zip(self.fixed[:3], used, strict=True)
        return resolution.M_quad == self.fixed.M_quad and all(a in (None, b) for a, b in wanted)

    def is_smooth(self, state: GradedState) -> bool:
        return self._decay(state).error < 1e-2

    def expected_error(self, state: GradedState) -> Accuracy:
        angular = self._decay(state).error
        return Accuracy(
            max(angular, float(self._radial_errors(state).max())),
            max(angular * state.resolution.N, float(self._stress_errors(state).max())),
        )

    def disagreement(self, coarse: GradedState, fine: GradedState) -> tuple[float, float]:
        # Single values can agree by accident; the whole outline cannot.
        outline = fine.coefficients[:, 0]
        change = np.linalg.norm(outline - resized(coarse.coefficients[:, 0], len(outline)))
        # The levels could share an error by chance, so the fine one's own tails count as well.
        tails = outline_remainder(fine.spectra) + self._radial_errors(fine).max()
        return float(change / abs(fine.dim * outline[0])), float(tails)

    def stress_change(self, coarse: GradedState, fine: GradedState) -> tuple[float, float]:
        old = self._sampled(coarse, fine.resolution)
        old = old._replace(mean=self._sampled(coarse).mean) if old.locked else old
        new = self._sampled(fine)
        modulus = self.problem.response.shear_modulus
        pointwise = max(
            gathered(largest_change(old.stress, new.stress, modulus, fine.dim), self.comm)
        )
        pointwise = 1.0 if old.locked or new.locked else pointwise
        scale = max(np.abs(new.mean).max(), modulus)
        return float(np.abs(new.mean - old.mean).max() / scale), pointwise

    def _hidden(self, state: GradedState) -> Array:
        if self.problem.curve.degree == 1:
            return np.zeros(1)  # an ellipse hides nothing
        return refinement.unresolved_boundary(self.rim, state)

    def unresolved_load(self, state: GradedState) -> float:
        hidden = self._hidden(state)
        # A curve's area is known only to rounding, which an incompressible cavity takes up whole.
        rounding = 2e-16 / state.volumes[0] * (state.incompressible and state.geometry.drifts)
        exact = state.volumes[0] == self.problem.eps**state.dim
        return float(hidden[min(state.resolution.N // 2, len(hidden) - 1)] + rounding * (not exact))

    @property
    def _wall_depth(self) -> float:
        """In log r, from the cavity to the nearest other boundary."""
        return -math.log(self.problem.eps)

    @property
    def _shortest_tested_wave(self) -> float:
        """The wavenumber from which a surface is judged as that of a half-space."""
        return max(_FLAT_WAVENUMBER, 4 * surfaces.wavenumber_across(self._wall_depth))

    def _surface_waves(self, state: GradedState) -> surfaces.SurfaceWaves:
        if self._last_waves is None or self._last_waves[0] is not state:
            mine = surfaces.surface_waves(self.problem, self._sampled(state), self._wall_depth)
            everyones = zip(*gathered(mine, self.comm), strict=True)
            self._last_waves = state, surfaces.SurfaceWaves(*map(max, everyones))
        return self._last_waves[1]

    def short_wave_trouble(self, state: GradedState) -> str | None:
        if not everywhere(surfaces.is_elliptic(self.problem, self._sampled(state)), self.comm):
            return "the material loses ellipticity"
        if self._surface_waves(state).wrinkling > self._shortest_tested_wave:
            return "a surface is compressed until it wrinkles"
        return None

    def unstable_wavenumbers(self, state: GradedState) -> float:
        """The highest at which the state might buckle, short of `short_wave_trouble`."""
        waves = self._surface_waves(state)
        return max(waves.buckling, min(_MARGIN * waves.wrinkling, self._shortest_tested_wave))

    def _resolution_for_waves(self, state: GradedState, wavenumber: float) -> Resolution:
        """The state's own, with room for these waves and for the layer that they have."""
        own, span = state.resolution, -math.log(self.problem.eps)
        if wavenumber <= _LEAST_WAVENUMBER:
            N, degrees, cuts = max(own.N, 2 * _LEAST_WAVENUMBER), own.degrees, own.cuts
        else:
            N = max(own.N, 4 * math.ceil(wavenumber / 2))
            degrees, cuts = (max(own.degrees[0], _LAYER_DEGREE), *own.degrees[1:]), own.cuts
            edges, layer = own.basis.edges, _LAYER_DECAYS / (wavenumber * span)
            if layer < edges[1] / 8:
                degrees, cuts = (_LAYER_DEGREE, *degrees), (layer, *map(float, edges[1:-1]))
        if (N, degrees) == (own.N, own.degrees):
            return own
        return Resolution(N, degrees, refinement.angles_for(N), cuts=cuts)

    def second_variations(self, state: GradedState) -> Iterator[Hessian]:
        wavenumber = self.unstable_wavenumbers(state)
        if self._surface_waves(state).compressed:
            wavenumber = max(wavenumber, _COMPRESSED_WAVENUMBER)
        resolution = self._resolution_for_waves(state, min(wavenumber, _MOST_WAVENUMBER))
        modes = state.angular.modes(resolution.N, "none")
        symmetry = "mirror" if self.problem.symmetry == "mirror" else "none"
        rule = Rule(max(resolution.N_quad, resolution.N + 4), symmetry)
        if self.problem.symmetry == "radial":
            # No two modes couple, and a turned one repeats its partner.
            modes, factoriser = modes[(modes % 2 == 0) | (modes == 1)], ByMode(direct=True)
        else:
            factoriser = ByMode(kinds=_kinds(modes), shelf=self._shelf((resolution, "every mode")))
        yield self._hessian_on(state, modes, rule, factoriser, resolution)
        if wavenumber > _MOST_WAVENUMBER:
            raise Breakdown(
                f"the wall is so thin that it may buckle at wavenumbers up to {wavenumber:.0f}, "
                f"and only those up to {_MOST_WAVENUMBER} can be tested"
            )
