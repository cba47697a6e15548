"""From the problem as a user states it to the unit problem. The outer condition is chosen here."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from petsccav.errors import InputError, ParameterError
from petsccav.model.axes import Axes, odd_one_first
from petsccav.model.bodies import Perforated
from petsccav.model.boundary import Boundary, Frame, Stretch
from petsccav.model.curves import Curve
from petsccav.model.outer import Ellipsoid, Held, Outer, Pulled
from petsccav.model.problem import Problem
from petsccav.model.unit_problem import UnitProblem

# The outer condition, its symmetry, and the rigid motions that were taken out to show that.
Reduced = tuple[Outer, str, Frame]


def _about_x1(boundary: Boundary | None, dead_load: Sequence[float], gamma: float) -> Reduced:
    """In the plane, or symmetric about that axis."""
    if boundary is not None:
        curve, symmetry, frame = boundary.reduced(gamma)
        return Held(curve), symmetry, frame
    along, across = dead_load
    return Pulled((along, across)), "radial" if along == across else "mirror", Frame()


def _in_space(boundary: Boundary | None, dead_load: Sequence[float]) -> Reduced:
    """A load that is symmetric about any axis is turned to be so about x1."""
    if boundary is None:
        loads, axes = [*dead_load[:2], dead_load[-1]], Axes.of_the_user()
    else:
        loads, axes = boundary.in_space()
    order = odd_one_first(loads)
    loads, axes = [loads[axis] for axis in order], axes.in_order(order)
    frame = Frame() if np.array_equal(axes, Axes.of_the_user()) else Frame(axes=axes)
    kind = boundary.kind if isinstance(boundary, Stretch) else "affine"
    if loads[1] == loads[2]:
        stretch = boundary and Stretch(loads[0], loads[1], kind)
        return *_about_x1(stretch, loads[:2], 1.0)[:2], frame
    if boundary is None:
        return Pulled(tuple(loads)), "triaxial", frame
    return Ellipsoid(tuple(loads), along_rays=kind != "affine"), "triaxial", frame


def _outer(problem: Problem) -> Reduced:
    dead_load = problem.dead_load or (0.0, 0.0)
    if problem.dim == 3 and not problem.has_inclusions:
        return _in_space(problem.boundary, dead_load)
    outer, symmetry, frame = _about_x1(problem.boundary, dead_load, problem.gamma)
    if problem.boundary is not None:
        outer = Held(outer.curve, problem.is_confined, problem.boundary.free)
    return outer, symmetry, frame


def _cavity(problem: Problem) -> float | None:
    """The cavities' volume, if it is known beforehand."""
    body = problem.body
    at_rest = float(body.defects.sum())
    if problem.volume is not None:
        return problem.volume * at_rest
    if problem.boundary is None or not (problem.incompressible and problem.is_confined):
        return None
    dilatation = problem.boundary.dilatation(problem.gamma, problem.dim)
    cavity = at_rest + body.volume * dilatation
    if not len(body.defects):
        if dilatation:
            raise InputError(
                f"an incompressible body without voids keeps its "
                f"{'area' if problem.dim == 2 else 'volume'}, but the boundary encloses "
                f"{1 + dilatation:.15g} of what it did"
            )
    elif not cavity > 0:
        raise InputError(
            f"the boundary leaves the cavity no volume (in the plane, no area): it encloses "
            f"{1 + dilatation:.9g} of what it did, and the incompressible material takes up "
            f"{body.solid / body.volume:.9g}"
        )
    return cavity


def _in_the_users_axes(unit: UnitProblem, frame: Frame) -> tuple[UnitProblem, Frame]:
    """Voids have no symmetry to show, so only the rigid motion of the whole is taken out."""
    if isinstance(unit.outer, Held):
        curve = unit.outer.curve
        turned = Curve(curve.series * np.exp(1j * frame.reference * (1 - curve.wavenumbers)))
        unit = unit._replace(outer=replace(unit.outer, curve=turned))
    return unit._replace(symmetry="none"), Frame(0.0, frame.deformed - frame.reference, frame.shift)


def reduce_problem(problem: Problem) -> tuple[UnitProblem, Frame]:
    """Where the stretch or the dead load is sought, it is left as given if it can be."""
    body = problem.body
    outer, symmetry, frame = _outer(problem)
    unit = UnitProblem(
        body,
        problem.response,
        outer,
        symmetry,
        problem.pressure,
        problem.surface.scaled(1 / problem.gamma),
        _cavity(problem),
    )
    if isinstance(body, Perforated):
        own = [problem.all_voids[row].pressure for row in body.voids.rows]
        excesses = np.array([0.0 if each is None else each - problem.pressure for each in own])
        unit, frame = _in_the_users_axes(unit._replace(excesses=excesses), frame)
    if problem.volume is None:
        return unit, frame
    if problem.find == "pressure" and unit.clamped and not unit.enclosed > (unit.cavity or 0):
        raise ParameterError("volume", "does not fit within the deformed outer boundary")
    return unit.with_room_for_the_cavity(), frame
