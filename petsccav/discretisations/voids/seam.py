"""The seam between a ring's rim and the elements round it.

The rim is known at each deformed angle Theta, and the elements need it at reference angles phi.
So Theta solves the equation of rim_series.py. The elements' trace is the projection of
centre + B P exp(i Theta) onto their own functions.

What the projection drops meets a spring, with the stiffness that a half-space has to so short a
wave. That vanishes with the error, and in an affine state. Without it, a thin ring would buckle
into waves that the elements cannot feel. See slivers.py for the room between the two.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.ring.shear import Shear
from petsccav.discretisations.ring.state import GradedState
from petsccav.discretisations.voids.rim_series import rim_series
from petsccav.discretisations.voids.sections import SECTIONS
from petsccav.discretisations.voids.slivers import Slivers
from petsccav.mesh.mesh import Mesh
from petsccav.spectral import hierarchical

_POINTS_PER_WAVE = 5  # Chebyshev's need pi, and the waves may crowd in the reference angle
# Of Newton's method for Theta.
_LAST_STEP = 1e-9  # it is taken to first order, which leaves only rounding
_LONGEST_STEP = 0.3  # a longer one could leap a wave of the rim
_MOST_STEPS = 40  # twice what it takes to go round


def _by_sector(matrix: Array, samples: Array) -> Array:
    """One matrix, or one for each sector, times its samples. Those are along the first axis."""
    sectors = samples.reshape(-1, matrix.shape[-1], samples[0].size)
    return (matrix @ sectors).reshape(-1, *samples.shape[1:])


class Filling(NamedTuple):
    """What acts between a rim and its trace."""

    spring: float  # its modulus
    W_J: Array  # in each sector's sliver


class Seam:
    """Points round one rim, and the linear maps to them from the ring and on to the elements.

    The trace has the functions of each sector but for its end, which starts the next. About an
    axis it `is_open`, and the last end follows them all.
    """

    def __init__(
        self, like: GradedState, mesh: Mesh, void: int, elements: Array, order: int
    ) -> None:
        """`elements` are those that touch the rim, one in each sector."""
        ends = mesh.points(elements, np.array([-1.0, 1.0]))[:, 0] - mesh.centres[void]
        widest = np.angle(ends[:, 1] / ends[:, 0]).max()
        waves = like.resolution.N / 2 * widest / (2 * np.pi)  # the ring's shortest, in that sector
        x, projection = hierarchical.sampling(order, int(_POINTS_PER_WAVE * waves) + 5)
        self.order, self.dim, self.radius = order, like.dim, mesh.rims[void]
        self.is_open = bool(mesh.on_axis[elements].any())
        self.rim = rim_series(like)
        self.modes, self.variables = self.rim.modes, self.rim.variables
        rays = mesh.points(elements, x)[:, 0] - mesh.centres[void]
        self.phi = self.rim.angles(rays).ravel()
        self._h_of_phi = self.rim.h(self.phi)[0]
        self._projection = np.delete(projection, 1, axis=0)
        self._values = hierarchical.tabulate(order, x)[0]
        dropped = np.eye(len(x)) - self._values @ projection
        girths = SECTIONS[like.dim].girth(rays.mean(axis=1, keepdims=True))
        self._dropped = np.sqrt(order * np.gradient(x) * girths)[:, :, None] * dropped
        affine = np.column_stack([np.cos(self.phi), np.sin(self.phi)])
        self._affine = np.linalg.qr(_by_sector(self._dropped, affine))[0]
        self.rows = like.radial_tables(self.rim.names, np.ones(1))[:, 0]  # each variable's
        self._find_rim_columns(like)
        self._last_Theta: Array | None = None  # to start from

    def _find_rim_columns(self, like: GradedState) -> None:
        """The two that hold a mode's Z and g on the rim, if need be after a change of unknowns."""
        change = like.change_of_unknowns(clamped=True)
        self.from_rim_values = None if change is None else change[0]
        rows = self.rows[:2] if change is None else self.rows[:2] @ change[0]
        self.rim_columns = np.abs(rows).argmax(axis=1)

    def amplitudes(self, table: Array) -> Array:
        """The rim's, from a ring's coefficients."""
        return (table @ self.rows.T)[self.modes, self.variables]

    def to_table(self, forces: Array) -> Array:
        """The adjoint of `amplitudes`."""
        by_mode = np.zeros((self.rim.mode_count, len(self.rows)))
        by_mode[self.modes, self.variables] = forces
        return by_mode @ self.rows

    def in_trace(self, by_sector: Array) -> Array:
        """From a row for each sector over the functions of its edge, to one for the trace."""
        return np.append(np.delete(by_sector, 1, axis=1), by_sector[-1, 1 : 1 + self.is_open])

    def projected(self, samples: Array) -> Array:
        """From the points to the elements' functions."""
        functions = _by_sector(self._projection, samples)
        return np.concatenate([functions, samples[-1:]]) if self.is_open else functions

    def sampled(self, forces: Array) -> Array:
        """The adjoint of `projected`."""
        by_sector = forces[: len(forces) - self.is_open].reshape(-1, len(self._projection))
        pulls = (by_sector @ self._projection).ravel()
        pulls[-1] += self.is_open * forces[-1]
        return pulls

    def interpolated(self, functions: Array) -> Array:
        """From the elements' functions to the points."""
        starts = self.order * np.arange(len(self._dropped))[:, None]
        by_sector = functions.take(starts + np.r_[0, self.order, 1 : self.order], mode="wrap")
        return (by_sector @ self._values.T).ravel()

    def misfit(self, samples: Array) -> Array:
        """Half its square is the energy of a spring of unit modulus."""
        dropped = _by_sector(self._dropped, samples)
        return dropped - self._affine @ (self._affine.T @ dropped)

    def spring_forces(self, misfit: Array) -> Array:
        """That energy's derivatives in the samples."""
        return _by_sector(self._dropped.swapaxes(1, 2), misfit)

    def lifted(self, weights: Array, tables: Array) -> Array:
        """From weights on the variables at each point to rows over the amplitudes."""
        return weights.T[:, self.variables] * tables

    def trace(
        self, table: Array, centre: complex, shear: Shear, filling: Filling
    ) -> "Trace | None":
        """For a ring with these coefficients. None if its rim folds."""
        n, ik = self.dim, self.rim.ik
        series = np.zeros((3, len(ik)), complex)
        series[: len(self.rows)] = self.rim.series(self.rows @ table.T)
        series = np.concatenate([series, series * ik, series * ik**2]).T
        Theta, self._last_Theta = self._last_Theta, None
        if Theta is None:  # a plane ring may have turned as a whole
            Theta = self.phi if self.is_open else self.phi - series[0, 1].real
        waves = np.ones((len(Theta), len(ik)), complex)
        for _ in range(_MOST_STEPS):
            waves[:, 1:] = np.exp(1j * Theta)[:, None]
            np.cumprod(waves, axis=1, out=waves)
            values = (waves @ series).real.T
            Z, g, v, Z_t, g_t, v_t = values[:6]
            P = Z ** (1 / n)
            h, h_t, _ = self.rim.h(Theta)
            slope = h_t + g_t - (n * Z * v_t + (n - 1) * Z_t * v) / P
            if not slope.min() > 0:
                break
            step = (h + g - n * Z / P * v - self._h_of_phi) / slope
            if np.abs(step).max() <= _LAST_STEP:
                self._last_Theta = Theta - step
                return Trace(
                    self, _OnRim(Theta, step, slope, waves, values), centre, shear, filling
                )
            Theta = Theta - np.minimum(np.maximum(step, -_LONGEST_STEP), _LONGEST_STEP)
        return None


