"""Making a state of the body again from a saved solution, which holds its own tiling."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.stored_states import checked, restored_resolution
from petsccav.discretisations.voids.layout import BodyResolution, Layout
from petsccav.discretisations.voids.state import BodyState
from petsccav.mesh import corners
from petsccav.mesh.mesh import Mesh
from petsccav.mesh.tiling import Tiling
from petsccav.model.bodies import Perforated
from petsccav.model.curves import Curve
from petsccav.model.outer import Held, Outer, Pulled
from petsccav.model.problem import Problem
from petsccav.model.surface import Surface
from petsccav.model.unit_problem import UnitProblem


def _loads(record: dict[str, Any], arrays: Mapping[str, Array], problem: Problem) -> UnitProblem:
    """Those of a checkpoint are only part of the problem's."""
    body, response = problem.body, problem.response
    outer: Outer = Pulled()
    if problem.boundary is not None:
        curve = Curve(checked(arrays["curve"], complex, len(arrays["curve"])))
        outer = Held(curve, problem.is_confined, problem.boundary.free)
    pressure = float(record.get("pressure", 0))
    unit = UnitProblem(
        body,
        response,
        outer,
        pressure=pressure,
        surface=Surface(*(float(record.get(name, 0)) for name in Surface._fields)),
        excesses=checked(arrays["pressures"], float, len(body.defects)) - pressure,
        compliance=float(record["compliance"]),
    )
    if "cavity" in record:
        return unit._replace(cavity=float(record["cavity"]))
    if response.incompressible and unit.clamped:
        return unit._replace(cavity=unit.enclosed - body.solid)
    return unit


def restored_body(
    record: dict[str, Any], arrays: Mapping[str, Array], problem: Problem
) -> BodyState:
    body, sizes = problem.body, record["resolution"]
    if not isinstance(body, Perforated):
        raise ValueError("its state has voids, and its problem has none")
    rings, count = tuple(map(restored_resolution, sizes["rings"])), len(body.defects)
    orders = tuple(sizes["orders"] if "orders" in sizes else [sizes["order"]] * count)  # format 2
    if not (len(orders) == len(body.radii) and set(orders) <= set(range(2, 65))):
        raise ValueError("its resolution does not match its voids")
    tiling = Tiling(
        checked(arrays["sites"], complex, len(arrays["rims"])),
        checked(arrays["rims"], float, len(arrays["sites"])),
        checked(arrays["vertices"], complex, len(arrays["vertices"])),
        checked(arrays["sectors"], int, len(arrays["sectors"]), 4),
    )
    if (depth := record.get("corner_depth", 0)) not in range(corners.MOST_DEPTH + 1):
        raise ValueError("its corners are graded too deeply")
    layout = Layout(Mesh(body, tiling, depth), BodyResolution(orders, rings), problem.response)
    values = checked(arrays["coefficients"], float, layout.size)
    shears = checked(arrays.get("shears", np.zeros(count)), complex, count)  # none in format 2
    return BodyState(layout, values, shears, _loads(record, arrays, problem))
