"""The discrete energy and its gradient, as functions of this rank's share of the unknowns."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from mpi4py import MPI

from petsccav.arrays import Array
from petsccav.discrete import centre, kinematics
from petsccav.discrete.density import Density
from petsccav.discrete.hessian import Hessian
from petsccav.discrete.layout import summed
from petsccav.discrete.rim import rim_of
from petsccav.discrete.space import Grid, Space
from petsccav.discrete.state import State
from petsccav.model.problem import UnitProblem
from petsccav.parallel import everywhere
from petsccav.spectral.fourier import Waves


@dataclass
class _Evaluation:
    density: Density
    angle: Array
    waves: Waves | None = None
    shift: centre.CentreShift | None = None


class Energy:
    """E(y) near a given state. All methods are collective.

    The unknowns y are coefficients divided by their natural sizes at that state, so a step in y
    is a relative change, however small the cavity.
    """

    def __init__(
        self, problem: UnitProblem, near: State, comm: MPI.Intracomm, like: "Energy | None" = None
    ) -> None:
        """`like` lends its units, so that its Hessian fits these unknowns too."""
        self.problem, self.resolution, self.comm = problem, near.resolution, comm
        if like is not None and like.problem.eps == problem.eps:
            self.space: Space = like.space
        else:
            grid = Grid(problem.eps, self.resolution, problem.symmetry, comm)
            self.space = Space(grid, grid.classes()[0])
        self._count = self.resolution.N // 2 + 1
        # With a moving centre: dE/dS at wavenumber 1, where the gradient was last taken.
        self.cavity_force = np.zeros(2)
        self._last: tuple[Array, _Evaluation | None] = np.empty(0), None
        self._moves_centre = self.resolution.graded and problem.symmetry == "none"
        self._rim = rim_of(problem.curve, self.resolution)
        self._move_rim(near.centre)

        self.scale: Array = self._natural_sizes(near) if like is None else like.scale
        self._my_scale = self.scale[self.space.split.mine]

    def _natural_sizes(self, near: State) -> Array:
        outer_radius = np.sqrt(self.problem.curve.area() / np.pi)
        scale = np.ones((len(self.space.modes), self.space.block))
        scale[:, : self.space.M] = outer_radius
        if self.resolution.graded:
            scale[:, -1] = near.outlines[0, 0].real
        if self._moves_centre:
            scale[centre.PLACES, -1] = outer_radius
        return scale

    def _move_rim(self, point: complex) -> None:
        """Take the boundary's polar form about this centre."""
        modes, mine = self.space.modes, self.space.split.mine
        radius, turn = self._rim.series(point)
        radius, turn = modes.amplitudes(0, radius), modes.amplitudes(1, turn)
        # The graded scheme holds the boundary's radius in G, and X vanishes there.
        self._on_rim = np.array([radius * (not self.resolution.graded), turn])[:, mine]
        self._centre, self._outer = point, modes.series(0, radius, self._count)

    def unknowns(self, state: State) -> Array:
        """This rank's share of y."""
        modes = self.space.modes
        columns = [modes.amplitudes(field, state.fields[field, :, :-1]) for field in (0, 1)]
        if self.resolution.graded:
            columns.append(modes.amplitudes(0, state.outlines[0])[:, None])
        y = np.hstack(columns)
        if self._moves_centre:
            y[centre.PLACES, -1] = state.centre.real, state.centre.imag
        return (y / self.scale)[self.space.split.mine].ravel()

    def state(self, y: Array) -> State:
        """The global coefficients, on every rank."""
        mine, outlines = self._unpack(y)
        whole = self.space.split.gather(mine.swapaxes(0, 1))
        fields = [self.space.modes.series(field, whole[:, field], self._count) for field in (0, 1)]
        return State(self.problem.eps, self.resolution, np.array(fields), outlines, self._centre)

    def _unpack(self, y: Array) -> tuple[Array, Array]:
        """My modes of X and Q with their boundary values, and all of S and G."""
        space, M = self.space, self.space.M
        blocks = y.reshape(self._my_scale.shape) * self._my_scale
        outlines = np.zeros((2, self._count), complex)
        coefficients = np.zeros((2, len(blocks), M + 1))
        if self.resolution.graded:
            cavity = space.split.gather(blocks[:, -1])
            if self._moves_centre:
                point = complex(*cavity[centre.PLACES])
                cavity[centre.PLACES] = 0
                if point != self._centre:
                    self._move_rim(point)
            outlines[0] = space.modes.series(0, cavity, self._count)
            outlines[1] = self._outer - outlines[0]
        coefficients[:, :, M] = self._on_rim
        coefficients[0, :, :M], coefficients[1, :, :M] = blocks[:, :M], blocks[:, M : 2 * M]
        return coefficients, outlines

    def _evaluate(self, y: Array) -> _Evaluation:
        grid, material = self.space.grid, self.problem.material
        coefficients, outlines = self._unpack(y)
        fields = self.space.synthesise(coefficients)
        angle = grid.angles + fields[kinematics.Q]
        if not self.resolution.graded:
            point = kinematics.plain_kinematics(grid.r, fields)
            return _Evaluation(Density(point, material, grid.weights), angle)
        step = {"radial": self._count, "mirror": 2, "none": 1}[self.problem.symmetry]
        waves = Waves(angle, self._count, step)
        point = kinematics.fitted_kinematics(
            grid.r,
            fields,
            self.problem.eps,
            waves.evaluate(outlines, 2),
            partial(waves.third_derivative, outlines),
        )
        shift = None
        if self._moves_centre:
            shift = centre.CentreShift(self._rim, self._centre, grid, point, waves)
        return _Evaluation(Density(point, material, grid.weights), angle, waves, shift)

    @np.errstate(all="ignore")
    def value_and_gradient(self, y: Array) -> tuple[float, Array]:
        """The energy and my share of its gradient; inf and zeros where det F <= 0."""
        space, at = self.space, self._evaluate(y)
        self._last = np.array(y), at
        forces = at.density.gradient
        gradient = np.zeros(self._my_scale.shape)
        gradient[:, : 2 * space.M] = space.analyse(forces)
        sums = np.zeros(len(space.modes) + 3)  # S, the centre, the energy
        sums[-1] = at.density.total()
        if at.waves is not None:
            by_value, by_slope = at.waves.sums(forces[kinematics.S : kinematics.S_2])
            by_series = by_value + 1j * np.arange(self._count) * by_slope
            sums[:-3] = space.modes.amplitudes(0, by_series.conj())
        if at.shift is not None:
            sums[-3:-1] = at.shift.gradient(forces)
            if not self._rim.surrounds(self._centre):
                sums[-1] = np.nan
        sums = summed(sums, self.comm)
        if not np.isfinite(sums).all():
            return np.inf, np.zeros(len(y))
        if at.shift is not None:
            self.cavity_force = sums[centre.PLACES].copy()
            sums[centre.PLACES] = sums[-3:-1]
        if at.waves is not None:
            gradient[:, -1] = sums[space.split.mine]
        return float(sums[-1]), (gradient * self._my_scale).ravel()

    def hessian(self, y: Array) -> Hessian:
        last_y, at = self._last
        if not everywhere(np.array_equal(y, last_y), self.comm) or at is None:
            at = self._evaluate(y)
        tangent = at.density.tangent()
        shift = (
            None if at.shift is None else at.shift.second_derivatives(at.density.gradient, tangent)
        )
        return Hessian(self.space, tangent, at.angle, self.scale, shift)
