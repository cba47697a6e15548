"""`plot`: the picture of whatever was computed."""

from collections.abc import Iterable, Mapping

import numpy as np
from matplotlib.figure import Figure

from petsccav.errors import InputError
from petsccav.files.atomic import PathLike
from petsccav.files.sweep_columns import Row
from petsccav.pictures.figures import save_figure
from petsccav.pictures.fit_figure import fit_figure
from petsccav.pictures.mesh import has_three_axes
from petsccav.pictures.onset_figure import onset_figure
from petsccav.pictures.sections_figure import sections_figure
from petsccav.pictures.solution_figure import solution_figure
from petsccav.pictures.sweep_figure import sweep_figure
from petsccav.pictures.voids_figure import voids_figure
from petsccav.results.fit_result import Fit
from petsccav.results.solution import Solution


def plot(
    result: Solution | Fit | Iterable[Row],
    path: PathLike | None = None,
    *,
    diagnostics: bool = True,
) -> Figure:
    """Draw a result. Returns the Matplotlib figure, which you may change and save.

    Args:
        result: A `Solution`, the result of `fit`, or the rows of `sweep` or `onset`.
        path: Where to save it: a .png, .pdf, .svg, .eps or .jpg file.
        diagnostics: Whether to draw the decay of a single cavity's coefficients too.

    Example:
        >>> figure = petsccav.plot(petsccav.solve(petsccav.Problem()), "oval.png")
    """
    if isinstance(result, Solution):
        with np.errstate(all="ignore"):  # a solve that failed may have left anything
            of_one = sections_figure if has_three_axes(result) else solution_figure
            figure = (
                voids_figure(result)
                if result.problem.has_inclusions
                else of_one(result, diagnostics)
            )
    elif isinstance(result, Fit):
        figure = fit_figure(result)
    else:
        rows = list(result) if isinstance(result, Iterable) else []
        if not rows or not all(isinstance(row, Mapping) and "converged" in row for row in rows):
            raise InputError(f"plot needs a Solution or the rows of a sweep, not {result!r:.60}")
        is_onset = "mean_stress" in rows[0] and "eps" not in rows[0]
        figure = onset_figure(rows) if is_onset else sweep_figure(rows)
    if path is not None:
        save_figure(figure, path)
    return figure
