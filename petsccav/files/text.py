"""Text and numbers as people's editors, spreadsheets and Fortran programs write them."""

import codecs
import math
import re

from petsccav.errors import InputError
from petsccav.files.atomic import PathLike

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACING = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ") | dict.fromkeys("\ufeff\u200b\x1a", "")
)
_DASHES = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\uff0d", "-"))
# East Asian keyboards type digits and brackets in wide forms, which lie in ASCII's order.
_WIDE = {code: code - 0xFF01 + ord("!") for code in range(0xFF01, 0xFF5F)}
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,. '])\d{3}(\1\d{3})*(?!\1)[.,]\d+")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def read_lines(path: PathLike, most_megabytes: int) -> list[str]:
    """The lines of a text file in any common encoding and line ending."""
    return read_encoded_lines(path, most_megabytes)[0]


def read_encoded_lines(path: PathLike, most_megabytes: int) -> tuple[list[str], str]:
    """The same, and the encoding that they were read in."""
    try:
        with open(path, "rb") as file:
            data = file.read(most_megabytes * 10**6 + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > most_megabytes * 10**6:
        raise InputError(f"{path} is larger than the limit of {most_megabytes} MB")
    text, encoding = _decode(data)
    if text is None or "\0" in text:
        raise InputError(f"{path} is not a text file; save it as plain text or CSV")
    return re.split(r"\r*\n|[\r\u2028]", text.translate(_SPACING)), encoding


def _decode(data: bytes) -> tuple[str | None, str]:
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and data.count(0) > len(data) // 4:
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    # Names and numbers are ASCII, so a wrong guess at a code page can only garble other text.
    for encoding in encodings or ["utf-8", "cp1252", "latin-1"]:
        try:
            return data.decode(encoding), encoding
        except UnicodeDecodeError:
            continue
    return None, ""


def plain_dashes(text: str) -> str:
    return text.translate(_DASHES)


def narrow(text: str) -> str:
    return text.translate(_WIDE)


def ungrouped(text: str) -> str:
    """Without the marks between thousands, where a decimal mark shows that they are such."""
    match = _GROUPED.fullmatch(plain_dashes(text))
    return text.replace(match[1], "") if match else text


def parse_number(text: str) -> float | None:
    """A finite number with a decimal point, or None."""
    text = narrow(plain_dashes(text)).strip()
    if not _NUMBER.fullmatch(text):
        return None
    number = float(text.lower().replace("d", "e"))
    return number if math.isfinite(number) else None


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def suggestion(word: str, known: list[str]) -> str:
    """ "; did you mean X?", or nothing."""
    from difflib import get_close_matches

    by_lower = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), by_lower, n=1)
    return f"; did you mean {by_lower[close[0]]}?" if close else ""
