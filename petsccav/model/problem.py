"""The physics of one cavitation problem, as a user states it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from petsccav.arrays import Record
from petsccav.errors import ParameterError, require_number
from petsccav.model.bodies import Body, Circles, Perforated, Shell
from petsccav.model.boundary import Boundary, BoundaryCurve, Stretch, boundary_from_record
from petsccav.model.consistency import require_consistent, require_suited_to_dim
from petsccav.model.materials.choice import as_material, material_from_record
from petsccav.model.materials.stored_energy import StoredEnergy
from petsccav.model.materials.user import EnergyFunction
from petsccav.model.regions import (
    FREE,
    HELD,
    PERIODIC,
    Period,
    Region,
    as_box,
    as_cylinder,
    as_faces,
    as_repeat,
    measured,
    region_about_an_axis,
    region_of,
)
from petsccav.model.response import Response
from petsccav.model.surface import SURFACE_LOADS, Surface
from petsccav.model.voids import Bead, Inclusion, Void, listed_inclusions, repeated, require_apart

DEFAULT_STRETCH = Stretch(2.4, 2.0)
# What a record may leave out, as those of format 1 do.
DEFAULTS: Record = {
    "dim": 2,
    "incompressible": False,
    "pressure": 0.0,
    **Surface()._asdict(),
    "outer": None,
    "dead_load": None,
    "volume": None,
    "find": "pressure",
    "voids": (),
    "box": None,
    "beads": (),
    "faces": None,
    "repeat": None,
    "cylinder": None,
}


@dataclass(frozen=True, init=False)
class Problem:
    """A body, its material and its loads, in any consistent units. Pass it to `solve`.

    The simplest body is the ring, or in 3D the spherical shell, eps < |x| < gamma.

    Args:
        eps: The radius of the defect at the centre. With `voids` it becomes that of the largest.
        gamma: The radius of the body, and not the surface tension. With a box or a cylinder it
            becomes half of its greatest width.
        boundary: Where the outer boundary goes: a `Stretch`, a `Matrix`, or a `BoundaryCurve` or
            its function. The default is Stretch(2.4, 2), or with `faces` Stretch(1).
        material: Such as `NeoHookean()`, or a function as for `Material`. The default is
            `PowerLaw()` in the plane and `NeoHookean()` in 3D.
        dim: 2 for plane strain, or 3.
        incompressible: Whether det F = 1.
        pressure: The pressure in the cavities.
        tension: Their surface tension: an energy for each unit of deformed surface.
        outer: "free" leaves the outer boundary unloaded, in place of `boundary`. "periodic"
            makes the box one cell of an endless solid.
        dead_load: One to three nominal stresses on the outer boundary, in place of `boundary`.
        volume: Holds the cavities at this multiple of their volume at rest. It is a ratio.
        find: The load that holds that volume: "pressure", "stretch" or "dead-load".
        voids: A list of `Void`, in place of the defect. In 3D they lie on the axis x1.
        box: A rectangle in place of the disc: (width, height) or (x0, x1, y0, y1).
        beads: A list of `Bead`.
        faces: "held", "sliding" or "free", for the left, right, bottom and top of a box, or for
            the low end, the high end and the side of a cylinder.
        repeat: (nx, ny) copies of a periodic cell are solved together.
        cylinder: (radius, height), about the axis x1, in place of the ball.

    Example:
        >>> needle = petsccav.Problem(0.01, dim=3, incompressible=True, outer="free", volume=8)
        >>> print(f"{petsccav.solve(needle).pressure:.3f}")
        1.469
    """

    eps: float
    gamma: float
    boundary: Boundary | None
    material: StoredEnergy
    dim: int
    incompressible: bool
    pressure: float
    tension: float
    outer: str | None
    dead_load: tuple[float, ...] | None
    volume: float | None
    find: str
    voids: tuple[Void, ...]
    box: tuple[float, ...] | None
    beads: tuple[Bead, ...]
    faces: tuple[str, ...] | None
    repeat: tuple[int, int] | None
    cylinder: tuple[float, float] | None

    def __init__(
        self,
        eps: float = 1e-4,
        gamma: float = 1.0,
        boundary: Boundary | Callable[[float], ArrayLike] | None = None,
        material: StoredEnergy | EnergyFunction | None = None,
        *,
        dim: int = 2,
        incompressible: bool = False,
        pressure: float = 0.0,
        tension: float = 0.0,
        outer: str | None = None,
        dead_load: float | Sequence[float] | None = None,
        volume: float | None = None,
        find: str = "pressure",
        voids: Iterable[Void | Bead] = (),
        box: Sequence[float] | None = None,
        beads: Iterable[Bead] = (),
        faces: Sequence[str] | None = None,
        repeat: Sequence[int] | None = None,
        cylinder: Sequence[float] | None = None,
    ) -> None:
        require_suited_to_dim(dim, box, cylinder, outer)
        box = None if box is None else as_box(box)
        cylinder = None if cylinder is None else as_cylinder(cylinder)
        copies = (1, 1) if repeat is None else as_repeat(repeat)
        listed = listed_inclusions(voids, beads, math.prod(copies))
        own_voids = tuple(each for each, *_ in listed if isinstance(each, Void))
        own_beads = tuple(each for each, *_ in listed if isinstance(each, Bead))
        if box is not None:
            gamma = max(np.multiply(measured(box)[1:], copies)) / 2
        elif cylinder is not None:
            gamma = max(cylinder[0], cylinder[1] / 2)
        elif outer == PERIODIC:
            raise ParameterError("outer", "periodic needs a box, which is the cell")
        if listed:
            gamma = require_number("gamma", gamma)
            outline = (
                region_of(box, gamma, (HELD,) * 4, outer == PERIODIC)
                if dim == 2
                else region_about_an_axis(cylinder, gamma, (HELD,) * 3)
            )
            require_apart(listed, gamma, outline)
            eps = max(each.radius for each in own_voids or own_beads)
        eps, gamma = require_number("eps", eps), require_number("gamma", gamma)
        if not 1e-100 < gamma < 1e100:
            raise ParameterError("gamma", f"must lie between 1e-100 and 1e100, not {gamma:g}")
        if eps >= gamma:
            raise ParameterError("eps", f"must be less than gamma = {gamma:g}, not {eps:g}")
        if not isinstance(incompressible, bool | np.bool_):
            raise ParameterError("incompressible", f"must be True or False, not {incompressible!r}")
        checked = {
            "eps": eps,
            "gamma": gamma,
            "boundary": _checked_boundary(boundary, outer, dead_load, dim, faces is not None),
            "material": as_material(material, dim),
            "dim": int(dim),
            "incompressible": bool(incompressible),
            "pressure": require_number("pressure", pressure, -math.inf),
            **Surface(tension=tension).checked()._asdict(),
            "outer": outer,
            "dead_load": None if dead_load is None else _checked_dead_load(dead_load, dim),
            "volume": None if volume is None else require_number("volume", volume),
            "find": find,
            "voids": own_voids,
            "box": box,
            "beads": own_beads,
            "faces": None if faces is None else as_faces(faces, dim),
            "repeat": None if repeat is None else copies,
            "cylinder": cylinder,
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)  # the class is frozen
        require_consistent(self)

    @property
    def has_inclusions(self) -> bool:
        """Whether it is anything but a single ring or shell."""
        return bool(self.voids or self.beads or self.has_faces)

    @property
    def has_faces(self) -> bool:
        """Whether it is a box or a cylinder, whose size takes the place of gamma."""
        return bool(self.box or self.cylinder)

    @property
    def region(self) -> Region:
        """The outline of a body with inclusions."""
        faces = self.faces or (FREE if self.boundary is None else HELD,) * 4
        if self.dim == 3:
            return region_about_an_axis(self.cylinder, self.gamma, faces)
        return region_of(self.box, self.gamma, faces, self.outer == PERIODIC, self.repeat)

    @cached_property
    def all_voids(self) -> tuple[Void, ...]:
        """Those of every copy of a periodic cell, wrapped into it. Empty for a ring or a shell.

        A box or a cylinder with neither voids nor beads has the defect at its centre.
        """
        voids = self.voids
        if self.has_faces and not (voids or self.beads):
            centre = measured(self.box)[0] if self.box else 0j
            voids = (Void(centre.real, centre.imag, self.eps),)
        return self._in_every_copy(voids)

    @cached_property
    def all_beads(self) -> tuple[Bead, ...]:
        return self._in_every_copy(self.beads)

    def _in_every_copy(self, inclusions: tuple[Inclusion, ...]) -> tuple[Inclusion, ...]:
        if self.box is None or self.outer != PERIODIC:
            return inclusions
        return repeated(inclusions, Period.of(self.box), self.repeat or (1, 1))

    @cached_property
    def body(self) -> Body:
        """At the scale gamma = 1. This is where its kind is chosen."""
        if not self.has_inclusions:
            return Shell(self.eps / self.gamma, self.dim)
        region = self.region
        voids, beads = (
            Circles.of(each, self.gamma, region) for each in (self.all_voids, self.all_beads)
        )
        return Perforated(region, voids, beads)

    @property
    def is_confined(self) -> bool:
        """Whether the outer boundary prescribes the volume within it."""
        return not (self.boundary is None or any(self.boundary.free) or FREE in (self.faces or ()))

    @property
    def surface(self) -> Surface:
        return Surface(*(getattr(self, name) for name in SURFACE_LOADS))

    @property
    def response(self) -> Response:
        return Response(self.material, self.dim, self.incompressible)

    def doubts(self, rtol: float, automatic: bool) -> list[str]:
        """See Boundary.doubts."""
        doubts = self.boundary.doubts(rtol, automatic) if self.boundary else []
        if self.incompressible and self.is_confined and self.beads and not self.voids:
            doubts.append(
                "with no void and no free face, any pressure would hold an incompressible body; "
                "the stresses are given for a mean pressure of 0 in the material"
            )
        return doubts


def _checked_boundary(
    boundary: object, outer: str | None, dead_load: object, dim: int, has_faces: bool
) -> Boundary | None:
    if outer not in (None, FREE, PERIODIC):
        raise ParameterError("outer", f"must be free or periodic, or left out, not {outer!r}")
    loads = {
        "outer": None if outer == PERIODIC else outer,
        "dead_load": dead_load,
        "a stretch": boundary,
    }
    given = [name for name, load in loads.items() if load is not None]
    if len(given) > 1:
        other = given[1].replace("dead_load", "a dead load")
        raise ParameterError(given[0], f"and {other} both set the outer boundary; give only one")
    if boundary is None:
        # Faces that are given no stretch stay where they are, as a wall does.
        return None if given else Stretch(1.0) if has_faces else DEFAULT_STRETCH
    if not isinstance(boundary, Boundary):
        if not callable(boundary) or isinstance(boundary, type):
            raise ParameterError(
                "boundary", f"must be a Stretch, a Matrix or a function, not {boundary!r}"
            )
        boundary = BoundaryCurve(boundary)
    boundary.require_suited_to(dim)
    return boundary


def _checked_dead_load(dead_load: float | Sequence[float], dim: int) -> tuple[float, ...]:
    """Two numbers, unless three are given."""
    values = np.ravel(dead_load).tolist()
    if not 1 <= len(values) <= dim:
        most = "one or two numbers in the plane" if dim == 2 else "one, two or three numbers"
        raise ParameterError("dead_load", f"needs {most}, not {len(values)}")
    checked = tuple(require_number("dead_load", value, -math.inf) for value in values)
    return checked * 2 if len(checked) == 1 else checked


def describe_problem(problem: Problem) -> Record:
    record = {
        name: getattr(problem, name) for name in ("eps", "gamma", "boundary", "material", *DEFAULTS)
    }
    return record | {
        "boundary": problem.boundary and problem.boundary.describe(),
        "material": problem.material.describe(),
        "dead_load": problem.dead_load and list(problem.dead_load),
        "voids": [list(astuple(void)) for void in problem.voids],
        "beads": [list(astuple(bead)) for bead in problem.beads],
        **{
            name: record[name] and list(record[name])
            for name in ("box", "faces", "repeat", "cylinder")
        },
    }


def problem_from_record(record: Record, material_label: str | None = None) -> Problem:
    keywords: Record = {name: record.get(name, default) for name, default in DEFAULTS.items()}
    return Problem(
        record["eps"],
        record["gamma"],
        record["boundary"] and boundary_from_record(record["boundary"]),
        material_from_record(record["material"], material_label),
        **keywords,
    )
