"""A table of voids and beads, as a person or a program for image analysis writes it."""

import math
import re
from difflib import SequenceMatcher

from petsccav.errors import InputError, ParameterError, notify
from petsccav.files.atomic import PathLike
from petsccav.files.table_header import key
from petsccav.files.tables import REMARKS, ROW_NAMES, Table, read_table
from petsccav.files.text import suggestion
from petsccav.files.units import (
    dimension_of,
    length_factors,
    parse_unit,
    require_dimension,
    split_unit,
)
from petsccav.model.voids import MOST_VOIDS, Bead, Void

_SIZES = ("radius", "diameter", "area")  # the first that a table has is used
_COLUMNS = ("x", "y", *_SIZES, "pressure")
_ALIASES = {"r": "radius", "eps": "radius", "d": "diameter", "p": "pressure", "x1": "x", "x2": "y"}
_PATTERNS = {
    r"xm|xc|(centroid|centre|center)x|x(centroid|centre|center)": "x",
    r"ym|yc|(centroid|centre|center)y|y(centroid|centre|center)": "y",
    r"(eq|equiv|equivalent)radius": "radius",
    r"(eq|equiv|equivalent)?diam(eter)?(area)?": "diameter",
}
_THIRD_AXIS = re.compile(r"x3|z[mc]?|(centroid|centre|center)z|z(centroid|centre|center)")
_ROW_NUMBERS = re.compile(rf"{ROW_NAMES}|unnamed0|id|no|row", re.IGNORECASE)
_RIGID = re.compile(r"rigid|bead", re.IGNORECASE)
_LIKE_PRESSURE = 0.7  # two slips of the pen stay above this likeness, and "measure" below it


def read_voids(path: PathLike, *, dim: int = 2) -> list[Void | Bead]:
    """Read a table of voids and beads. Returns a list, which `Problem` takes whole as `voids`.

    Args:
        path: A table with the columns x, y, and radius, diameter or area. It may have pressure,
            where an empty cell means the problem's, and kind, where "rigid" makes a `Bead`.
            Other columns are passed over, with a warning.
        dim: With 3 they are spheres on the axis x1, and y may be left out.

    Example:
        >>> petsccav.read_voids("examples/two-beads.csv", dim=3)[0]
        Bead(x=-0.27, y=0.0, radius=0.25)
    """
    table = read_table(
        path,
        _COLUMNS,
        most_megabytes=1,
        others_allowed=True,
        aliases=_ALIASES,
        patterns=_PATTERNS,
        repeats_allowed=True,
    )
    size = next((name for name in _SIZES if name in table.headings), "radius")
    needed = ("x", "y", size) if dim == 2 else ("x", size)
    for name in needed:
        if name not in table.headings:
            near = suggestion(name, [each for each in table.headings if each not in _COLUMNS])
            hint = near.replace("did you mean", "is it misspelt as")
            places = ", ".join(needed[:-1])
            raise InputError(
                f"{path} lacks the column {name}; it needs {places} and radius, diameter or area"
                f"{hint}"
            )
    if len(table.rows) > MOST_VOIDS:
        raise InputError(f"{path} has {len(table.rows):,} voids; the limit is {MOST_VOIDS}")
    used = ("x", "y", size, "pressure")
    others = [name for name in table.headings if name not in used]
    if dim == 3:
        heights = [name for name in others if _THIRD_AXIS.fullmatch(key(split_unit(name)[0]))]
        _require_on_the_axis(table, ["y", *heights])
        others = [name for name in others if name not in heights]
    rigid = _rigid_lines(table, others)
    _require_no_other_sign_of_beads(table, [name for name in others if key(name) != "kind"], rigid)
    if "pressure" not in table.headings:
        _require_no_misspelt_pressure(table, others)
    require_dimension(path, "pressure", table.units.get("pressure", ""), "pressure")
    for cells in table.rows.values():
        if cells.get("pressure") in ("", "NA"):  # the second is how R writes an empty cell
            del cells["pressure"]
    factors = _length_factors(table, size)
    inclusions: list[Void | Bead] = []
    for line, row in table.numbers(used).items():
        if size != "radius" and row[size] <= 0:
            raise table.complaint(line, size, table.rows[line][size], "must be positive")
        x, y = row["x"] * factors["x"], row.get("y", 0.0) * factors.get("y", 1.0)
        circle = x, y, _radius(size, row[size]) * factors[size]
        if line in rigid and row.get("pressure"):
            raise table.complaint(
                line, "pressure", table.rows[line]["pressure"], "cannot act in a bead"
            )
        try:
            inclusions.append(
                Bead(*circle) if line in rigid else Void(*circle, row.get("pressure"))
            )
        except ParameterError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    _name_passed_over(table, others)
    return inclusions


