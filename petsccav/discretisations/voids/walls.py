"""How the outer condition holds the elements: by the faces of a wall, or by a cell's periods."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.voids.layout import Layout
from petsccav.mesh.constraints import Constraint, Fix, Pin, Tie
from petsccav.mesh.mesh import components
from petsccav.model.outer import Held, Outer
from petsccav.model.regions import FREE, HELD, NORMALS, SLIDING, Period
from petsccav.spectral import hierarchical
from petsccav.spectral.legendre import roots_legendre


class Settling(NamedTuple):
    """From a state's array to the user's body: a shift, then a turn, then the move to `centre`.

    The first two take out any rigid motion that the loads leave open.
    """

    shift: complex
    turn: float
    centre: complex  # where the region's own centre goes


class Wall:
    """That of a disc, a box, a ball or a cylinder."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._mesh = mesh = layout.mesh
        self._functions, self._signs = (each[mesh.on_wall, 1] for each in layout.numbering[1:])
        self._is_free = np.arange(3) < layout.section.freedoms  # of x, y and a turn
        self.may_turn = self._is_free[2] and set(mesh.body.region.faces) == {FREE}

    @cached_property
    def _prescribed(self) -> Array:
        """For x and y of each function of each edge."""
        faces = self._mesh.wall_faces
        conditions = np.array(self._mesh.body.region.faces)[faces, None]
        is_normal = NORMALS[faces, None].view(float) != 0
        along_axes = (conditions == HELD) | ((conditions == SLIDING) & is_normal)
        return along_axes[:, None] & (self._signs != 0)[:, :, None]

    @property
    def _loose_axes(self) -> Array:
        """Whether the whole body could shift along x, and along y."""
        return self._is_free[:2] & ~self._prescribed.any(axis=(0, 1))

    @property
    def _places(self) -> Array:
        return components(self._functions).reshape(self._prescribed.shape)

    def _pins(self) -> Array:
        """Just enough to stop the rigid motions that the faces allow."""
        pins = self._places[0, 0, self._loose_axes]
        if not self.may_turn:
            return pins
        points = self._layout.shape[self._functions[:, 0]]
        apart = points - points[0]
        far = np.abs(apart).argmax()
        across = 1 if abs(apart[far].real) > abs(apart[far].imag) else 0  # y, or else x
        return np.append(pins, self._places[far, 0, across])

    def supports(self, outer: Outer) -> list[Constraint]:
        return [Fix(np.append(self._pins(), np.unique(self._places[self._prescribed])))]

    def patterns(self) -> Iterator[list[Constraint]]:
        """None but the body's own."""
        return iter(())

    def impose(self, values: Array, outer: Outer) -> None:
        """Put what the loads prescribe into a state's array."""
        if isinstance(outer, Held):
            x, projection = hierarchical.sampling(self._layout.order)
            positions = outer.positions(self._mesh.points(self._mesh.on_wall, x)[:, -1])
            wanted = (positions @ projection.T * self._signs)[..., None].view(float)
            values[self._places[self._prescribed]] = wanted[self._prescribed]

    def _affine_fit(self, values: Array) -> list[complex]:
        """c, a and b of the c + a z + b conj(z) that is nearest to the deformed wall."""
        layout, (x, weights) = self._layout, roots_legendre(self._layout.order + 2)
        (table, slopes), wall = hierarchical.tabulate(layout.order, x), layout.mesh.on_wall
        shape = layout.reference(wall)[:, 1]
        z, u = shape @ table.T, layout.on_elements(values, wall)[:, 1] @ table.T
        roots = np.sqrt(np.abs(shape @ slopes.T) * weights * layout.section.girth(z))
        roots, z, u = (layout.section.mirrored(each.ravel()) for each in (roots, z, u))
        functions = np.column_stack([roots * each for each in (1, z, z.conj())])
        return np.linalg.lstsq(functions, roots * u, rcond=None)[0].tolist()

    def mean_stretches(self, values: Array) -> tuple[float, float]:
        """In the plane the larger first, and in 3D the one along the axis."""
        size = np.abs if self._is_free[2] else np.real
        _, turning, shearing = size(self._affine_fit(values)).tolist()
        return turning + shearing, turning - shearing

    def turn(self, values: Array) -> float:
        return -float(np.angle(self._affine_fit(values)[1])) if self.may_turn else 0.0

    def settling(self, values: Array, outer: Outer, centroids: Callable[[], Array]) -> Settling:
        """Along a loose axis, the wall has no mean displacement."""
        centre, loose = self._mesh.body.region.centre, self._loose_axes
        moved = outer.linear_part(centre) if isinstance(outer, Held) else centre
        drift = self._affine_fit(values)[0] if loose.any() else 0j

        def by_axis(if_loose: complex, otherwise: complex) -> complex:
            x, y = (if_loose if each else otherwise for each in loose)
            return complex(x.real, y.imag)

        return Settling(by_axis(-drift, 0j), self.turn(values), by_axis(centre, complex(moved)))


