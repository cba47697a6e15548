"""What the checks need of one rank's elements.

The strain has no bound where a held face meets a free one. So the few elements that are graded into
such a corner have no say in the checks at single points.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.voids.elements import Gradient, Grid
from petsccav.discretisations.voids.solid import partials
from petsccav.model import short_waves
from petsccav.model.regions import FREE
from petsccav.model.response import Response
from petsccav.spectral import hierarchical
from petsccav.spectral.legendre import roots_legendre

if TYPE_CHECKING:
    from petsccav.discretisations.voids.state import BodyState

_FUNCTIONS_AT_ONCE = 6000  # so that the arrays of a check stay in cache
_ALONG_AN_EDGE = np.linspace(-0.9, 0.9, 7)  # its ends are where the strain is least accurate


def on_grid(state: "BodyState", elements: Array, x: Array) -> tuple[Grid, Gradient]:
    """These elements at the points x by x, and F there."""
    layout = state.layout
    order = int(layout.orders[elements].max(initial=2))
    grid = Grid(layout.reference(elements, order), x, layout.section.dim)
    return grid, grid.gradient(layout.on_elements(state.values, elements, order))


def regular(state: "BodyState", elements: slice) -> Array:
    """Those of them that are not at a singularity."""
    return elements.start + np.flatnonzero(~state.layout.mesh.at_a_singularity[elements])


def batches(state: "BodyState", elements: Array | slice) -> Iterator[tuple[Array, int]]:
    """These elements in sets of one order, with that order."""
    for numbers, order in state.layout.by_order(elements):
        for some in np.array_split(numbers, 1 + len(numbers) * order**2 // _FUNCTIONS_AT_ONCE):
            yield some, order


def gauss_points(order: int) -> Array:
    """Along each side of an element: the nodes and weights that its energy is summed by."""
    return roots_legendre(order + 2)


def least_dets(state: "BodyState", elements: slice) -> Array:
    """For each element, on a finer grid that includes its edges."""
    least = np.full(elements.stop - elements.start, np.inf)
    for some, order in batches(state, regular(state, elements)):
        inside = hierarchical.sampling(order)[0] * (1 - 1e-5)  # a triangle's tip has no F
        least[some - elements.start] = on_grid(state, some, inside)[1].J.min(axis=1)
    return least


def _as_the_material_sees(F: Gradient, response: Response) -> tuple[Array, Array, Array]:
    """Within the section, I and the stretch of area; and the hoop stretch."""
    if response.incompressible:
        F = F.without_swelling(response.dim)
    return F.I, F.J / F.hoop, F.hoop


def stresses(
    state: "BodyState", response: Response, elements: Array, x: Array
) -> tuple[Array, Array]:
    """Cauchy's xx, xy, yy and zz on the grid, and the deformed volume for each unit of its area."""
    grid, F = on_grid(state, elements, x)
    multipliers = state.layout.multipliers_on(state.values, elements, grid)
    W_I, W_J, *W_h = partials(response, F, multipliers)
    mean = W_I * F.I / F.J + W_J
    deviator = W_I * (F.by_x**2 + F.by_y**2) / F.J
    across = np.zeros(F.J.shape)
    if W_h:
        across = 2 * W_h[0] * F.hoop**2 / F.J + W_J
    elif response.has_third_axis:
        I, J, _ = _as_the_material_sees(F, response)  # noqa: E741
        across = 2 * response.with_third_axis(response.at(I, J, 1.0), I, J).h / J + W_J
    components = [mean + deviator.real, deviator.imag, mean - deviator.real, across]
    return np.array(components), grid.volumes * F.J