def _radius(size: str, value: float) -> float:
    if size == "area":
        return math.sqrt(value / math.pi)
    return value / 2 if size == "diameter" else value


def _length_factors(table: Table, size: str) -> dict[str, float]:
    """For an area, the factor is that of its square root."""
    units = dict(table.units)
    if size == "area" and (unit := parse_unit(units.get("area", ""))):
        if unit.length != "px":  # an area in pixels is a count of them
            require_dimension(table.path, "area", units["area"], "area")
        units["area"] = unit.length
    return length_factors(table.path, units, [n for n in ("x", "y", size) if n in table.headings])


def _require_on_the_axis(table: Table, across: list[str]) -> None:
    """`across` are the columns of the other two coordinates."""
    for row, (line, numbers) in enumerate(table.numbers(across).items(), start=1):
        for name in filter(numbers.get, across):
            raise InputError(
                f"{table.path}, line {line}: row {row} is off the axis, at {name} = "
                f"{numbers[name]:g}; in 3D all must lie on the axis x1"
            )


def _rigid_lines(table: Table, others: list[str]) -> set[int]:
    """By the column kind."""
    headings = [name for name in others if key(name) == "kind"]
    table.require_single(headings)
    rigid = set()
    for name in headings:
        for line, row in table.rows.items():
            if _RIGID.fullmatch(row[name]):
                rigid.add(line)
            elif row[name].lower() not in ("", "void", "na"):
                said = f"{table.path}, line {line}: {name} is {row[name][:40]!r}"
                raise InputError(f"{said}, and must be void or rigid")
    return rigid


def _require_no_other_sign_of_beads(table: Table, others: list[str], rigid: set[int]) -> None:
    """A rigid particle that became a hole would give a wrong answer that looks right."""
    for name in others:
        for line, row in table.rows.items():
            cell = row[name]
            if _RIGID.fullmatch(key(name).removeprefix("is")):
                is_void = cell.lower() in ("", "0", "false", "no")
            else:
                is_void = not _RIGID.fullmatch(cell)
            if is_void or line in rigid:
                continue
            said = f"{table.path}, line {line}: {name} is {cell[:40]!r}"
            if not REMARKS.fullmatch(name):
                raise InputError(f"{said}; to make that row a bead, write rigid in a column kind")
            notify(f"{said}, but that row is taken for a void, since its kind is not rigid")
            break


def _require_no_misspelt_pressure(table: Table, others: list[str]) -> None:
    """Passing over such a column would leave a load out."""
    for heading in others:
        name, unit = split_unit(heading)
        if (
            SequenceMatcher(None, key(name), "pressure").ratio() > _LIKE_PRESSURE
            or re.search(r"pressure|^pres+$|^p(\d|i|in|int|gas|void)$", key(name))
            or dimension_of(unit) == "pressure"
        ):
            raise InputError(
                f"{table.path}: unknown column {heading[:40]!r}; did you mean pressure? "
                "If not, leave it out"
            )


def _name_passed_over(table: Table, others: list[str]) -> None:
    """Row numbers and remarks alone are not worth a warning."""
    named = [name for name in others if not _ROW_NUMBERS.fullmatch(key(name))]
    named = [name for name in named if key(name) != "kind"]
    if not all(REMARKS.fullmatch(name) for name in named):
        listed = ", ".join(table.headings[name][:40] for name in named)
        notify(f"{table.path}: these columns are passed over: {listed}")
