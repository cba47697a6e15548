"""What an experiment hands to the report, and the studies that several of them share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from petsccav.files.sweep_columns import Row
from petsccav.model.boundary import Stretch
from petsccav.model.problem import Problem
from petsccav.model.radial_ode import RadialSolution
from petsccav.parallel import Comm
from petsccav.results.solution import Solution
from petsccav.studies.convergence import convergence_study

ERRORS = ("energy_error", "semi_major_error", "L2_error", "W1p_error")


@dataclass(frozen=True)
class Panel:
    """Columns `ys` against `x` for the rows that match `where`, a curve for each value of `by`."""

    title: str
    x: str
    ys: Sequence[str]
    where: Row = field(default_factory=dict)
    by: Sequence[str] = ()
    scales: tuple[str, str] = ("log", "log")


@dataclass(frozen=True)
class Section:
    """One experiment: its part of the report in Markdown, its data, and its figure."""

    title: str
    text: str
    rows: list[Row]
    panels: Sequence[Panel] = ()


def radial(eps: float, stretch: float = 2.0, gamma: float = 1.0) -> Problem:
    return Problem(eps, gamma, Stretch(stretch))


def oval(kind: str = "affine") -> Problem:
    return Problem(1e-4, 1.0, Stretch(2.4, 2.0, kind))


def both_schemes(
    comm: Comm,
    problem: Problem,
    sizes: list[tuple[int, int]],
    reference: Solution | RadialSolution | None,
    **labels: object,
) -> list[Row]:
    """A convergence study in the paper's scheme and in ours."""
    return [
        {**labels, "scheme": scheme, **row}
        for scheme in ("wei-li", "graded")
        for row in convergence_study(problem, sizes, scheme=scheme, reference=reference, comm=comm)
    ]


def select(rows: Iterable[Row], **where: object) -> list[Row]:
    return [row for row in rows if all(row.get(name) == value for name, value in where.items())]


def markdown_table(header: Sequence[str], lines: Iterable[Sequence[object]]) -> str:
    rows = [header, ["---"] * len(header), *lines]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def error_table(rows: list[Row], keys: Sequence[str], errors: Sequence[str] = ERRORS) -> str:
    return markdown_table(
        [*keys, *(name.replace("_", " ") for name in errors)],
        ([*(row[key] for key in keys), *(f"{row[name]:.1e}" for name in errors)] for row in rows),
    )
