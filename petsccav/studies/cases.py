"""The problems of a sweep: a base problem, varied over a grid or by the rows of a table."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from petsccav.arrays import Record
from petsccav.driver.settings import Settings
from petsccav.errors import InputError, ParameterError, require_number
from petsccav.files.atomic import PathLike
from petsccav.files.sweep_columns import COLUMNS, INPUTS, Row
from petsccav.files.tables import REMARKS, read_table
from petsccav.files.text import suggestion
from petsccav.files.units import length_factors
from petsccav.model.boundary import Stretch
from petsccav.model.materials.stored_energy import StoredEnergy
from petsccav.model.problem import Problem
from petsccav.model.regions import FREE
from petsccav.model.surface import SURFACE_LOADS

MOST_CASES = 100_000
_Parameters = Mapping[str, Any]  # of one case, as the user gave them
Cases = Iterable[_Parameters] | PathLike

NUMERICS = ("rtol", "stress_rtol", "N", "M", "N_quad", "M_quad")
_OF_THE_PROBLEM = ("gamma", *SURFACE_LOADS, "eps", "pressure", "volume")
_STRETCHES = ("stretch1", "stretch2", "stretch3")
_DEAD_LOADS = ("dead_load1", "dead_load2", "dead_load3")
# A grid's axes, slowest first. The material's constants come between the two groups.
SLOW_AXES = (*NUMERICS, "gamma")
FAST_AXES = (*SURFACE_LOADS, "eps", "ratio", "ratio3", "dead_load", "pressure", "stretch", "volume")


def single_constants(problem: Problem) -> dict[str, float]:
    """Those of the material that are one number, and whose names are not taken."""
    taken = {*COLUMNS, *NUMERICS, *FAST_AXES} - {"p", "kappa"}
    values = {name: np.ravel(value) for name, value in problem.material.constants.items()}
    return {name: float(v[0]) for name, v in values.items() if len(v) == 1 and name not in taken}


def variable_constants(problem: Problem) -> list[str]:
    """The names of those that a sweep can vary."""
    return [*single_constants(problem), *problem.material.alternative_constants]


def _body_in_words(problem: Problem) -> str | None:
    """What the other columns do not say of a box or a cylinder."""
    if not problem.has_faces:
        return None
    name = problem.region.name
    if problem.repeat is not None:
        return f"{name}, repeated {problem.repeat[0]} by {problem.repeat[1]}"
    return f"{name} with faces {', '.join(problem.faces)}" if problem.faces else name


class Case(NamedTuple):
    problem: Problem
    numerics: Record  # settings of its own
    labels: dict[str, str | None]  # the user's own text, by column

    def settings(self, shared: Settings) -> Settings:
        return replace(shared, **self.numerics)

    def cells(self) -> Row:
        """The part of its row that is known before it is solved."""
        problem = self.problem
        stretch = problem.boundary.describe().get("stretch") if problem.boundary else None
        loads: Row = {}
        for columns, given in ((_STRETCHES, stretch), (_DEAD_LOADS, problem.dead_load)):
            values = [*given[:2], given[-1]][: problem.dim] if given else []
            loads |= dict(itertools.zip_longest(columns, values))
        loads["ratio3"] = loads["stretch3"] and round(loads["stretch1"] / loads["stretch3"], 12)
        names = ["eps", "gamma", "dim", "incompressible", *SURFACE_LOADS, "volume"]
        if problem.volume is None or problem.find != "pressure":
            names.append("pressure")
        free = [name for name, value in loads.items() if value == FREE]
        return (
            {
                name: value
                for name, value in (dict.fromkeys(INPUTS) | loads).items()
                if name not in free
            }
            | {"free_stretch": " ".join(free) or None}
            | {name: getattr(problem, name) for name in names}
            | {"material": problem.material.label, "body": _body_in_words(problem)}
            | single_constants(problem)
            | self.numerics
            | self.labels
        )

    def neighbourly_order(self) -> tuple[float, ...]:
        """A sort key that puts next to each other the cases that differ only in their load."""
        cells = dict.fromkeys(_STRETCHES, 0) | {
            name: value or 0 for name, value in self.cells().items()
        }
        ratio = cells["stretch2"] and round(cells["stretch1"] / cells["stretch2"], 9)
        slow = [*self.numerics.values(), cells["gamma"], *single_constants(self.problem).values()]
        stretch = cells["stretch1"] or cells["stretch2"]  # the first may be free
        loads = cells["dead_load1"], self.problem.pressure, stretch, cells["volume"]
        return *slow, *self.problem.surface, cells["eps"], ratio, round(cells["ratio3"], 9), *loads


def _stretch_of(base: Problem) -> Stretch:
    if not isinstance(base.boundary, Stretch):
        what = "a matrix or a curve" if base.boundary else "a dead load, or the boundary is free"
        raise InputError(f"the stretch cannot be swept when the load is {what}")
    return base.boundary


def keeps_other_stretch(base: Problem) -> bool:
    """Whether one stretch is swept alone: beside a free one, or beside that of the grips."""
    if not isinstance(base.boundary, Stretch):
        return False
    return any(base.boundary.free) or base.faces is not None


def _stretch(base: Problem, case: _Parameters) -> Stretch:
    old = _stretch_of(base)
    for name in case.keys() & set(itertools.compress(_STRETCHES, old.free)):
        raise InputError(f"{name} is free in this problem, so no case may give it")
    l1, l2 = old.as_given[:2]
    if "stretch1" in case and not keeps_other_stretch(base):
        l2 = case["stretch1"]
    return Stretch(
        case.get("stretch1", l1), case.get("stretch2", l2), old.kind, case.get("stretch3")
    )


def _outer_load(base: Problem, case: _Parameters) -> Record:
    """A stretch1 alone is a radial load, as one -cav_stretch is. So is a dead_load1."""
    changes: Record = {}
    if base.dim == 2 and (thirds := case.keys() & {"stretch3", "dead_load3"}):
        raise ParameterError(min(thirds), "needs dim = 3")
    if case.keys() & set(_STRETCHES):
        changes["boundary"] = _stretch(base, case)
    if case.keys() & {"dead_load", *_DEAD_LOADS}:
        s1, *others = base.dead_load or (0.0, 0.0)
        first = require_number(
            "dead_load", case.get("dead_load1", case.get("dead_load", s1)), -math.inf
        )
        if s1 and "dead_load" in case:  # the base's load, scaled
            others = [each / s1 * first for each in others]
        elif case.keys() & {"dead_load", *_DEAD_LOADS[:2]}:
            others = [first]
        others[0] = case.get("dead_load2", others[0])
        if "dead_load3" in case:
            others[1:] = [case["dead_load3"]]
        changes = {"boundary": None, "outer": None} | changes
        changes["dead_load"] = first, *others
    return changes


def parameter_names(base: Problem) -> list[str]:
    return list(
        dict.fromkeys(
            [
                *INPUTS,
                *_OF_THE_PROBLEM,
                *_STRETCHES,
                "dead_load",
                *_DEAD_LOADS,
                *NUMERICS,
                *variable_constants(base),
            ]
        )
    )


@lru_cache(maxsize=1)
def _with_constants(material: StoredEnergy, identity: int, **constants: float) -> StoredEnergy:
    """A run of cases shares one material, since a user's is slow to make."""
    return material.with_constants(**constants)


