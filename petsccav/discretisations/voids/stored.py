"""Making a state of the body again from a saved solution, which holds its own tiling."""

from collections.abc import Mapping
from typing import Any

from petsccav.arrays import Array
from petsccav.discretisations.stored_states import checked, restored_resolution
from petsccav.discretisations.voids.layout import BodyResolution, Layout
from petsccav.discretisations.voids.mesh import Mesh
from petsccav.discretisations.voids.state import BodyState
from petsccav.discretisations.voids.tiling import Tiling
from petsccav.model.curves import Curve
from petsccav.model.problem import Problem
from petsccav.model.voids import Body, Loads


def restored_body(
    record: dict[str, Any], arrays: Mapping[str, Array], problem: Problem
) -> BodyState:
    body, sizes = Body.of(problem.all_voids, problem.gamma, problem.box), record["resolution"]
    rings, count = tuple(map(restored_resolution, sizes["rings"])), len(body.radii)
    if len(rings) != count or sizes["order"] not in range(2, 65):
        raise ValueError("its resolution does not match its voids")
    tiling = Tiling(
        checked(arrays["sites"], complex, len(arrays["rims"])),
        checked(arrays["rims"], float, len(arrays["sites"])),
        checked(arrays["vertices"], complex, len(arrays["vertices"])),
        checked(arrays["sectors"], int, len(arrays["sectors"]), 4),
    )
    layout = Layout(Mesh(body, tiling), BodyResolution(sizes["order"], rings), problem.response)
    curve = (
        Curve(checked(arrays["curve"], complex, len(arrays["curve"])))
        if "curve" in arrays
        else None
    )
    pressures = checked(arrays["pressures"], float, count)
    loads = Loads(curve, pressures, float(record["tension"]), float(record["compliance"]))
    return BodyState(layout, checked(arrays["coefficients"], float, layout.size), loads)
