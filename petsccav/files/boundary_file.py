"""Boundary data, as finite-element and image-correlation programs export it."""

import numpy as np

from petsccav.arrays import Array
from petsccav.errors import InputError, ParameterError, notify, require_number
from petsccav.files.atomic import PathLike
from petsccav.files.tables import Table, read_table
from petsccav.files.units import length_factors, radians_in
from petsccav.model.boundary import BoundaryCurve

VALUES = ("position", "displacement")
_MOST_POINTS = 10_000
_SPELLINGS = {
    "theta": "angle phi \u03b8 \u03c6",
    "x": "x0 xref refx coordx xcoord xcoordinate xlocation coor1 coordcoor1 points0",
    "y": "y0 yref refy coordy ycoord ycoordinate ylocation coor2 coordcoor2 points1",
    "r": "radius",
    "u1": "ux u uu1 dx dispx xdisp displacementx xdisplacement solidu",
    "u2": "uy v uu2 dy dispy ydisp displacementy ydisplacement solidv",
}
_ALIASES = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
_ROUGHEST_CIRCLE = 1e-2  # of its radius; nodes on straight edges, or pixels, lie a little off it
# A mean stretch below the first, or outside the second, is more likely a mistake of units.
_ABSURD = 0.05
_DOUBTFUL = (0.7, 10.0)


def _columns(path: PathLike) -> tuple[Table, dict[str, Array]]:
    """Angles in radians, and all lengths in one unit."""
    table = read_table(path, list(_SPELLINGS), 10, others_allowed=True, aliases=_ALIASES)
    names = [name for name in _SPELLINGS if name in table.headings]
    if not ({"u1", "u2"} <= {*names} and ("theta" in names or {"x", "y"} <= {*names})):
        missing = next(name for name in ("u1", "u2", "theta") if name not in names)
        raise InputError(f"{path} lacks the column {missing}; it needs theta or x,y, and u1,u2")
    if not {"x", "y"} <= {*names}:
        names = [name for name in names if name not in ("x", "y")]
    if len(table.rows) > _MOST_POINTS:
        raise InputError(f"{path} has more than the limit of {_MOST_POINTS:,} points")
    factors = length_factors(path, table.units, [name for name in names if name != "theta"])
    factors["theta"] = radians_in(path, table.units.get("theta", ""))
    rows = table.numbers(names).values()
    columns = {name: factors[name] * np.array([row[name] for row in rows]) for name in names}
    if "r" in columns and not _is_constant(columns["r"]):
        del columns["r"]  # the deformed radius, then
    return table, columns


def _is_constant(radii: Array) -> bool:
    return bool(np.ptp(radii) < 2 * _ROUGHEST_CIRCLE * radii.mean())


def _require_values(table: Table, columns: dict[str, Array], values: str | None) -> None:
    if values is not None and values not in VALUES:
        raise ParameterError("boundary_values", f"must be {' or '.join(VALUES)}, not {values!r}")
    given = ",".join(table.headings[name] for name in ("u1", "u2"))
    reference = [table.headings[name] for name in ("x", "y", "r") if name in columns]
    plain = table.headings["u1"].lower().replace(" ", "").replace("_", "").startswith("u1")
    if values is None and (reference or not plain):
        clue = (
            f"has the reference coordinates {','.join(reference)}" if reference else "does not say"
        )
        raise ParameterError(
            "boundary_values",
            f"must be given, as {' or '.join(VALUES)}: {table.path} {clue}, so {given} "
            "may be either",
        )


def _reference_circle(
    path: PathLike, columns: dict[str, Array], gamma: float
) -> tuple[Array, complex]:
    """The points' angles and the circle's centre, checked against each other and against gamma."""
    theta = columns.get("theta")
    centre = 0j
    radii = columns.get("r")
    if "x" in columns and "y" in columns:
        z = columns["x"] + 1j * columns["y"]
        near = z - z.mean()
        design = np.column_stack(
            [2 * near.real, 2 * near.imag, np.full(len(z), np.abs(near).max())]
        )
        centre = z.mean() + complex(*np.linalg.lstsq(design, np.abs(near) ** 2, rcond=None)[0][:2])
        radii = np.abs(z - centre)
        angles = np.angle(z - centre)
        if _is_constant(radii):
            if abs(centre) > _ROUGHEST_CIRCLE * radii.mean():
                place = f"({centre.real:.6g}, {centre.imag:.6g})"
                notify(f"{path}: the defect is taken to be at the centre of its circle, {place}")
            if theta is not None and np.abs(np.angle(np.exp(1j * (theta - angles)))).max() > 2e-2:
                raise InputError(
                    f"{path}: theta is not the angle of the point x,y. Write theta (deg) if it is "
                    "in degrees, or leave it out"
                )
        theta = angles if theta is None else theta
    if radii is not None:
        if not _is_constant(radii):
            raise InputError(
                f"{path}: the reference points do not lie on one circle: their radii run from "
                f"{radii.min():.4g} to {radii.max():.4g}. Export only the undeformed outer circle"
            )
        if abs(radii.mean() - gamma) > max(3 * radii.std(), 1e-6 * gamma):
            raise ParameterError(
                "gamma",
                f"is {gamma:.10g}, but the reference points of {path} lie on a circle of radius "
                f"{radii.mean():.10g}; give that, and eps in the same unit",
            )
    return np.asarray(theta), centre


def _check_scale(path: PathLike, boundary: BoundaryCurve, gamma: float | None) -> None:
    larger, smaller = boundary.mean_stretches(gamma or 1.0)
    implied = f"{path} implies the mean stretches {larger:.3g} and {smaller:.3g}"
    if gamma is None and larger < _ABSURD:
        raise ParameterError(
            "gamma",
            f"is probably missing: with the default of 1, {implied}. Give the ring's radius, and "
            "eps, in the file's unit; or say so if the file holds displacements",
        )
    if smaller < _DOUBTFUL[0] or (gamma is None and larger > _DOUBTFUL[1]):
        notify(
            f"{implied}. If that is not meant, check that gamma is in the file's unit, and whether "
            "the file holds positions or displacements"
        )


def read_boundary(
    path: PathLike,
    gamma: float | None = None,
    boundary_values: str | None = None,
    boundary_smoothing: int | str | None = None,
) -> BoundaryCurve:
    """Read a table of points on the outer circle. Returns a `BoundaryCurve`.

    Args:
        path: A table with the columns theta (or x and y), u1 and u2.
        gamma: The radius of the circle at rest, by default 1.
        boundary_values: Whether u1 and u2 are the "position" or the "displacement".
        boundary_smoothing: As `smoothing` in `BoundaryCurve.from_points`.

    Example:
        >>> problem = petsccav.Problem(boundary=petsccav.read_boundary("examples/boundary.csv"))
    """
    radius = 1.0 if gamma is None else require_number("gamma", gamma)
    table, columns = _columns(path)
    _require_values(table, columns, boundary_values)
    theta, centre = _reference_circle(path, columns, radius)
    z = columns["u1"] + 1j * columns["u2"]
    if boundary_values == "displacement":
        if gamma is None and not {"x", "r"} & columns.keys():
            notify(f"the displacements of {path} are taken on the default circle, of radius 1")
        z = z + centre + radius * np.exp(1j * theta)
    try:
        boundary = BoundaryCurve.from_points(theta, z.real, z.imag, boundary_smoothing)
    except ParameterError as error:
        if error.name != "boundary":
            raise
        raise InputError(f"{path}: the {error}") from None
    _check_scale(path, boundary, gamma)
    return boundary
