"""Tables with a header row: reading them as people save them, and writing clean CSV."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from petsccav.errors import InputError, ParameterError
from petsccav.files.atomic import PathLike, write_text
from petsccav.files.text import THOUSANDS, parse_number, read_lines, suggestion
from petsccav.model.boundary import BoundaryCurve

_DELIMITERS = (";", "\t", ",", "|", " ")
_REMARKS = re.compile(r"(remark|comment|note|name|label|description)s?", re.IGNORECASE)
_MOST_PREAMBLE = 200  # lines searched for the header
_MOST_BOUNDARY_POINTS = 10_000


@dataclass(frozen=True)
class Table:
    """Cells as text, by line number and column."""

    path: PathLike
    delimiter: str
    rows: dict[int, dict[str, str]]

    def numbers(self, columns: Sequence[str]) -> dict[int, dict[str, float]]:
        """Those of these columns that the table has, as numbers."""
        cells = [
            (line, name, text)
            for line, row in self.rows.items()
            for name, text in row.items()
            if name in columns
        ]
        commas = [cell for cell in cells if "," in cell[2]]
        if commas and any("." in text for _, _, text in cells):
            raise self._complaint(*commas[0], "has a comma, but the table also uses decimal points")
        if commas and self.delimiter != ";" and all(THOUSANDS.fullmatch(c[2]) for c in commas):
            raise self._complaint(*commas[0], "may be thousands or a decimal; use a decimal point")
        rows: dict[int, dict[str, float]] = {line: {} for line in self.rows}
        for line, name, text in cells:
            number = parse_number(text.replace(",", "."))
            if number is None:
                raise self._complaint(line, name, text, "is not a finite number")
            rows[line][name] = number
        return rows

    def _complaint(self, line: int, name: str, text: str, why: str) -> InputError:
        cause = f"{name} = {text[:40]!r} {why}" if text else f"{name} is empty; give a number"
        return InputError(f"{self.path}, line {line}: {cause}")


def _cells(line: str, delimiter: str) -> list[str]:
    line = re.sub(r"(^|\s)#[^\"]*$", "", line)
    if delimiter == " ":
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _find_header(lines: list[str], columns: Sequence[str]) -> tuple[int, str, list[str]] | None:
    """The line, delimiter and names that match the known columns best."""
    spelt = {name.lower().replace("_", ""): name for name in columns}
    best, best_score = None, 0.0
    for index, line in enumerate(lines[:_MOST_PREAMBLE]):
        commented = line.lstrip().startswith("#")  # NumPy writes its header as a comment
        for delimiter in _DELIMITERS:
            cells = _cells(line.lstrip("# ") if commented else line, delimiter)
            names = [spelt.get(re.sub(r"[\s_-]", "", cell.lower()), cell) for cell in cells]
            known = sum(name in columns for name in names)
            share = known / max(1, sum(map(bool, names)))
            if commented and share < 1:
                continue
            # A title may mention columns too, but among other words.
            score = known * share**2 * (0.3 if commented else 1)
            if score > best_score:
                best, best_score = (index, delimiter, names), score
    return best


def _is_blank(line: str) -> bool:
    return not line.strip(' \t,;|"') or line.lstrip(' \t"').startswith("#")


def read_table(
    path: PathLike, columns: Sequence[str], most_megabytes: int, others_allowed: bool = False
) -> Table:
    """Skips blank lines, comments and a title. Every other line is a row or an error."""
    lines = read_lines(path, most_megabytes)
    header = _find_header(lines, columns)
    if header is None:
        raise InputError(f"{path} has no header row with the columns {','.join(columns)}")
    at, delimiter, names = header
    for index, line in enumerate(lines[:at]):
        words = re.split(r"[\s,;|]+", line.strip(" \t,;|"))
        if not _is_blank(line) and all(parse_number(word) is not None for word in words):
            raise InputError(f"{path}, line {index + 1}: numbers come before the header row")
    for name in filter(None, names):
        if names.count(name) > 1:
            raise InputError(f"{path}, line {at + 1}: the column {name} appears twice")
    if len(names) == 1:
        delimiter = "\t"  # nothing to separate, so a comma belongs to the number
    rows = {}
    for number, line in enumerate(lines[at + 1 :], start=at + 2):
        if _is_blank(line):
            continue
        cells = _cells(line, delimiter)
        cells += [""] * (len(names) - len(cells))
        unnamed = [cell for i, cell in enumerate(cells) if i >= len(names) or not names[i]]
        if any(unnamed):
            hint = "; with decimal commas, separate by semicolons" if delimiter == "," else ""
            raise InputError(f"{path}, line {number}: more values than named columns{hint}")
        rows[number] = {name: cell for name, cell in zip(names, cells, strict=False) if name}
    if not rows:
        raise InputError(f"{path} has a header but no rows")
    for name in [] if others_allowed else filter(None, names):
        # Any other column may be a misspelt parameter, or a setting that would go unheeded.
        if name not in columns and not _REMARKS.fullmatch(name):
            hint = suggestion(name, list(columns)) or f"; the columns are {','.join(columns)}"
            raise InputError(f"{path}, line {at + 1}: unknown column {name[:40]!r}{hint}")
    return Table(path, delimiter, rows)


def read_boundary(path: PathLike) -> BoundaryCurve:
    columns = ("theta", "u1", "u2")
    table = read_table(path, columns, most_megabytes=10, others_allowed=True)
    rows = list(table.numbers(columns).values())
    if missing := [name for name in columns if name not in rows[0]]:
        raise InputError(f"{path} lacks the column {missing[0]}; it needs theta,u1,u2")
    if len(rows) > _MOST_BOUNDARY_POINTS:
        raise InputError(f"{path} has more than the limit of {_MOST_BOUNDARY_POINTS:,} points")
    try:
        return BoundaryCurve.from_points(*([row[name] for row in rows] for name in columns))
    except ParameterError as error:
        raise InputError(f"{path}: the {error}") from None


def _as_cell(value: Any) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        text = " ".join(value.split())
        return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text  # never a formula
    return repr(float(value)) if isinstance(value, float) else str(value)


def write_csv(path: PathLike, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """Numbers keep all their digits, and a missing value is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_as_cell(row.get(name)) for name in columns] for row in rows)
    write_text(path, text.getvalue())
