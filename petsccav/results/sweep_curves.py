"""A sweep's rows as curves: which input runs along each, and which tell them apart."""

from collections import defaultdict

import numpy as np

from petsccav.files.sweep_columns import COLUMNS, INCLUSION_COLUMN, Row
from petsccav.files.tables import REMARKS
from petsccav.files.text import parse_number
from petsccav.model.regions import UNIT_BALL
from petsccav.model.surface import SURFACE_LOADS

Curves = dict[tuple[float, ...], list[Row]]
# Among inputs with equally many values, the earlier makes the better axis.
_INPUTS = (
    "volume",
    "stretch1",
    "pressure",
    "dead_load1",
    "eps",
    *SURFACE_LOADS,
    "ratio",
    "gamma",
    "p",
    "kappa",
)
_OPENED = 100.0  # times the defect's volume; a smaller cavity has only been stretched
_OUTER_LOADS = ("stretch1", "stretch2", "stretch3", "dead_load1", "dead_load2", "dead_load3")


def sought_load(rows: list[Row]) -> str | None:
    """The result that volume control found, if the sweep had that."""
    if rows[0].get("volume") is None:
        return None
    return "load_factor" if any(row["load_factor"] != 1 for row in rows) else "pressure"


def free_stretches(rows: list[Row]) -> list[str]:
    """The columns of the stretches that were found, since the mean stress along them is 0."""
    return (rows[0].get("free_stretch") or "").split()


def found_column(rows: list[Row]) -> str | None:
    """Where `with_loads_found` has that load. A matrix or boundary data has only its factor."""
    sought = sought_load(rows)
    if sought == "load_factor":
        for name in ("stretch1", "stretch2", "dead_load1", "dead_load2", "dead_load3"):
            if rows[0].get(name) and name not in free_stretches(rows):
                return name
    return sought


def with_loads_found(rows: list[Row]) -> list[Row]:
    """Copies whose stretches and dead loads are those that act: the given ones times the factor."""
    scaled, given = [], set(_OUTER_LOADS) - set(free_stretches(rows))
    for row in rows:
        factor = row.get("load_factor") or 1.0
        loads = {name: factor * row[name] for name in given if row.get(name) is not None}
        scaled.append(row | loads)
    return scaled


def count_of_voids(row: Row) -> int:
    """0 for a ring or a shell."""
    return sum(1 for name in row if INCLUSION_COLUMN.fullmatch(name) and "_cavity_" in name)


def count_of_beads(row: Row) -> int:
    return sum(1 for name in row if INCLUSION_COLUMN.fullmatch(name) and name.endswith("centre_x"))


def _distinct(rows: list[Row], *names: str) -> int:
    return len({tuple(row.get(name) for name in names) for row in rows})


def stretch_axis(rows: list[Row]) -> str | None:
    """The stretch that was swept or found, if any was. The rows are `with_loads_found`."""
    if found_column(rows) == "stretch1":
        return "stretch1"
    for name in ("stretch1", "stretch2", "stretch3"):
        if _distinct(rows, name) > 1 and name not in free_stretches(rows):
            return name
    return None


def _other_columns(row: Row) -> list[str]:
    """A material's constants, settings that were swept, and the user's own."""
    return [
        name
        for name in row
        if name not in (*COLUMNS, "ratio") and not INCLUSION_COLUMN.fullmatch(name)
    ]


def _numbers_in(rows: list[Row], name: str) -> list[float | None]:
    """A column that is not ours comes from a file as text."""
    values = [row.get(name) for row in rows]
    return [parse_number(v.replace(",", ".")) if isinstance(v, str) else v for v in values]


def _shared(rows: list[Row], names: list[str]) -> dict[str, float]:
    shared = {}
    for name in names:
        first, *rest = set(_numbers_in(rows, name))
        if isinstance(first, int | float) and not rest:
            shared[name] = first
    return shared


