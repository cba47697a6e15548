"""Units in a table's header, or in a row under it."""

import math
import re
from collections.abc import Mapping, Sequence

from petsccav.errors import InputError
from petsccav.files.atomic import PathLike

_LENGTHS = {
    **{"m": 1.0, "cm": 1e-2, "mm": 1e-3, "nm": 1e-9, "in": 0.0254, "inch": 0.0254},
    **dict.fromkeys(("um", "\u00b5m", "\u03bcm", "micron", "microns"), 1e-6),
}
_ANGLES = {
    **dict.fromkeys(("", "rad", "radian", "radians"), 1.0),
    **dict.fromkeys(("deg", "degree", "degrees", "\u00b0", "\u00ba"), math.pi / 180),
}
_NO_UNIT = ("", "-", "1")
_OTHERS = re.compile(
    r"[kmg]?pa|m?bar|psi|px|pixels?|%|-|[nu\u00b5\u03bcm]l|[u\u00b5\u03bccm]?m\^?[23\u00b2\u00b3]"
)


def is_unit(text: str) -> bool:
    word = text.lower()
    bracketed = re.fullmatch(r"[(\[](\D[^()\[\]]*|1|)[)\]]", word)
    return bool(bracketed or word in _LENGTHS or word in _ANGLES or _OTHERS.fullmatch(word))


def split_unit(heading: str) -> tuple[str, str]:
    """From "u1 (mm)", "u1 [mm]", "u1/mm", "u1_mm" or "u1 in mm"."""
    if match := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", heading):
        return match[1], match[2].strip()
    match = re.fullmatch(r"(.+?)(?:\s+in\s+|\s*[/_ ]\s*|(?=\u00b0))([^/_ ]+)", heading)
    return (match[1], match[2]) if match and is_unit(match[2]) else (heading, "")


def radians_in(path: PathLike, unit: str) -> float:
    unit = "" if unit in _NO_UNIT else unit
    if unit.lower() not in _ANGLES:
        raise InputError(f"{path} gives theta in {unit!r}; give it in rad or deg")
    return _ANGLES[unit.lower()]


def length_factors(
    path: PathLike, units: Mapping[str, str], columns: Sequence[str]
) -> dict[str, float]:
    """What takes each of these columns to the unit of the first that has one."""
    given = {name: units[name].lower() for name in columns if units.get(name, "") not in _NO_UNIT}
    factors = dict.fromkeys(columns, 1.0)
    if len(set(given.values())) > 1:
        if len(given) < len(columns) or not set(given.values()) <= _LENGTHS.keys():
            listed = ", ".join(f"{name} in {given.get(name, 'no unit')}" for name in columns)
            raise InputError(f"{path} has {listed}; give all lengths in one unit")
        factors = {
            name: _LENGTHS[unit] / _LENGTHS[given[columns[0]]] for name, unit in given.items()
        }
    return factors
