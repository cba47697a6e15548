"""A deformed body, or a part of it, coloured by its largest principal stress."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from petsccav.arrays import Array
from petsccav.model.voids import Void
from petsccav.pictures.mesh import circles_at, fields_at, quadrilaterals
from petsccav.pictures.panels import add_panel
from petsccav.pictures.ticks import number_ticks
from petsccav.results.solution import Solution

CAVITY_COLOUR = "crimson"
# For text on any colour.
LEGIBLE = {"color": "black", "path_effects": [withStroke(linewidth=2.5, foreground="white")]}
TINY = 0.04  # of the body's width: a cavity whose semi-axis is less needs a close-up
_ANGLES = np.linspace(0, 2 * np.pi, 193)
_CLOSE_UP = 3  # semi-axes from a cavity's centre to the edge of its close-up
_SLIMMEST = 0.4  # of its length: a slimmer frame has no room for ticks
# The hoop stress is all but singular at an open cavity, and would leave the rest one colour.
_COLOURED_AREA = 0.99
_MOST_LOG_RANGE = 1e3  # the stress far from a cavity in a free body falls to nothing


class Sample(NamedTuple):
    """The stress at the corners of quadrilaterals."""

    u: Array  # (points, 2), deformed
    cells: Array  # (cells, 4)
    stress: Array

    def moved(self, shift: Array) -> "Sample":
        return self._replace(u=self.u + shift)


class Window(NamedTuple):
    """The rectangle that a panel shows."""

    centre: Array
    half_sides: Array

    def cropped(self, sample: Sample) -> Sample:
        """Only the cells that may show."""
        corners = sample.u[sample.cells] - self.centre
        shown = (corners.min(axis=1) < self.half_sides) & (corners.max(axis=1) > -self.half_sides)
        return sample._replace(cells=sample.cells[shown.all(axis=1)])

    def frame(self, axes: Axes) -> None:
        low, high = self.centre - self.half_sides, self.centre + self.half_sides
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")


def window_round(points: Array) -> Window:
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        return Window(np.zeros(2), np.ones(2))
    low, high = points.min(axis=0), points.max(axis=0)
    length = (high - low).max() or 1.0
    sides = np.maximum(high - low, _SLIMMEST * length) + 0.08 * length  # with a border
    return Window((low + high) / 2, sides / 2)


def close_up_window(centre: Array, semi_major: float) -> Window:
    return Window(centre, np.full(2, _CLOSE_UP * semi_major))


def sample_of(solution: Solution, reference: Array, cells: Array) -> Sample:
    fields = fields_at(solution, reference)
    u = (reference + fields["displacement"])[:, :2]
    return finite_part(u, cells, fields["max_principal_stress"])


def finite_part(u: Array, cells: Array, stress: Array) -> Sample:
    """Cells in which a failed solve left no numbers are dropped, and so stay white."""
    finite = np.isfinite(u).all(axis=1) & np.isfinite(stress)
    return Sample(u, cells[finite[cells].all(axis=1)], stress)


def _circles(solution: Solution, void: Void, outermost: float) -> Array:
    dim = solution.problem.dim
    return circles_at(void.radius, outermost, _ANGLES, dim) + np.array([void.x, void.y, 0][:dim])


def annulus(solution: Solution, void: Void, outermost: float) -> Sample:
    """The material round a void, out to this reference radius."""
    circles = _circles(solution, void, outermost)
    cells = quadrilaterals([circles.shape[:2]])
    return sample_of(solution, circles.reshape(-1, solution.problem.dim), cells)


def surroundings(solution: Solution, void: Void, furthest: float, window: Window) -> Sample:
    """The least annulus that fills the window, or else that out to the `furthest` radius."""
    circles = _circles(solution, void, furthest)[:, ::8]
    distances = np.linalg.norm(solution.deformation(circles)[..., :2] - window.centre, axis=-1)
    # The tenth more allows for the angles that were skipped.
    beyond = np.flatnonzero(distances.min(axis=1) > 1.1 * np.linalg.norm(window.half_sides))
    outermost = circles[beyond[0], 0, 0] - void.x if len(beyond) else furthest
    return window.cropped(annulus(solution, void, outermost))


def _range_to_colour(sample: Sample) -> tuple[float, float]:
    corners = sample.u[sample.cells] @ [1, 1j]
    first, second = corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]
    areas = np.abs((first.conj() * second).imag) / 2
    means = sample.stress[sample.cells].mean(axis=1)
    order = np.argsort(means)
    high = np.interp(_COLOURED_AREA * areas.sum(), np.cumsum(areas[order]), means[order])
    return float(sample.stress[sample.cells].min()), float(high)


def colour_scale(samples: Sequence[Sample], modulus: float) -> Normalize:
    """One scale that serves all of them."""
    ranges = [_range_to_colour(sample) for sample in samples if len(sample.cells)]
    low = min((each for each, _ in ranges), default=0.0)
    high = max((each for _, each in ranges), default=1.0)
    # Or rounding would colour a uniform field, or a body at rest.
    least_span = max(1e-3 * abs(low), 1e-9 * modulus)
    if high - low <= least_span:
        return Normalize(low, low + least_span)
    if high > 10 * low > 0:
        return LogNorm(max(low, high / _MOST_LOG_RANGE), high)
    least_high = min((each for _, each in ranges), default=high)
    if high > 10 * least_high > 0:  # a close-up would leave the body one colour
        linear_below = 10 ** np.floor(np.log10(max(least_high, high / _MOST_LOG_RANGE)))
        return SymLogNorm(linear_below, vmin=low, vmax=high)
    return Normalize(low, high)


def paint(axes: Axes, sample: Sample, colours: Normalize) -> None:
    if not len(sample.cells):
        return
    used, cells = np.unique(sample.cells, return_inverse=True)
    cells = cells.reshape(sample.cells.shape)
    triangles = np.concatenate([cells[:, :3], cells[:, [0, 2, 3]]])
    x, y = sample.u[used].T
    stress = sample.stress[used]
    axes.tripcolor(x, y, triangles, stress, shading="gouraud", norm=colours, rasterized=True)


def add_colour_bar(
    figure: Figure, colours: Normalize, samples: Sequence[Sample], unit: str
) -> Axes:
    """A pointed end says that some stress lies beyond it."""
    stress = np.concatenate([sample.stress[sample.cells].ravel() for sample in samples])
    below, above = (stress < colours.vmin).any(), (stress > colours.vmax).any()
    ends = {(False, False): "neither", (True, False): "min", (False, True): "max"}
    axes = add_panel(figure, 0.16, 2.9, label="<colorbar>")
    figure.colorbar(
        ScalarMappable(colours),
        cax=axes,
        label=f"largest principal Cauchy stress\n{unit}",
        extend=ends.get((bool(below), bool(above)), "both"),
    )
    number_ticks(axes.yaxis)
    axes.yaxis.set_offset_position("left")
    return axes


def add_map(figure: Figure, window: Window, widest: float, tallest: float) -> Axes:
    """A panel that shows the window, as large as these inches allow."""
    width, height = window.half_sides * min(np.array([widest, tallest]) / window.half_sides)
    axes = add_panel(figure, width, height)
    window.frame(axes)
    return axes


def label_map(axes: Axes, coordinate: str, unit: str, numbers: Sequence[int] = (1, 2)) -> None:
    """`coordinate` is mathematics, with {0} for the number of the axis."""
    for number, axis in zip(numbers, (axes.xaxis, axes.yaxis), strict=True):
        number_ticks(axis)
        # On a line of its own, the unit keeps clear of the power of ten at the end of the axis.
        axis.set_label_text(f"${coordinate.format(number)}$\n{unit}")


def mark_centre(axes: Axes, centre: Array) -> None:
    """For a hole too small to see."""
    style = {"markersize": 5, "markeredgecolor": "white", "markeredgewidth": 0.7}
    axes.plot(*centre, "o", color=CAVITY_COLOUR, **style)
