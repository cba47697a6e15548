"""A state of the body at any points of the reference body."""

from collections.abc import Callable, Iterator
from typing import cast

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.polar.state import Local, PointMultiplier
from petsccav.discretisations.ring.state import GradedState
from petsccav.discretisations.voids.elements import Chart, Gradient
from petsccav.discretisations.voids.layout import Layout
from petsccav.discretisations.voids.solid import partials
from petsccav.mesh.locating import Located, evaluated, locate
from petsccav.model.regions import Period
from petsccav.model.response import Response
from petsccav.spectral import hierarchical

_TIP = 1e-5 - 1  # closer to the tip of a triangle, F is lost in rounding


def _in_rings(layout: Layout, found: Located) -> Iterator[tuple[int, Array, Array, Array]]:
    """Voids, the points in each one's ring, and their polar coordinates there."""
    mesh = layout.mesh
    for void in np.unique(found.inclusions[found.elements < 0]).tolist():
        points = np.flatnonzero((found.inclusions == void) & (found.elements < 0))
        ray = (found.z[points] - mesh.centres[void]) / mesh.rims[void]
        yield void, points, np.clip(np.abs(ray), layout.eps(void), 1), np.angle(ray)


def _in_elements(layout: Layout, values: Array, found: Located) -> tuple[Array, Array, Gradient]:
    """The other points, with u and its gradient."""
    points = np.flatnonzero(found.elements >= 0)
    elements, xi = found.elements[points], found.xi[:, points]
    own = layout.on_elements(values, elements)
    u = evaluated(own, xi)[0]
    xi[0, np.isin(elements, layout.mesh.triangles) & (xi[0] < _TIP)] = _TIP

    def slopes_of(coefficients: Array) -> Array:
        value, (first, second) = evaluated(coefficients, xi)
        slopes = np.array([first, second, value][: layout.section.dim])
        return np.stack([slopes.real, slopes.imag], axis=1)

    return points, u, Chart(slopes_of(layout.reference(elements))).gradient_from(slopes_of(own))


def deformation_at(
    layout: Layout, values: Array, ring: Callable[[int], GradedState], z: Array
) -> Local:
    """As the state's array has it, with any rigid motion of a free body."""
    found = locate(layout.mesh, layout.reference, z)
    u = np.empty(len(z), complex)
    F = np.empty((len(z), 2, 2))
    J, hoop = np.empty((2, len(z)))
    points, u_there, gradient = _in_elements(layout, values, found)
    if layout.incompressible:
        gradient = gradient.without_swelling(layout.section.dim)
    u[points], F[points] = u_there, gradient.in_axes()
    J[points], hoop[points] = gradient.J, gradient.hoop
    for void, points, r, phi in _in_rings(layout, found):
        local = ring(void).at_points(r, phi)
        u[points] = layout.from_ring(values, void, local.u)
        F[points], J[points], hoop[points] = local[1:]
    if len(periods := layout.periods(values)):
        u += cast("Period", layout.mesh.body.region).counts(z - found.z) @ periods
    return Local(u, F, J, hoop)


class BodyPressure:
    """W_J from the elements' multipliers, and in an incompressible ring from equilibrium.

    In a nearly incompressible element, the material's own would be the error in det F times a huge
    bulk modulus.
    """

    def __init__(
        self,
        layout: Layout,
        values: Array,
        response: Response,
        of_ring: Callable[[int], PointMultiplier | None],
    ) -> None:
        """`of_ring` makes the field in a void's ring, once that is needed."""
        self._layout = layout
        self._values = values
        self._response = response
        self._of_ring = of_ring
        self._rings: dict[int, PointMultiplier | None] = {}

    def _multiplier(self, elements: Array, xi: Array) -> Array:
        order = self._layout.order
        first, second = (hierarchical.multiplier_functions(order, x) for x in xi)
        series = self._layout.multipliers(self._values)[elements]
        series = series.reshape(len(elements), order - 1, order - 1)
        return np.einsum("pij,pi,pj->p", series, first, second)

    def at_points(self, r: Array, phi: Array) -> Array:
        layout = self._layout
        z = r * np.exp(1j * phi) - layout.mesh.body.region.centre
        found = locate(layout.mesh, layout.reference, z)
        W_J = np.empty(len(z))
        points, _, F = _in_elements(layout, self._values, found)
        multiplier = self._multiplier(found.elements[points], found.xi[:, points])
        W_J[points] = partials(self._response, F, multiplier)[1]
        for void, points, *polar in _in_rings(layout, found):
            if void not in self._rings:
                self._rings[void] = self._of_ring(void)
            field = self._rings[void]
            W_J[points] = np.nan if field is None else field.at_points(*polar)
        return W_J
