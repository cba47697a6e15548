"""Finding a table's header among titles and comments, and naming its columns."""

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from petsccav.files.table_lines import (
    COMMENT_MARKS,
    is_blank,
    is_comment,
    is_missing,
    split,
    without_comment,
)
from petsccav.files.text import parse_number, ungrouped
from petsccav.files.units import NO_UNIT, is_unit, split_unit

_DELIMITERS = (";", "\t", ",", "|", " ")
_MOST_PREAMBLE = 200  # lines searched for the header


def key(heading: str) -> str:
    """What is left of a heading when case and spacing are set aside."""
    return re.sub(r"[\s_.:-]", "", heading.lower())


class Vocabulary(NamedTuple):
    """The usual names of columns, by the keys of their spellings and by patterns for such keys."""

    spellings: Mapping[str, str]
    patterns: Mapping[str, str]

    def column(self, heading: str) -> tuple[str, str]:
        """The usual name and the unit, or the heading as it is if it is not a known column."""
        if key(heading) in self.spellings:
            return self.spellings[key(heading)], ""
        name, unit = split_unit(heading)
        if key(name) in self.spellings:
            return self.spellings[key(name)], unit
        for pattern, usual in self.patterns.items():
            if re.fullmatch(pattern, key(name)):
                return usual, unit
        return heading, ""


def headings_in(line: str, delimiter: str) -> list[str]:
    line = without_comment(line.lstrip(COMMENT_MARKS + " ") if is_comment(line) else line)
    if delimiter == " ":
        line = re.sub(r"\s+(?=[(\[])", "", line)  # a unit belongs to the name before it
    return split(line, delimiter)


def _is_number(cell: str) -> bool:
    return parse_number(ungrouped(cell).replace(",", ".")) is not None


def is_units_row(cells: Sequence[str], known: Sequence[bool]) -> bool:
    """One unit that we know vouches for the words beside it."""
    given = [cell for cell, is_known in zip(cells, known, strict=False) if is_known and cell]
    if given and all(map(is_unit, given)):
        return True
    has_a_unit = any(is_unit(cell) and cell not in NO_UNIT for cell in given)
    return has_a_unit and all(is_unit(cell) or cell[0].isalpha() for cell in given)


def _heads_numbers(below: Sequence[str], delimiter: str, known: list[bool]) -> bool:
    """Whether the first row, after any units, has numbers under the known columns."""
    rows = (line for line in below if not is_blank(line) and not is_comment(line))
    for line in itertools.islice(rows, 2):
        cells = split(without_comment(line), delimiter)
        if is_units_row(cells, known):
            continue
        if len(known) < 2 or (delimiter == " " and len(cells) < len(known)):
            return False  # as any title is, or a heading that has been split into its words
        under = [cell for cell, is_known in zip(cells, known, strict=False) if is_known]
        return bool(under) and all(_is_number(cell) or is_missing(cell) for cell in under)
    return False


def find_header(lines: list[str], vocabulary: Vocabulary) -> tuple[int, str] | None:
    """The line and delimiter that match the known columns best."""
    usual = {*vocabulary.spellings.values(), *vocabulary.patterns.values()}
    best, best_score = None, 0.0
    for index, line in enumerate(lines[:_MOST_PREAMBLE]):
        below = lines[index + 1 : index + _MOST_PREAMBLE]
        is_delimited = False
        for delimiter in _DELIMITERS:
            if delimiter == " " and is_delimited:
                continue  # the spaces lie within the headings, then
            names = [vocabulary.column(heading)[0] for heading in headings_in(line, delimiter)]
            known = [name in usual for name in names]
            if not any(known):
                continue
            share = sum(known) / sum(map(bool, names))
            # NumPy and COMSOL write their headers as comments, just above rows of the same length.
            if is_comment(line) and share < 1:
                following = next((each for each in below if not is_blank(each)), "")
                if is_comment(following) or len(split(following, delimiter)) != len(names):
                    continue
            # A title may mention columns too, but among other words.
            score = sum(known) * share**2 * (0.3 if is_comment(line) else 1)
            # So may an instrument's settings, which a header of many columns must still outrank.
            if _heads_numbers(below, delimiter, known):
                score *= 1000
                is_delimited = True
            if score > best_score:
                best, best_score = (index, delimiter), score
    return best
