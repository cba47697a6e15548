"""A table of voids."""

from petsccav.errors import InputError, ParameterError
from petsccav.files.atomic import PathLike
from petsccav.files.tables import read_table
from petsccav.files.units import length_factors
from petsccav.model.voids import MOST_VOIDS, Void

_LENGTHS = ("x", "y", "radius")
_ALIASES = {"r": "radius", "eps": "radius", "p": "pressure", "x1": "x", "x2": "y"}


def read_voids(path: PathLike) -> list[Void]:
    """From the columns x, y, radius and perhaps pressure, where an empty cell is the problem's."""
    table = read_table(path, (*_LENGTHS, "pressure"), 1, aliases=_ALIASES)
    for name in (name for name in _LENGTHS if name not in table.headings):
        raise InputError(f"{path} lacks the column {name}; it needs x, y and radius")
    if len(table.rows) > MOST_VOIDS:
        raise InputError(f"{path} has {len(table.rows):,} voids; the limit is {MOST_VOIDS}")
    for row in table.rows.values():
        if not row.get("pressure"):
            row.pop("pressure", None)
    factors, voids = length_factors(path, table.units, _LENGTHS), []
    for line, numbers in table.numbers((*_LENGTHS, "pressure")).items():
        try:
            voids.append(Void(**{name: x * factors.get(name, 1) for name, x in numbers.items()}))
        except ParameterError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    return voids
