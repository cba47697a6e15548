"""A sweep's rows as curves: which input runs along each, and which tell them apart."""

from collections import defaultdict

from petsccav.files.sweep_columns import COLUMNS, VOID_COLUMN, Row
from petsccav.files.text import parse_number

Curves = dict[tuple[float, ...], list[Row]]
# Among inputs with equally many values, the earlier makes the better axis.
_INPUTS = (
    "volume",
    "stretch1",
    "pressure",
    "dead_load1",
    "eps",
    "tension",
    "ratio",
    "gamma",
    "p",
    "kappa",
)


def sought_load(rows: list[Row]) -> str | None:
    """The result that volume control found, if the sweep had that."""
    if rows[0].get("volume") is None:
        return None
    return "load_factor" if any(row["load_factor"] != 1 for row in rows) else "pressure"


def _distinct(rows: list[Row], *names: str) -> int:
    return len({tuple(row.get(name) for name in names) for row in rows})


def _varying_inputs(rows: list[Row]) -> list[str]:
    names = [name for name in _INPUTS if name != sought_load(rows)]
    # Of the ratio and the second stretch, the one with fewer values tells curves apart.
    if _distinct(rows, "stretch2") < _distinct(rows, "ratio"):
        names[names.index("ratio")] = "stretch2"
    names = [name for name in names if _distinct(rows, name) > 1]
    # Any other column of numbers is an input if the rows need it, and is otherwise the user's own.
    for name in [
        *(
            name
            for name in rows[0]
            if name not in (*COLUMNS, "ratio") and not VOID_COLUMN.fullmatch(name)
        ),
        "dead_load2",
        "N",
        "M",
    ]:
        values = [row.get(name) for row in rows]
        values = [parse_number(v.replace(",", ".")) if isinstance(v, str) else v for v in values]
        if None not in values and _distinct(rows, *names, name) > _distinct(rows, *names):
            names.append(name)
            for row, value in zip(rows, values, strict=True):
                row[name] = value
    return names


def curves_of(solved: list[Row]) -> tuple[str, list[str], Curves]:
    """The input along the curves, the others that vary, and copies of the rows grouped by those."""
    rows = [dict(row) for row in solved]
    for row in rows:
        l1, l2 = row.get("stretch1"), row.get("stretch2")
        row["ratio"] = l1 and l2 and round(l1 / l2, 9)
    names = _varying_inputs(rows) or ["eps"]
    most_varied = max(names, key=lambda name: _distinct(rows, name))
    x = names[0] if names[0] in ("volume", "stretch1") else most_varied
    others, curves = [name for name in names if name != x], defaultdict(list)
    for row in sorted(rows, key=lambda row: [row[name] for name in (*others, x)]):
        curves[tuple(row[name] for name in others)].append(row)
    return x, others, curves
