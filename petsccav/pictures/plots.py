"""`plot`: the picture of whatever was computed."""

from collections.abc import Iterable, Mapping
from typing import Any

from matplotlib.figure import Figure

from petsccav.errors import InputError
from petsccav.files.atomic import PathLike
from petsccav.pictures.figures import save_figure
from petsccav.pictures.solution_figure import solution_figure
from petsccav.pictures.sweep_figure import sweep_figure
from petsccav.results.solution import Solution


def plot(
    result: Solution | Iterable[Mapping[str, Any]],
    path: PathLike | None = None,
    *,
    diagnostics: bool = True,
) -> Figure:
    """The Matplotlib figure of a solution or of a sweep's rows, saved to `path` if that is given.

    `diagnostics` adds to a solution's picture the decay of its coefficients.
    """
    if isinstance(result, Solution):
        figure = solution_figure(result, diagnostics)
    else:
        rows = list(result) if isinstance(result, Iterable) else []
        if not rows or not all(isinstance(row, Mapping) and "converged" in row for row in rows):
            raise InputError(f"plot needs a Solution or the rows of a sweep, not {result!r:.60}")
        figure = sweep_figure(rows)
    if path is not None:
        save_figure(figure, path)
    return figure