class Periods:
    """A periodic cell's. Each image follows its original, plus the deformed periods between them.

    Those two vectors have places of their own, so a stretch that is to be found is an unknown.
    """

    may_turn = False

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._mesh = layout.mesh
        self._places = layout.period_places

    def _ties(self, signs: tuple[int, int]) -> list[Constraint]:
        """For a change of the state that takes on these signs from one cell to the next."""

        def flips(counts: Array) -> Array:
            return np.prod(np.power(signs, np.abs(counts)), axis=1)

        images, originals, counts = self._mesh.vertex_images
        places = components(images)
        periods = np.tile(self._places.reshape(2, 2).T, (len(images), 1))
        sources = np.column_stack([components(originals), periods])
        weights = np.column_stack([flips(counts), counts]).repeat(2, axis=0)
        of_vertices = Tie(places, sources, weights, np.zeros(len(places)))

        images, originals, counts = self._mesh.edge_images
        _, functions, own_signs = self._layout.numbering
        # An element runs along its edge the other way from its image, which flips odd functions.
        factors = own_signs[images, 1, 2:] * own_signs[originals, 1, 2:] * flips(counts)[:, None]
        factors *= (-1) ** np.arange(factors.shape[1])
        places, sources = (
            components(functions[each, 1, 2:][factors != 0]) for each in (images, originals)
        )
        weights = factors[factors != 0].repeat(2)
        return [of_vertices, Tie(places, sources[:, None], weights[:, None], np.zeros(len(places)))]

    def _prescribed(self, outer: Outer) -> Array:
        """For x and y of each period."""
        first, second = outer.free_axes
        return np.array([not first, True, True, not second])

    def supports(self, outer: Outer) -> list[Constraint]:
        """One vertex is pinned, since the whole could shift."""
        vertex = components(self._mesh.vertex_images.originals[:1])
        return [*self._ties((1, 1)), Pin(np.append(vertex, self._places[self._prescribed(outer)]))]

    def patterns(self) -> Iterator[list[Constraint]]:
        """The supports of the perturbations whose period is two cells. A chequer comes first."""
        for signs in ((-1, -1), (-1, 1), (1, -1)):
            yield [*self._ties(signs), Pin(self._places)]

    def impose(self, values: Array, outer: Outer) -> None:
        assert isinstance(outer, Held)
        wanted = outer.linear_part(self._mesh.body.region.periods).view(float)
        prescribed = self._prescribed(outer)
        values[self._places[prescribed]] = wanted[prescribed]

    def _mean_gradient(self, values: Array) -> tuple[complex, complex]:
        """Its columns."""
        periods = self._mesh.body.region.periods
        first, second = (self._layout.periods(values) / np.abs(periods)).tolist()
        return first, second

    def _mapped(self, values: Array, z: Array) -> Array:
        first, second = self._mean_gradient(values)
        return first * np.real(z) + second * np.imag(z)

    def mean_stretches(self, values: Array) -> tuple[float, float]:
        """Along the axes."""
        first, second = self._mean_gradient(values)
        return first.real, second.imag

    def turn(self, values: Array) -> float:
        return 0.0

    def settling(self, values: Array, outer: Outer, centroids: Callable[[], Array]) -> Settling:
        """The inclusions move by the mean gradient on average, which no mesh has a part in."""
        body = self._mesh.body
        drifts = centroids() - self._mapped(values, body.centres)
        shift = -np.average(drifts, weights=body.radii**2)
        return Settling(
            complex(shift), 0.0, complex(self._mapped(values, np.array(body.region.centre)))
        )


def wall_of(layout: Layout) -> Wall | Periods:
    return (Periods if isinstance(layout.mesh.body.region, Period) else Wall)(layout)
