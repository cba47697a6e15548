"""States to start from: the body at rest, and combinations of states under other loads."""

from collections.abc import Sequence

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.ring import start
from petsccav.discretisations.ring.shear import Shear
from petsccav.discretisations.ring.state import Shape
from petsccav.discretisations.tensor.layout import summed
from petsccav.discretisations.voids.layout import Layout
from petsccav.discretisations.voids.state import BodyState
from petsccav.discretisations.voids.walls import wall_of
from petsccav.lagrange import extrapolation_rules
from petsccav.mesh.numbering import renumbered
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import Comm

_FAST_GROWTH = 1.02  # of the rims in one step; any slower, and the load serves as well


def _held(layout: Layout, values: Array, shears: Array, problem: UnitProblem) -> BodyState:
    """With the wall where the loads have it."""
    wall_of(layout).impose(values, problem.outer)
    return BodyState(layout, values, shears, problem)


def _table(layout: Layout, void: int, shape: Shape) -> Array:
    eps, resolution, geometry = layout.eps(void), layout.rings[void], layout.section.geometry()
    return layout.to_table(layout.kind.from_shape(shape, eps, resolution, geometry))


def at_rest(layout: Layout, problem: UnitProblem) -> BodyState:
    values, mesh = np.zeros(layout.size), layout.mesh
    layout.nodal(values)[:] = layout.shape
    layout.periods(values)[:] = mesh.body.region.periods
    for void, resolution in layout.rings.items():
        cavity = layout.eps(void) ** problem.dim
        shape = start.round_shape(cavity, 1 - cavity, layout.kind.field_count, resolution)
        layout.table(values, void)[:] = _table(layout, void, shape)
        layout.centre(values, void)[:] = mesh.centres[void].real, mesh.centres[void].imag
    return _held(layout, values, np.zeros(len(mesh.centres), complex), problem)


def _affine_part(problem: UnitProblem) -> Array:
    curve = problem.outer.curve
    return curve.series[curve.degree - 1 : curve.degree + 2]


def _carry(
    layout: Layout, values: Array, shearing: complex, shift: complex, turning: complex
) -> None:
    """Move everything by the affine part of the wall's motion, not just the wall."""
    mesh = layout.mesh
    shape, periods = layout.shape, mesh.body.region.periods
    layout.periods(values)[:] += turning * periods + shearing * periods.conj()
    centres, ends = mesh.centres[mesh.ringed], layout.starts[mesh.ringed + 1]
    moves = shift + turning * centres + shearing * centres.conj()
    layout.nodal(values)[:] += turning * shape + shearing * shape.conj()
    layout.nodal(values)[: mesh.vertex_count] += shift
    values[ends - 2] += moves.real
    values[ends - 1] += moves.imag


def _extrapolated(sizes: Array, weights: Array) -> float:
    """Of a cavity, which grows geometrically until it opens, and then evenly."""
    evenly, geometrically = weights @ sizes, np.exp(weights @ np.log(sizes))
    return float(evenly if len(sizes) < 3 and evenly > sizes[-1] else max(evenly, geometrically))


def weights_by_radius(states: Sequence[BodyState], weights: Array, problem: UnitProblem) -> Array:
    """For the same prediction, as a polynomial in the radius of the rims and not in the load.

    An open cavity's volume grows evenly, so all that is round it moves as a root of the load.
    """
    mesh, n = states[-1].layout.mesh, problem.dim
    volumes = np.array([state.cavity_volumes.sum() for state in states])
    held = problem.cavity if problem.finds_pressure else None
    volumes = np.append(volumes, held or weights @ volumes)
    radii = np.abs(volumes + np.sum(mesh.rims**n - mesh.body.defects)) ** (1 / n)
    if not (np.all(np.diff(volumes) > 0) and radii[-1] > _FAST_GROWTH * radii[-2]):
        return weights
    return extrapolation_rules(radii[-1] - radii[:-1])[-1]


def _ring(
    layout: Layout,
    states: Sequence[BodyState],
    weights: Array,
    void: int,
    shear: Shear,
    held: float | None,
) -> Array:
    """`held` is the volume that its cavity must have, if that is known."""
    rings, resolution = [state.ring(void) for state in states], layout.rings[void]
    if (
        len(rings) == 1
        and not held
        and (rings[0].resolution, rings[0].shear) == (resolution, shear)
    ):
        return layout.to_table(rings[0].coefficients)
    shape = start.combined(rings, weights.tolist(), layout.eps(void), resolution, shear)
    cavities, solids = np.array([ring.volumes for ring in rings]).T
    n = layout.section.dim
    whole = (weights @ (cavities + solids) ** (1 / n)) ** n  # so the rim moves as the elements do
    opened = _extrapolated(cavities / solids, weights)
    if layout.has_multipliers:  # the material then resists any error in its own volume
        solid = solids[0] if layout.incompressible else weights @ solids
        # A small cavity would be lost in the error of the whole.
        cavity = whole - solid if min(opened, whole / solid - 1) > 0.1 else opened * solid
    else:
        cavity, solid = whole * opened / (1 + opened), whole / (1 + opened)
    return _table(layout, void, shape._replace(cavity=held or cavity, solid=solid))


def combined(
    layout: Layout,
    states: Sequence[BodyState],
    weights: Array,
    problem: UnitProblem,
    mine: Sequence[int],
    comm: Comm,
) -> BodyState:
    """The states are in the order of loading. Each rank works out its own rings."""
    values, inner = np.zeros(layout.size), layout.order - 1
    shears = np.zeros(len(layout.mesh.centres), complex)
    held = None
    if problem.cavity and problem.finds_pressure and layout.mesh.void_count == 1:
        held = problem.cavity / float(layout.mesh.rims[0]) ** problem.dim
    for void in mine:
        shear = states[-1].ring(void).fitted_shear(len(states) == 1)
        shears[void] = shear.strain
        layout.table(values, void)[:] = _ring(layout, states, weights, void, shear, held)
        layout.centre(values, void)[:] = weights @ [s.layout.centre(s.values, void) for s in states]
    values[layout.starts[0] : layout.starts[-1]] = summed(
        values[layout.starts[0] : layout.starts[-1]], comm
    )
    for state, weight in zip(states, weights, strict=True):
        old = state.layout
        layout.periods(values)[:] += weight * old.periods(state.values)
        layout.nodal(values)[:] += weight * renumbered(
            old.nodal(state.values), old.numbering, layout.numbering
        )
        if layout.has_multipliers and old.has_multipliers:
            common = (slice(None), *[slice(min(inner, old.order - 1))] * 2)
            before = old.multipliers(state.values).reshape(-1, old.order - 1, old.order - 1)
            layout.multipliers(values).reshape(-1, inner, inner)[common] += weight * before[common]
    if layout.has_multipliers:  # an element may have lost some
        degrees = np.maximum.outer(np.arange(inner), np.arange(inner)).ravel()
        layout.multipliers(values)[degrees > layout.orders[:, None] - 2] = 0
    if problem.outer.moves:
        lag: Array = _affine_part(problem) - weights @ [
            _affine_part(state.problem) for state in states
        ]
        _carry(layout, values, *lag)
    return _held(layout, values, summed(shears.view(float), comm).view(complex), problem)
