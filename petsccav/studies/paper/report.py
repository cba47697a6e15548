"""Runs the experiments and writes their figures, data and report."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from petsccav import parallel
from petsccav.files.atomic import write_text
from petsccav.files.csv_writer import write_csv
from petsccav.files.sweep_columns import Row
from petsccav.parallel import Comm
from petsccav.pictures.figures import math_number, new_figure, save_figure
from petsccav.pictures.ticks import thin_ticks
from petsccav.studies.paper import curves, errors, fits, interpolation
from petsccav.studies.paper.section import Panel, Section, select
from petsccav.studies.progress import Progress
from petsccav.version import VERSION

EXPERIMENTS: dict[str, Callable[[Comm], Section]] = {
    "table-1": interpolation.table_1,
    "quadrature": errors.quadrature,
    "radial-convergence": errors.radial_convergence,
    "radius-curve": curves.radius_curve,
    "small-rings": errors.small_rings,
    "self-convergence": errors.self_convergence,
    "table-2": fits.table_2,
    "table-3": fits.table_3,
    "oval-curves": curves.oval_curves,
    "interpolation": interpolation.interpolation,
}

_LABELS = {
    "stretch1": r"$\lambda_1$",
    "eps": r"$\varepsilon$",
    "gamma": r"$\gamma$",
    "ratio": r"$\lambda_1/\lambda_2$",
    "L2_error": r"$L^2_\omega$ error",
    "W1p_error": r"$W^{1,p}$ error",
    "det_error": r"largest error in $\det F$",
}
_INTRODUCTION = f"""# Wei and Li's experiments, recomputed

petsccav {VERSION} on section 5 of L. Wei and Z. Li, *A Fourier-Chebyshev spectral method for
cavitation computation in nonlinear elasticity*, arXiv:1703.10939. `wei-li` is the paper's
discretisation, with N' = 2N and M' = 8M unless stated. `graded` is petsccav's default, drawn
dashed. Errors are absolute unless called relative. Nothing is tuned to a printed value."""


def _label(name: str) -> str:
    return _LABELS.get(name, name.replace("semi_", "semi-").replace("_", " "))


def _draw(axes: Axes, panel: Panel, rows: list[Row]) -> None:
    series = defaultdict(list)
    for row in select(rows, **panel.where):
        for y in panel.ys:
            parts = [_label(y)] if len(panel.ys) > 1 else []
            for name in panel.by:
                if isinstance(row[name], str):
                    parts.append(_label(row[name]))
                else:
                    parts.append(f"{_label(name)} = ${math_number(row[name])}$")
            if row[y]:  # a log axis has no place for None or an exact zero
                series[", ".join(parts), row.get("scheme")].append(
                    (row[panel.x], row[y], row.get("converged", True))
                )
    names = list(dict.fromkeys(name for name, _ in series))
    for (name, scheme), points in series.items():
        colour = f"C{names.index(name)}"
        style = "s--" if scheme == "graded" else "o-"
        label = ", ".join(filter(None, [name, scheme]))
        x, values, _ = zip(*sorted(points), strict=True)
        axes.plot(x, values, style, color=colour, markersize=3, linewidth=1, label=label)
        for *position, converged in points:
            if not converged:
                axes.plot(*position, "kx")
    ylabel = _label(panel.ys[0]) if len(panel.ys) == 1 else "error"
    xscale, yscale = panel.scales
    axes.set(title=panel.title, xlabel=_label(panel.x), ylabel=ylabel, xscale=xscale, yscale=yscale)
    if xscale == "log":
        ticks = sorted({point[0] for points in series.values() for point in points})
        axes.set_xticks(ticks)
        axes.xaxis.set_major_formatter(lambda tick, _: f"${math_number(tick)}$")
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
    if len(series) > 1:
        axes.legend(fontsize="small", ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.15))


def write_section(folder: Path, name: str, section: Section) -> str:
    """Write the data and the figure, and return the Markdown."""
    write_csv(folder / f"{name}.csv", list(section.rows[0]), section.rows)
    parts = [f"## {section.title}", section.text]
    if failed := select(section.rows, converged=False):
        parts.append(
            f"{len(failed)} of {len(section.rows)} runs did not pass the checks for `converged`, "
            "which include det F > 0 between the quadrature points. They are crossed in the figure."
        )
    if section.panels:
        columns = len(section.panels) if len(section.panels) % 2 else 2
        lines = len(section.panels) // columns
        figure = new_figure(5 * columns, 5 * lines, layout="constrained")
        for axes, panel in zip(
            figure.subplots(lines, columns, squeeze=False).flat, section.panels, strict=True
        ):
            _draw(axes, panel, section.rows)
        figure.draw_without_rendering()
        for axes in figure.axes:
            thin_ticks(axes)
        save_figure(figure, folder / f"{name}.png")
        parts.append(f"![{section.title}]({name}.png)")
    return "\n\n".join([*parts, f"Data: [{name}.csv]({name}.csv)"])


def reproduce(names: Sequence[str], folder: Path, comm: Comm) -> Path:
    """Collective. One experiment gets a report of its own, so that it spares the full one."""
    report = folder / ("report.md" if len(names) > 1 else f"report-{names[0]}.md")
    meter = Progress(len(names), "experiment") if comm.rank == 0 else None
    parts = [_INTRODUCTION]

    def write(name: str, section: Section) -> None:
        parts.append(write_section(folder, name, section))
        if meter is not None:
            meter.advance()

    for name in names:
        parallel.on_first_rank(comm, partial(write, name, EXPERIMENTS[name](comm)))
    parallel.on_first_rank(comm, lambda: write_text(report, "\n\n".join(parts) + "\n"))
    if meter is not None:
        meter.close()
    return report
