"""The graded scheme as the protocol's `Adaptive` discretisation."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.decay import angular_decay, outline_remainder
from petsccav.discretisations.polar.discretisation import PolarDiscretisation
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.protocol import Fixed, Hessian, Size
from petsccav.discretisations.ring import refinement, start
from petsccav.discretisations.ring.format_1 import Format1Ring
from petsccav.discretisations.ring.state import DRIFT, RingState, fields_of
from petsccav.discretisations.tensor.factors import ByMode
from petsccav.discretisations.tensor.layout import Split
from petsccav.model import short_waves
from petsccav.model.opening import best_opening
from petsccav.parallel import everywhere
from petsccav.spectral.angular import Rule
from petsccav.spectral.fourier import resized
from petsccav.spectral.radial import gauss_legendre


class Ring(PolarDiscretisation):
    factoriser = ByMode
    most_descent_steps = 50  # it needs 4 to 10 from a start that is any good

    @property
    def family(self) -> Hashable:
        return self.problem.symmetry, refinement.panel_count(self.problem.eps)

    def _radial_rule(self, resolution: Resolution) -> tuple[Array, Array]:
        return gauss_legendre(resolution.radius_counts)

    def _radial_errors(self, state: RingState) -> Array:
        return refinement.radial_errors(state)

    def _free_and_units(self, state: RingState) -> tuple[Array, Array]:
        free, units = np.ones(state.coefficients.shape, bool), np.ones(state.coefficients.shape)
        S, X, g = fields_of(free)
        S[1] = X[1] = g[0] = False  # functions that wavenumber 0 does not have
        X[:, 0] = g[:, 0] = False  # the load holds the outer boundary
        cavity, solid = np.abs(state.volumes)
        units[:, 0], radius = cavity, fields_of(units)[1]
        # X is of the size of the solid's area, but rounding in it follows the whole area.
        radius[:] = np.sqrt(solid * (cavity + solid))
        if state.drifts:
            S[DRIFT], X[DRIFT] = False, True
            radii = state.panel_radii()
            radius[DRIFT] /= 2 * np.append(radii[-1], np.repeat(radii, state.resolution.degrees))
        return free, units

    def size(self, resolution: Resolution) -> Size:
        return self._size(resolution, whole=False)

    def cold_start(self, resolution: Resolution) -> RingState:
        """Every circle goes to a scaled copy of the boundary, at constant det F if it is affine."""
        departure = start.no_departure(best_opening(self.problem), resolution)
        return start.fitted(departure, self.problem, self.rim, resolution)

    def adopted(self, state: Any) -> RingState | None:
        state = state.converted if isinstance(state, Format1Ring) else state
        return state if isinstance(state, RingState) else None

    def transferred(
        self, states: Sequence[RingState], resolution: Resolution, weights: Sequence[float] = (1.0,)
    ) -> RingState:
        departure = start.departure_of(states, weights, self.problem.eps, resolution)
        return start.fitted(departure, self.problem, self.rim, resolution)

    def widened(self, state: RingState, change: float) -> RingState:
        opening, rest = start.departure_of([state], [1.0], state.eps, state.resolution)
        departure = start.Departure(opening + change, rest)
        return start.fitted(departure, self.problem, self.rim, state.resolution)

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
            N, degrees = 2, (8,) * panels
        else:
            N, degrees = refinement.first_N(self.rim) * (1 + generous), (3,) * (panels - 1) + (5,)
        if generous:
            degrees = (2 * degrees[0] + 2, *(degree + 2 for degree in degrees[1:]))
        # Far from the solution, descent would exploit gaps in the quadrature to fold the ring.
        return Resolution(N, degrees, 2 * N)

    def _planned(
        self, state: RingState, target: float, verifying: bool, fixed: Fixed
    ) -> Resolution:
        old, errors = state.resolution, refinement.radial_errors(state)
        if self.problem.symmetry == "radial":
            N = fixed.N or 2
            target = max(target * 1e-6, 1e-22)  # cheap here, and gives stresses to the tolerance
        else:
            decay, hidden = angular_decay(state.spectra), self._hidden(state)
            N = fixed.N or refinement.next_N(old.N, decay, hidden, target, verifying)
        if fixed.M is None:
            degrees = refinement.next_degrees(old.degrees, errors, target, verifying)
        else:
            degrees = refinement.shared_out(fixed.M, old, errors)
        return Resolution(N, degrees, fixed.N_quad or refinement.angles_for(N), fixed.M_quad)

    def next_resolution(self, state: RingState, target: float, verifying: bool) -> Resolution:
        N, M = self.fixed.N or 0, self.fixed.M or 0
        if self.problem.symmetry != "radial" and N * M > 1000 and state.resolution.N < N:
            # Cheap levels in between spare the large one most of its steps.
            between = self._planned(state, 1e-4, False, Fixed())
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

    def is_smooth(self, state: RingState) -> bool:
        return angular_decay(state.spectra).error < 1e-2

    def expected_error(self, state: RingState) -> float:
        return max(angular_decay(state.spectra).error, float(self._radial_errors(state).max()))

    def disagreement(self, coarse: RingState, fine: RingState) -> tuple[float, float]:
        # Single values can agree by accident; the whole outline cannot.
        outline = fine.coefficients[:, 0]
        change = np.linalg.norm(outline - resized(coarse.coefficients[:, 0], len(outline)))
        # The levels could share an error by chance, so the fine one's own tails count as well.
        tails = outline_remainder(fine.spectra) + self._radial_errors(fine).max()
        return float(change / abs(2 * outline[0])), float(tails)

    def _hidden(self, state: RingState) -> Array:
        if self.problem.curve.degree == 1:
            return np.zeros(1)  # an ellipse hides nothing
        return refinement.unresolved_boundary(self.rim, state)

    def unresolved_load(self, state: RingState) -> float:
        hidden = self._hidden(state)
        return float(hidden[min(state.resolution.N // 2, len(hidden) - 1)])

    def _surface_stretches(self, state: RingState) -> tuple[Array, Array]:
        """Along the cavity and across it, where these are the principal directions."""
        rule = Rule(state.resolution.N_quad, self.problem.symmetry)
        F, J = state.strain_on_circles(np.zeros(1), rule)
        hoop = np.hypot(F[..., 0, 1], F[..., 1, 1])
        return hoop, J / hoop

    def resists_short_waves(self, state: RingState) -> bool:
        material, x = self.problem.material, self._radial_rule(state.resolution)[0]
        rule = Rule(state.resolution.N_quad, self.problem.symmetry)
        strain = state.strain_on_circles(x[Split(len(x), self.comm).mine], rule)
        inside = short_waves.is_elliptic(material, strain.first_invariant(), strain.J)
        surface = short_waves.resists_short_wrinkles(material, *self._surface_stretches(state))
        return everywhere(inside and surface, self.comm)

    def second_variations(self, state: RingState) -> Iterator[Hessian]:
        own, (hoop, normal) = state.resolution, self._surface_stretches(state)
        # Buckling needs compression along the cavity, and then it may be finer than the state.
        least_N, least_degree = (64, 12) if np.any(hoop < normal) else (8, 1)
        if least_N > own.N or least_degree > own.degrees[0]:
            N, degrees = max(own.N, least_N), (max(own.degrees[0], least_degree), *own.degrees[1:])
            state = self.transferred([state], Resolution(N, degrees, refinement.angles_for(N)))
        N, is_round = state.resolution.N, self.problem.symmetry == "radial"
        modes = state.angular.modes(N, "none")
        # In a round state no two modes couple, and a turned one repeats its partner.
        modes = modes[(modes % 2 == 0) | (modes == 1)] if is_round else modes
        rule = Rule(max(state.resolution.N_quad, N + 2), "none")
        yield self._hessian_on(state, modes, rule, ByMode(direct=is_round))
