"""Units in a table's header, or in a row under it, as laboratories spell them."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from petsccav.errors import InputError
from petsccav.files.atomic import PathLike
from petsccav.files.text import narrow

NO_UNIT = ("", "-", "1")

_METRES = {"m": 1.0, "dm": 0.1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "in": 0.0254}
_LITRES = {
    "l": 1.0,
    "dl": 0.1,
    "cl": 1e-2,
    "ml": 1e-3,
    "ul": 1e-6,
    "nl": 1e-9,
    "pl": 1e-12,
    "fl": 1e-15,
    "al": 1e-18,
    "hl": 1e2,
    "kl": 1e3,
}
_CUBIC_MM_IN_A_LITRE = 1e6
# Letter case is not trusted, so mPa counts as MPa. No pressure is ever converted.
_PASCALS = {
    "pa": 1.0,
    "hpa": 1e2,
    "kpa": 1e3,
    "mpa": 1e6,
    "gpa": 1e9,
    "n/m2": 1.0,
    "kn/m2": 1e3,
    "n/mm2": 1e6,
    "mbar": 1e2,
    "bar": 1e5,
    "atm": 101325.0,
    "psi": 6894.757,
    "torr": 133.322,
    "mmhg": 133.322,
    "inhg": 3386.39,
    "mmh2o": 9.80665,
    "cmh2o": 98.0665,
    "inh2o": 249.089,
}
_ANGLES = {
    **dict.fromkeys(("", "rad", "radian", "radians"), 1.0),
    **dict.fromkeys(("deg", "degree", "degrees", "\u00b0", "\u00ba"), math.pi / 180),
}
# What else a data logger records. These are known only so that they can be refused.
_OTHERS = {
    "voltage": r"[umk]?v|volts?",
    "current": r"[um]a",
    "time": r"[um]?s|sec|seconds?|min|h",
    "rate": r".+/(s|sec|min|h|hr)|k?hz",
    "force": r"[umk]?n|lbf",
    "mass": r"[umk]?g",
    "temperature": r"(\u00b0|deg)[cf]|k",
    "percentage": r"%",
    "angle": r"rad|deg|\u00b0",
}
# Applied in order, these take a spelling to the symbol under which it is listed above.
_SPELLINGS = (
    (r"[\s^*{}$\\]", ""),
    (r"microns?", "um"),
    (r"\u03bc|micro|^mc(?=l$)|^mu(?=[ml])", "u"),
    (r"([mcdnpfk])(illi|enti|eci|ano|ico|emto|ilo)", r"\1"),  # milli, centi and so on
    (r"met(re|er)s?", "m"),
    (r"lit(re|er)s?", "l"),
    (r"pascals?", "pa"),
    (r"inch(es)?", "in"),
    (r"pixels?", "px"),
    (r"^(?:square|sq\.?)(.+)", r"\g<1>2"),
    (r"^cubic(.+)", r"\g<1>3"),
    (r"^ccm?$", "cm3"),
    (r"(pa|bar|psi)[,(]?(a|g|abs|absolute|gauge)\)?$", r"\1"),
)


class Unit(NamedTuple):
    """`size` is in pascals for a pressure. Otherwise it is in `length`, to the fitting power."""

    dimension: str  # length, area, volume, pressure, or a key of _OTHERS
    length: str = ""
    size: float = 1.0


def _symbol(text: str) -> str:
    symbol = unicodedata.normalize("NFKC", text).lower()  # which also lowers a raised digit
    for pattern, replacement in _SPELLINGS:
        symbol = re.sub(pattern, replacement, symbol)
    return symbol


def parse_unit(text: str) -> Unit | None:
    """None if it is not known. Litres go with millimetres, since a microlitre is a cubic one."""
    symbol = _symbol(text)
    if symbol in _LITRES:
        return Unit("volume", "mm", _LITRES[symbol] * _CUBIC_MM_IN_A_LITRE)
    if symbol in _PASCALS:
        return Unit("pressure", size=_PASCALS[symbol])
    for dimension, power in (("length", ""), ("area", "2"), ("volume", "3")):
        for length in (*_METRES, "px"):
            if symbol == length + power:
                return Unit(dimension, length)
    for dimension, pattern in _OTHERS.items():
        if re.fullmatch(pattern, symbol):
            return Unit(dimension)
    return None


def dimension_of(text: str) -> str | None:
    unit = parse_unit(text)
    return None if unit is None else unit.dimension


def is_unit(text: str) -> bool:
    """For a cell that may belong to a row of units."""
    bracketed = re.fullmatch(r"[(\[](\D[^()\[\]]*|1|)[)\]]", text)
    return bool(bracketed or text == "-" or text.lower() in _ANGLES or parse_unit(text))


def _is_unit_of(name: str, word: str) -> bool:
    """Without brackets, a letter or two is more often a subscript, as in p_v, than a unit."""
    if word.lower() in ("l", "al", "cl", "dl", "fl", "hl", "kl", "cc"):
        return "vol" in name.lower()
    if dimension_of(word) in (None, *_OTHERS):
        return word in ("%", "-") or word.lower() in _ANGLES
    return True


def split_unit(heading: str) -> tuple[str, str]:
    """From "u1 (mm)", "u1 [mm]", "u1/mm", "u1_mm", "u1, mm" or "u1 in mm"."""
    if match := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", narrow(heading)):
        return match[1], match[2].strip()
    match = re.fullmatch(r"(.+?)(?:\s+in\s+|\s*[/_ ]\s*|, |(?=\u00b0))([^/_ ]+)", heading)
    return (match[1], match[2]) if match and _is_unit_of(match[1], match[2]) else (heading, "")


def wrong_dimension(path: PathLike, column: str, unit: str, dimension: str) -> InputError:
    return InputError(
        f"{path} gives {column} in {unit}, a unit of {dimension_of(unit)}; it needs a unit of "
        f"{dimension}"
    )


def require_dimension(path: PathLike, column: str, unit: str, dimension: str) -> None:
    """A unit that is not known passes, as a label."""
    if dimension_of(unit) not in (None, dimension):
        raise wrong_dimension(path, column, unit, dimension)


def radians_in(path: PathLike, unit: str) -> float:
    unit = "" if unit in NO_UNIT else unit
    if unit.lower() not in _ANGLES:
        raise InputError(f"{path} gives theta in {unit!r}; give it in rad or deg")
    return _ANGLES[unit.lower()]


def length_factors(
    path: PathLike, units: Mapping[str, str], columns: Sequence[str]
) -> dict[str, float]:
    """What takes each of these columns to the unit of the first that has one."""
    given = {}
    for name in columns:
        if units.get(name, "") not in NO_UNIT:
            require_dimension(path, name, units[name], "length")
            given[name] = _symbol(units[name])
    if len(set(given.values())) <= 1:
        return dict.fromkeys(columns, 1.0)
    if len(given) < len(columns) or not set(given.values()) <= _METRES.keys():
        listed = ", ".join(f"{name} in {given.get(name, 'no unit')}" for name in columns)
        raise InputError(f"{path} has {listed}; give all lengths in one unit")
    return {name: _METRES[unit] / _METRES[given[columns[0]]] for name, unit in given.items()}
