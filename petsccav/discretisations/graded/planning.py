"""The resolutions of one cavity, and the errors that they follow from. See `roles.Estimates`."""

from typing import Generic, TypeVar

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.graded import refinement
from petsccav.discretisations.graded.state import Graded
from petsccav.discretisations.polar.decay import AngularDecay, angular_decay, outline_remainder
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.protocol import Accuracy, Fixed
from petsccav.model.unit_problem import UnitProblem

State = TypeVar("State", bound=Graded)
_ARTEFACT = 1e-2  # an angular error that no true solution has, even at the first resolution


class Planning(Generic[State]):
    problem: UnitProblem
    fixed: Fixed

    def _first_N(self) -> int:
        raise NotImplementedError

    def _angles_for(self, N: int) -> int:
        return refinement.angles_for(N)

    def _quadrature_tails(self, state: State) -> Array | float:
        """For each panel, an error that the state's own series do not show."""
        return 0.0

    def _has_layer(self, state: State) -> Array:
        """For each panel: whether it converges as slowly as a shut cavity's surface layer does."""
        shares = refinement.energy_shares(state)
        return (shares > 0.5) & (np.arange(len(shares)) == 0)

    def _hidden(self, state: State) -> Array:
        """See `refinement.unresolved_boundary`. An ellipse or an ellipsoid hides nothing."""
        return np.zeros(1)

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
            N, degrees = self._first_N(), (4,) * (panels - 1) + (5,)
        # Far from the solution, descent would exploit gaps in the quadrature to fold the ring.
        return Resolution(N, degrees, 2 * N)

    def generous_resolution(self) -> Resolution:
        first = self.first_resolution()
        N = first.N if self.problem.symmetry == "radial" else 2 * first.N
        inner, *others = first.degrees
        return Resolution(N, (2 * inner + 2, *(degree + 2 for degree in others)), 2 * N)

    def _decay(self, state: State) -> AngularDecay:
        return angular_decay(state.spectra)

    def remainder(self, state: State) -> float:
        """What the outline's modes above N / 2 may add up to."""
        return outline_remainder(state.spectra)

    def _radial_errors(self, state: State, target: float = np.inf) -> Array:
        return np.maximum(
            refinement.radial_errors(state, target), self._quadrature_tails(state) ** 2
        )

    def _stress_errors(self, state: State) -> Array:
        return np.maximum(refinement.stress_errors(state), self._quadrature_tails(state))

    def _weighed_errors(self, state: State, target: Accuracy) -> Array:
        """For each panel. Those of the stresses count as results that miss their target as far."""
        errors = self._radial_errors(state, target.results)
        if target.stresses == np.inf:
            return errors
        return np.maximum(
            errors, target.results * (self._stress_errors(state) / target.stresses) ** 2
        )

    def _next_N(self, state: State, target: Accuracy, verifying: bool) -> int:
        if self.problem.symmetry == "radial":
            return 2
        N = state.resolution.N
        aim = min(target.results, target.stresses / N)
        return refinement.next_N(N, self._decay(state), self._hidden(state), aim, verifying)

    def _next_panels(self, state: State, target: Accuracy, verifying: bool) -> refinement.Panels:
        errors, old = self._weighed_errors(state, target), state.resolution.degrees
        layered = self._has_layer(state)
        degrees = refinement.next_degrees(old, errors, target.results, verifying, layered)
        return refinement.with_split_panels(state, degrees)

    def _planned(self, state: State, target: Accuracy, verifying: bool, fixed: Fixed) -> Resolution:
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
        return Resolution(N, degrees, fixed.N_quad or self._angles_for(N), fixed.M_quad, cuts)

    def next_resolution(self, state: State, target: Accuracy, verifying: bool) -> Resolution:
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

    def is_wholly_fixed(self, state: State) -> bool:
        return None not in (self.fixed.N, self.fixed.M) and self.is_as_fixed(state.resolution)

    def is_smooth(self, state: State) -> bool:
        return self._decay(state).error < _ARTEFACT

    def expected_error(self, state: State) -> Accuracy:
        angular = self._decay(state).error
        return Accuracy(
            max(angular, float(self._radial_errors(state).max())),
            max(angular * state.resolution.N, float(self._stress_errors(state).max())),
        )

    def coarser_resolutions(self, state: State) -> list[Resolution]:
        return [self.generous_resolution()]
