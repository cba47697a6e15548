"""Tables with a header row, read as people and their programs save them."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from petsccav.errors import InputError, notify
from petsccav.files.atomic import PathLike
from petsccav.files.text import THOUSANDS, parse_number, read_encoded_lines, suggestion
from petsccav.files.units import is_unit, split_unit

_DELIMITERS = (";", "\t", ",", "|", " ")
_COMMENT_MARKS = "#%"
# Such as #DIV/0!, #NAME? or #N/A, in any language. A row that begins with one must not vanish.
_SPREADSHEET_ERROR = re.compile(
    r'#([^\Wa-z]+(/0)?[!?]|N/?[ADV]|#{3,})"?($|[,;\t|]| +[-+.\d])(?<!#)'
)
REMARKS = re.compile(r"(remark|comment|note|name|label|description)s?", re.IGNORECASE)
_MOST_PREAMBLE = 200  # lines searched for the header
_MOST_LINES_IN_A_CELL = 50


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

    def doubt_text(self) -> None:
        """For a caller that passes the cells of text on."""
        cells = (text for row in self.rows.values() for text in row.values())
        if not self.encoding.startswith("utf") and not all(text.isascii() for text in cells):
            notify(f"{self.path} is read as Western text; if that garbles it, save it as UTF-8")

    @cached_property
    def filled(self) -> set[str]:
        """The columns that are not empty throughout."""
        return {name for row in self.rows.values() for name, text in row.items() if text}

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


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _without_comment(line: str) -> str:
    return re.sub(r"(^|\s)#[^\"]*$", "", line)


def _cells(line: str, delimiter: str, holds_text: Sequence[bool]) -> list[str]:
    """A # begins a comment, unless it stands in a column of text, as in "batch #3"."""
    for mark in re.finditer(r"\s#(?=[^\"]*$)", line):
        before = _split(line[: mark.start() + 1], delimiter)
        if delimiter == " " or holds_text[len(before) - 1 : len(before)] != [True]:
            return before
    cells = _split(line, delimiter)
    return _split(_without_comment(line), delimiter) if any(cells[len(holds_text) :]) else cells


def _key(heading: str) -> str:
    return re.sub(r"[\s_.:-]", "", heading.lower())


