"""The exact Hessian by sum factorisation. Each rank forms the rows of its own modes."""

from functools import cached_property

import numpy as np

from petsccav.arrays import Array
from petsccav.discrete import centre
from petsccav.discrete.kinematics import S
from petsccav.discrete.layout import summed
from petsccav.discrete.space import Space
from petsccav.spectral.fourier import wave_table

_BY_S, _BY_P = (
    np.array([0, 1, 0]),
    np.array([0, 0, 1]),
)  # which of a field's variables are derivatives
_WORK_ARRAY = 200_000  # numbers in a temporary array, so that it stays in cache
# The relative coupling of two modes that a banded Hessian leaves out. Dropping single small entries
# within the band as well costs positive definiteness.
_NEGLIGIBLE = 1e-3


class Hessian:
    """Second derivatives at one state, from the pointwise tangent. Creating it is collective."""

    def __init__(
        self,
        space: Space,
        tangent: Array,
        angle: Array,
        scale: Array,
        shift: tuple[Array, Array] | None = None,
    ) -> None:
        self.space = space
        by_circle = space.grid.circles.gather(tangent[:6, :6].transpose(2, 0, 1, 3))
        circles, _, _, angles = by_circle.shape
        units = np.repeat(scale[0, [0, space.M]], 3)
        by_circle = (by_circle * np.outer(units, units)[:, :, None]).reshape(
            circles, 2, 3, 2, 3, angles
        )
        self._stiffness = by_circle[:, [0, 1, 1], [1, 1, 2], [0, 1, 1], [1, 1, 2]]
        # Rows: circle, and which factors have a radial derivative. Columns: the same for the angle.
        arranged = np.zeros((2, 2, circles, 2, 2, 2, 2, angles))
        arranged[:, :, :, _BY_S[:, None], _BY_S, _BY_P[:, None], _BY_P] = by_circle.transpose(
            1, 3, 0, 2, 4, 5
        )
        self._tangent = arranged.reshape(2, 2, 4 * circles, 4 * angles)
        self._border = None
        # With a moving centre: the gradient of Energy.cavity_force, shaped (modes, block, 2).
        self.cavity_force_slopes: Array | None = None
        if space.grid.resolution.graded:
            columns = self._outline_columns(tangent, angle, None if shift is None else shift[0])
            if shift is not None:
                columns, of_centre = np.split(columns, [len(space.modes)], axis=2)
                columns[centre.PLACES, -1] = of_centre[:, -1].T
                self.cavity_force_slopes = columns[:, :, centre.PLACES] * scale[:, :, None]
                of_centre[centre.PLACES, -1] = summed(shift[1], space.comm)
                columns[:, :, centre.PLACES] = of_centre
            self._border = columns * scale[:, :, None] * scale[:, -1]

    def _outline_columns(self, tangent: Array, angle: Array, by_centre: Array | None) -> Array:
        """The columns of S, then any of the centre, shaped (modes, block, columns).

        S is read at the deformed angle, so its basis is not a tensor product.
        """
        space, modes, M = self.space, self.space.modes, self.space.M
        count, k = len(modes), modes.wavenumbers
        width = count + (0 if by_centre is None else 2)
        radial = space.grid.radial[:, space.grid.circles.mine, :M]
        columns = np.zeros((count, space.block, width))
        stride = max(1, _WORK_ARRAY // (2 * angle.shape[1] * count))
        for first in range(0, len(angle), stride):
            part = slice(first, first + stride)
            waves = wave_table(angle[part], k).transpose(1, 2, 0) * modes.phases[0]
            basis = np.stack([waves.real, -k * waves.imag, -(k * k) * waves.real], axis=2)
            # The change of the forces for each column: (circles, angles, variables, columns).
            forces = tangent[:, S:, part].transpose(2, 3, 0, 1).copy() @ basis
            if by_centre is not None:
                forces = np.concatenate(
                    [forces, by_centre[:, :, part].transpose(2, 3, 1, 0)], axis=3
                )
            profiles = space.angular_factors[:, None] @ forces[:, :, :6].transpose(2, 0, 1, 3)
            for field, (value, by_s, by_p) in enumerate(profiles.reshape(2, 3, -1, count * width)):
                rows = radial[0, part].T @ (value + by_p) + radial[1, part].T @ by_s
                columns[:, field * M : (field + 1) * M] += rows.reshape(M, count, width).swapaxes(
                    0, 1
                )
            columns[:, -1] += basis.reshape(-1, count).T @ forces[:, :, S:].reshape(-1, width)
        return summed(columns, space.comm)

    def _reach(self) -> int:
        """The distance in wavenumber beyond which the coupling of modes is negligible."""
        grid, N = self.space.grid, self.space.grid.resolution.N
        stiffness = self._stiffness  # against X_s, Q_s and Q_p
        k = np.arange(0, N // 2 + 1, 1 if grid.symmetry == "none" else 2)
        spectrum = stiffness @ wave_table(grid.angles, k).T
        spectrum = np.abs(spectrum if grid.symmetry == "none" else spectrum.real)
        coupled = spectrum > _NEGLIGIBLE * np.abs(stiffness).sum(axis=-1, keepdims=True)
        return max(2, int(k[coupled.any(axis=(0, 1))].max(initial=0)))

    def _interior(self, rows: slice, columns: slice) -> Array:
        """The entries of X and Q, shaped (field, i, field, j, pairs of modes)."""
        M, angular = self.space.M, self.space.angular.swapaxes(2, 3)
        left = angular[:, None, :, None, :, rows, None]
        right = angular[None, :, None, :, :, None, columns]
        pair_count = left.shape[-2] * right.shape[-1]
        # Sum over the angles first, and then over the circles of each panel.
        profiles = self._tangent @ (left * right).reshape(2, 2, -1, pair_count)
        entries = np.zeros((2, M, 2, M, pair_count))
        for functions, circles, products in self._panels:
            block = products @ profiles[:, :, circles]
            width = functions.stop - functions.start
            entries[:, functions, :, functions] += block.reshape(2, 2, width, width, -1).swapaxes(
                1, 2
            )
        return entries

    @cached_property
    def _panels(self) -> list[tuple[slice, slice, Array]]:
        """For each panel: its functions, its rows of the tangent, and its functions' products."""
        grid, panels = self.space.grid, []
        hats, edges = grid.resolution.basis.hats, np.cumsum((0, *grid.resolution.radius_counts))
        for panel in range(len(hats) - 1):
            functions = slice(hats[panel], min(hats[panel + 1] + 1, self.space.M))
            first, last = edges[panel : panel + 2]
            radial = grid.radial[:, first:last, functions].swapaxes(0, 1)
            products = radial[:, :, None, :, None] * radial[:, None, :, None]
            panels.append(
                (functions, slice(4 * first, 4 * last), products.reshape(4 * len(radial), -1).T)
            )
        return panels

    def strip(self, rows: slice, columns: slice) -> Array:
        """The entries between two ranges of modes, shaped (rows, block, columns, block)."""
        space, size = self.space, 2 * self.space.M
        counts = (rows.stop - rows.start, columns.stop - columns.start)
        strip = np.empty((counts[0], space.block, counts[1], space.block))
        interior = self._interior(rows, columns).reshape(size, size, *counts)
        strip[:, :size, :, :size] = interior.transpose(2, 0, 3, 1)
        if self._border is not None:
            strip[:, :, :, -1] = self._border[rows, :, columns]
            strip[:, -1] = self._border[columns, :, rows].transpose(2, 0, 1)
        mode, place = np.nonzero(space.inert[rows])
        strip[mode, place, mode + rows.start - columns.start, place] = 1
        return strip

    def dense_rows(self) -> Array:
        """My rows in full."""
        space, mine = self.space, self.space.split.mine
        everything = slice(0, len(space.modes))
        stride = max(1, 4 * _WORK_ARRAY // (len(space.modes) * 4 * max(self._tangent.shape[2:])))
        if 0 < space.split.my_size <= stride:
            return self.strip(mine, everything).reshape(space.local_size, space.size)
        rows = np.empty((space.split.my_size, space.block, len(space.modes), space.block))
        for first in range(mine.start, mine.stop, stride):
            part = slice(first, min(first + stride, mine.stop))
            rows[first - mine.start : part.stop - mine.start] = self.strip(part, everything)
        return rows.reshape(space.local_size, space.size)

    def sparse_rows(self, banded: bool) -> tuple[Array, Array, Array]:
        """My rows as CSR arrays; if `banded`, without the coupling of distant modes of X and Q."""
        space, block, k = self.space, self.space.block, self.space.modes.wavenumbers
        reach, mine = self._reach() if banded else k[-1], range(len(k))[space.split.mine]
        firsts, lasts = np.searchsorted(k, k - reach), np.searchsorted(k, k + reach, side="right")
        # Functions couple only if they share a panel; S couples to everything.
        support = (space.grid.radial[0, :, : space.M] != 0).astype(float)
        coupled = np.ones((block, block), bool)
        coupled[: 2 * space.M, : 2 * space.M] = np.tile(support.T @ support > 0, (2, 2))
        bordered = np.zeros_like(coupled)
        bordered[-1] = bordered[:, -1] = self._border is not None
        widths = (lasts - firsts)[space.split.mine, None]
        lengths = widths * coupled.sum(axis=1) + (len(k) - widths) * bordered.sum(axis=1)
        starts = np.concatenate([[0], np.cumsum(lengths)])
        columns, values = np.empty(starts[-1], np.int32), np.empty(starts[-1])
        numbers = np.arange(space.size, dtype=np.int32).reshape(len(k), block)
        rows = np.empty((block, len(k), block))
        for place, mode in enumerate(mine):
            near = slice(firsts[mode], lasts[mode])
            if self._border is not None:
                rows[:, :, -1], rows[-1] = self._border[mode], self._border[:, :, mode]
            rows[:, near] = self.strip(slice(mode, mode + 1), near)[0]
            kept = np.repeat(bordered[:, None], len(k), axis=1)
            kept[:, near] = coupled[:, None]
            span = slice(starts[place * block], starts[(place + 1) * block])
            columns[span], values[span] = np.broadcast_to(numbers, kept.shape)[kept], rows[kept]
        return starts, columns, values
