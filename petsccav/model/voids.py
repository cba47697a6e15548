"""Voids and beads as a user states them, and the checks that they fit into the body."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from petsccav.arrays import Array
from petsccav.errors import ParameterError, require_number
from petsccav.model.regions import Disc, Period, Region

MOST_VOIDS = 2000  # and beads, together
_LEAST_RADIUS = 1e-8  # of the body's size
_LEAST_GAP = 1e-3  # of the smaller radius
_GAP_RULE = f" (a gap must be at least {_LEAST_GAP:g} of the radius)"


@dataclass(frozen=True)
class _Circle:
    x: float
    y: float
    radius: float

    def __post_init__(self) -> None:
        for name, least in (("x", -math.inf), ("y", -math.inf), ("radius", 0.0)):
            object.__setattr__(self, name, require_number(name, getattr(self, name), least))


@dataclass(frozen=True)
class Void(_Circle):
    """A round hole in the body at rest.

    Args:
        x, y: Its centre. In 3D it is a sphere on the axis x1, so y is 0.
        radius: Its radius.
        pressure: Its own pressure, in place of the problem's.

    Example:
        >>> voids = [petsccav.Void(-0.3, 0, 0.05), petsccav.Void(0.3, 0, 0.03, pressure=0.2)]
        >>> disc = petsccav.Problem(boundary=petsccav.Stretch(1.2), voids=voids)
    """

    pressure: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pressure is not None:
            checked = require_number("pressure", self.pressure, -math.inf)
            object.__setattr__(self, "pressure", checked)


@dataclass(frozen=True)
class Bead(_Circle):
    """A rigid round particle. It is bonded to the material, and is free to move and turn.

    Args:
        x, y: Its centre. In 3D it is a sphere on the axis x1, so y is 0.
        radius: Its radius.

    Example:
        >>> beads = [petsccav.Bead(0.2, 0, 0.3)]
        >>> filled = petsccav.Problem(boundary=petsccav.Stretch(1.1, 1), beads=beads)
    """


Inclusion = TypeVar("Inclusion", Void, Bead)


class Listed(NamedTuple):
    """An inclusion, which is a void or a bead, and where the user gave it."""

    inclusion: Void | Bead
    keyword: str
    row: int  # from 1

    @property
    def kind(self) -> str:
        return type(self.inclusion).__name__.lower()


def _listed(keyword: str, given: object, kind: type[Void | Bead]) -> list[Listed]:
    """From inclusions, or from rows of the arguments of this kind."""
    wanted = f"must be a list of {kind.__name__}(x, y, radius)"
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise ParameterError(keyword, f"{wanted}, not {given!r}")
    try:
        made = [each if isinstance(each, kind | Bead) else kind(*each) for each in given]
    except TypeError:
        raise ParameterError(keyword, wanted) from None
    return [Listed(each, keyword, row) for row, each in enumerate(made, start=1)]


def listed_inclusions(voids: object, beads: object, copies: int) -> list[Listed]:
    """There may be beads among the voids, as there are in a table."""
    listed = _listed("voids", voids, Void) + _listed("beads", beads, Bead)
    what = "voids" if all(each.kind == "void" for each in listed) else "voids and beads"
    limit = f"{what}; the limit is {MOST_VOIDS:,}"
    if len(listed) > MOST_VOIDS:
        raise ParameterError(listed[0].keyword, f"has {len(listed):,} {limit}")
    if (count := max(len(listed), 1) * copies) > MOST_VOIDS:
        raise ParameterError("repeat", f"would make {count:,} {limit}")
    return listed


def repeated(
    inclusions: Sequence[Inclusion], cell: Period, repeat: tuple[int, int]
) -> tuple[Inclusion, ...]:
    """Wrapped into the cell, and then in each of its copies: along x1 first."""
    given = np.array([complex(each.x, each.y) for each in inclusions], complex)
    wrapped = given - cell.counts(given - cell.centre) @ cell.periods
    shifts = [np.dot((i, j), cell.periods) for j in range(repeat[1]) for i in range(repeat[0])]
    return tuple(
        replace(each, x=centre.real, y=centre.imag)
        for shift in shifts
        for each, centre in zip(inclusions, (wrapped + shift).tolist(), strict=True)
    )


def gaps_from(one: int, centres: Array, radii: Array, region: Region) -> Array:
    """To the nearest image of each inclusion. A table of all pairs would outgrow the solve."""
    gaps = np.abs(region.shortest(centres[one] - centres)) - radii[one] - radii
    gaps[one] = np.abs(region.periods).min(initial=np.inf) - 2 * radii[one]
    return gaps


def least_gaps(centres: Array, radii: Array, region: Region) -> Array:
    """From each inclusion to any other, or to an image of itself."""
    return np.array([gaps_from(one, centres, radii, region).min() for one in range(len(radii))])


def _both(one: Listed, other: Listed) -> str:
    if one.keyword != other.keyword:
        return f"a {one.kind} in row {one.row}, and beads has one in row {other.row},"
    kinds = f"{one.kind}s" if one.kind == other.kind else f"a {one.kind} and a {other.kind}"
    return f"{kinds} in rows {one.row} and {other.row}"


def require_apart(listed: Sequence[Listed], gamma: float, region: Region) -> None:
    centres = np.array([complex(each.x, each.y) for each, *_ in listed]) / gamma - region.centre
    radii = np.array([each.radius for each, *_ in listed]) / gamma
    body = f"the {region.name}"
    if isinstance(region, Disc):
        body += f" of radius gamma = {gamma:g}"

    def complaint(index: int, words: str) -> ParameterError:
        one = listed[index]
        return ParameterError(one.keyword, f"has a {one.kind} in row {one.row} that {words}")

    for index in np.flatnonzero(centres.imag).tolist() if region.dim == 3 else ():
        y = listed[index].inclusion.y
        raise complaint(index, f"is off the axis, at y = {y:g}; in 3D all must lie on the axis x1")
    for index in np.flatnonzero(region.to_wall(centres) < radii * (1 + _LEAST_GAP)).tolist():
        raise complaint(index, f"leaves or touches {body}{_GAP_RULE}")
    for index, radius in enumerate(radii):
        gaps = gaps_from(index, centres, radii, region)
        for other in np.flatnonzero(gaps < _LEAST_GAP * np.minimum(radius, radii)).tolist():
            if other == index:
                raise complaint(index, f"overlaps or touches its own periodic image{_GAP_RULE}")
            way = centres[index] - centres[other]
            where = "" if region.shortest(way) == way else " across the period"
            pair = _both(listed[index], listed[other])
            raise ParameterError(
                listed[index].keyword, f"has {pair} that overlap or touch{where}{_GAP_RULE}"
            )
    for index in np.flatnonzero(radii < _LEAST_RADIUS).tolist():
        raise ParameterError(
            listed[index].keyword,
            f"has a radius in row {listed[index].row} below {_LEAST_RADIUS:g} of the body's size",
        )
