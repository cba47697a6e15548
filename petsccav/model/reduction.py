"""From the problem as a user states it to the unit problem. The outer condition is chosen here."""

import numpy as np

from petsccav.errors import InputError, ParameterError
from petsccav.model.bodies import Perforated
from petsccav.model.boundary import Frame
from petsccav.model.curves import Curve
from petsccav.model.outer import Held, Outer, Pulled
from petsccav.model.problem import Problem
from petsccav.model.unit_problem import UnitProblem


def _outer(problem: Problem) -> tuple[Outer, str, Frame]:
    """With its symmetry, and the rigid motions that were taken out to show that."""
    if problem.boundary is not None:
        curve, symmetry, frame = problem.boundary.reduced(problem.gamma)
        return Held(curve), symmetry, frame
    along, across = problem.dead_load or (0.0, 0.0)
    return Pulled((along, across)), "radial" if along == across else "mirror", Frame()


def _cavity(problem: Problem) -> float | None:
    """The cavities' volume, if it is known beforehand."""
    body = problem.body
    at_rest = float(body.defects.sum())
    if problem.volume is not None:
        return problem.volume * at_rest
    if problem.boundary is None or not problem.incompressible:
        return None
    dilatation = problem.boundary.dilatation(problem.gamma, problem.dim)
    cavity = at_rest + body.volume * dilatation
    if not cavity > 0:
        raise InputError(
            f"the boundary leaves the cavity no volume (in the plane, no area): it encloses "
            f"{1 + dilatation:.9g} of what it did, and the incompressible material takes up "
            f"{body.solid / body.volume:.9g}"
        )
    return cavity


def _in_the_users_axes(unit: UnitProblem, frame: Frame) -> tuple[UnitProblem, Frame]:
    """Voids have no symmetry to show, so only the rigid motion of the whole is taken out."""
    if unit.clamped:
        curve = unit.outer.curve
        turned = Curve(curve.series * np.exp(1j * frame.reference * (1 - curve.wavenumbers)))
        unit = unit._replace(outer=Held(turned))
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
        own = [problem.all_voids[row].pressure for row in body.rows]
        excesses = np.array([0.0 if each is None else each - problem.pressure for each in own])
        unit, frame = _in_the_users_axes(unit._replace(excesses=excesses), frame)
    if problem.volume is None:
        return unit, frame
    if problem.find == "pressure" and unit.clamped and not unit.enclosed > (unit.cavity or 0):
        raise ParameterError("volume", "does not fit within the deformed outer boundary")
    return unit.with_room_for_the_cavity(), frame
