"""The error of a ring, and the resolutions that follow from it: `roles.Estimates`."""

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.decay import AngularDecay, angular_decay, outline_remainder
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.polar.stress import largest_change
from petsccav.discretisations.protocol import Accuracy, Fixed
from petsccav.discretisations.ring import refinement
from petsccav.discretisations.ring.stability import RingStability
from petsccav.discretisations.ring.state import GradedState
from petsccav.parallel import everywhere, gathered
from petsccav.spectral.fourier import resized
from petsccav.spectral.radial import legendre_tails

_ARTEFACT = 1e-2  # an angular error that no true solution has, even at the first resolution
_LOCKING = 1e3  # W's curvature in I1, in shear moduli, that only a chain near its limit has


class RingEstimates(RingStability):
    def least_resolution(self) -> Resolution:
        N, M, N_quad, M_quad = self.fixed
        N, M, panels = N or 2, M or 8, refinement.panel_count(self.problem.eps)
        degrees = tuple(M // panels + (i < M % panels) for i in range(min(M, panels)))
        return Resolution(N, degrees, N_quad or 3 * N // 2, M_quad)

    def first_resolution(self) -> Resolution:
        panels = refinement.panel_count(self.problem.eps)
        if self.fixed.M is not None:
            panels = max(1, min(panels, self.fixed.M // 3))
        if self.problem.symmetry == "radial":
            N, degrees = 2, (10,) * panels
        else:
            N, degrees = refinement.first_N(self.rim), (4,) * (panels - 1) + (5,)
        # Far from the solution, descent would exploit gaps in the quadrature to fold the ring.
        return Resolution(N, degrees, 2 * N)

    def generous_resolution(self) -> Resolution:
        first = self.first_resolution()
        N = first.N if self.problem.symmetry == "radial" else 2 * first.N
        inner, *others = first.degrees
        return Resolution(N, (2 * inner + 2, *(degree + 2 for degree in others)), 2 * N)

    def _decay(self, state: GradedState) -> AngularDecay:
        return angular_decay(state.spectra)

    def remainder(self, state: GradedState) -> float:
        """What the outline's modes above N / 2 may add up to."""
        return outline_remainder(state.spectra)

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
        layered = refinement.energy_shares(state)[0] > 0.5
        degrees = refinement.next_degrees(old, errors, target.results, verifying, layered)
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

    def is_as_fixed(self, resolution: Resolution) -> bool:
        used = resolution.N, resolution.M, resolution.N_quad
        wanted = zip(self.fixed[:3], used, strict=True)
        return resolution.M_quad == self.fixed.M_quad and all(a in (None, b) for a, b in wanted)

    def is_wholly_fixed(self, state: GradedState) -> bool:
        return None not in (self.fixed.N, self.fixed.M) and self.is_as_fixed(state.resolution)

    def is_smooth(self, state: GradedState) -> bool:
        return self._decay(state).error < _ARTEFACT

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
        tails = self.remainder(fine) + self._radial_errors(fine).max()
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
        if self.problem.outer.curve.degree == 1:
            return np.zeros(1)  # an ellipse hides nothing
        return refinement.unresolved_boundary(self.rim, state)

    def unresolved_load(self, state: GradedState) -> float:
        hidden = self._hidden(state)
        # A curve's area is known only to rounding, which an incompressible cavity takes up whole.
        keeps_its_volume = state.volumes[0] == self.problem.eps**state.dim
        if state.incompressible and state.geometry.drifts and not keeps_its_volume:
            hidden = hidden + 2e-16 / state.volumes[0]
        return float(hidden[min(state.resolution.N // 2, len(hidden) - 1)])

    def coarser_resolutions(self, state: GradedState) -> list[Resolution]:
        return [self.generous_resolution()]

    def least_resolved(self, state: GradedState) -> str | None:
        sampled, response = self._sampled(state), self.problem.response
        strain = sampled.strain
        stiffening = response.at(strain.I, strain.J, strain.hoop**2).II / response.shear_modulus
        locks = sampled.locked or not everywhere(bool(np.all(stiffening < _LOCKING)), self.comm)
        return "the layer in which the material locks" if locks else None
