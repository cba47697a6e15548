"""Making states again from what a saved solution holds."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.paper.state import PaperState
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.polar.state import Local, PointMultiplier, Spectra
from petsccav.discretisations.ring.compressible import CompressibleState
from petsccav.discretisations.ring.format_1 import Format1Ring
from petsccav.discretisations.ring.geometry import Axial, Geometry, Plane
from petsccav.discretisations.ring.incompressible import IncompressibleState
from petsccav.discretisations.ring.shear import Shear
from petsccav.errors import require_count
from petsccav.model.unit_problem import UnitProblem
from petsccav.spectral.radial import RadialMap

if TYPE_CHECKING:
    from petsccav.discretisations.ball.state import BallState


class Deformation(Protocol):
    """What a solution needs of its state."""

    @property
    def scheme(self) -> str: ...

    @property
    def resolution(self) -> Resolution: ...

    @property
    def radial_map(self) -> RadialMap: ...

    @property
    def spectra(self) -> Spectra: ...

    def at_points(self, r: Array, phi: Array) -> Local: ...

    def mean_stretches(self) -> tuple[float, ...]: ...

    def pressure_field(self, problem: UnitProblem) -> PointMultiplier | None: ...

    def stored(self) -> tuple[dict[str, Any], dict[str, Array]]: ...


def checked(array: Array, kind: type, *shape: int) -> Array:
    if array.shape != shape:
        raise ValueError("its coefficients do not match its resolution")
    if not np.isfinite(array).all():
        raise ValueError("its coefficients are not finite")
    return array.astype(kind)


def restored_resolution(sizes: dict[str, Any]) -> Resolution:
    N = require_count("N", sizes["N"], 2)
    degrees = tuple(require_count("degree", degree, 1) for degree in sizes["degrees"])
    cuts = sizes.get("cuts")
    cuts = (
        None if cuts is None else tuple(checked(np.array(cuts), float, len(degrees) - 1).tolist())
    )
    return Resolution(N, degrees, sizes["N_quad"] or 2 * N, sizes["M_quad"], cuts)


def restored_shear(strain: complex, dim: int) -> Shear:
    """Formats 1 and 2 have none."""
    if not abs(strain) < 100:
        raise ValueError("its shear is out of range")
    return Shear(strain, dim)


def restored_ball(record: dict[str, Any], arrays: Mapping[str, Array], eps: float) -> "BallState":
    from petsccav.discretisations.ball.kinematics import Volume
    from petsccav.discretisations.ball.modes import modes_up_to
    from petsccav.discretisations.ball.state import BallState

    resolution = restored_resolution(record["resolution"])
    coefficients, B = arrays["coefficients"], checked(np.array(record["shear"]), float, 3)
    # Before the modes are listed, which an absurd N would make slow.
    if not (100 * len(coefficients) > resolution.N**2 and resolution.N_quad < 4000 and B.min() > 0):
        raise ValueError("its resolution or its shear is out of range")
    count = len(modes_up_to(resolution.N // 2).degrees)
    coefficients = checked(coefficients, float, count, 3 * resolution.M + 4)
    volume, pressure = Volume(record["volume"]), float(record["pressure"])
    return BallState(eps, resolution, coefficients, volume, B, pressure)


def restored(
    record: dict[str, Any], arrays: Mapping[str, Array], eps: float, dim: int
) -> Deformation:
    """The inverse of `stored`. Format 1 named the scheme where later ones name the kind."""
    sizes = record["resolution"]
    kind = record.get("kind") or {"graded": "ring-1", "wei-li": "paper-1"}[sizes["scheme"]]
    resolution = restored_resolution(sizes)
    N, M = resolution.N, resolution.M
    for graded in (CompressibleState, IncompressibleState):
        if kind == graded.kind:
            shear = restored_shear(complex(*record.get("shear", (0, 0))), dim)
            geometry: Geometry = Axial(shear)
            if dim == 2:
                centre, lean = complex(*record["centre"]), complex(*record["lean"])
                geometry = Plane(bool(record["drifts"]), centre, lean, shear)
            columns = 1 + graded.field_count * (M + 1)
            coefficients = checked(arrays["coefficients"], float, N + 2, columns)
            return graded(eps, resolution, coefficients, float(record.get("pressure", 0)), geometry)
    if kind == "paper":
        return PaperState(eps, resolution, checked(arrays["coefficients"], float, N + 2, 2 * M + 2))
    fields = checked(arrays["fields"], complex, 2, N // 2 + 1, M + 1)
    if kind == "paper-1":
        return PaperState.from_series(eps, resolution, *resolution.basis.from_hats(fields))
    if kind != "ring-1":
        raise ValueError(f"its state is of the unknown kind {kind!r}")
    outlines = checked(arrays["outlines"], complex, 2, N // 2 + 1)
    return Format1Ring(eps, resolution, fields, outlines, complex(*record["centre"]))
