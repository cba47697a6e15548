"""What the checks need of one rank's elements."""

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.voids.elements import Gradient, Grid, partials
from petsccav.discretisations.voids.state import BodyState
from petsccav.model import short_waves
from petsccav.model.response import Response
from petsccav.spectral import hierarchical


def on_grid(state: BodyState, elements: Array | slice, x: Array) -> tuple[Grid, Gradient]:
    layout = state.layout
    grid = Grid(layout.reference(elements), x)
    return grid, grid.gradient(layout.on_elements(state.values, elements))


def least_dets(state: BodyState, elements: slice) -> Array:
    """For each element, on a finer grid that includes its edges."""
    inside = hierarchical.sampling(state.layout.order)[0] * (1 - 1e-5)  # a triangle's tip has no F
    return on_grid(state, elements, inside)[1].J.min(axis=1)


def stresses(
    state: BodyState, response: Response, elements: slice, x: Array
) -> tuple[Array, Array]:
    """Cauchy's xx, xy, yy and zz on the grid, and the deformed area for each unit of its own."""
    (grid, F), multiplier = on_grid(state, elements, x), 0.0
    if state.layout.has_multipliers:
        multiplier = state.layout.multipliers(state.values)[elements] @ grid.multiplier_functions
    W = partials(response, F, multiplier)
    mean, deviator = W.I * F.I / F.J + W.J, W.I * (F.by_x**2 + F.by_y**2) / F.J
    across = np.zeros(F.J.shape)
    if response.has_third_axis:
        invariants = (F.I / F.J, 1.0) if response.incompressible else (F.I, F.J)
        across = 2 * response.with_third_axis(W, *invariants).h / invariants[1] + W.J
    components = [mean + deviator.real, deviator.imag, mean - deviator.real, across]
    return np.array(components), grid.jacobian * F.J


def tails(state: BodyState, elements: slice) -> Array:
    """Each element's highest coefficients, against its deformed size or its ring's."""
    layout, voids = state.layout, state.layout.mesh.voids[elements]
    coefficients = layout.on_elements(state.values, elements)
    across = np.abs(coefficients[:, 0, :2] - coefficients[:, 1, 1::-1]).max(axis=1)
    rings = np.sqrt(layout.mesh.rims**2 + state.areas / np.pi)[voids]
    sizes = np.abs(coefficients)
    last, before = (
        np.maximum(sizes[:, k].max(axis=1), sizes[:, :, k].max(axis=1)) for k in (-1, -2)
    )
    return np.maximum(last, before / 8) / np.maximum(across, rings)


def short_wave_trouble(
    state: BodyState, response: Response, elements: slice, x: Array
) -> str | None:
    def stretches(F: Gradient) -> tuple[Array, Array]:
        area = F.J ** (not response.incompressible)
        return short_waves.principal_stretches(F.I * area / F.J, area)

    if not short_waves.is_elliptic(response, *stretches(on_grid(state, elements, x)[1])):
        return "the material loses ellipticity"
    if state.loads.curve is not None:
        return None
    wall = state.layout.mesh.on_wall
    grid, F = on_grid(
        state, wall[(wall >= elements.start) & (wall < elements.stop)], np.array([1.0, 0.0])
    )
    middles, tangent = Gradient(*(each[:, 1] for each in F)), 1j * grid.inverse[0, :, 1]
    along = np.abs(middles.by_x * tangent.real + middles.by_y * tangent.imag) / np.abs(tangent)
    normal = middles.J ** (not response.incompressible) / along
    W_J = -2 * response.at(along**2 + normal**2, along * normal, 1.0).I * normal / along
    stiff = np.all(short_waves.surface_stiffness(response, along, normal, 1.0, W_J).net > 0)
    return None if stiff else "the outer surface is compressed until it wrinkles"
