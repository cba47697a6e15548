"""The paper's scheme at one fixed resolution. Its energy may have several local minima."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.paper.state import PaperState, fields_of
from petsccav.discretisations.polar.decay import tails
from petsccav.discretisations.polar.discretisation import PolarDiscretisation
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.polar.state import PolarState
from petsccav.discretisations.protocol import Fixed, Hessian
from petsccav.discretisations.ring.ring import Ring
from petsccav.discretisations.tensor.factors import ByMode, Whole
from petsccav.errors import ParameterError
from petsccav.model.opening import best_opening
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import Comm
from petsccav.spectral import fourier
from petsccav.spectral.angular import Fourier, Rule
from petsccav.spectral.radial import RadialMap, change_of_basis, gauss_chebyshev


def paper_resolution(
    N: int, M: int, N_quad: int | None = None, M_quad: int | None = None
) -> Resolution:
    return Resolution(N, (M,), N_quad or 2 * N, M_quad or 8 * M)


class PaperRing(PolarDiscretisation[PaperState]):
    couples_modes = True  # too strongly for anything less than the whole factor
    stability_scope = "the paper's own modes, in the plane"
    most_descent_steps = 400  # it has a long curved valley to follow

    def __init__(self, problem: UnitProblem, comm: Comm, fixed: Fixed) -> None:
        loaded = problem.pressure or any(problem.surface) or problem.cavity or not problem.clamped
        if loaded or problem.dim != 2 or problem.response.incompressible:
            raise ParameterError(
                "scheme",
                "wei-li is the paper's, for a compressible ring in the plane with a free cavity "
                "and a given boundary; use graded",
            )
        if problem.symmetry == "mirror" and (fixed.N_quad or 0) % 2:
            problem = problem._replace(symmetry="none")  # an odd count of angles has no such mirror
        super().__init__(problem, comm, fixed)

    def least_resolution(self) -> Resolution:
        return paper_resolution(*self.fixed)  # type: ignore[arg-type]

    def coarser_resolutions(self) -> list[Resolution]:
        """From very coarse up to the fixed one."""
        steps = [self.least_resolution()]
        while steps[0].M > 4:
            steps.insert(0, paper_resolution(steps[0].N, 2 * steps[0].M // 3, steps[0].N_quad))
        return steps

    def _factoriser(self, resolution: Resolution) -> Whole:
        return Whole()

    def _radial_rule(self, resolution: Resolution) -> tuple[Array, Array]:
        return gauss_chebyshev(*resolution.radius_counts)

    def _radial_errors(self, state: PaperState) -> Array:
        return tails(state.spectra.radial)

    @staticmethod
    def _present(resolution: Resolution) -> Array:
        """There is no sine at wavenumber 0, and the paper has none at N / 2."""
        present = np.ones((resolution.N + 2, 2 * resolution.M + 2), bool)
        P, Q = fields_of(present)
        P[1] = P[-1] = Q[0] = Q[-2] = False
        return present

    def _free_and_units(self, state: PaperState) -> tuple[Array, Array]:
        free = self._present(state.resolution)
        units = np.ones(state.coefficients.shape)
        for field in fields_of(free):
            field[:, 0] = False  # the load holds the outer boundary
        P, Q = fields_of(units)
        P[:] = np.sqrt(self.problem.outer.curve.area() / np.pi)
        Q[:] = np.maximum(np.arange(len(Q)) // 2, 1)[:, None]
        return free, units

    @cached_property
    def _boundary(self) -> Array:
        """The series of P and Q that interpolate the boundary data at N points."""
        N = self.least_resolution().N
        z = self.problem.outer.curve.sample(N) * np.exp(-1j * fourier.uniform_angles(N))
        return fourier.series_from_samples(np.array([np.abs(z), np.unwrap(np.angle(z))]))

    def _fitted(self, state: PaperState) -> PaperState:
        """With this problem's boundary, and nothing that its symmetry or the paper leaves out."""
        resolution = state.resolution
        coefficients = np.zeros(state.coefficients.shape)
        modes = Fourier.modes(resolution.N, self.problem.symmetry)
        outer = PaperState.from_series(state.eps, resolution, *self._boundary[:, :, None])
        coefficients[modes] = (state.coefficients * self._present(resolution))[modes]
        coefficients[modes, :: resolution.basis.size] = outer.coefficients[modes]
        return replace(state, coefficients=coefficients)

    def cold_start(self, resolution: Resolution) -> PaperState:
        eps = self.problem.eps
        basis = resolution.basis
        r = RadialMap(eps, graded=False).radius(basis.lobatto_points())
        # A quadratic with positive slope: the interpolant of the square root need not be monotone.
        inner = 1 / np.sqrt(1 + np.exp(-best_opening(self.problem)))
        straight = max(1 - 2 * inner, 0.05)
        shape = straight * (r - eps) / (1 - eps) + (1 - straight) * (r**2 - eps**2) / (1 - eps**2)
        P = np.outer(self._boundary[0], basis.interpolate(inner + (1 - inner) * shape))
        return self._fitted(PaperState.from_series(eps, resolution, P, 0 * P))

    def adopted(self, state: object) -> PaperState | None:
        return state if isinstance(state, PaperState) else None

    def resampled(self, state: PaperState, resolution: Resolution) -> PaperState:
        change = change_of_basis(state.resolution.basis, resolution.basis)
        fields = np.hstack([field @ change for field in fields_of(state.coefficients)])
        coefficients = fourier.resized(fields, resolution.N + 2)
        return self._fitted(PaperState(self.problem.eps, resolution, coefficients))

    def guide(self) -> Ring:
        """A discretisation of the same problem whose rough solution makes a good start."""
        return Ring(self.problem, self.comm)

    def starts_from(self, guide_state: PolarState) -> Iterator[PaperState]:
        """The interpolant may be inverted. Shrinking the cavity raises det F everywhere."""
        start = self._fitted(PaperState.interpolating(guide_state, self.least_resolution()))
        inward = np.zeros(start.coefficients.shape)
        inward[:, 1] = start.coefficients[:, :2].sum(axis=1)
        for share in (0, *np.geomspace(1e-8, 0.5, 17)):
            yield replace(start, coefficients=start.coefficients - share * inward)

    def short_wave_trouble(self, state: PaperState) -> str | None:
        """Not asked of this scheme, whose pointwise strains are too rough for it."""
        return None

    def second_variations(self, state: PaperState) -> Iterator[Hessian]:
        N = state.resolution.N
        count = state.resolution.N_quad
        everything = Fourier.modes(N, "none")
        if self.problem.symmetry == "mirror":
            for modes in Fourier.mirror_classes(N):
                yield self._hessian_on(state, modes, Rule(count, "mirror"), Whole())
        else:
            is_round = self.problem.symmetry == "radial"
            factoriser = ByMode(direct=True) if is_round else Whole()
            yield self._hessian_on(state, everything, Rule(count, "none"), factoriser)
