"""Pictures of a solution and of a sweep."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from petsccav.errors import InputError
from petsccav.files.atomic import PathLike, replacing
from petsccav.pictures.mesh import largest_principal, ring_points
from petsccav.results.solution import Solution

_SYMBOLS = {
    "stretch1": r"\lambda_1",
    "eps": r"\varepsilon",
    "ratio": r"\lambda_1/\lambda_2",
    "gamma": r"\gamma",
    "p": "p",
    "kappa": r"\kappa",
    "stretch2": r"\lambda_2",
}


def save_figure(figure: Figure, path: PathLike) -> None:
    with replacing(path) as scratch:
        figure.savefig(scratch, format=Path(path).suffix[1:].lower(), dpi=150)


def math_number(value: float) -> str:
    """For use between dollar signs."""
    if 0.05 <= abs(value) < 1e4 or value == 0:
        return f"{value:.4g}"
    mantissa, exponent = f"{value:.2e}".split("e")
    factor = "" if float(mantissa) == 1 else rf"{float(mantissa):g}\times"
    return f"{factor}10^{{{int(exponent)}}}"


def solution_figure(solution: Solution) -> Figure:
    """The deformed ring coloured by stress, and the decay of the coefficients."""
    figure = Figure(figsize=(11, 5), layout="constrained")
    axes = figure.subplot_mosaic([["ring", "angular"], ["ring", "radial"]], width_ratios=[1.7, 1])
    problem = solution.problem
    load = problem.boundary.describe().get("stretch")
    title = rf"$\varepsilon = {math_number(problem.eps)}$, $\gamma = {math_number(problem.gamma)}$"
    title += "" if load is None else rf", $\lambda = ({load[0]:g}, {load[1]:g})$"
    title += f": semi-axes {solution.semi_major:.6g} and {solution.semi_minor:.6g}"
    title += "" if solution.converged else "  (NOT CONVERGED)"
    figure.suptitle(title + ("  (unstable)" if solution.stable is False else ""))
    with np.errstate(all="ignore"):
        _draw_ring(figure, axes["ring"], solution)
        _draw_decay(axes["angular"], axes["radial"], solution)
    return figure


def _draw_ring(figure: Figure, axes: Any, solution: Solution) -> None:
    points = ring_points(solution, np.linspace(0, 2 * np.pi, 257))
    u = np.nan_to_num(solution.deformation(points))
    stress = np.ma.masked_invalid(largest_principal(solution.cauchy_stress(points)))
    # The hoop stress is all but singular at an open cavity, and would leave the rest one colour.
    width = np.linalg.norm(np.gradient(u, axis=0), axis=-1)
    visible = stress[width > 3e-2 * min(width.max(), 3e-2 * solution.semi_major)]
    low, high = (float(visible.min()), float(visible.max())) if visible.count() else (0.0, 1.0)
    norm = LogNorm(low, high) if low > 0 and high > 10 * low else Normalize(low, high)

    def draw(target: Any) -> Any:
        mesh = target.pcolormesh(*u.T, stress.T, norm=norm, shading="gouraud", rasterized=True)
        target.plot(*u[0].T, color="crimson", linewidth=1.2, label="cavity outline")
        target.set_aspect("equal")
        return mesh

    mesh = draw(axes)
    axes.plot(*u[-1].T, color="black", linewidth=0.6)
    axes.set(xlabel="$u_1$", ylabel="$u_2$")
    axes.use_sticky_edges = False
    axes.legend(loc="upper left", fontsize="small")
    extend = "max" if stress.max() > high else "neither"
    bar = figure.colorbar(mesh, ax=axes, label="largest principal Cauchy stress", extend=extend)
    if isinstance(norm, LogNorm):
        bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        bar.ax.yaxis.set_major_formatter("{x:g}")
    if 0 < solution.semi_major < 0.04 * np.ptp(u[-1]):
        inset, reach = axes.inset_axes([0.64, 0.04, 0.33, 0.33]), 3 * solution.semi_major
        draw(inset)
        x, y = u[0].mean(axis=0)
        inset.set(xlim=(x - reach, x + reach), ylim=(y - reach, y + reach), xticks=[], yticks=[])
        inset.set_title(
            f"width ${math_number(2 * reach)}$", fontsize="small", backgroundcolor="white"
        )


def _draw_decay(angular: Any, radial: Any, solution: Solution) -> None:
    state = solution._state
    spectrum = state.spectra.outline.copy()
    spectrum[0] = 1
    shown = np.flatnonzero(spectrum > 1e-17)
    angular.semilogy(shown, spectrum[shown], "o-", markersize=3)
    angular.set(
        xlabel="wavenumber $k$", title=f"Fourier coefficients of the cavity, $N = {solution.N}$"
    )
    edges = state.radial_map.radius(np.linspace(0, 1, len(state.spectra.radial) + 1))
    for panel, sizes in enumerate(state.spectra.radial):
        label = rf"$r/\gamma \geq {math_number(float(f'{edges[panel]:.2g}'))}$"
        radial.semilogy(np.maximum(sizes, 1e-17), "o-", markersize=3, label=label)
    radial.set(xlabel="degree $j$", title=f"Chebyshev coefficients by panel, $M = {solution.M}$")
    radial.legend(fontsize="x-small")
    for axes in (angular, radial):
        axes.set_ylabel("relative size")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid(alpha=0.3)


def _labelled_curves(rows: list[dict[str, Any]]) -> tuple[str, dict[str, list[dict[str, Any]]]]:
    """The parameter for the x axis, and the rows grouped by the others that vary."""
    for row in rows:
        row["ratio"] = (
            row.get("stretch1")
            and row.get("stretch2")
            and round(row["stretch1"] / row["stretch2"], 9)
        )
    counts = {name: len({row.get(name) for row in rows}) for name in _SYMBOLS}
    # Of the ratio and the second stretch, the one with fewer values tells curves apart.
    redundant = "ratio" if counts["stretch2"] < counts["ratio"] else "stretch2"
    varying = [name for name in _SYMBOLS if counts[name] > 1 and name != redundant]
    x, *others = varying or ["eps"]
    curves = defaultdict(list)
    for row in sorted(rows, key=lambda row: [row[name] for name in (*others, x)]):
        label = ", ".join(f"${_SYMBOLS[name]} = {math_number(row[name])}$" for name in others)
        curves[label].append(row)
    return x, curves


def sweep_figure(rows: Iterable[Mapping[str, Any]]) -> Figure:
    """Cavity size against stretch, on linear and log scales. Failed cases are left out."""
    everything = [dict(row) for row in rows]
    solved = [row for row in everything if row["converged"]]
    if not solved:
        raise InputError("the sweep has no converged case to draw")
    x, curves = _labelled_curves(solved)
    oval = any(row["semi_major"] > (1 + 1e-9) * row["semi_minor"] for row in solved)
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    panels = figure.subplots(1, 2)
    for axes, scale in zip(panels, ("linear", "log"), strict=True):
        for label, curve in curves.items():
            values = {
                name: [row[name] for row in curve] for name in (x, "semi_major", "semi_minor")
            }
            (line,) = axes.plot(values[x], values["semi_major"], ".-", markersize=4, label=label)
            if oval:
                axes.plot(
                    values[x], values["semi_minor"], ".--", markersize=4, color=line.get_color()
                )
        axes.set(
            xlabel=("stretch " if x == "stretch1" else "") + f"${_SYMBOLS[x]}$",
            ylabel="semi-major (solid) and semi-minor (dashed) axis" if oval else "cavity radius",
            xscale="log" if x == "eps" else "linear",
            yscale=scale,
        )
        axes.grid(alpha=0.3)
    if 1 < len(curves) <= 15:
        panels[0].legend()
    if len(solved) < len(everything):
        figure.suptitle(f"Not shown: {len(everything) - len(solved)} cases that did not converge")
    return figure
