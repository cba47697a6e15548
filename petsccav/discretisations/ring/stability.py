"""The perturbations that a ring is tested against, from the longest waves to the shortest."""

from collections.abc import Iterator

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.graded.waves import COMPRESSED_WAVENUMBER, FreeSurface, ShortWaves
from petsccav.discretisations.protocol import Breakdown, Hessian
from petsccav.discretisations.ring import surfaces
from petsccav.discretisations.ring.energy import RingEnergy
from petsccav.discretisations.ring.state import GradedState
from petsccav.discretisations.tensor.factors import ByMode
from petsccav.spectral.angular import Rule

_MOST_WAVENUMBER = 2048  # that of the largest N


def _kinds(modes: Array) -> Array:
    """From wavenumber 2 on, a turned mode is like its partner, and so is one a tenth higher."""
    return np.where(modes < 4, modes, np.log(modes // 2 + (modes < 2)) // 0.1)


class RingStability(ShortWaves[GradedState], RingEnergy):
    @property
    def stability_scope(self) -> str:
        return self.geometry.stability_scope

    def _free_surfaces(self, state: GradedState) -> Iterator[FreeSurface]:
        return surfaces.free_surfaces(self.problem, self._sampled(state), state.shear)

    def _is_elliptic(self, state: GradedState) -> bool:
        return surfaces.is_elliptic(self.problem, self._sampled(state))

    def second_variations(self, state: GradedState) -> Iterator[Hessian]:
        wavenumber = self.unstable_wavenumbers(state)
        if self._surface_waves(state).compressed:
            wavenumber = max(wavenumber, COMPRESSED_WAVENUMBER)
        # On a sphere, all azimuthal orders of one degree have the same stiffness.
        if self.problem.dim == 2 or self.problem.symmetry == "radial":
            return self._with_its_own_axis(state, wavenumber)
        return self._with_every_order(state, wavenumber)

    def _with_every_order(self, state: GradedState, wavenumber: float) -> Iterator[Hessian]:
        from petsccav.discretisations.ball.stability import require_tested
        from petsccav.discretisations.ring.azimuthal import every_order

        wanted, own = self._degree_to_test(state), state.resolution
        resolution = self._resolution_for_harmonics(own, wanted)
        if max(own.N, 2 * wavenumber) > resolution.N:  # its own modes are cheap enough for that
            yield from self._with_its_own_axis(state, wavenumber)
        shelf = self._shelf((resolution, "every order"))
        yield every_order(self.problem, state, resolution, wanted, self.comm, shelf)
        require_tested(wanted)

    def _with_its_own_axis(self, state: GradedState, wavenumber: float) -> Iterator[Hessian]:
        """In the plane, that is every perturbation."""
        resolution = self._resolution_for_waves(state.resolution, min(wavenumber, _MOST_WAVENUMBER))
        modes = state.angular.modes(resolution.N, "none")
        symmetry = "mirror" if self.problem.symmetry == "mirror" else "none"
        rule = Rule(max(resolution.N_quad, resolution.N + 4), symmetry)
        if self.problem.symmetry == "radial":
            # No two modes couple, and a turned one repeats its partner.
            modes, factoriser = modes[(modes % 2 == 0) | (modes == 1)], ByMode(direct=True)
        else:
            factoriser = ByMode(kinds=_kinds(modes), shelf=self._shelf((resolution, "every mode")))
        yield self._hessian_on(state, modes, rule, factoriser, state.blank(resolution))
        if wavenumber > _MOST_WAVENUMBER:
            raise Breakdown(
                f"the wall is so thin that it may buckle at wavenumbers up to {wavenumber:.0f}, "
                f"and only those up to {_MOST_WAVENUMBER} can be tested"
            )
