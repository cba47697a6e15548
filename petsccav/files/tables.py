"""Tables with a header row, read as people and their programs save them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from petsccav.errors import InputError, notify
from petsccav.files.atomic import PathLike
from petsccav.files.table_header import Vocabulary, find_header, headings_in, is_units_row, key
from petsccav.files.table_lines import (
    COMMENT_MARKS,
    is_blank,
    is_comment,
    is_missing,
    records,
    row_cells,
    split,
    without_comment,
)
from petsccav.files.text import THOUSANDS, parse_number, read_encoded_lines, suggestion, ungrouped
from petsccav.files.units import NO_UNIT, parse_unit

REMARKS = re.compile(r"(remark|comment|note|name|label|description)s?", re.IGNORECASE)
ROW_NAMES = "index"  # what we call a first column without a heading


class NoHeader(InputError):
    """No line names the columns that were asked for."""


@dataclass(frozen=True)
class Table:
    """Cells as text, by line number and column. Known columns go by their usual names."""

    path: PathLike
    delimiter: str
    rows: dict[int, dict[str, str]]
    headings: dict[str, str] = field(default_factory=dict)  # as the file spells each column
    units: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)  # the title and comment lines
    encoding: str = "utf-8"
    repeated: dict[str, str] = field(default_factory=dict)  # the complaint about each such column

    def doubt_text(self) -> None:
        """For a caller that passes the cells of text on."""
        cells = (text for row in self.rows.values() for text in row.values())
        if not self.encoding.startswith("utf") and not all(text.isascii() for text in cells):
            notify(f"{self.path} is read as Western text; if that garbles it, save it as UTF-8")

    @cached_property
    def filled(self) -> set[str]:
        """The columns that are not empty throughout."""
        return {name for row in self.rows.values() for name, text in row.items() if text}

    def require_single(self, columns: Sequence[str]) -> None:
        for name in columns:
            if name in self.repeated:
                raise InputError(self.repeated[name])

    def drop_incomplete(self, columns: Sequence[str]) -> list[int]:
        """Take out the rows in which one of these is empty, NaN or #N/A. Returns their lines."""
        lines = [
            line
            for line, row in self.rows.items()
            if any(is_missing(row[name]) for name in columns)
        ]
        for line in lines:
            del self.rows[line]
        return lines

    def numbers(self, columns: Sequence[str]) -> dict[int, dict[str, float]]:
        """Those of these columns that the table has, as numbers."""
        self.require_single(columns)
        cells = [
            (line, name, ungrouped(text))
            for line, row in self.rows.items()
            for name, text in row.items()
            if name in columns
        ]
        commas = [cell for cell in cells if "," in cell[2]]
        if commas and any("." in text for _, _, text in cells):
            raise self.complaint(*commas[0], "has a comma, but the table also uses decimal points")
        if commas and self.delimiter != ";" and all(THOUSANDS.fullmatch(c[2]) for c in commas):
            raise self.complaint(*commas[0], "may be thousands or a decimal; use a decimal point")
        rows: dict[int, dict[str, float]] = {line: {} for line in self.rows}
        for line, name, text in cells:
            number = parse_number(text.replace(",", "."))
            if number is None:
                raise self.complaint(line, name, text, "is not a finite number")
            rows[line][name] = number
        return rows

    def complaint(self, line: int, name: str, text: str, why: str) -> InputError:
        cause = f"{name} = {text[:40]!r} {why}" if text else f"{name} is empty; give a number"
        return InputError(f"{self.path}, line {line}: {cause}")


def read_table(
    path: PathLike,
    columns: Sequence[str],
    most_megabytes: int,
    others_allowed: bool = False,
    aliases: Mapping[str, str] | None = None,
    may_be_empty: bool = False,
    patterns: Mapping[str, str] | None = None,
    repeats_allowed: bool = False,
) -> Table:
    """Skips blank lines, comments and a title. Every other line is a row or an error.

    `aliases` and `patterns` lead from other headings to the columns. With `repeats_allowed`, a
    column that appears twice is refused only when its numbers are asked for.
    """
    lines, encoding = read_encoded_lines(path, most_megabytes)
    usual = {key(name): name for name in columns}
    others = {key(alias): name for alias, name in (aliases or {}).items()}
    header = find_header(lines, Vocabulary(others | usual, patterns or {}))
    if header is None:
        raise NoHeader(f"{path} has no header row with the columns {','.join(columns)}")
    at, delimiter = header
    _require_no_numbers(path, lines[:at])
    headings = headings_in(lines[at], delimiter)
    body = [record for record in records(lines, at + 1, delimiter) if not is_blank(record[1])]
    if others_allowed and len(headings) > 1:
        headings = _with_row_names(path, headings, body, delimiter)
    # An alias is just another column where the usual name is there too.
    present = {Vocabulary(usual, {}).column(each)[0] for each in headings}
    vocabulary = Vocabulary(
        {spelling: name for spelling, name in others.items() if name not in present} | usual,
        {pattern: name for pattern, name in (patterns or {}).items() if name not in present},
    )
    if len(headings) == 1:
        delimiter = "\t"  # nothing to separate, so a comma belongs to the number
    remarks = [line for line in lines[:at] if not is_blank(line)]
    table = Table(path, delimiter, {}, remarks=remarks, encoding=encoding)
    names = _name_columns(table, headings, vocabulary, at + 1)
    if not repeats_allowed:
        table.require_single(names)
    _read_rows(table, body, names, [name in columns for name in names])
    if not table.rows and not may_be_empty:
        raise InputError(f"{path} has a header but no rows")
    if others_allowed and delimiter == " " and table.rows and names[-1] not in table.filled:
        notify(
            f"{path} has more headings than columns. If a heading has several words, the columns "
            "are misread: separate them by commas or tabs"
        )
    if others_allowed:
        return table
    for name in filter(None, names):
        # Any other column may be a misspelt parameter, or a setting that would go unheeded.
        if name not in columns and not REMARKS.fullmatch(name):
            hint = suggestion(name, list(columns)) or f"; the columns are {','.join(columns)}"
            raise InputError(f"{path}, line {at + 1}: unknown column {name[:40]!r}{hint}")
    return table


