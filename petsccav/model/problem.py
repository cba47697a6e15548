"""The physics of one cavitation problem, as a user states it."""

import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from petsccav.arrays import Record
from petsccav.errors import ParameterError, require_number
from petsccav.model.bodies import Body, Perforated, Shell
from petsccav.model.boundary import Boundary, BoundaryCurve, Stretch, boundary_from_record
from petsccav.model.materials.choice import as_material, material_from_record
from petsccav.model.materials.stored_energy import StoredEnergy
from petsccav.model.materials.user import EnergyFunction
from petsccav.model.response import Response
from petsccav.model.surface import SURFACE_LOADS, Surface
from petsccav.model.voids import Void, as_box, as_voids, require_apart

_OVAL = Stretch(2.4, 2.0)
SOUGHT = ("pressure", "stretch", "dead-load")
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
}


@dataclass(frozen=True, init=False)
class Problem:
    """The ring or spherical shell eps < |x| < gamma, and the loads on it.

    The outer boundary is moved as `boundary` says, is free (outer="free"), or bears the nominal
    traction `dead_load`. The cavity has a `pressure` and a surface `tension`. With `volume`, it is
    held at that multiple of its reference volume by the load that `find` names.
    In the plane, `voids` may take the place of eps, and a `box` (width, height) that of gamma.
    Those are then the largest radius, and half the longer side.
    A bare function is accepted for `boundary` (see BoundaryCurve) and `material` (see Material).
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
    box: tuple[float, float] | None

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
        voids: Iterable[Void] = (),
        box: Sequence[float] | None = None,
    ) -> None:
        voids = as_voids(voids)
        box = None if box is None else as_box(box)
        gamma = gamma if box is None else max(box) / 2
        if voids:
            require_apart(voids, require_number("gamma", gamma), box)
            eps = max(void.radius for void in voids)
        eps, gamma = require_number("eps", eps), require_number("gamma", gamma)
        if not 1e-100 < gamma < 1e100:
            raise ParameterError("gamma", f"must lie between 1e-100 and 1e100, not {gamma:g}")
        if eps >= gamma:
            raise ParameterError("eps", f"must be less than gamma = {gamma:g}, not {eps:g}")
        if not isinstance(dim, numbers.Integral) or dim not in (2, 3):
            raise ParameterError("dim", f"must be 2 or 3, not {dim!r}")
        if not isinstance(incompressible, bool | np.bool_):
            raise ParameterError("incompressible", f"must be True or False, not {incompressible!r}")
        checked = {
            "eps": eps,
            "gamma": gamma,
            "boundary": _checked_boundary(boundary, outer, dead_load, dim),
            "material": as_material(material, dim),
            "dim": int(dim),
            "incompressible": bool(incompressible),
            "pressure": require_number("pressure", pressure, -math.inf),
            **Surface(tension=tension).checked()._asdict(),
            "outer": outer,
            "dead_load": None if dead_load is None else _checked_dead_load(dead_load, dim),
            "volume": None if volume is None else require_number("volume", volume),
            "find": find,
            "voids": voids,
            "box": box,
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)  # the class is frozen
        if self.all_voids:
            self._require_suited_to_voids()
        self._require_sensible_control()

    @property
    def all_voids(self) -> tuple[Void, ...]:
        """A box without voids has the defect at its centre. Empty for a single ring or shell."""
        if self.box is not None and not self.voids:
            return (Void(0, 0, self.eps),)
        return self.voids

    @cached_property
    def body(self) -> Body:
        """At the scale gamma = 1. This is where its kind is chosen."""
        if self.all_voids:
            return Perforated.of(self.all_voids, self.gamma, self.box)
        return Shell(self.eps / self.gamma, self.dim)

    def _require_suited_to_voids(self) -> None:
        given = "several voids" if self.voids else "a box"
        if self.dim == 3:
            raise ParameterError("dim", f"must be 2 with {given}")
        if self.dead_load is not None:
            raise ParameterError(
                "dead_load", f"is not available with {given}; give a stretch or a pressure"
            )
        if (
            self.box
            and self.boundary
            and self.boundary.describe()["kind"] not in ("affine", "matrix")
        ):
            raise ParameterError("box", "takes an affine stretch, a matrix or a free boundary")
        if (
            self.box
            and not self.voids
            and not 1e-8 * self.gamma <= self.eps < 0.999 * min(self.box) / 2
        ):
            raise ParameterError("eps", "must fit within the box, and be at least 1e-8 of its size")

    @property
    def surface(self) -> Surface:
        return Surface(*(getattr(self, name) for name in SURFACE_LOADS))

    @property
    def response(self) -> Response:
        return Response(self.material, self.dim, self.incompressible)

    def doubts(self, rtol: float, automatic: bool) -> list[str]:
        """See Boundary.doubts."""
        return self.boundary.doubts(rtol, automatic) if self.boundary else []

    def _require_sensible_control(self) -> None:
        if self.find not in SOUGHT:
            raise ParameterError("find", f"must be {', '.join(SOUGHT)}, not {self.find!r}")
        if self.volume is None:
            if self.find != "pressure":
                raise ParameterError("find", "needs a volume at which to hold the cavity")
        elif self.find == "stretch":
            if self.boundary is None:
                raise ParameterError("find", "stretch needs a stretch on the outer boundary")
        elif self.find == "dead-load":
            if not any(self.dead_load or ()):
                raise ParameterError("find", "dead-load needs a dead load other than 0, to scale")
        elif self.pressure:
            raise ParameterError(
                "pressure", "is what volume control finds; leave it out, or find another load"
            )
        elif any(void.pressure is not None for void in self.voids):
            raise ParameterError(
                "volume", "finds one pressure for all the voids, so none may have its own"
            )
        elif self.incompressible and self.boundary is not None:
            raise ParameterError(
                "volume",
                "is already fixed by the boundary of an incompressible body; find the stretch "
                "instead, or leave the outer boundary free",
            )


def _checked_boundary(
    boundary: object, outer: str | None, dead_load: object, dim: int
) -> Boundary | None:
    if outer not in (None, "free"):
        raise ParameterError("outer", f"must be free, or left out, not {outer!r}")
    loads = {"outer": outer, "dead_load": dead_load, "a stretch": boundary}
    given = [name for name, load in loads.items() if load is not None]
    if len(given) > 1:
        other = given[1].replace("dead_load", "a dead load")
        raise ParameterError(given[0], f"and {other} both set the outer boundary; give only one")
    if boundary is None:
        return None if given else _OVAL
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
        "box": problem.box and list(problem.box),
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
