"""A measured curve: the cavity's pressure against its radius or its volume."""

import numpy as np

from petsccav.arrays import Array
from petsccav.errors import InputError
from petsccav.files.atomic import PathLike
from petsccav.files.tables import read_table

SIZES = ("radius", "volume")
_ALIASES = {"p": "pressure", "r": "radius", "a": "radius", "v": "volume"}
_ALIASES |= {f"cavity {name}": name for name in ("pressure", *SIZES)}


def read_curve(path: PathLike) -> tuple[dict[str, Array], dict[str, str]]:
    """The pressure and one size, by name, and any units that the file gives them."""
    table = read_table(path, ("pressure", *SIZES), 20, others_allowed=True, aliases=_ALIASES)
    if "sweep_id" in table.headings:
        raise InputError(
            f"{path} is a sweep's output, whose volume is relative; copy its columns pressure and "
            "cavity_volume to a file of their own"
        )
    sizes = [name for name in SIZES if name in table.headings]
    if "pressure" not in table.headings or not sizes:
        missing = "radius or volume" if "pressure" in table.headings else "pressure"
        raise InputError(f"{path} lacks the column {missing}")
    names = ("pressure", sizes[0])  # the radius, if it has both: that has the unit of eps
    rows = table.numbers(names)
    for line, row in rows.items():
        if row[sizes[0]] < 0:
            raise table.complaint(line, sizes[0], table.rows[line][sizes[0]], "is negative")
    columns = {name: np.array([row[name] for row in rows.values()]) for name in names}
    return columns, {name: table.units[name] for name in names if name in table.units}