def _require_no_numbers(path: PathLike, preamble: list[str]) -> None:
    for index, line in enumerate(preamble):
        words = re.split(r"[\s,;|]+", line.strip(" \t,;|"))
        if all(parse_number(word) is not None for word in words):
            raise InputError(f"{path}, line {index + 1}: numbers come before the header row")


def _counts_rows(cells: list[str]) -> bool:
    counts = ([str(start + row) for row in range(len(cells))] for start in (0, 1))
    return len(cells) > 1 and cells in counts


def _with_row_names(
    path: PathLike, headings: list[str], body: list[tuple[int, str]], delimiter: str
) -> list[str]:
    """The headings, with one for a column that only names or numbers the rows."""
    if not headings[0]:  # as pandas, ImageJ and R's write.csv leave it
        return [ROW_NAMES, *headings[1:]]
    lines = [without_comment(line).strip(" ") for _, line in body if not is_comment(line)]
    rows = [split(line, delimiter) for line in lines]
    if "" in headings:  # a spreadsheet may have moved it
        blank = headings.index("")
        if _counts_rows([row[blank] if blank < len(row) else "" for row in rows]):
            return [*headings[:blank], ROW_NAMES, *headings[blank + 1 :]]
    # R's write.table and a printed data frame begin each row with a cell that the header lacks.
    if not rows or not all(len(row) == len(headings) + 1 and row[-1] for row in rows):
        return headings
    if all(line.startswith('"') and line.count('"') < 2 * len(rows[0]) for line in lines):
        return [ROW_NAMES, *headings]  # R quotes the names of its rows, and not its numbers
    # Among commas, a cell too many is more likely half of a number with a decimal comma.
    if delimiter != "," and _counts_rows([row[0] for row in rows]):
        notify(f"{path} has a column more than its header; the first is taken for row numbers")
        return [ROW_NAMES, *headings]
    return headings


def _name_columns(
    table: Table, headings: list[str], vocabulary: Vocabulary, line: int
) -> list[str]:
    """Fills in the table's headings and units, and returns the name of each column in turn."""
    names = []
    for heading in headings:
        name, unit = vocabulary.column(heading)
        if name in table.headings:
            first = table.headings[name]
            spelt = f", as {' and '.join(sorted([first, heading]))}" if heading != first else ""
            table.repeated[name] = (
                f"{table.path}, line {line}: the column {name} appears twice{spelt}"
            )
        elif name:
            table.headings[name] = heading
            if unit:
                table.units[name] = unit
        names.append(name)
    return names


def _read_rows(
    table: Table, body: list[tuple[int, str]], names: list[str], known: list[bool]
) -> None:
    holds_text = [bool(name) and not is_known for name, is_known in zip(names, known, strict=True)]
    for number, line in body:
        if not table.rows:
            cells = split(line.lstrip(COMMENT_MARKS + " "), table.delimiter)
            if len(cells) == len(names) and is_units_row(cells, known):
                for name, cell, is_known in zip(names, cells, known, strict=True):
                    if is_known and cell:
                        _add_unit(table, name, cell.strip("()[] "), number)
                continue
        # A % may begin a label, where a # has always begun a comment.
        if is_comment(line) and not (holds_text[0] and _fills_row(line, table.delimiter, known)):
            table.remarks.append(line)
            continue
        cells = row_cells(line, table.delimiter, holds_text)
        cells += [""] * (len(names) - len(cells))
        if any(cell for i, cell in enumerate(cells) if i >= len(names) or not names[i]):
            hint = "; with decimal commas, separate by semicolons" if table.delimiter == "," else ""
            raise InputError(f"{table.path}, line {number}: more values than named columns{hint}")
        table.rows[number] = {name: cell for name, cell in zip(names, cells, strict=False) if name}


def _add_unit(table: Table, name: str, unit: str, line: int) -> None:
    """From the row of units, which must not undo what the header has said."""
    in_header = table.units.get(name, "")
    theirs, ours = parse_unit(in_header), parse_unit(unit)
    if theirs and ours and theirs != ours:
        raise InputError(
            f"{table.path}, line {line}: {name} is in {unit} here, but in {in_header} in the header"
        )
    if in_header in NO_UNIT or (ours and not theirs):
        table.units[name] = unit


def _fills_row(line: str, delimiter: str, known: list[bool]) -> bool:
    return line.lstrip(' \t"')[0] == "%" and len(split(line, delimiter)) == len(known)