def _tails(state: "BodyState", elements: Array, order: int) -> Array:
    layout = state.layout
    coefficients = layout.on_elements(state.values, elements, order)
    across = np.abs(coefficients[:, 0, :2] - coefficients[:, 1, 1::-1]).max(axis=1)
    volumes = layout.mesh.inner_radii**layout.section.dim
    volumes[: layout.mesh.void_count] += state.cavity_volumes
    rings = volumes[layout.mesh.inclusions[elements]] ** (1 / layout.section.dim)
    sizes = np.abs(coefficients)
    last, before = (
        np.maximum(sizes[:, k].max(axis=1), sizes[:, :, k].max(axis=1)) for k in (-1, -2)
    )
    # The last may vanish by symmetry, so the one before counts too, less an order's usual fall.
    return np.maximum(last, before / 8) / np.maximum(across, rings)


def tails(state: "BodyState", elements: slice) -> Array:
    """Each element's highest coefficients, against its deformed size, or its ring's or bead's."""
    found = np.empty(elements.stop - elements.start)
    for some, order in state.layout.by_order(elements):
        found[some - elements.start] = _tails(state, some, order)
    return found


def wrinkling(
    state: "BodyState", response: Response, elements: Array, side: float
) -> tuple[Array, Array]:
    """By Biot's test, along an edge of each: what a wave's stiffness lacks, and the area's stretch.

    The edge is the inner one for a `side` of -1, and the outer for 1.
    """
    grid, on_all = on_grid(state, elements, np.append(side, _ALONG_AN_EDGE))
    on_edge = slice(1, 1 + len(_ALONG_AN_EDGE))
    F = Gradient(*(each[:, on_edge] for each in on_all))
    n_X, n_Y = grid.inverse[0, :, :, on_edge]  # the first coordinate's gradient is normal to it
    along = np.abs(F.by_y * n_X - F.by_x * n_Y) / np.hypot(n_X, n_Y)
    J, hoop = 1.0 if response.incompressible else F.J, F.hoop
    normal = J / (along * hoop)
    # A pressure acts as if W had p J added to it, and the surface were free.
    W_J = -2 * response.at(along**2 + normal**2, J, hoop**2).I * normal**2 / J
    nets = [
        short_waves.surface_stiffness(response, first, normal, third, W_J).net
        for first, third in [(along, hoop), (hoop, along)][: response.dim - 1]
    ]
    return np.nan_to_num(-np.array(nets).min(axis=0), nan=np.inf), along * hoop


def _wall_wrinkles(state: "BodyState", response: Response, elements: slice) -> bool:
    mine = np.intersect1d(state.layout.mesh.on_faces(FREE), regular(state, elements))
    return bool(len(mine) and wrinkling(state, response, mine, 1)[0].max() >= 0)


def _wrinkled_cavity(state: "BodyState", response: Response, elements: slice) -> int | None:
    """A bare one, at waves too short for the elements. Tension stops the shortest."""
    layout, mesh = state.layout, state.layout.mesh
    mine = np.intersect1d(mesh.on_cavity, regular(state, elements))
    if not len(mine):
        return None
    lacking, stretch = wrinkling(state, response, mine, -1)
    lengths = np.abs(np.diff(layout.inner_edges(state.values, mine)[:, :2]))
    # The elastic energy of a wave grows as its wavenumber, and tension's as the square.
    resolved = layout.orders[mine, None] / lengths
    wrinkled = (lacking >= state.problem.surface.tension_at(stretch) * resolved).any(axis=1)
    return int(mesh.inclusions[mine[wrinkled.argmax()]]) if wrinkled.any() else None


def short_wave_trouble(state: "BodyState", response: Response, elements: slice) -> str | None:
    """Why these elements are unstable to waves finer than any resolution, if they are."""
    for some, order in batches(state, regular(state, elements)):
        F = on_grid(state, some, gauss_points(order)[0])[1]
        I, area, hoop = _as_the_material_sees(F, response)  # noqa: E741
        if not short_waves.is_elliptic_in_the_body(response, I, area, hoop):
            return "the material loses ellipticity"
    if _wall_wrinkles(state, response, elements):
        return "the outer surface is compressed until it wrinkles"
    if (void := _wrinkled_cavity(state, response, elements)) is not None:
        return f"a surface is compressed until it wrinkles at {state.layout.mesh.body.name(void)}"
    return None
