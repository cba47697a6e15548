"""How fast a solution's coefficients fall, which shows how well it is resolved."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from petsccav.pictures.figures import math_number
from petsccav.pictures.panels import add_panel
from petsccav.results.solution import Solution

_ROUNDING = 1e-16


def add_decay_panels(figure: Figure, solution: Solution) -> list[Axes]:
    state = solution._state
    angular, radial = add_panel(figure, 2.1, 1.5), add_panel(figure, 2.1, 1.5)

    spectrum = state.spectra.outline.copy()
    spectrum[0] = 1
    shown = np.flatnonzero(spectrum > _ROUNDING)
    angular.semilogy(shown, spectrum[shown], "o", markersize=3)
    angular.set(xlabel="wavenumber $k$", title=f"modes of the cavity, $N = {solution.N}$")

    edges = state.radial_map.radius(state.resolution.basis.edges)
    for panel, sizes in enumerate(state.spectra.radial):
        label = rf"$r/\gamma \geq {math_number(edges[panel], 2)}$"
        radial.semilogy(np.maximum(sizes, _ROUNDING / 10), "o-", markersize=3, label=label)
    radial.set(xlabel="degree $j$", title=f"radial series by panel, $M = {solution.M}$")
    radial.legend(fontsize="x-small", loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)

    for axes in (angular, radial):
        # A round cavity has a single mode, which alone would leave the axes without a scale.
        axes.set_xlim(right=max(axes.get_xlim()[1], 2.1))
        axes.set_ylim(min(axes.get_ylim()[0], 1e-3), 3 * max(1, axes.dataLim.y1))
        axes.set_ylabel("relative size")
        axes.title.set_fontsize("medium")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.grid(color="0.9")
    return [angular, radial]
