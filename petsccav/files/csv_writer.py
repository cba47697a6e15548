"""Writing clean CSV, in which text stays text."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence

from petsccav.files.atomic import PathLike, write_text
from petsccav.files.text import parse_number


def _as_cell(value: object) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        text = " ".join(value.split())
        runs = (
            text.startswith(("=", "+", "-", "@")) and parse_number(text.replace(",", ".")) is None
        )
        return f"'{text}" if runs else text
    return repr(float(value)) if isinstance(value, float) else str(value)


def write_csv(
    path: PathLike,
    columns: Sequence[str],
    rows: Iterable[Mapping[str, object]],
    remarks: Iterable[str] = (),
) -> None:
    """Numbers keep all their digits, a missing value is an empty cell, and no cell is a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([_as_cell(cell) for cell in cells] for cells in csv.reader(remarks))
    writer.writerow(map(_as_cell, columns))
    writer.writerows([_as_cell(row.get(name)) for name in columns] for row in rows)
    write_text(path, text.getvalue())
