"""The lines of a table: comments, blanks, and rows that split into cells."""

import csv
import re
from collections.abc import Iterator, Sequence

COMMENT_MARKS = "#%"
# Such as #DIV/0!, #NAME? or #N/A, in any language. A row that begins with one must not vanish.
_SPREADSHEET_ERROR = re.compile(
    r'#([^\Wa-z]+(/0)?[!?]|N/?[ABDV]|#{3,})"?($|[,;\t|]| +[-+.\d]| +#N)(?<!#)'
)
# As NumPy, pandas, R, MATLAB, databases and people mark a reading that was not taken.
_MISSING = re.compile(r"[-+]?nan|<?n/?a>?|n\.a\.|null|none|[-\u2013\u2014]*", re.IGNORECASE)
_MOST_LINES_IN_A_CELL = 50


def is_comment(line: str) -> bool:
    text = line.lstrip(' \t"')
    return text[:1] in tuple(COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(text)


def is_blank(line: str) -> bool:
    """The fence round a table that was copied from Markdown counts as blank."""
    return not line.strip(' \t,;|"') or bool(re.fullmatch(r"```\w*\s*", line))


def is_missing(cell: str) -> bool:
    """Empty, NaN, #N/A or the like."""
    return bool(_MISSING.fullmatch(cell) or _SPREADSHEET_ERROR.fullmatch(cell))


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def without_comment(line: str) -> str:
    return re.sub(r"(^|\s)#[^\"]*$", "", line)


def row_cells(line: str, delimiter: str, holds_text: Sequence[bool]) -> list[str]:
    """A # begins a comment, unless it stands in a column of text, as in "batch #3", or is #N/A."""
    for mark in re.finditer(r"\s#(?=[^\"]*$)", line):
        before = split(line[: mark.start() + 1], delimiter)
        column = len(before) if delimiter == " " else len(before) - 1
        if column >= len(holds_text):
            return before
        begins_a_cell = delimiter == " " or not before[-1]
        if begins_a_cell and _SPREADSHEET_ERROR.match(line, mark.end() - 1):
            continue
        if delimiter == " " or not holds_text[column]:
            return before
    cells = split(line, delimiter)
    return split(without_comment(line), delimiter) if any(cells[len(holds_text) :]) else cells


def records(lines: list[str], first: int, delimiter: str) -> Iterator[tuple[int, str]]:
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
