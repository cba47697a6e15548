"""The error of a ring, and the resolutions that follow from it: `roles.Estimates`."""

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.graded import refinement
from petsccav.discretisations.graded.planning import Planning
from petsccav.discretisations.polar.stress import largest_change
from petsccav.discretisations.ring.stability import RingStability
from petsccav.discretisations.ring.state import GradedState
from petsccav.parallel import everywhere, gathered
from petsccav.spectral.fourier import resized
from petsccav.spectral.radial import legendre_tails

_LOCKING = 1e3  # W's curvature in I1, in shear moduli, that only a chain near its limit has


class RingEstimates(Planning[GradedState], RingStability):
    def _first_N(self) -> int:
        return refinement.first_N(self.rim)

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
            return super()._hidden(state)
        return refinement.unresolved_boundary(self.rim, state)

    def unresolved_load(self, state: GradedState) -> float:
        hidden = self._hidden(state)
        # A curve's area is known only to rounding, which an incompressible cavity takes up whole.
        keeps_its_volume = state.volumes[0] == self.problem.eps**state.dim
        if state.incompressible and state.geometry.drifts and not keeps_its_volume:
            hidden = hidden + 2e-16 / state.volumes[0]
        return float(hidden[min(state.resolution.N // 2, len(hidden) - 1)])

    def least_resolved(self, state: GradedState) -> str | None:
        sampled, response = self._sampled(state), self.problem.response
        strain = sampled.strain
        stiffening = response.at(strain.I, strain.J, strain.hoop**2).II / response.shear_modulus
        locks = sampled.locked or not everywhere(bool(np.all(stiffening < _LOCKING)), self.comm)
        return "the layer in which the material locks" if locks else None
