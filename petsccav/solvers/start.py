"""Starting states: from nothing, or from solutions of other resolutions and problems."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from petsccav.arrays import Array
from petsccav.discrete.resolution import Resolution
from petsccav.discrete.rim import rim_of
from petsccav.discrete.state import State
from petsccav.model.problem import UnitProblem
from petsccav.spectral import fourier
from petsccav.spectral.radial import RadialBasis, RadialMap, change_of_basis, gauss_legendre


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


def _evened_inwards(copies: State) -> State:
    """Let the odd wavenumbers fade with the deformed radius, as they do in a solution.

    Lopsided at every scale, the ring would push on a small cavity with a force that has no balance.
    """
    basis, count, eps = copies.resolution.basis, copies.outlines.shape[1], copies.eps
    odd = np.arange(count) % 2
    cavity, gap = copies.outlines[:, 0].real
    r = copies.radial_map.radius(basis.lobatto_points())[:, None]
    w = (r - eps) * (r + eps) / (1 - eps**2)
    kept = np.sqrt((cavity + w * gap) / (cavity + gap))
    turns = (1 - odd * (1 - kept)) * copies.fields[1, :, -1]
    # P^2 = (cavity + w gap) (even + kept odd) / (cavity + gap), with the boundary's two parts.
    lopsided = odd * copies.outlines.sum(axis=0)
    lost = (1 - kept[0]) * cavity / (cavity + gap) * lopsided
    phi = fourier.uniform_angles(4 * count)
    angles = phi + fourier.Waves(phi, count).evaluate(turns)[0]
    share = (kept * (cavity + w * gap) - (1 - w) * kept[0] * cavity)[1:] / (
        w[1:] * (cavity + gap)
    ) - 1
    X = np.vstack([share[:1], share]) * fourier.Waves(angles, count).evaluate(lopsided[None])[0, 0]
    fields = basis.interpolate(np.array([fourier.series_from_samples(X)[:, :count], turns]))
    return replace(
        copies,
        fields=fields.swapaxes(1, 2).copy(),
        outlines=copies.outlines + np.array([-lost, lost]),
    )


def cold_start(problem: UnitProblem, resolution: Resolution) -> State:
    """Every circle goes to a scaled copy of the boundary, at constant det F if that is affine."""
    count, opening = resolution.N // 2 + 1, best_opening(problem)
    fields = np.zeros((2, count, resolution.M + 1), complex)
    if resolution.graded:
        lopsided = problem.symmetry == "none"
        centre = rim_of(problem.curve, resolution).balanced_centre() if lopsided else 0j
        copies = _assemble(problem, resolution, opening, fields, np.zeros(count), centre)
        return _evened_inwards(copies) if lopsided else copies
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


def _change_of_hole(state: State, eps: float, basis: RadialBasis) -> Array:
    """A change of basis that leaves the outer part in place and scales the inner with the hole."""
    old_span, span = -np.log(state.eps), -np.log(eps)
    depth, half = span * (1 - basis.lobatto_points()), min(old_span, span) / 2
    old_depth = np.where(span - depth < half, old_span - (span - depth), np.minimum(depth, half))
    return basis.interpolate(state.resolution.basis.tabulate(1 - old_depth / old_span)[0]).T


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
        if len(states) == 1 and resolution.graded and abs(np.log(states[0].eps / problem.eps)) > 1:
            inside = inside @ _change_of_hole(states[0], problem.eps, resolution.basis)
        elif old.basis != resolution.basis:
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


def interpolant(state: State, resolution: Resolution) -> State:
    """The paper's interpolation operator: into its scheme, at its Chebyshev-Lobatto points."""
    angles, basis = fourier.uniform_angles(resolution.N), resolution.basis
    r = RadialMap(state.eps, graded=False).radius(basis.lobatto_points())
    point, deformed_angle = state.on_grid(state.radial_map.position(r), angles)
    u = (state.centre + np.sqrt(point.Z) * np.exp(1j * deformed_angle)) * np.exp(-1j * angles)
    series = fourier.series_from_samples(np.array([np.abs(u), np.unwrap(np.angle(u))]))
    fields = basis.interpolate(series).swapaxes(1, 2)
    return State(state.eps, resolution, fields, np.zeros(fields.shape[:2], complex))
