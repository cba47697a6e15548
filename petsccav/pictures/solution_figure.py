"""The picture of one solution."""

import math
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from petsccav.arrays import Array
from petsccav.pictures.figures import math_number
from petsccav.pictures.mesh import circles_at, largest_principal
from petsccav.results.solution import Solution

_ANGLES = np.linspace(0, 2 * np.pi, 257)
_TINY = 0.04  # of the body's width: a cavity that needs a close-up
_CLOSE_UP = 3  # semi-axes from the cavity's centre to the edge of that


def _title(solution: Solution) -> str:
    problem = solution.problem
    first = rf"$\varepsilon = {math_number(problem.eps)}$, $\gamma = {math_number(problem.gamma)}$"
    if problem.boundary and (load := problem.boundary.describe().get("stretch")):
        l1, l2 = (each * solution.load_factor for each in load)
        first += rf", $\lambda = ({l1:g}, {l2:g})$"
    first += f", $p = {math_number(solution.pressure)}$" if solution.pressure else ""
    first += "" if solution.converged else "  (NOT CONVERGED)"
    first += "  (unstable)" if solution.stable is False else ""
    axes = (math_number(each, 6) for each in (solution.semi_major, solution.semi_minor))
    return (
        first
        + "\nsemi-axes ${}$ and ${}$".format(*axes)
        + "; section through the axis" * (problem.dim == 3)
    )


def solution_figure(solution: Solution, diagnostics: bool = True) -> Figure:
    """The deformed ring coloured by stress, a close-up if needed, and the coefficients' decay."""
    with np.errstate(all="ignore"):
        problem = solution.problem
        points = circles_at(problem.eps, problem.gamma, _ANGLES, problem.dim)
        u = np.nan_to_num(solution.deformation(points)[..., :2])
        tiny = bool(0 < solution.semi_major < _TINY * np.ptp(u[-1], axis=0).max())
        panels = ["body", *["cavity"] * tiny]
        widths = [5.6] * len(panels) + [4.0] * diagnostics
        figure = Figure(
            figsize=(sum(widths), 4.9), layout="constrained" if diagnostics else "compressed"
        )
        mosaic = [panels + [name] * diagnostics for name in ("angular", "radial")]
        axes = figure.subplot_mosaic(mosaic, width_ratios=widths)
        figure.suptitle(_title(solution))
        # Far from a tiny cavity the stress is uniform, so the close-up sets the colours.
        norm = _draw_close_up(axes["cavity"], solution, points, u) if tiny else None
        _draw_stress(axes["body"], solution, points, u, "u_{0}", norm)
        if diagnostics:
            _draw_decay(axes["angular"], axes["radial"], solution)
    return figure


def _colour_scale(stress: Any, u: Array) -> Normalize:
    # The hoop stress is all but singular at an open cavity, and would leave the rest one colour.
    width = np.linalg.norm(np.gradient(u, axis=0), axis=-1)
    visible = stress[width > 1e-3 * np.ptp(u[-1], axis=0).max()]
    low, high = (float(visible.min()), float(visible.max())) if visible.count() else (0.0, 1.0)
    high = max(high, low + 1e-3 * abs(low))  # or rounding would colour a uniform field
    return LogNorm(low, high) if low > 0 and high > 10 * low else Normalize(low, high)


def add_colour_bar(axes: Any, mesh: Any, beyond: bool) -> None:
    label, extend = "largest principal Cauchy stress", "max" if beyond else "neither"
    bar = axes.figure.colorbar(mesh, ax=axes, label=label, extend=extend, shrink=0.85)
    if isinstance(mesh.norm, LogNorm):
        bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        bar.ax.yaxis.set_major_formatter(lambda value, _: f"${math_number(value, 2)}$")
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
    else:
        bar.formatter.set_useOffset(False)
        bar.formatter.set_useMathText(True)


def _draw_stress(
    axes: Any, solution: Solution, points: Array, u: Array, symbol: str, norm: Normalize | None
) -> Normalize:
    """In a close-up's colours if `norm` is given. Lengths far from 1 get a unit of their own."""
    stress = np.ma.masked_invalid(largest_principal(solution.cauchy_stress(points)))
    extent = np.abs(u).max() or 1.0
    exponent = 0 if 0.05 < extent < 1e3 else math.floor(math.log10(extent))
    u, colours = u / 10.0**exponent, norm or _colour_scale(stress, u)
    mesh = axes.pcolormesh(*u.T, stress.T, norm=colours, shading="gouraud", rasterized=True)
    axes.plot(*u[0].T, color="crimson", linewidth=1.2, label="cavity outline")
    axes.plot(*u[-1].T, color="black", linewidth=0.6)
    unit = rf"\,/\,10^{{{exponent}}}" * bool(exponent)
    x, y = (f"${symbol.format(axis)}{unit}$" for axis in (1, 2))
    axes.set(aspect="equal", xlabel=x, ylabel=y)
    axes.use_sticky_edges = False
    if norm is None:
        add_colour_bar(axes, mesh, stress.max() > colours.vmax)
    else:
        axes.plot(*u[0, 0], "o", color="crimson", markeredgecolor="white")
        axes.annotate("cavity", u[0, 0], (7, 7), textcoords="offset points", color="white")
    return colours


def _draw_close_up(axes: Any, solution: Solution, points: Array, u: Array) -> Normalize:
    centre = u[0, :-1].mean(axis=0)
    reach = np.linalg.norm(u - centre, axis=-1).max(axis=1)
    radii = np.linalg.norm(points[:, 0], axis=-1)
    outermost = float(np.interp(_CLOSE_UP * solution.semi_major, reach, radii))
    near = circles_at(solution.problem.eps, outermost, _ANGLES, solution.problem.dim)
    axes.set_title("close-up about the cavity's centre $c$", fontsize="medium")
    about_centre = np.nan_to_num(solution.deformation(near)[..., :2]) - centre
    return _draw_stress(axes, solution, near, about_centre, "(u_{0} - c_{0})", None)


def _draw_decay(angular: Any, radial: Any, solution: Solution) -> None:
    state = solution._state
    spectrum = state.spectra.outline.copy()
    spectrum[0] = 1
    shown = np.flatnonzero(spectrum > 1e-16)
    angular.semilogy(shown, spectrum[shown], "o", markersize=3)
    angular.set(xlabel="wavenumber $k$", title=f"modes of the cavity, $N = {solution.N}$")
    edges = state.radial_map.radius(state.resolution.basis.edges)
    for panel, sizes in enumerate(state.spectra.radial):
        label = rf"$r/\gamma \geq {math_number(float(f'{edges[panel]:.2g}'))}$"
        radial.semilogy(np.maximum(sizes, 1e-17), "o-", markersize=3, label=label)
    radial.set(xlabel="degree $j$", title=f"radial series by panel, $M = {solution.M}$")
    radial.legend(fontsize="x-small")
    for axes in (angular, radial):
        axes.set_ylabel("relative size")
        axes.title.set_fontsize("medium")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid(alpha=0.3)
