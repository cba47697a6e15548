"""Summaries and tables for the terminal."""

from collections.abc import Mapping, Sequence

from petsccav.results.summary import as_text


def print_summary(rows: Mapping[str, str]) -> None:
    print(as_text(rows), flush=True)


def _shown(value: object) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.9g}" if isinstance(value, float) else str(value).lower()


def print_table(rows: Sequence[Mapping[str, object]], columns: Sequence[str]) -> None:
    body = [[_shown(row[name]) for name in columns] for row in rows]
    for cells in (columns, *body):
        print(*(f"{cell:>15}" for cell in cells))
