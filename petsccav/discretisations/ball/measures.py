"""What the verdict needs to know of the ball: `roles.Measures`."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.ball import stability
from petsccav.discretisations.ball.grid import Grid
from petsccav.discretisations.ball.kinematics import SWELLING, TURN, Volume
from petsccav.discretisations.ball.pressure import Traction
from petsccav.discretisations.ball.state import BallState
from petsccav.discretisations.ball.strain import Strain, Stress
from petsccav.discretisations.ball.swept import spread_of
from petsccav.discretisations.ball.transforms import angles_of
from petsccav.discretisations.graded.waves import FreeSurface, ShortWaves
from petsccav.discretisations.polar.discretisation import finer_circles
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.protocol import Factor, Hessian
from petsccav.discretisations.roles import Shelves
from petsccav.discretisations.tensor.layout import summed
from petsccav.model import short_waves
from petsccav.parallel import everywhere, gathered

_POINTS_AT_ONCE = 20_000  # in the check of det F, so that its arrays stay in cache


class Sampled(NamedTuple):
    """A state on this rank's share of the quadrature's circles and of the panels' edges."""

    grid: Grid
    strain: Strain
    W_J: Array  # minus the pressure, if incompressible
    stress: Array  # Cauchy's
    mean: Array  # see `mean_stress`; the same on all ranks
    locked: bool  # whether any rank has a point at which the material is at its limit


class BallMeasures(ShortWaves[BallState]):
    stability_scope = "all perturbations"
    _shelves: Shelves | None = None
    _last_sampled: tuple[BallState, Sampled] | None = None

    def lend_factors(self, shelves: Shelves | None) -> None:
        self._shelves = shelves

    def _shelf(self, key: Hashable) -> list[Factor] | None:
        return None if self._shelves is None else self._shelves.setdefault(key, [])

    def _sampled(self, state: BallState) -> Sampled:
        if self._last_sampled is None or self._last_sampled[0] is not state:
            self._last_sampled = state, self._sampled_at(state, state.resolution)
        return self._last_sampled[1]

    def _sampled_at(self, state: BallState, resolution: Resolution) -> Sampled:
        angles, edges = angles_of(resolution.N_quad), resolution.basis.edges.tolist()
        grid = Grid(state.eps, resolution, angles, edges, self.comm)
        values = state.on_circles(grid.x, angles)
        strain = Strain(values, grid.radii, angles.frames, state.B, state.volume)
        traction = None
        if state.volume is Volume.FIXED:
            traction = Traction(state, self.problem, self.comm).on_circles(grid.x, angles)
        W = Stress(strain, self.problem.response, traction)
        stress = W.cauchy()
        beyond = ~np.isfinite(W.W)
        locked = not everywhere(not beyond.any(), self.comm)
        stress[:, :, beyond] = np.nan
        mean = self._mean(state, grid, strain, stress)
        return Sampled(grid, strain, W.W_J, stress, mean, locked)

    def _mean(self, state: BallState, grid: Grid, strain: Strain, stress: Array) -> Array:
        """The mirror planes leave it no shear."""
        volumes = grid.weights * (strain.D * strain.J)[..., grid.inside]
        total = np.einsum("iiftc,ftc->i", stress[..., grid.inside], volumes)
        if any(self.problem.surface):
            cavity = grid.circle_at(0)
            normals = strain.along_ray(strain.cofactor)[..., cavity]  # times the stretch of area
            stretch = np.linalg.norm(normals, axis=0)
            areas = stretch * state.eps**2 * strain.D[..., cavity] * grid.angles.weights
            forces = self.problem.surface.tension_at(stretch) * areas
            total += (forces * (1 - (normals / stretch) ** 2)).sum(axis=(1, 2, 3))
        *total, solid = summed(np.append(total, volumes.sum()), self.comm)
        hole = self.problem.response.ball * state.volumes[0]
        return np.diag((np.array(total) - state.pressure * hole) / (solid + hole))

    def mean_stress(self, state: BallState) -> Array:
        return self._sampled(state).mean

    def stress_change(self, coarse: BallState, fine: BallState) -> tuple[float, float]:
        old, new = self._sampled_at(coarse, fine.resolution), self._sampled(fine)
        if old.locked:
            old = old._replace(mean=self._sampled_at(coarse, coarse.resolution).mean)
        modulus = self.problem.response.shear_modulus
        scales = np.maximum(np.abs(new.stress).max(axis=(0, 1)), modulus)
        mine = (np.abs(new.stress - old.stress).max(axis=(0, 1)) / scales).max(initial=0)
        pointwise = 1.0 if old.locked or new.locked else max(gathered(float(mine), self.comm))
        scale = max(np.abs(new.mean).max(), modulus)
        return float(np.abs(new.mean - old.mean).max() / scale), pointwise

    def least_det(self, state: BallState) -> float:
        """It is negative wherever the state folds over, whatever the formula gives."""
        resolution, comm = state.resolution, self.comm
        x = finer_circles(resolution.radius_counts, resolution.cuts)[comm.rank :: comm.size]
        angles = angles_of(3 * resolution.N_quad // 2 + 1)
        least = [np.inf]
        for some in np.array_split(x, 1 + len(x) * angles.weights.size // _POINTS_AT_ONCE):
            values = state.on_circles(some, angles)
            D = spread_of(values[TURN])[0]
            J = values[SWELLING][0] / D + (state.volume is not Volume.LOOSE)
            J = np.where((D > 0) & (values[0] > 0), J, -np.abs(J))
            least.append(J.min(initial=np.inf))
        return float(np.min(gathered(np.min(least), comm)))

    def _free_surfaces(self, state: BallState) -> Iterator[FreeSurface]:
        grid, strain, W_J, _, _, locked = self._sampled(state)
        if locked:
            return  # the moduli there are beyond rounding
        for x in [0] if self.problem.clamped else [0, 1]:
            if x in grid.x:
                at = np.s_[..., grid.circle_at(x)]
                area = np.linalg.norm(strain.along_ray(strain.cofactor)[at], axis=0)
                in_surface = strain.I1[at] - (strain.along_ray(strain.F)[at] ** 2).sum(axis=0)
                along, across = np.array(short_waves.principal_stretches(in_surface, area))
                normal, radius = strain.J[at] / area, strain.P[at] * state.B.max() / state.B.min()
                yield FreeSurface(
                    x == 0, along, normal, across, W_J[at], area, radius, strain.D[at]
                )

    def _is_elliptic(self, state: BallState) -> bool:
        sampled = self._sampled(state)
        stretches = sampled.strain.stretches()
        return sampled.locked or short_waves.is_elliptic_in_space(self.problem.response, *stretches)

    def second_variations(self, state: BallState) -> Iterator[Hessian]:
        wanted = self._degree_to_test(state)
        resolution = self._resolution_for_harmonics(state.resolution, wanted)
        subject = stability.Subject(state.B, state.volume, state.units(self.problem.response))
        angles = angles_of(resolution.N + 4)
        grid = stability.grid_for(self.problem, resolution, angles, self.comm)
        shelf = self._shelf((resolution, "every mode"))
        yield stability.every_class(
            self.problem, subject, grid, state.on_circles(grid.x, angles), shelf
        )
        stability.require_tested(wanted)
