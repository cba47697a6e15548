"""Starting states: from nothing, or from solutions of other resolutions and problems."""

from collections.abc import Sequence

import numpy as np

from petsccav.arrays import Array
from petsccav.discrete.resolution import Resolution
from petsccav.discrete.rim import rim_of
from petsccav.discrete.state import State
from petsccav.model.problem import UnitProblem
from petsccav.spectral import fourier
from petsccav.spectral.radial import RadialMap, change_of_basis, gauss_legendre


@np.errstate(all="ignore")
def best_opening(problem: UnitProblem) -> float:
    """log(cavity area / material area) of the best round state with constant det F."""
    eps, outer = problem.eps, problem.curve.area() / np.pi
    radial_map = RadialMap(eps, graded=True)
    x, weights = gauss_legendre((6,) * (1 + int(-np.log(eps) / 2)))
    r2 = radial_map.radius(x) ** 2
    low, high = 2 * np.log(eps) - 4, max(np.log(outer), 0) - np.log1p(-(eps**2)) + 4
    for _ in range(2):
        openings = np.linspace(low, high, 33)
        odds = np.exp(openings)[:, None]
        J = outer / ((1 + odds) * (1 - eps**2))
        hoop2 = (outer * odds / (1 + odds) + J * (r2 - eps**2)) / r2
        energies = problem.material.derivatives(hoop2 + J * J / hoop2, J).W @ (weights * r2)
        best = int(np.argmin(np.where(np.isfinite(energies), energies, np.inf)))
        low, high = openings[max(best - 1, 0)], openings[min(best + 1, 32)]
    return float(openings[best])


def opening_of(state: State) -> float:
    """About log(cavity area / material area), for a graded state."""
    return float(np.log(state.outlines[0, 0].real / state.outlines[1, 0].real))


def _assemble(
    problem: UnitProblem,
    resolution: Resolution,
    opening: float,
    fields: Array,
    distortion: Array,
    centre: complex,
) -> State:
    """A graded state from its departures from the boundary's own shape."""
    outer, turn = rim_of(problem.curve, resolution).series(centre)
    hole, solid = 1 / (1 + np.exp(-opening)), 1 / (1 + np.exp(opening))
    departure = hole * solid * outer[0].real * distortion
    fields[1][:, resolution.basis.hats] += turn[:, None]
    outlines = np.array([hole * outer + departure, solid * outer - departure])
    return State(problem.eps, resolution, fields, outlines, centre)


def cold_start(problem: UnitProblem, resolution: Resolution) -> State:
    """Every circle goes to a scaled copy of the boundary, at constant det F if that is affine."""
    count, opening = resolution.N // 2 + 1, best_opening(problem)
    fields = np.zeros((2, count, resolution.M + 1), complex)
    if resolution.graded:
        return _assemble(problem, resolution, opening, fields, np.zeros(count), 0j)
    radius, turn = rim_of(problem.curve, resolution).series(0j)
    eps, basis = problem.eps, resolution.basis
    r = RadialMap(eps, graded=False).radius(basis.lobatto_points())
    # A quadratic with positive slope: the interpolant of the square root need not be monotone.
    inner = 1 / np.sqrt(1 + np.exp(-opening))
    straight = max(1 - 2 * inner, 0.05)
    shape = straight * (r - eps) / (1 - eps) + (1 - straight) * (r**2 - eps**2) / (1 - eps**2)
    fields[0] = np.outer(radius, basis.interpolate(inner + (1 - inner) * shape))
    fields[1][:, basis.hats] = turn[:, None]
    return State(eps, resolution, fields, np.zeros((2, count), complex))


def transferred(
    states: Sequence[State],
    problem: UnitProblem,
    resolution: Resolution,
    weights: Sequence[float] = (1.0,),
    widen: float = 0.0,
) -> State:
    """A combination of states of the same scheme, fitted to this problem and resolution.

    `widen` is added to the opening. In the paper's scheme only the resolution may differ.
    """
    count = resolution.N // 2 + 1
    distortion, opening, centre = np.zeros(count, complex), widen, 0j
    fields = np.zeros((2, count, resolution.M + 1), complex)
    for old in dict.fromkeys(state.resolution for state in states):
        alike = [pair for pair in zip(states, weights, strict=True) if pair[0].resolution == old]
        inside = np.array(sum(weight * state.fields for state, weight in alike))
        inside[:, :, old.basis.hats] -= inside[:, :, -1:]
        if old.basis != resolution.basis:
            inside = inside @ change_of_basis(old.basis, resolution.basis)
        fields[:, : inside.shape[1]] += inside[:, :count]
        if resolution.graded:
            shares = np.array([weight for _, weight in alike])
            outlines = np.array([state.outlines for state, _ in alike])
            shapes = outlines / outlines[:, :, :1].real
            distortion += fourier.resized(shares @ (shapes[:, 0] - shapes[:, 1]), count)
            opening += sum(weight * opening_of(state) for state, weight in alike)
            centre += sum(weight * state.centre for state, weight in alike)
    if resolution.graded:
        centre = centre if problem.symmetry == "none" else 0j
        return _assemble(problem, resolution, opening, fields, distortion, centre)
    boundary = np.array(rim_of(problem.curve, resolution).series(0j))
    fields[:, :, resolution.basis.hats] += boundary[:, :, None]
    return State(problem.eps, resolution, fields, np.zeros((2, count), complex))
