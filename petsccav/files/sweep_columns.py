"""The columns of a sweep's CSV, and its rows as they come back from a spreadsheet."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from petsccav.errors import InputError
from petsccav.files.atomic import PathLike
from petsccav.files.tables import Table, read_table
from petsccav.files.text import parse_number
from petsccav.model.surface import SURFACE_LOADS

FORMAT_VERSION = 2
_THREE_DIGITS = 5e-3  # the relative rounding by a spreadsheet, which saves as few as that
Row = dict[str, Any]  # a number, truth value, text or None in each column

_ALL_DIGITS = 17  # of a double; a zero has lost none
TRUTH = {
    **dict.fromkeys(("true", "wahr", "vrai", "verdadero", "vero", "waar", "verdadeiro"), True),
    **dict.fromkeys(("false", "falsch", "faux", "falso", "onwaar"), False),
}


def _truth(text: str) -> bool:
    return TRUTH[text.lower()]


def _number(text: str) -> float:
    if (number := parse_number(text.replace(",", "."))) is None:
        raise ValueError(text)
    return number


def _whole(text: str) -> int:
    if not (number := _number(text)).is_integer():
        raise ValueError(text)
    return int(number)


INPUTS = ("eps", "gamma", "stretch1", "stretch2", "p", "kappa")
_FORMAT_1: dict[str, Callable[[str], object]] = {
    **{"case": _whole, **dict.fromkeys(INPUTS, _number), "converged": _truth},
    **dict.fromkeys(("energy", "semi_major", "semi_minor", "cavity_area", "min_det"), _number),
    **{"error_estimate": _number, "stable": _truth, "N": _whole, "M": _whole, "reason": str},
    **{"warnings": str, "seconds": _number, "sweep_id": str, "format_version": _whole},
}
_OF_THE_THIRD_AXIS = ("stretch3", "ratio3", "dead_load3")
# New columns go after the old, for programs that count them.
COLUMNS: dict[str, Callable[[str], object]] = {
    **_FORMAT_1,
    **{"material": str, "dim": _whole, "incompressible": _truth},
    **dict.fromkeys(("tension", "dead_load1", "dead_load2", "volume", "pressure"), _number),
    **dict.fromkeys(("load_factor", "cavity_volume", "stress1", "stress2"), _number),
    **{"stress_error_estimate": _number, "stable_against": str},
    **dict.fromkeys(("stress3", "stress12", "stress13", "stress23"), _number),
    "start": str,
    **dict.fromkeys(_OF_THE_THIRD_AXIS, _number),
    "force": _number,
    **dict.fromkeys(("body", "free_stretch"), str),
    **dict.fromkeys(SURFACE_LOADS, _number),  # one that is listed above keeps its place
}
_ALWAYS = ("case", "converged", "sweep_id")
_IF_CONVERGED = ("energy", "semi_major", "semi_minor")


_OF_EACH = {
    "void": (
        "cavity_area",
        "cavity_volume",
        "centroid_x",
        "centroid_y",
        "semi_major",
        "semi_minor",
    ),
    "bead": ("centre_x", "centre_y", "turn"),
}
INCLUSION_COLUMN = re.compile(
    "|".join(rf"{kind}\d+_({'|'.join(names)})" for kind, names in _OF_EACH.items())
)


def inclusion_cells(results: Row) -> Row:
    """The results `voids` and `beads` as columns, such as void1_cavity_area."""
    cells = {}
    for kind, names in _OF_EACH.items():
        for number, inclusion in enumerate(results[f"{kind}s"] or (), start=1):
            for name in names:
                point, _, axis = name.rpartition("_")
                if name in inclusion:
                    cells[f"{kind}{number}_{name}"] = inclusion[name]
                elif point in inclusion:
                    cells[f"{kind}{number}_{name}"] = inclusion[point]["xy".index(axis)]
    return cells


class NotASweep(InputError):
    """The file is something else altogether."""


def is_whole(row: object) -> bool:
    return isinstance(row, dict) and row.keys() >= _FORMAT_1.keys()


def read_sweep_table(path: PathLike, parameters: tuple[str, ...] = ()) -> Table:
    table = read_table(path, [*COLUMNS, *parameters], 100, others_allowed=True, may_be_empty=True)
    if missing := [
        name for name in ("converged", "eps", *_IF_CONVERGED[1:]) if name not in table.headings
    ]:
        raise NotASweep(f"{path} is not a sweep's output: it has no column {missing[0]}")
    return table


def parsed_row(table: Table, line: int, parameters: tuple[str, ...] = ()) -> Row:
    """Columns that are not ours stay as text."""
    row: Row = dict.fromkeys(COLUMNS)
    parsers = {**dict.fromkeys(parameters, _number), **COLUMNS}
    parsers |= dict.fromkeys(filter(INCLUSION_COLUMN.fullmatch, table.headings), _number)
    for name, text in table.rows[line].items():
        try:
            row[name] = parsers.get(name, str)(text) if text else None
        except (ValueError, KeyError):
            kind = "true or false" if parsers[name] is _truth else "a number"
            raise damaged(table, line, f"{name} = {text[:40]!r} is not {kind}") from None
    required = ["converged"]
    if row["converged"]:
        required += _IF_CONVERGED[1:]
        required += [name for name in INPUTS if name in table.filled]
    for name in required:
        if row[name] is None:
            raise damaged(table, line, f"{name} is empty")
    return row


def damaged(table: Table, line: int, cause: str) -> InputError:
    return InputError(
        f"{table.path}, line {line}: {cause}. Mend this row, or delete it, and a sweep will solve "
        "its case again"
    )


def require_resumable(table: Table, line: int, row: Row, inputs: Mapping[str, object]) -> None:
    """The row must still be whole, and be that of its case."""
    required = [*_ALWAYS, "format_version"]
    if row["converged"]:
        required += _IF_CONVERGED
    for name in required:
        if row[name] is None:
            raise damaged(table, line, f"{name} is empty")
    for name, value in inputs.items():
        found = row.get(name)
        # A row may be older than a load's column, and was then solved without that load.
        is_new = name in _OF_THE_THIRD_AXIS or (name in SURFACE_LOADS and not value)
        may_lack = row["format_version"] == 1 or is_new
        if (
            isinstance(value, float)
            and not (may_lack and found is None)
            and not (found is not None and math.isclose(found, value, rel_tol=_THREE_DIGITS))
        ):
            state = "empty" if found is None else f"{found:g}"
            raise damaged(table, line, f"{name} is {state}, but case {row['case']} has {value:g}")


def digits_kept(cells: Mapping[str, str]) -> int:
    """The fewest significant digits among the results that the tolerance covers."""
    mantissas = (re.split("[eEdD]", cells[name])[0] for name in _IF_CONVERGED)
    return min(len(re.sub(r"\D", "", each).lstrip("0")) or _ALL_DIGITS for each in mantissas)
