"""The part of a `Discretisation` that is the same for both schemes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.decay import angular_decay
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.polar.rim import Rim, median
from petsccav.discretisations.polar.state import PolarState
from petsccav.discretisations.protocol import Fixed, Hessian, Size
from petsccav.discretisations.tensor.energy import Circles, Law, TensorEnergy, Term
from petsccav.discretisations.tensor.factors import Factoriser
from petsccav.discretisations.tensor.hessian import TensorHessian
from petsccav.discretisations.tensor.layout import Split
from petsccav.discretisations.tensor.space import Sampler, Space
from petsccav.discretisations.tensor.symbolic import Density
from petsccav.model.problem import UnitProblem
from petsccav.spectral import fourier
from petsccav.spectral.angular import Fourier, Rule
from petsccav.spectral.radial import RadialBasis

_AUTOMATIC = Fixed()
_POINTS_AT_ONCE = 20_000  # in the check of det F, so that its arrays stay in cache


@lru_cache(maxsize=32)
def _finer_than(counts: tuple[int, ...]) -> Array:
    return RadialBasis(tuple(3 * count // 2 + 1 for count in counts)).lobatto_points()


class PolarDiscretisation:
    """A scheme adds its states, their starts and the choices marked NotImplementedError."""

    factoriser: ClassVar[type[Factoriser]]

    def __init__(self, problem: UnitProblem, comm: Any, fixed: Fixed = _AUTOMATIC) -> None:
        self.problem, self.comm, self.fixed = problem, comm, fixed

    def for_problem(self, problem: UnitProblem) -> Any:
        return type(self)(problem, self.comm, self.fixed)

    def cold_start(self, resolution: Resolution) -> Any:
        raise NotImplementedError

    def _radial_rule(self, resolution: Resolution) -> tuple[Array, Array]:
        """Nodes and weights on 0 < x < 1."""
        raise NotImplementedError

    def _free_and_units(self, state: Any) -> tuple[Array, Array]:
        """For each coefficient: whether it is an unknown, and its natural size."""
        raise NotImplementedError

    def _radial_errors(self, state: Any) -> Array:
        """Rough relative errors of the results, one for each panel."""
        raise NotImplementedError

    @cached_property
    def rim(self) -> Rim:
        curve = self.problem.curve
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
        names, panels = density.variables, state.resolution.radius_counts if len(x) > 1 else (1,)
        transform = state.angular.transform(
            state.parts(names), modes, rule, tabulated=self.factoriser.couples_modes
        )
        sampler = Sampler(
            state.radial_tables(names, x), panels, transform, Split(len(modes), self.comm)
        )
        circles = Circles(x, state.radial_map.radius(x), weights)
        return Term(density, law, sampler, circles, state.angular.quadrature(rule))

    def _terms(self, state: PolarState, modes: Array, rule: Rule) -> list[Term]:
        """The stored energy comes first."""
        (x, weights), radial_map = self._radial_rule(state.resolution), state.radial_map
        areas = weights * radial_map.log_slope(x) * radial_map.radius(x) ** 2
        law = self.problem.material.derivatives
        return [self._term(state, state.kinematics.bulk, law, x, areas, modes, rule)]

    def _space(self, state: PolarState, modes: Array) -> Space:
        free, units = self._free_and_units(state)
        return Space(free[modes], units[modes], self.comm)

    def energy(self, near: PolarState) -> TensorEnergy:
        symmetry = self.problem.symmetry
        modes = near.angular.modes(near.resolution.N, symmetry)

        def make_state(rows: Array) -> PolarState:
            coefficients = np.zeros(near.coefficients.shape)
            coefficients[modes] = rows
            return replace(near, coefficients=coefficients)

        terms = self._terms(near, modes, Rule(near.resolution.N_quad, symmetry))
        return TensorEnergy(
            self._space(near, modes),
            terms,
            near.coefficients[modes],
            self.factoriser(),
            make_state,
        )

    def _hessian_on(
        self, state: PolarState, modes: Array, rule: Rule, factoriser: Factoriser
    ) -> Hessian:
        """The second variation in any modes, whether or not the state has them."""
        tangents = []
        for term in self._terms(state, modes, rule):
            term.load(state.on_circles(term.variables, term.x, rule, self.problem.symmetry))
            tangents.append((term.sampler, term.tangent()))
        return TensorHessian(self._space(state, modes), tangents, factoriser)

    def safer_starts(self, state: PolarState) -> Iterator[Any]:
        change = self.cold_start(state.resolution).coefficients - state.coefficients
        for share in (0.01, 0.1, 0.5, 1.0):
            yield replace(state, coefficients=state.coefficients + share * change)

    def least_det(self, state: PolarState) -> float:
        x = _finer_than(state.resolution.radius_counts)
        x = x[Split(len(x), self.comm).mine]
        count = fourier.quick_length(3 * state.resolution.N_quad // 2 + 1)
        rule = Rule(count, self.problem.symmetry)
        stride = max(8, _POINTS_AT_ONCE // len(state.angular.quadrature(rule)[0]))
        least = [
            state.strain_on_circles(x[first : first + stride], rule).J.min()
            for first in range(0, len(x), stride)
        ]
        return float(np.min(self.comm.allgather(np.min(least, initial=np.inf))))

    def warnings(self, state: PolarState, rtol: float) -> list[str]:
        # The solution cannot show a wave of the data that lies wholly above N / 2.
        unseen = self.rim.spectrum[state.resolution.N // 2 + 1 :].max(initial=0)
        tails = {
            "N": max(angular_decay(state.spectra).error, unseen * (unseen > 1e-4)),
            "M": self._radial_errors(state).max(),
        }
        return [
            f"the coefficients have not decayed at this {name} (tail {tail:.0e}), so the result "
            f"may be far off; raise {name}, or let the graded scheme choose"
            for name, tail in tails.items()
            if tail > max(rtol, 1e-6)
        ]

    def _size(self, resolution: Resolution, whole: bool) -> Size:
        """Sizes are those of the stability check, which has every mode. Fitted to measurements."""
        N, columns, symmetry = resolution.N, 2 * resolution.M + 3, self.problem.symmetry
        circles, modes = sum(resolution.radius_counts), len(Fourier.modes(N, symmetry))
        angles = {"radial": 1, "mirror": resolution.N_quad // 4 + 1}.get(
            symmetry, resolution.N_quad
        )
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
            gradient_work=0.1 + points / 5000,
            hessian_work=0.5 + points / 2000 + (pairs * panel_work + factor_work) / 3e7,
        )
