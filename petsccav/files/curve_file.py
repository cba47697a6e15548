"""A measured curve: the cavity's pressure against its radius, volume, diameter or area."""

import re

import numpy as np

from petsccav.errors import InputError, ParameterError
from petsccav.files.atomic import PathLike
from petsccav.files.measured_curve import MeasuredCurve, is_a_volume
from petsccav.files.tables import NoHeader, Table, read_table
from petsccav.files.units import NO_UNIT, dimension_of, parse_unit, wrong_dimension

# The columns that may hold each quantity, in order of preference. A letter may stand for something
# else, as V does for a voltage, so a column counts only if its unit has the right dimension.
_PRESSURES = (("pressure", "pressure"), ("p", "pressure"))
_SIZES = (
    ("radius", "radius"),
    ("r", "radius"),
    ("a", "radius"),
    ("volume", "volume"),
    ("v", "volume"),
    ("diameter", "diameter"),
    ("area", "area"),
    ("a", "area"),
    ("injected", "volume"),
    ("d", "diameter"),
)
_COLUMNS = list(dict.fromkeys(column for column, _ in _PRESSURES + _SIZES))
_ALIASES = {f"cavity {name}": name for name in ("pressure", "radius", "volume", "diameter", "area")}
_INJECTED = "injected|dispensed|infused"
_PATTERNS = {
    r"(gauge|abs|absolute|injection)pressure|(p|pressure)(gauge|abs|absolute)|press": "p",
    r"vol|totalvol(ume)?": "v",
    r"diam?": "diameter",
    r"(projected|crosssection(al)?)area": "area",
    rf"(?!.*(pressure|rate|time|mass)).*({_INJECTED}).*": "injected",
    r"(inj|injection|infusion|added)v(ol|olume)?|v(ol|olume)?(inj|added)": "injected",
}
_ABSOLUTE = re.compile(r"abs|(psi|bar|pa) ?\(?a\b", re.IGNORECASE)
_MOST_LINES_NAMED = 5


def read_curve(path: PathLike, dim: int, volume_values: str | None = None) -> MeasuredCurve:
    """The rows that have both a pressure and a size, in the file's order and units."""
    table = _read_table(path)
    pressure, _ = _choose(table, _PRESSURES, dim)
    column, quantity = _choose(table, _sizes_to_try(table, dim, volume_values), dim)
    if column == "r" and "a" in table.headings:
        _require_one_radius(table)
    heading = table.headings[column]
    unit = _unit(table, column)
    warnings = []

    says_injected = column == "injected" or bool(re.search(_INJECTED, heading, re.IGNORECASE))
    injected = says_injected if volume_values is None else volume_values == "injected"
    if injected and not is_a_volume(quantity, dim):
        raise ParameterError("volume_values", f"injected needs volumes, but {path} has {heading}")
    if says_injected and not injected:
        warnings.append(f"{heading} is taken for the total volume, as -cav_volume_values says")

    table.require_single((pressure, column))
    if skipped := table.drop_incomplete((pressure, column)):
        if not table.rows:
            raise InputError(
                f"{path} has no row with both {table.headings[pressure]} and {heading}"
            )
        warnings.append(_skipped_in_words(path, skipped))
    rows = table.numbers((pressure, column))

    length, factor = _length_unit(unit, _power(quantity, dim))
    if unit and parse_unit(unit) is None and quantity in ("area", "volume"):
        warnings.append(f"the unit {unit!r} is not known, so eps and gamma are in {length}")
    if heading == "A" and not unit:
        warnings.append("the column A is taken for the radius; if it is an area, name it area")
    units = {"pressure": _unit(table, pressure), quantity: unit, "length": length}
    return MeasuredCurve(
        pressure=np.array([row[pressure] for row in rows.values()]),
        size=np.array([row[column] for row in rows.values()]),
        quantity=quantity,
        dim=dim,
        injected=injected,
        factor=factor,
        units={name: text for name, text in units.items() if text},
        says_absolute=bool(_ABSOLUTE.search(f"{table.headings[pressure]} {units['pressure']}")),
        warnings=tuple(warnings),
    )


