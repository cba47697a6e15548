"""What is the same for both schemes of one ring: its energy, and measuring its states."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from petsccav.arrays import Array
from petsccav.caches import kept
from petsccav.discretisations.polar.decay import angular_decay, undecayed
from petsccav.discretisations.polar.kinematics import Strain
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.polar.rim import Rim, median
from petsccav.discretisations.polar.state import PolarState
from petsccav.discretisations.polar.stress import (
    Stress,
    area_stretch,
    cauchy_stress,
    summed_in_axes,
    surface_tension,
)
from petsccav.discretisations.protocol import Fixed, Hessian, Size
from petsccav.discretisations.tensor.energy import Circles, TensorEnergy, Term
from petsccav.discretisations.tensor.factors import Factoriser
from petsccav.discretisations.tensor.hessian import TensorHessian
from petsccav.discretisations.tensor.layout import Split, summed
from petsccav.discretisations.tensor.space import Sampler, Space
from petsccav.forms.density import Density
from petsccav.forms.pointwise import Law
from petsccav.model.curves import Curve
from petsccav.model.response import Partials
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import Comm, gathered
from petsccav.spectral import fourier
from petsccav.spectral.angular import Fourier, Rule
from petsccav.spectral.radial import Cuts, RadialBasis

Polar = TypeVar("Polar", bound=PolarState)
AUTOMATIC = Fixed()
_UNSEEN_WAVE = 1e-4  # of the boundary data; a smaller one acts on the results as its square
_POINTS_AT_ONCE = 20_000  # in the check of det F, so that its arrays stay in cache


@kept(32)
def finer_circles(counts: tuple[int, ...], cuts: Cuts) -> Array:
    return RadialBasis(tuple(3 * count // 2 + 1 for count in counts), cuts).lobatto_points()


class Sampled(NamedTuple):
    """A state on this rank's share of the quadrature's circles and of the panels' edges."""

    x: Array
    strain: Strain
    W_J: Array  # minus the pressure, if incompressible
    stress: Stress
    mean: Array  # see `mean_stress`; the same on all ranks
    locked: bool  # whether any rank has a point at which the material is at its limit