def _varied(base: Problem, case: _Parameters) -> Case:
    labels = {
        name: None if text in (None, "") else str(text)
        for name, text in case.items()
        if REMARKS.fullmatch(str(name))
    }
    known = parameter_names(base)
    own = variable_constants(base)
    for name in case.keys() - {*known, *labels}:
        raise InputError(f"unknown parameter {name!r}{suggestion(str(name), known)}")
    if case.keys() & {"p", "kappa"} - set(own):
        raise InputError("p and kappa belong to the power-law material only")
    for name, given in (("eps", base.voids or base.beads), ("gamma", base.has_faces)):
        if given and case.get(name, getattr(base, name)) != getattr(base, name):
            raise InputError(
                f"{name} cannot be swept, since the voids or the outline take its place"
            )
    changes = {name: case[name] for name in _OF_THE_PROBLEM if name in case}
    constants = {name: require_number(name, case[name], -math.inf) for name in own if name in case}
    if constants:
        changes["material"] = _with_constants(base.material, id(base.material), **constants)
    numerics = {name: case[name] for name in NUMERICS if name in case}
    numerics |= {k: int(v) for k, v in numerics.items() if isinstance(v, float) and v.is_integer()}
    return Case(replace(base, **changes, **_outer_load(base, case)), numerics, labels)