def shared_inputs(rows: list[Row]) -> dict[str, float]:
    """The sizes and loads that are the same in all rows, and the dead load's s2 / s1 if that is."""
    shared = _shared(rows, [*_INPUTS, *_OUTER_LOADS, "ratio3"])
    for load, names in (("stretch", ("stretch3", "ratio3")), ("dead_load", ("dead_load3",))):
        if all(row.get(f"{load}3") in (None, row.get(f"{load}2")) for row in rows):
            shared = {name: value for name, value in shared.items() if name not in names}
    pulled = [row for row in rows if row.get("dead_load1") or row.get("dead_load2")]
    if pulled and all(row["dead_load1"] for row in pulled):
        first, *rest = {round(row["dead_load2"] / row["dead_load1"], 9) for row in pulled}
        if not rest:
            shared["dead_load_ratio"] = first
    return shared


def shared_constants(rows: list[Row]) -> dict[str, float]:
    """The material's constants that are the same in all rows."""
    others = [name for name in _other_columns(rows[0]) if not REMARKS.fullmatch(name)]
    return _shared(rows, ["p", "kappa", *others])


def _varying_inputs(rows: list[Row]) -> list[str]:
    names = [name for name in _INPUTS if name != sought_load(rows)]
    # Of the ratio and the second stretch, the one with fewer values tells curves apart.
    free = free_stretches(rows)
    if free or _distinct(rows, "stretch2") < _distinct(rows, "ratio"):
        names[names.index("ratio")] = "stretch2"
    names = [name for name in names if _distinct(rows, name) > 1 and name not in free]
    # Any other column of numbers is an input if the rows need it, and is otherwise the user's own.
    for name in [*_other_columns(rows[0]), "ratio3", "dead_load2", "dead_load3", "N", "M"]:
        values = _numbers_in(rows, name)
        if None not in values and _distinct(rows, *names, name) > _distinct(rows, *names):
            names.append(name)
            for row, value in zip(rows, values, strict=True):
                row[name] = value
    return names


def _axis_of_one_case(row: Row) -> str:
    """Its load, where that was given."""
    if row.get("volume") is None:
        for name in ("stretch1", "dead_load1", "pressure"):
            if row.get(name):
                return name
    return "eps"


def grouped(rows: list[Row], x: str, others: list[str]) -> Curves:
    """The rows that agree in the `others`, each group in the order of x."""
    curves = defaultdict(list)
    for row in sorted(rows, key=lambda row: [row[name] for name in (*others, x)]):
        curves[tuple(row[name] for name in others)].append(row)
    return curves


def curves_of(solved: list[Row]) -> tuple[str, list[str], Curves]:
    """The input along the curves, the others that vary, and copies of the rows grouped by those."""
    rows = [dict(row) for row in solved]
    for row in rows:
        l1, l2 = row.get("stretch1"), row.get("stretch2")
        row["ratio"] = l1 and l2 and round(l1 / l2, 9)
    names = _varying_inputs(rows) or [_axis_of_one_case(rows[0])]
    most_varied = max(names, key=lambda name: _distinct(rows, name))
    x = names[0] if names[0] in ("volume", "stretch1") else most_varied
    others = [name for name in names if name != x]
    return x, others, grouped(rows, x, others)


def is_open(row: Row) -> bool:
    """Of a body with one void."""
    defect = UNIT_BALL[row["dim"]] * row["eps"] ** row["dim"]
    return bool(row["cavity_volume"] > _OPENED * defect)


def steepest_step(curve: list[Row]) -> int | None:
    """The row after which the log of the cavity's volume rises most steeply with l1.

    As the defect shrinks, that place tends to the onset of cavitation. None without two steps.
    """
    stretches, volumes = np.array([[row["stretch1"], row["cavity_volume"]] for row in curve]).T
    if len(curve) < 3 or not np.all(np.diff(stretches) > 0):
        return None
    return int(np.argmax(np.diff(np.log(volumes)) / np.diff(stretches)))