class _OnRim(NamedTuple):
    """At each of a seam's points."""

    Theta: Array  # it is still too large by the step
    step: Array
    slope: Array  # of h(phi) in Theta
    waves: Array  # exp(i k Theta)
    values: Array  # Z, g and v, then their first and their second derivatives in Theta


class Trace:
    """One state of a seam: the elements' `coefficients` on it, and the filling's `energy`."""

    def __init__(
        self, seam: Seam, at: _OnRim, centre: complex, shear: Shear, filling: Filling
    ) -> None:
        self._seam = seam
        self._at = at
        self._spring = filling.spring
        n, (Z, _, v, Z_t) = seam.dim, at.values[:4]
        self._P = P = Z ** (1 / n)
        self._P_Z = P_Z = P / (n * Z)
        self._ray = shear(seam.radius * at.waves[:, 1])
        self._across = shear(1j * seam.radius * at.waves[:, 1])  # the ray's derivative in Theta
        self._along = Z_t * P_Z * self._ray + P * self._across  # and the point's
        # How the equation for Theta falls with each variable, and so how Theta and the point move.
        self._falling = np.array([(n - 1) * v / P, -np.ones(len(P)), n * Z / P])[: len(seam.rows)]
        self._turning = self._falling / at.slope
        self._moving = self._along * self._turning
        self._moving[0] += P_Z * self._ray
        samples = P * self._ray - at.step * self._along
        misfit = seam.misfit(samples)
        self._own_pulls = filling.spring * seam.spring_forces(misfit)
        self.energy = filling.spring * np.vdot(misfit, misfit).real / 2
        self._slivers = Slivers(filling.W_J, samples, seam.order, n) if filling.W_J.any() else None
        if self._slivers is not None:
            self._own_pulls = self._own_pulls + self._slivers.forces()
            self.energy += self._slivers.energy
        self.coefficients = seam.projected(centre + samples)

    def pulled_back(self, forces: Array) -> tuple[Array, complex]:
        """From forces on the trace to those on the table and the centre, with the filling's."""
        seam = self._seam
        pulls = seam.sampled(forces) + self._own_pulls
        by_mode = seam.rim.by_mode((pulls.conj() * self._moving).real @ self._at.waves)
        return by_mode.T @ seam.rows, pulls.sum()

    def motions(self) -> Array:
        """Of the points. The columns are for the centre's x and y, and then the amplitudes."""
        moved = self._seam.lifted(self._moving, self._functions[0])
        return np.column_stack([np.ones((len(moved), 1)) * [1, 1j], moved])

    @cached_property
    def _functions(self) -> tuple[Array, Array]:
        return self._seam.rim.functions(self._at.waves)

    def derivatives(self, forces: Array) -> tuple[Array, Array]:
        """The trace's Jacobian, and the second derivatives of these forces' work and the filling.

        The Jacobian has x and y in turn. Its columns are those of `motions`.
        """
        seam = self._seam
        motions = self.motions()
        projected, moved = seam.projected(motions), motions[:, 2:]
        misfits = seam.misfit(np.hstack([moved.real, moved.imag])).reshape(2 * len(moved), -1)
        jacobian = np.stack([projected.real, projected.imag], axis=1).reshape(-1, len(projected.T))
        second = np.zeros((len(jacobian.T), len(jacobian.T)))
        second[2:, 2:] = self._curvature(seam.sampled(forces) + self._own_pulls)
        second[2:, 2:] += self._spring * (misfits.T @ misfits)
        if self._slivers is not None:
            second[2:, 2:] += self._slivers.second(moved)
        return jacobian, second

    def _curvature(self, pulls: Array) -> Array:
        """The second derivatives of the work of constant forces on the points.

        Theta is implicit, so they are those of a Lagrangian: the work, less `reaction` times the
        equation for Theta.
        """
        seam, at, (tables, slopes) = self._seam, self._at, self._functions
        n, P, P_Z, count = seam.dim, self._P, self._P_Z, len(seam.rows)
        Z, _, v, Z_t, _, v_t = at.values[:6]
        outward, sideways = ((pulls.conj() * each).real for each in (self._ray, self._across))
        reaction = (pulls.conj() * self._along).real / at.slope
        by_variables = reaction * self._falling
        by_variables[0] += outward * P_Z
        bending = (by_variables * at.values[6 : 6 + count]).sum(axis=0)
        bending -= P * outward + reaction * seam.rim.h(at.Theta)[2]
        twice_by_Z = (1 - n) / (n * Z) * (outward * P_Z + reaction * v / P)
        # How Theta, and the variables at that Theta, change with each coefficient.
        own = np.eye(count)[:, :, None]
        dTheta = seam.lifted(self._turning, tables)
        dZ = seam.lifted(own[0] + Z_t * self._turning, tables)
        with_Theta = seam.lifted(by_variables, slopes) + (bending / 2)[:, None] * dTheta
        with_Z = (sideways * P_Z)[:, None] * dTheta + (twice_by_Z / 2)[:, None] * dZ
        if count == 3:
            dv = seam.lifted(own[2] + v_t * self._turning, tables)
            with_Z += ((n - 1) * reaction / P)[:, None] * dv
        half = dTheta.T @ with_Theta + dZ.T @ with_Z
        return half + half.T
