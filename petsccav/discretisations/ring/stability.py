"""The perturbations that a ring is tested against, from the longest waves to the shortest."""

import math
from collections.abc import Iterator

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.protocol import Breakdown, Hessian
from petsccav.discretisations.ring import refinement, surfaces
from petsccav.discretisations.ring.energy import RingEnergy
from petsccav.discretisations.ring.state import GradedState
from petsccav.discretisations.tensor.factors import ByMode
from petsccav.parallel import everywhere, gathered
from petsccav.spectral.angular import Rule

# The wavenumbers that the test of stability covers: always, and if a surface is in compression.
_LEAST_WAVENUMBER, COMPRESSED_WAVENUMBER = 4, 32
_MOST_WAVENUMBER = 2048  # that of the largest N
# Curvature moves the threshold of such a wave by a part in this many, so it is as good as flat.
_FLAT_WAVENUMBER = 512
_MARGIN = 1.5  # over the shortest wrinkle of a half-space, which a curved wall nearly shares
# A short wave gets a panel of this degree, over which it decays by this many powers of e.
_LAYER_DEGREE, _LAYER_DECAYS = 12, 12.0


def _kinds(modes: Array) -> Array:
    """From wavenumber 2 on, a turned mode is like its partner, and so is one a tenth higher."""
    return np.where(modes < 4, modes, np.log(modes // 2 + (modes < 2)) // 0.1)


class RingStability(RingEnergy):
    _last_waves: tuple[GradedState, surfaces.SurfaceWaves] | None = None

    @property
    def stability_scope(self) -> str:
        # On a sphere, all azimuthal wavenumbers of one degree have the same stiffness.
        spherical = self.problem.dim == 3 and self.problem.symmetry == "radial"
        return "all perturbations" if spherical else self.geometry.stability_scope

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
            mine = surfaces.surface_waves(
                self.problem, self._sampled(state), state.shear, self._wall_depth
            )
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

    def _resolution_for_waves(self, own: Resolution, wavenumber: float) -> Resolution:
        """With room for these waves, and for the layer that they have."""
        span = -math.log(self.problem.eps)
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
            wavenumber = max(wavenumber, COMPRESSED_WAVENUMBER)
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
