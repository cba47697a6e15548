"""What the checks need of one rank's elements."""

from collections.abc import Iterator

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.voids.elements import Gradient, Grid
from petsccav.discretisations.voids.solid import partials
from petsccav.discretisations.voids.state import BodyState
from petsccav.model import short_waves
from petsccav.model.response import Response
from petsccav.spectral import hierarchical
from petsccav.spectral.legendre import roots_legendre

_FUNCTIONS_AT_ONCE = 6000  # so that the arrays of a check stay in cache


def on_grid(state: BodyState, elements: Array, x: Array) -> tuple[Grid, Gradient]:
    """These elements at the points x by x, and F there."""
    layout = state.layout
    order = int(layout.orders[elements].max(initial=2))
    grid = Grid(layout.reference(elements, order), x)
    return grid, grid.gradient(layout.on_elements(state.values, elements, order))


def batches(state: BodyState, elements: slice) -> Iterator[tuple[Array, int]]:
    """These elements in sets of one order, with that order."""
    for numbers, order in state.layout.by_order(elements):
        for some in np.array_split(numbers, 1 + len(numbers) * order**2 // _FUNCTIONS_AT_ONCE):
            yield some, order


def gauss_points(order: int) -> Array:
    """Along each side of an element: the nodes and weights that its energy is summed by."""
    return roots_legendre(order + 2)


def least_dets(state: BodyState, elements: slice) -> Array:
    """For each element, on a finer grid that includes its edges."""
    least = np.empty(elements.stop - elements.start)
    for some, order in batches(state, elements):
        inside = hierarchical.sampling(order)[0] * (1 - 1e-5)  # a triangle's tip has no F
        least[some - elements.start] = on_grid(state, some, inside)[1].J.min(axis=1)
    return least


def _as_the_material_sees(F: Gradient, response: Response) -> tuple[Array, Array]:
    """I and J. If it is incompressible, they are those of F scaled to det F = 1."""
    return (F.I / F.J, np.ones(F.J.shape)) if response.incompressible else (F.I, F.J)


def stresses(
    state: BodyState, response: Response, elements: Array, x: Array
) -> tuple[Array, Array]:
    """Cauchy's xx, xy, yy and zz on the grid, and the deformed area for each unit of its own."""
    grid, F = on_grid(state, elements, x)
    W_I, W_J = partials(response, F, state.layout.multipliers_on(state.values, elements, grid))
    mean = W_I * F.I / F.J + W_J
    deviator = W_I * (F.by_x**2 + F.by_y**2) / F.J
    across = np.zeros(F.J.shape)
    if response.has_third_axis:
        I, J = _as_the_material_sees(F, response)  # noqa: E741
        across = 2 * response.with_third_axis(response.at(I, J, 1.0), I, J).h / J + W_J
    components = [mean + deviator.real, deviator.imag, mean - deviator.real, across]
    return np.array(components), grid.jacobian * F.J


def _tails(state: BodyState, elements: Array, order: int) -> Array:
    layout = state.layout
    coefficients = layout.on_elements(state.values, elements, order)
    across = np.abs(coefficients[:, 0, :2] - coefficients[:, 1, 1::-1]).max(axis=1)
    rings = np.sqrt(layout.mesh.rims**2 + state.areas / np.pi)[layout.mesh.voids[elements]]
    sizes = np.abs(coefficients)
    last, before = (
        np.maximum(sizes[:, k].max(axis=1), sizes[:, :, k].max(axis=1)) for k in (-1, -2)
    )
    # The last may vanish by symmetry, so the one before counts too, less an order's usual fall.
    return np.maximum(last, before / 8) / np.maximum(across, rings)


def tails(state: BodyState, elements: slice) -> Array:
    """Each element's highest coefficients, against its deformed size or its ring's."""
    found = np.empty(elements.stop - elements.start)
    for some, order in state.layout.by_order(elements):
        found[some - elements.start] = _tails(state, some, order)
    return found


def _wall_wrinkles(state: BodyState, response: Response, elements: slice) -> bool:
    """By Biot's test, at the middle of each edge on a free outer boundary."""
    wall = state.layout.mesh.on_wall
    mine = wall[(wall >= elements.start) & (wall < elements.stop)]
    grid, on_all = on_grid(state, mine, np.array([1.0, 0.0]))
    middle = 1  # the point with the coordinates (1, 0)
    F = Gradient(*(each[:, middle] for each in on_all))
    n_X, n_Y = grid.inverse[0, :, :, middle]  # the first coordinate's gradient is normal to it
    along = np.abs(F.by_y * n_X - F.by_x * n_Y) / np.hypot(n_X, n_Y)
    normal = _as_the_material_sees(F, response)[1] / along
    W_J = -2 * response.at(along**2 + normal**2, along * normal, 1.0).I * normal / along
    return not np.all(short_waves.surface_stiffness(response, along, normal, 1.0, W_J).net > 0)


def short_wave_trouble(state: BodyState, response: Response, elements: slice) -> str | None:
    """Why these elements are unstable to waves finer than any resolution, if they are."""
    for some, order in batches(state, elements):
        F = on_grid(state, some, gauss_points(order)[0])[1]
        stretches = short_waves.principal_stretches(*_as_the_material_sees(F, response))
        if not short_waves.is_elliptic(response, *stretches):
            return "the material loses ellipticity"
    if not state.problem.clamped and _wall_wrinkles(state, response, elements):
        return "the outer surface is compressed until it wrinkles"
    return None