def case_of_row(base: Problem, row: Row) -> Case:
    """The problem that a row of a sweep over this base solved."""
    names = set(parameter_names(base)) - set(NUMERICS)
    if base.find == "pressure":
        names.discard("pressure")
    if base.boundary is not None:  # a free stretch is a result
        names -= set(itertools.compress(_STRETCHES, base.boundary.free))
    return _varied(base, {name: row[name] for name in names if row.get(name) is not None})


def _require_few_enough(count: int) -> None:
    if not 0 < count <= MOST_CASES:
        raise InputError(f"a sweep must have 1 to {MOST_CASES:,} cases, not {count:,}")


def read_cases(path: PathLike, constants: Sequence[str] = ()) -> dict[int, Row]:
    """The rows of a case table, by line number. Labels stay text."""
    columns = list(dict.fromkeys([*parameter_names(Problem()), *constants]))
    table = read_table(path, columns, most_megabytes=20)
    table.doubt_text()
    if percent := [name for name, unit in table.units.items() if "%" in unit]:
        raise InputError(f"{path} gives {percent[0]} in per cent; give plain numbers, such as 1.5")
    if "volume" in table.units and table.units["volume"] not in ("-", "1"):
        raise InputError(f"{path} gives volume a unit; it is a multiple of the defect's volume")
    stresses = {u.lower() for u in table.units.values() if u.lower().endswith(("pa", "bar", "psi"))}
    if len(stresses) > 1:
        raise InputError(f"{path} has stresses in {' and '.join(sorted(stresses))}; use one unit")
    lengths = [name for name in ("gamma", "eps") if name in table.headings]
    factors = length_factors(path, table.units, lengths)
    rows = table.numbers(columns)
    return {
        line: table.rows[line] | {name: value * factors.get(name, 1) for name, value in row.items()}
        for line, row in rows.items()
    }


def table_cases(base: Problem, cases: Cases, shared: Settings) -> list[Case]:
    if isinstance(cases, str | os.PathLike):
        rows = read_cases(cases, variable_constants(base))
        by_place: dict[str, object] = {f"{cases}, line {line}": row for line, row in rows.items()}
    elif not isinstance(cases, Iterable):
        raise InputError(f"cases must be a file name or a list of dictionaries, not {cases!r}")
    else:
        by_place = {f"case {index}": case for index, case in enumerate(cases)}
    _require_few_enough(len(by_place))
    listed = []
    for place, case in by_place.items():
        try:
            if not isinstance(case, Mapping):
                raise InputError("it must be a dictionary, such as {'eps': 1e-3}")
            listed.append(_varied(base, case))
            listed[-1].settings(shared)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    return listed


def grid_cases(base: Problem, axes: Mapping[str, ArrayLike]) -> list[Case]:
    """All combinations."""
    if "ratio3" in axes and base.dim == 2:
        raise ParameterError("ratio3", "needs dim = 3")
    free = base.boundary.free if base.boundary else (False, False)
    if "ratio" in axes and any(free):
        raise ParameterError("ratio", "cannot be swept while a stretch is free")
    if "stretch" in axes and all(free):
        raise ParameterError("stretch", "cannot be swept while both are free")
    order = [name for name in (*SLOW_AXES, *variable_constants(base), *FAST_AXES) if name in axes]
    lists = []
    for name in order:
        least = 0 if name in ("ratio", "ratio3", "stretch") else -math.inf
        lists.append([require_number(name, each, least) for each in np.ravel(axes[name]).tolist()])
    _require_few_enough(math.prod(map(len, lists)))
    listed = []
    for values in itertools.product(*lists):
        case = dict(zip(order, values, strict=True))
        if "stretch" in case and "ratio" not in case and keeps_other_stretch(base):
            case["stretch2" if free[0] else "stretch1"] = case.pop("stretch")
        elif "stretch" in case or "ratio" in case:
            l1 = case.pop("stretch", None) or _stretch_of(base).l1
            case |= {"stretch1": l1, "stretch2": l1 / case.pop("ratio", 1.0)}
        if "ratio3" in case:
            case["stretch3"] = case.get("stretch1", _stretch_of(base).l1) / case.pop("ratio3")
        listed.append(_varied(base, case))
    return listed