def _is_comment(line: str) -> bool:
    text = line.lstrip(' \t"')
    return text[:1] in tuple(_COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(text)


def _is_blank(line: str) -> bool:
    return not line.strip(' \t,;|"')


def _headings(line: str, delimiter: str) -> list[str]:
    line = _without_comment(line.lstrip(_COMMENT_MARKS + " ") if _is_comment(line) else line)
    if delimiter == " ":
        line = re.sub(r"\s+(?=[(\[])", "", line)  # a unit belongs to the name before it
    return _split(line, delimiter)


def _column(heading: str, spellings: Mapping[str, str]) -> tuple[str, str]:
    """The usual name and the unit, or the heading as it is if it is not a known column."""
    for name, unit in ((heading, ""), split_unit(heading)):
        if _key(name) in spellings:
            return spellings[_key(name)], unit
    return heading, ""


def _find_header(lines: list[str], spellings: Mapping[str, str]) -> tuple[int, str] | None:
    """The line and delimiter that match the known columns best."""
    best, best_score, usual = None, 0.0, set(spellings.values())
    for index, line in enumerate(lines[:_MOST_PREAMBLE]):
        for delimiter in _DELIMITERS:
            names = [_column(heading, spellings)[0] for heading in _headings(line, delimiter)]
            known = sum(name in usual for name in names)
            share = known / max(1, sum(map(bool, names)))
            # NumPy and COMSOL write their headers as comments, just above rows of the same length.
            if _is_comment(line) and share < 1:
                below = next((each for each in lines[index + 1 :] if not _is_blank(each)), "")
                if _is_comment(below) or len(_split(below, delimiter)) != len(names):
                    continue
            # A title may mention columns too, but among other words.
            score = known * share**2 * (0.3 if _is_comment(line) else 1)
            if score > best_score:
                best, best_score = (index, delimiter), score
    return best


def _records(lines: list[str], first: int, delimiter: str) -> Iterator[tuple[int, str]]:
    """Line numbers and lines, joined where a quoted cell runs over several."""
    opens_a_cell = re.compile(rf'(^|{re.escape(delimiter)})"([^"]|"")*$')
    index = first
    while index < len(lines):
        end = index + 1
        if lines[index].count('"') % 2 and opens_a_cell.search(lines[index]):
            later = range(end, min(len(lines), end + _MOST_LINES_IN_A_CELL))
            end = next((i + 1 for i in later if lines[i].count('"') % 2), end)
        yield index + 1, " ".join(lines[index:end])
        index = end


def _units_row(cells: list[str], names: list[str], known: list[bool]) -> dict[str, str] | None:
    given = {n: cell for n, cell, k in zip(names, cells, known, strict=False) if k and cell}
    if given and all(is_unit(cell) for cell in given.values()):
        return {name: cell.strip("()[] ") for name, cell in given.items()}
    return None


def read_table(
    path: PathLike,
    columns: Sequence[str],
    most_megabytes: int,
    others_allowed: bool = False,
    aliases: Mapping[str, str] | None = None,
    may_be_empty: bool = False,
) -> Table:
    """Skips blank lines, comments and a title. Every other line is a row or an error."""
    lines, encoding = read_encoded_lines(path, most_megabytes)
    usual = {_key(name): name for name in columns}
    spellings = {_key(alias): name for alias, name in (aliases or {}).items()} | usual
    header = _find_header(lines, spellings)
    if header is None:
        raise NoHeader(f"{path} has no header row with the columns {','.join(columns)}")
    at, delimiter = header
    headings = _headings(lines[at], delimiter)
    if len(headings) > 1 and not headings[0] and others_allowed:
        headings[0] = "index"  # as pandas and R write their row names
    # An alias is just another column where the usual name is there too.
    present = {_column(each, usual)[0] for each in headings}
    spellings = {key: name for key, name in spellings.items() if name not in present} | usual
    names, units = map(list, zip(*(_column(each, spellings) for each in headings), strict=True))
    remarks = [line for line in lines[:at] if not _is_blank(line)]
    for index, line in enumerate(lines[:at]):
        words = re.split(r"[\s,;|]+", line.strip(" \t,;|"))
        if all(parse_number(word) is not None for word in words):
            raise InputError(f"{path}, line {index + 1}: numbers come before the header row")
    for name in filter(None, names):
        if names.count(name) > 1:
            spelt = sorted({h for h, n in zip(headings, names, strict=True) if n == name})
            also = f", as {' and '.join(spelt)}" * (len(spelt) > 1)
            raise InputError(f"{path}, line {at + 1}: the column {name} appears twice{also}")
    if len(names) == 1:
        delimiter = "\t"  # nothing to separate, so a comma belongs to the number
    table = Table(
        path, delimiter, {}, dict(zip(names, headings, strict=True)), {}, remarks, encoding
    )
    table.headings.pop("", None)
    table.units.update({name: unit for name, unit in zip(names, units, strict=True) if unit})
    _read_rows(table, _records(lines, at + 1, delimiter), names, [n in columns for n in names])
    if not table.rows and not may_be_empty:
        raise InputError(f"{path} has a header but no rows")
    for name in [] if others_allowed else filter(None, names):
        # Any other column may be a misspelt parameter, or a setting that would go unheeded.
        if name not in columns and not REMARKS.fullmatch(name):
            hint = suggestion(name, list(columns)) or f"; the columns are {','.join(columns)}"
            raise InputError(f"{path}, line {at + 1}: unknown column {name[:40]!r}{hint}")
    return table


def _read_rows(
    table: Table, records: Iterator[tuple[int, str]], names: list[str], known: list[bool]
) -> None:
    holds_text = [bool(name) and not is_known for name, is_known in zip(names, known, strict=True)]
    for number, line in records:
        if _is_blank(line):
            continue
        if not table.rows:
            cells = _split(line.lstrip(_COMMENT_MARKS + " "), table.delimiter)
            if len(cells) == len(names) and (units := _units_row(cells, names, known)):
                table.units.update(units)
                continue
        # A % may begin a label, where a # has always begun a comment.
        if _is_comment(line) and not (holds_text[0] and _fills_row(line, table.delimiter, known)):
            table.remarks.append(line)
            continue
        cells = _cells(line, table.delimiter, holds_text)
        cells += [""] * (len(names) - len(cells))
        if any(cell for i, cell in enumerate(cells) if i >= len(names) or not names[i]):
            hint = "; with decimal commas, separate by semicolons" * (table.delimiter == ",")
            raise InputError(f"{table.path}, line {number}: more values than named columns{hint}")
        table.rows[number] = {name: cell for name, cell in zip(names, cells, strict=False) if name}


def _fills_row(line: str, delimiter: str, known: list[bool]) -> bool:
    return line.lstrip(' \t"')[0] == "%" and len(_split(line, delimiter)) == len(known)