def _read_table(path: PathLike) -> Table:
    try:
        table = read_table(
            path,
            _COLUMNS,
            most_megabytes=20,
            others_allowed=True,
            aliases=_ALIASES,
            patterns=_PATTERNS,
            repeats_allowed=True,
        )
    except NoHeader:
        raise NoHeader(
            f"{path} has no header row with the columns pressure, and radius, diameter, area or "
            "volume"
        ) from None
    if "sweep_id" in table.headings:
        raise InputError(
            f"{path} is a sweep's output, whose volume is relative; copy its columns pressure and "
            "cavity_volume to a file of their own"
        )
    return table


def _unit(table: Table, column: str) -> str:
    """Without a word that shares its brackets, as in "Volume (uL injected)"."""
    unit = table.units.get(column, "")
    if re.search(_INJECTED, unit, re.IGNORECASE):
        unit = re.sub(_INJECTED, "", unit, flags=re.IGNORECASE).strip("()[],; ")
    return "" if unit in NO_UNIT else unit


def _power(quantity: str, dim: int) -> int:
    """Of a length. In the plane, a volume is an area."""
    return {"radius": 1, "diameter": 1, "area": 2, "volume": dim}[quantity]


def _dimension(quantity: str, dim: int) -> str:
    if quantity == "pressure":
        return quantity
    return ("length", "area", "volume")[_power(quantity, dim) - 1]


def _sizes_to_try(table: Table, dim: int, volume_values: str | None) -> tuple[tuple[str, str], ...]:
    """One who says that the volumes were injected means them to be used."""
    volumes = tuple(
        (column, quantity)
        for column, quantity in (("injected", "volume"), *_SIZES)
        if is_a_volume(quantity, dim) and column in table.headings
    )
    return volumes if volume_values == "injected" and volumes else _SIZES


def _choose(table: Table, candidates: tuple[tuple[str, str], ...], dim: int) -> tuple[str, str]:
    """The first column, with its quantity, whose unit suits that quantity."""
    present = [(column, quantity) for column, quantity in candidates if column in table.headings]
    if not present:
        wanted = "pressure" if candidates == _PRESSURES else "radius, diameter, area or volume"
        raise InputError(f"{table.path} lacks the column {wanted}")
    for column, quantity in present:
        if dimension_of(_unit(table, column)) in (None, _dimension(quantity, dim)):
            return column, quantity
        if column == "area" and parse_unit(_unit(table, column)) == parse_unit("px"):
            return column, quantity  # an area in pixels is a count of them
    column, quantity = present[0]
    heading = table.headings[column]
    text = _unit(table, column)
    if quantity == "volume" and dim == 2 and dimension_of(text) == "volume":
        raise InputError(
            f"{table.path} has volumes in {text}, but the model is plane. Give -cav_dim 3 for a "
            "round cavity, or divide by a long cavity's length to get its area"
        )
    raise wrong_dimension(table.path, f"the column {heading!r}", text, _dimension(quantity, dim))


def _require_one_radius(table: Table) -> None:
    if dimension_of(_unit(table, "a")) in (None, "length"):
        both = f"{table.headings['r']} and {table.headings['a']}"
        raise InputError(f"{table.path} has both {both}; name the cavity's own column radius")


def _length_unit(unit: str, power: int) -> tuple[str, float]:
    """The unit of length that goes with a size's, and what takes the size to a power of that."""
    if known := parse_unit(unit):
        return known.length, known.size
    if unit and power > 1:
        return f"({unit})^(1/{power})", 1.0
    return unit, 1.0


def _skipped_in_words(path: PathLike, lines: list[int]) -> str:
    if len(lines) == 1:
        return f"{path}: skipped 1 row with a missing value, at line {lines[0]}"
    listed = ", ".join(map(str, lines[:_MOST_LINES_NAMED]))
    more = " and others" if len(lines) > _MOST_LINES_NAMED else ""
    return f"{path}: skipped {len(lines)} rows with a missing value, at lines {listed}{more}"
