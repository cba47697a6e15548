"""How short a wave a cavity may buckle into, judged by the strain on the free surfaces."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.graded import refinement
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.model import short_waves
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import Comm, everywhere, gathered

State = TypeVar("State")

# The wavenumbers that the test of stability covers: always, and if a surface is in compression.
LEAST_WAVENUMBER, COMPRESSED_WAVENUMBER = 4, 32
MOST_DEGREE = 100  # of spherical harmonics: a Newton step then takes seconds, and this test minutes
_MOST_OWN_DEGREE = 48  # of those that are tested only because the state has them
# Of Biot's threshold. Short of it, a surface buckles only with a whole wall that is free behind it.
_TOWARDS_BIOT = 0.6
# Curvature moves the threshold of such a wave by a part in this many, so it is as good as flat.
_FLAT_WAVENUMBER = 512
_MARGIN = 1.5  # over the shortest wrinkle of a half-space, which a curved wall nearly shares
# A short wave gets a panel of this degree, over which it decays by this many powers of e.
_LAYER_DEGREE, _LAYER_DECAYS = 12, 12.0
# A wall buckles into waves that reach through it. With k the wavenumber and w the wall's depth in
# log r, k w is about 5 at Biot's threshold. Under less compression only a free plate buckles, and
# k w is below the root of 12 times the strain. This is the margin over both.
_WAVES_ACROSS_A_WALL = 12.0
_ROUNDING = 1e-9  # of a strain


class SurfaceWaves(NamedTuple):
    """The wavenumbers up to which the state of the free surfaces allows an instability."""

    buckling: float = 0.0  # of the wall as a whole
    wrinkling: float = 0.0  # of a half-space: 0 if it is stable, and inf if no tension stops it
    compressed: bool = False
    nearness: float = 0.0  # 0 without stress, the strain under a little, and 1 at Biot's threshold


class FreeSurface(NamedTuple):
    """At its points: the principal stretches, and what else a wave there feels."""

    is_cavity: bool
    along: Array
    normal: Array
    across: Array  # 1 in the plane
    W_J: Array  # minus the pressure, if incompressible
    area: Array  # its stretch
    radius: Array  # at least the deformed surface's
    crowding: Array  # of the waves in the deformed angle


def wavenumber_across(depth: float) -> float:
    """Shorter waves do not feel the far side of a wall that is this deep in log r."""
    return _WAVES_ACROSS_A_WALL / depth


def _waves_on(surfaces: Iterable[FreeSurface], problem: UnitProblem, depth: float) -> SurfaceWaves:
    """`depth` is that of the wall round the cavity, in log r."""
    buckling, wrinkling, compressed, nearest = 0.0, 0.0, False, 0.0
    for is_cavity, along, normal, across, W_J, area, radius, crowding in surfaces:
        tension = problem.surface.tension_at(area).min() if is_cavity else 0.0
        if tension < -_ROUNDING * np.abs(problem.surface).sum():
            wrinkling = np.inf  # a surface that pushes, as a squeezed skin would, feeds short waves
        if is_cavity or not any(problem.outer.traction):
            # A pressure acts as if W had p J added to it, and the surface were free.
            J = along * normal * across
            W_J = -2 * problem.response.at(along**2 + normal**2, J, across**2).I * normal**2 / J
        for first, third in [(along, across), (across, along)][: problem.dim - 1]:
            stiffness = short_waves.surface_stiffness(problem.response, first, normal, third, W_J)
            compressed = compressed or bool(np.any(first < 0.999 * normal))
            nearness = np.clip(np.nan_to_num(stiffness.softening / stiffness.elastic, nan=1), 0, 1)
            nearest = max(nearest, float(nearness.max()))
            reach = (nearness**0.5 * np.maximum(crowding, 1)).max()
            buckling = max(buckling, wavenumber_across(depth) * reach)
            if not np.all(stiffness.net > 0):
                # The elastic energy of a wave grows as its wavenumber, and tension's as the square.
                deficit = np.nan_to_num(-stiffness.net, nan=np.inf) * radius / third
                wrinkling = max(wrinkling, deficit.max() / tension if tension > 0 else np.inf)
    return SurfaceWaves(float(buckling), float(wrinkling), compressed, nearest)


class ShortWaves(Generic[State]):
    """A discretisation adds the two methods marked NotImplementedError, for this rank's points."""

    problem: UnitProblem
    comm: Comm
    _last_waves: tuple[State, SurfaceWaves] | None = None

    def _free_surfaces(self, state: State) -> Iterable[FreeSurface]:
        raise NotImplementedError

    def _is_elliptic(self, state: State) -> bool:
        raise NotImplementedError

    @property
    def _wall_depth(self) -> float:
        """In log r, from the cavity to the nearest other boundary."""
        return -math.log(self.problem.eps)

    @property
    def _shortest_tested_wave(self) -> float:
        """The wavenumber from which a surface is judged as that of a half-space."""
        return max(_FLAT_WAVENUMBER, 4 * wavenumber_across(self._wall_depth))

    def _surface_waves(self, state: State) -> SurfaceWaves:
        if self._last_waves is None or self._last_waves[0] is not state:
            mine = _waves_on(self._free_surfaces(state), self.problem, self._wall_depth)
            everyones = zip(*gathered(mine, self.comm), strict=True)
            self._last_waves = state, SurfaceWaves(*map(max, everyones))
        return self._last_waves[1]

    def short_wave_trouble(self, state: State) -> str | None:
        if not everywhere(self._is_elliptic(state), self.comm):
            return "the material loses ellipticity"
        if self._surface_waves(state).wrinkling > self._shortest_tested_wave:
            return "a surface is compressed until it wrinkles"
        return None

    def unstable_wavenumbers(self, state: State) -> float:
        """The highest at which the state might buckle, short of `short_wave_trouble`."""
        waves = self._surface_waves(state)
        return max(waves.buckling, min(_MARGIN * waves.wrinkling, self._shortest_tested_wave))

    def _degree_to_test(self, state: State) -> float:
        """Of spherical harmonics. There are so many that only those which may matter are taken."""
        waves = self._surface_waves(state)
        if waves.nearness > _TOWARDS_BIOT:
            return max(self.unstable_wavenumbers(state), COMPRESSED_WAVENUMBER)
        return 0.0 if self.problem.clamped else waves.buckling

    def _resolution_for_harmonics(self, own: Resolution, degree: float) -> Resolution:
        """At which all their orders are tested."""
        capped = replace(own, N=min(own.N, 2 * _MOST_OWN_DEGREE))
        return self._resolution_for_waves(capped, min(degree, MOST_DEGREE))

    def _resolution_for_waves(self, own: Resolution, wavenumber: float) -> Resolution:
        """With room for these waves, and for the layer that they have."""
        span = -math.log(self.problem.eps)
        if wavenumber <= LEAST_WAVENUMBER:
            N, degrees, cuts = max(own.N, 2 * LEAST_WAVENUMBER), own.degrees, own.cuts
        else:
            N = max(own.N, 4 * math.ceil(wavenumber / 2))
            degrees, cuts = (max(own.degrees[0], _LAYER_DEGREE), *own.degrees[1:]), own.cuts
            edges, layer = own.basis.edges, _LAYER_DECAYS / (wavenumber * span)
            if layer < edges[1] / 8:
                degrees, cuts = (_LAYER_DEGREE, *degrees), (layer, *map(float, edges[1:-1]))
        if (N, degrees) == (own.N, own.degrees):
            return own
        return Resolution(N, degrees, refinement.angles_for(N), cuts=cuts)