class PolarDiscretisation(Generic[Polar]):
    """A scheme adds its states, their starts and the choices marked NotImplementedError."""

    couples_modes: ClassVar[bool] = False  # whether its factor does

    def __init__(self, problem: UnitProblem, comm: Comm, fixed: Fixed = AUTOMATIC) -> None:
        self.problem = problem
        self.comm = comm
        self.fixed = fixed
        self._last_sampled: tuple[PolarState, Sampled] | None = None

    def cold_start(self, resolution: Resolution) -> Polar:
        raise NotImplementedError

    def _factoriser(self, resolution: Resolution) -> Factoriser:
        raise NotImplementedError

    def _radial_rule(self, resolution: Resolution) -> tuple[Array, Array]:
        """Nodes and weights on 0 < x < 1."""
        raise NotImplementedError

    def _free_and_units(self, state: Polar) -> tuple[Array, Array]:
        """For each coefficient: whether it is an unknown, and its natural size."""
        raise NotImplementedError

    def _radial_errors(self, state: Polar) -> Array:
        """Rough relative errors of the results, one for each panel."""
        raise NotImplementedError

    @property
    def _boundary_curve(self) -> Curve:
        """As the unknowns describe it."""
        return self.problem.outer.curve

    @cached_property
    def rim(self) -> Rim:
        curve = self._boundary_curve
        return Rim(curve, median(curve) if self.problem.symmetry == "none" else 0j)

    def _term(
        self,
        state: PolarState,
        density: Density,
        law: Law,
        x: Array,
        weights: Array,
        modes: Array,
        rule: Rule,
    ) -> Term:
        """A density summed over the quadrature's circles, or over one."""
        names = density.variables
        panels = state.resolution.radius_counts if len(x) > 1 else (1,)
        transform = state.angular.transform(
            state.parts(names), modes, rule, tabulated=self.couples_modes
        )
        radial = state.radial_tables(names, x)
        change = state.change_of_unknowns(self.problem.clamped)
        radial = radial if change is None else radial @ change[0]
        sampler = Sampler(radial, panels, transform, Split(len(modes), self.comm))
        circles = Circles(x, state.radial_map.radius(x), weights)
        return Term(density, law, sampler, circles, state.angular.quadrature(rule), state.given)

    def _terms(self, state: Polar, modes: Array, rule: Rule) -> list[Term]:
        """The stored energy comes first."""
        circles = self._circles(state, state.resolution)
        law = self.problem.response.law
        return [self._term(state, state.kinematics.bulk, law, *circles, modes, rule)]

    def _circles(self, state: PolarState, resolution: Resolution) -> tuple[Array, Array]:
        """The quadrature's x, and its weights for r^(n - 1) dr."""
        x, weights = self._radial_rule(resolution)
        radial_map = state.radial_map
        return x, weights * radial_map.log_slope(x) * radial_map.radius(x) ** self.problem.dim

    def _space(self, state: Polar, modes: Array) -> Space:
        free, units = self._free_and_units(state)
        return Space(free[modes], units[modes], self.comm)

    def energy(self, near: Polar) -> TensorEnergy:
        symmetry = self.problem.symmetry
        modes = near.angular.modes(near.resolution.N, symmetry)

        change = near.change_of_unknowns(self.problem.clamped)
        own = near.coefficients[modes]

        def make_state(rows: Array, slopes: Array) -> Polar:
            coefficients = np.zeros(near.coefficients.shape)
            pressure = self.problem.pressure
            coefficients[modes] = rows if change is None else rows @ change[0].T
            if change is not None:
                coefficients[0] = near.coefficients[0]  # which is fixed, and exactly so
            if self.problem.finds_pressure:
                held = self.comm.bcast(slopes[0, 0] if len(slopes) else None)
                pressure = float(held / self.problem.response.ball)
            return replace(near, coefficients=coefficients, pressure=pressure)

        return TensorEnergy(
            self._space(near, modes),
            self._terms(near, modes, Rule(near.resolution.N_quad, symmetry)),
            own if change is None else own @ change[1].T,
            self._factoriser(near.resolution),
            make_state,
        )

    def _hessian_on(
        self,
        state: Polar,
        modes: Array,
        rule: Rule,
        factoriser: Factoriser,
        like: Polar | None = None,
    ) -> Hessian:
        """The second variation in any modes, and at the resolution of any other state."""
        like = like or state
        tangents = []
        for term in self._terms(like, modes, rule):
            term.load(state.on_circles(term.variables, term.x, rule, self.problem.symmetry))
            tangents.append((term.sampler, term.tangent()))
        return TensorHessian(self._space(like, modes), tangents, factoriser)

    def safer_starts(self, state: Polar) -> Iterator[Polar]:
        change = self.cold_start(state.resolution).coefficients - state.coefficients
        for share in (0.01, 0.1, 0.5, 1.0):
            yield replace(state, coefficients=state.coefficients + share * change)

    def _sampled(self, state: PolarState, grid: Resolution | None = None) -> Sampled:
        """On the state's own grid, unless another is given."""
        if grid is None and self._last_sampled is not None and self._last_sampled[0] is state:
            return self._last_sampled[1]
        problem = self.problem
        resolution = grid or state.resolution
        x, weights = self._circles(state, resolution)
        edges = resolution.basis.edges
        mine = Split(len(x) + len(edges), self.comm).mine
        x = np.append(x, edges)[mine]
        weights = np.append(weights, 0 * edges)[mine]
        rule = Rule(resolution.N_quad, problem.symmetry)
        strain = state.strain_on_circles(x, rule)
        W = problem.response.at(strain.I, strain.J, strain.hoop**2)
        W = problem.response.with_third_axis(W, strain.I, strain.J)
        if (pressure := state.pressure_field(problem, self.comm)) is not None:
            W = W._replace(J=pressure.on_circles(x, rule, strain, W))
        if locked := not np.isfinite(W.W).all():
            # At an edge, which has no weight, that is a layer too thin to resolve.
            inside = np.isfinite(W.W) | (weights[:, None] > 0)
            W = Partials(*(np.where(inside, each + 0 * W.W, 0.0) for each in W))
        stress = cauchy_stress(strain, W)
        angle_weights = state.angular.quadrature(rule)[1]
        volumes = weights[:, None] * angle_weights * strain.measure * strain.J
        total = summed_in_axes(stress, strain, volumes, problem.dim, problem.symmetry)
        if any(problem.surface) and 0 in x:
            on_cavity = Strain(*(each[x == 0] for each in strain))
            stretch = area_stretch(on_cavity)
            areas = stretch * state.eps ** (problem.dim - 1) * on_cavity.measure * angle_weights
            forces = problem.surface.tension_at(stretch) * areas
            membrane = surface_tension(on_cavity)
            total += summed_in_axes(membrane, on_cavity, forces, problem.dim, problem.symmetry)
        # One message carries the stress, the volume, and the count of ranks that are locked.
        sums = summed(np.append(total, [volumes.sum(), float(locked)]), self.comm)
        total = sums[:9].reshape(3, 3)
        solid, locked_ranks = sums[9:]
        hole = state.cavity.volume
        mean = (total - state.pressure * hole * np.eye(3)) / (solid + hole)
        if not problem.response.has_third_axis:
            mean[2, 2] = 0
        sampled = Sampled(x, strain, np.asarray(W.J), stress, mean, bool(locked_ranks))
        if grid is None:
            self._last_sampled = state, sampled
        return sampled

    def mean_stress(self, state: PolarState) -> Array:
        return self._sampled(state).mean

    def least_det(self, state: PolarState) -> float:
        x = finer_circles(state.resolution.radius_counts, state.resolution.cuts)
        x = x[Split(len(x), self.comm).mine]
        count = fourier.quick_length(3 * state.resolution.N_quad // 2 + 1)
        rule = Rule(count, self.problem.symmetry)
        stride = max(8, _POINTS_AT_ONCE // len(state.angular.quadrature(rule)[0]))
        least = [
            state.strain_on_circles(x[first : first + stride], rule).J.min()
            for first in range(0, len(x), stride)
        ]
        return float(np.min(gathered(np.min(least, initial=np.inf), self.comm)))

    def doubts(self, state: Polar, rtol: float) -> list[str]:
        # The solution cannot show a wave of the data that lies wholly above N / 2.
        unseen = self.rim.spectrum[state.resolution.N // 2 + 1 :].max(initial=0)
        angular = max(angular_decay(state.spectra).error, unseen if unseen > _UNSEEN_WAVE else 0)
        return undecayed(angular, self._radial_errors(state).max(), rtol)

    def size_of(self, state: Polar) -> Size:
        return self.size(state.resolution)

    def size(self, resolution: Resolution) -> Size:
        """Sizes are those of the stability check, which has every mode. Fitted to measurements."""
        whole = self.couples_modes
        N = resolution.N
        columns = 2 * resolution.M + 3
        symmetry = self.problem.symmetry
        circles = sum(resolution.radius_counts)
        modes = len(Fourier.modes(N, symmetry))
        if symmetry == "radial":
            angles = 1
        elif symmetry == "mirror":
            angles = resolution.N_quad // 4 + 1
        else:
            angles = resolution.N_quad
        points, all_points = circles * angles, circles * resolution.N_quad
        pairs = modes * (modes // 2 + 1) if whole else modes
        panel_work = sum(
            10 * count * (2 * degree + 5) ** 2
            for count, degree in zip(resolution.radius_counts, resolution.degrees, strict=True)
        )
        factor_work = (modes * columns) ** 3 / 3 if whole else modes * columns**3
        tables = 8 * 20 * (N + 2) * resolution.N_quad if whole or symmetry == "mirror" else 0
        return Size(
            unknowns=modes * 2 * resolution.M,
            points=all_points,
            circles=circles,
            bytes_divided=8 * (250 * all_points + 2 * (N + 2) * columns**2),
            bytes_repeated=8 * 25 * (circles + N) * columns + tables / (1 if whole else 8),
            bytes_on_one=16 * (modes * columns) ** 2 if whole else 0,
            gradient_work=0.1 + points / 2500,
            hessian_work=0.5
            + points / 1000
            + (pairs * panel_work + factor_work) / (3e7 if whole else 1e7),
        )
