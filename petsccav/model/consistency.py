"""Refusing a problem whose parts each make sense, but not together."""

import numbers
from typing import TYPE_CHECKING

from petsccav.errors import ParameterError
from petsccav.model.boundary import Stretch
from petsccav.model.regions import FREE, PERIODIC, SLIDING

if TYPE_CHECKING:
    from petsccav.model.problem import Problem

SOUGHT = ("pressure", "stretch", "dead-load")


def require_suited_to_dim(dim: object, box: object, cylinder: object, outer: object) -> None:
    if not isinstance(dim, numbers.Integral) or dim not in (2, 3):
        raise ParameterError("dim", f"must be 2 or 3, not {dim!r}")
    if dim == 2 and cylinder is not None:
        raise ParameterError("cylinder", "needs dim = 3")
    if dim == 3 and outer == PERIODIC:
        raise ParameterError("dim", "must be 2 with a periodic cell")
    if dim == 3 and box is not None:
        raise ParameterError("dim", "must be 2 with a box; in 3D give a cylinder")


def require_consistent(problem: "Problem") -> None:
    _require_a_cell_if_periodic(problem)
    if problem.faces is not None:
        _require_suited_to_faces(problem, problem.faces)
    if problem.has_inclusions:
        _require_suited_to_inclusions(problem)
    _require_sensible_control(problem)


def _load_kind(problem: "Problem") -> str | None:
    return problem.boundary.describe()["kind"] if problem.boundary else None


def _require_a_cell_if_periodic(problem: "Problem") -> None:
    if problem.outer == PERIODIC:
        if problem.faces is not None:
            raise ParameterError("faces", "cannot be given for a periodic cell, which has none")
    elif problem.repeat is not None:
        raise ParameterError("repeat", "needs a periodic cell: set outer to periodic")
    elif problem.boundary is not None and any(problem.boundary.free):
        raise ParameterError(
            "stretch",
            "may be free only in a periodic cell; to free the sides of a box or a cylinder, give "
            "faces",
        )


def _require_suited_to_faces(problem: "Problem", faces: tuple[str, ...]) -> None:
    if not problem.has_faces:
        raise ParameterError("faces", "needs a box" if problem.dim == 2 else "needs a cylinder")
    if problem.boundary is None and set(faces) != {FREE}:
        raise ParameterError("faces", "that are held or sliding need a stretch to follow")
    if problem.boundary is not None and set(faces) == {FREE}:
        raise ParameterError("faces", "are all free, so no stretch can act; set outer to free")
    if SLIDING in faces and _load_kind(problem) == "matrix":
        raise ParameterError("faces", "that slide need a stretch, since a matrix could tilt them")


def _require_suited_to_inclusions(problem: "Problem") -> None:
    outline, load = "box" if problem.box else "cylinder", problem.boundary
    given = "several voids" if problem.voids else "beads" if problem.beads else f"a {outline}"
    if problem.dead_load is not None:
        raise ParameterError(
            "dead_load", f"is not available with {given}; give a stretch or a pressure"
        )
    if problem.dim == 3 and load is not None:
        if not isinstance(load, Stretch):
            raise ParameterError("matrix", f"is not available in 3D with {given}; give a stretch")
        if load.stretches[-1] != load.l2:
            raise ParameterError(
                "stretch", f"must be the same along x2 and x3 with {given}, since x1 is the axis"
            )
    if problem.has_faces and _load_kind(problem) not in ("affine", "matrix", None):
        loads = "an affine stretch, a matrix" if problem.box else "an affine stretch"
        raise ParameterError(outline, f"takes {loads} or a free boundary")
    if problem.has_faces and not (problem.voids or problem.beads):
        half, (nx, ny) = problem.region.half_sides, problem.repeat or (1, 1)
        room = min(half.real / nx, half.imag / ny)
        if not 1e-8 <= problem.eps / problem.gamma < 0.999 * room:
            raise ParameterError(
                "eps", f"must fit within the {outline}, and be at least 1e-8 of its size"
            )
    if problem.beads and not problem.voids:
        on_voids = {"pressure": problem.pressure, "volume": problem.volume}
        for name, value in (on_voids | problem.surface._asdict()).items():
            if value:
                raise ParameterError(name, "acts on voids, and this body has only beads")


def _require_sensible_control(problem: "Problem") -> None:
    if problem.find not in SOUGHT:
        raise ParameterError("find", f"must be {', '.join(SOUGHT)}, not {problem.find!r}")
    if problem.volume is None:
        if problem.find != "pressure":
            raise ParameterError("find", "needs a volume at which to hold the cavity")
    elif problem.find == "stretch":
        if problem.boundary is None or all(problem.boundary.free):
            raise ParameterError("find", "stretch needs a stretch on the outer boundary")
    elif problem.find == "dead-load":
        if not any(problem.dead_load or ()):
            raise ParameterError("find", "dead-load needs a dead load other than 0, to scale")
    elif problem.pressure:
        raise ParameterError(
            "pressure", "is what volume control finds; leave it out, or find another load"
        )
    elif any(void.pressure is not None for void in problem.voids):
        raise ParameterError(
            "volume", "finds one pressure for all the voids, so none may have its own"
        )
    elif problem.incompressible and problem.is_confined:
        raise ParameterError(
            "volume",
            "is already fixed by the boundary of an incompressible body; find the stretch "
            "instead, or leave the outer boundary free",
        )
