"""The problems of a sweep: a base problem, varied over a grid or by the rows of a table."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from petsccav.errors import InputError, require_number
from petsccav.files.atomic import PathLike
from petsccav.files.sweep_columns import INPUTS, Row
from petsccav.files.tables import REMARKS, read_table
from petsccav.files.text import suggestion
from petsccav.files.units import length_factors
from petsccav.model.boundary import Stretch
from petsccav.model.materials import PowerLaw, labelled
from petsccav.model.problem import Problem

MOST_CASES = 100_000
Cases = Iterable[Mapping[str, Any]] | PathLike


class Case(NamedTuple):
    problem: Problem
    labels: dict[str, str | None]  # the user's own text, by column

    def cells(self) -> Row:
        """The part of its row that is known before it is solved."""
        return inputs_of(self.problem) | {"material": self.problem.material.label} | self.labels


def inputs_of(problem: Problem) -> dict[str, float | None]:
    """The values in a row; None where the load or the material has no such parameter."""
    stretch1, stretch2 = problem.boundary.describe().get("stretch", (None, None))
    material = problem.material.describe()
    values = (
        problem.eps,
        problem.gamma,
        stretch1,
        stretch2,
        material.get("p"),
        material.get("kappa"),
    )
    return dict(zip(INPUTS, values, strict=True))


def _stretch_of(base: Problem) -> Stretch:
    if not isinstance(base.boundary, Stretch):
        raise InputError("the stretch cannot be swept when the load is a matrix or a curve")
    return base.boundary


def _varied(base: Problem, case: Mapping[str, Any]) -> Case:
    """The base with these values. A stretch1 alone is a radial load, as one -cav_stretch is."""
    labels = {
        name: None if text in (None, "") else str(text)
        for name, text in case.items()
        if REMARKS.fullmatch(str(name))
    }
    for name in case:
        if name not in INPUTS and name not in labels:
            raise InputError(f"unknown parameter {name!r}{suggestion(str(name), list(INPUTS))}")
    boundary, material = base.boundary, base.material
    if "stretch1" in case or "stretch2" in case:
        old = _stretch_of(base)
        boundary = Stretch(case.get("stretch1", old.l1), case.get("stretch2"), old.kind)
    if constants := {name: case[name] for name in ("p", "kappa") if name in case}:
        if not isinstance(material, PowerLaw):
            raise InputError("p and kappa belong to the power-law material only")
        material = labelled(replace(material, **constants), material.label)
    eps, gamma = case.get("eps", base.eps), case.get("gamma", base.gamma)
    return Case(Problem(eps, gamma, boundary, material), labels)


def _require_few_enough(count: int) -> None:
    if not 0 < count <= MOST_CASES:
        raise InputError(f"a sweep must have 1 to {MOST_CASES:,} cases, not {count:,}")


def read_cases(path: PathLike) -> dict[int, dict[str, Any]]:
    """The rows of a case table, by line number. Labels stay text."""
    table = read_table(path, INPUTS, most_megabytes=20)
    table.doubt_text()
    if percent := [name for name, unit in table.units.items() if "%" in unit]:
        raise InputError(f"{path} gives {percent[0]} in per cent; give plain numbers, such as 1.5")
    lengths = [name for name in ("gamma", "eps") if name in table.headings]
    factors, rows = length_factors(path, table.units, lengths), table.numbers(INPUTS)
    return {
        line: table.rows[line] | {name: value * factors.get(name, 1) for name, value in row.items()}
        for line, row in rows.items()
    }


def table_cases(base: Problem, cases: Cases) -> list[Case]:
    if isinstance(cases, str | os.PathLike):
        rows = read_cases(cases)
        by_place: dict[str, Any] = {f"{cases}, line {line}": row for line, row in rows.items()}
    elif not isinstance(cases, Iterable):
        raise InputError(f"cases must be a file name or a list of dictionaries, not {cases!r}")
    else:
        by_place = {f"case {index}": case for index, case in enumerate(cases)}
    _require_few_enough(len(by_place))
    problems = []
    for label, case in by_place.items():
        try:
            if not isinstance(case, Mapping):
                raise InputError("it must be a dictionary, such as {'eps': 1e-3}")
            problems.append(_varied(base, case))
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
    return problems


def grid_cases(base: Problem, stretch: Any, ratio: Any, eps: Any) -> list[Case]:
    """All combinations: the stretch varies fastest, then the ratio, then eps."""
    axes = {
        name: [None]
        if given is None
        else [require_number(name, v) for v in np.ravel(given).tolist()]
        for name, given in (("eps", eps), ("ratio", ratio), ("stretch", stretch))
    }
    _require_few_enough(math.prod(map(len, axes.values())))
    problems = []
    for size, aspect, l1 in itertools.product(*axes.values()):
        case = {} if size is None else {"eps": size}
        if l1 is not None or aspect is not None:
            l1 = l1 or _stretch_of(base).l1
            case |= {"stretch1": l1, "stretch2": l1 / (aspect or 1.0)}
        problems.append(_varied(base, case))
    return problems


def neighbourly_order(problem: Problem) -> tuple[float, ...]:
    """A sort key that puts next to each other the cases that differ only in stretch."""
    eps, gamma, l1, l2, p, kappa = (value or 1.0 for value in inputs_of(problem).values())
    return gamma, p, kappa, eps, round(l1 / l2, 9), l1
