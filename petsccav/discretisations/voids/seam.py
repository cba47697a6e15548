"""The seam between a ring's rim and the elements round it.

The rim is known at each deformed angle Theta, and the elements need it at reference angles phi.
So Theta solves Theta + g - 2 P v = phi, where v is the sideways drift of an incompressible ring.
The elements' trace is the projection of centre + B P exp(i Theta) onto their own functions.

What the projection drops meets a spring, with the stiffness that a half-space has to so short a
wave. That vanishes with the error, and in an affine state. Without it, a thin ring would buckle
into waves that the elements cannot feel.

Between the rim and the trace lies a sliver that belongs to neither. A stress of many shear moduli
would work on its area, and buckle the seam unless the spring grew as the square of that stress. So
the sliver is given the energy W_J times its area, as if the elements filled it. A pressure that
acts alike on all of an incompressible body then changes nothing, however great it is.
"""

from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.caches import kept
from petsccav.discretisations.ring.shear import Shear
from petsccav.discretisations.ring.state import GradedState
from petsccav.mesh.mesh import Mesh
from petsccav.spectral import hierarchical
from petsccav.spectral.angular import factors_of
from petsccav.spectral.legendre import roots_legendre

_POINTS_PER_WAVE = 5  # Chebyshev's need pi, and the waves may crowd in the reference angle
# Of Newton's method for Theta.
_LAST_STEP = 1e-9  # it is taken to first order, which leaves only rounding
_LONGEST_STEP = 0.3  # a longer one could leap a wave of the rim
_MOST_STEPS = 40  # twice what it takes to go round


def _by_sector(matrix: Array, samples: Array) -> Array:
    """The matrix times each sector's samples, which follow each other along the first axis."""
    sectors = samples.reshape(-1, matrix.shape[1], samples[0].size)
    return (matrix @ sectors).reshape(-1, *samples.shape[1:])


@kept(16)
def _sliver_form(order: int, count: int) -> Array:
    """x' G y is the area by which a sector's trace lies outside the rim through these samples."""
    nodes, weights = roots_legendre(count)
    x, to_trace = hierarchical.sampling(order, count)
    to_rim = np.linalg.inv(hierarchical.tabulate(count - 1, x)[0])

    def swept(to_series: Array) -> Array:
        """The integral of (x dy - y dx) / 2."""
        values, slopes = np.array(hierarchical.tabulate(len(to_series) - 1, nodes)) @ to_series
        x_dy = (values.T * weights) @ slopes
        return (x_dy - x_dy.T) / 2

    return swept(to_trace) - swept(to_rim)


class Filling(NamedTuple):
    """What acts between a rim and its trace."""

    spring: float  # its modulus
    W_J: Array  # in each sector's sliver


class Seam:
    """Points round one rim, and the linear maps to them from the ring and on to the elements.

    The rim's variables are Z, g and, if the ring is incompressible, v.
    """

    def __init__(
        self, like: GradedState, mesh: Mesh, void: int, elements: Array, order: int
    ) -> None:
        """`elements` are those that touch the rim, one in each sector."""
        ends = mesh.points(elements, np.array([-1.0, 1.0]))[:, 0] - mesh.centres[void]
        widest = np.angle(ends[:, 1] / ends[:, 0]).max()
        waves = like.resolution.N / 2 * widest / (2 * np.pi)  # the ring's shortest, in that sector
        x, projection = hierarchical.sampling(order, int(_POINTS_PER_WAVE * waves) + 5)
        self._sizes = order, len(x)
        self.radius = mesh.rims[void]
        self.phi = np.angle(mesh.points(elements, x)[:, 0] - mesh.centres[void]).ravel()
        self._projection = np.delete(projection, 1, axis=0)  # a sector's end starts the next
        dropped = np.eye(len(x)) - hierarchical.tabulate(order, x)[0] @ projection
        self._dropped = np.sqrt(order * np.gradient(x))[:, None] * dropped
        affine = np.column_stack([np.cos(self.phi), np.sin(self.phi)])
        self._affine = np.linalg.qr(_by_sector(self._dropped, affine))[0]

        names = ["Z", "g", "drift_t"] if like.incompressible else ["Z", "g"]
        wavenumbers = np.arange(len(like.coefficients) // 2)
        self.ik = 1j * wavenumbers
        self.rows = like.radial_tables(names, np.ones(1))[:, 0]  # each variable's, on the rim
        self.factors = factors_of(like.parts(names), wavenumbers)
        # The rim's amplitudes, by mode: those of each variable that the mode has.
        self.modes, self.variables = np.nonzero(np.repeat(self.factors != 0, 2, axis=1).T)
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
        by_mode = np.zeros((2 * len(self.ik), len(self.rows)))
        by_mode[self.modes, self.variables] = forces
        return by_mode @ self.rows

    def projected(self, samples: Array) -> Array:
        """From the points to the elements' functions."""
        return _by_sector(self._projection, samples)

    def sampled(self, forces: Array) -> Array:
        """The adjoint of `projected`."""
        return (forces.reshape(-1, len(self._projection)) @ self._projection).ravel()

    def misfit(self, samples: Array) -> Array:
        """Half its square is the energy of a spring of unit modulus."""
        dropped = _by_sector(self._dropped, samples)
        return dropped - self._affine @ (self._affine.T @ dropped)

    def spring_forces(self, misfit: Array) -> Array:
        """That energy's derivatives in the samples."""
        return _by_sector(self._dropped.T, misfit)

    def on_slivers(self, W_J: Array, samples: Array) -> Array:
        """W_J G times each sector's samples. See `_sliver_form`."""
        return (_by_sector(_sliver_form(*self._sizes), samples).T * W_J.repeat(self._sizes[1])).T

    def functions(self, waves: Array) -> Array:
        """From exp(i k Theta) at each point: each amplitude's function is the real part of this."""
        k = self.modes // 2
        return waves[:, k] * (self.factors[self.variables, k] * np.where(self.modes % 2, -1j, 1))

    def lifted(self, weights: Array, tables: Array) -> Array:
        """From weights on the variables at each point to rows over the amplitudes."""
        return weights.T[:, self.variables] * tables

    def trace(
        self, table: Array, centre: complex, shear: Shear, filling: Filling
    ) -> "Trace | None":
        """For a ring with these coefficients. None if its rim folds."""
        series = np.zeros((3, len(self.ik)), complex)
        series[: len(self.rows)] = self.factors * (self.rows @ table.T).view(complex).conj()
        series = np.concatenate([series, series * self.ik, series * self.ik**2]).T
        Theta = self.phi - series[0, 1].real if self._last_Theta is None else self._last_Theta
        self._last_Theta = None
        waves = np.ones((len(Theta), len(self.ik)), complex)
        for _ in range(_MOST_STEPS):
            waves[:, 1:] = np.exp(1j * Theta)[:, None]
            np.cumprod(waves, axis=1, out=waves)
            values = (waves @ series).real.T
            Z, g, v, Z_t, g_t, v_t = values[:6]
            P = np.sqrt(Z)
            slope = 1 + g_t - 2 * P * v_t - Z_t * v / P
            if not slope.min() > 0:
                break
            step = (Theta + g - 2 * P * v - self.phi) / slope
            if np.abs(step).max() <= _LAST_STEP:
                self._last_Theta = Theta - step
                return Trace(self, waves, values, slope, step, centre, shear, filling)
            Theta = Theta - np.minimum(np.maximum(step, -_LONGEST_STEP), _LONGEST_STEP)
        return None


class Trace:
    """One state of a seam: the elements' `coefficients` on it, and the filling's `energy`."""

    def __init__(
        self,
        seam: Seam,
        waves: Array,
        values: Array,
        slope: Array,
        step: Array,
        centre: complex,
        shear: Shear,
        filling: Filling,
    ) -> None:
        """
        waves: exp(i k Theta) at each point, where Theta is still too large by `step`.
        values: Z, g and v there, then their first and their second derivatives in Theta.
        slope: dphi/dTheta.
        """
        self._seam = seam
        self._waves = waves
        self._values = values
        self._slope = slope
        self._filling = filling
        Z, _, v, Z_t = values[:4]
        self._P = P = np.sqrt(Z)
        self._ray = shear(seam.radius * waves[:, 1])
        self._across = shear(1j * seam.radius * waves[:, 1])  # the ray's derivative in Theta
        self._along = Z_t / (2 * P) * self._ray + P * self._across  # and the point's
        # How Theta and the point move with each variable.
        self._turning = np.array([v / P, -np.ones(len(P)), 2 * P])[: len(seam.rows)] / slope
        self._moving = self._along * self._turning
        self._moving[0] += self._ray / (2 * P)
        samples = P * self._ray - step * self._along
        misfit = seam.misfit(samples)
        self._own_pulls = filling.spring * seam.spring_forces(misfit)
        self.energy = filling.spring * np.vdot(misfit, misfit).real / 2
        if filling.W_J.any():
            of_slivers = -1j * seam.on_slivers(filling.W_J, samples)
            self._own_pulls = self._own_pulls + of_slivers
            self.energy += np.vdot(samples, of_slivers).real / 2
        self.coefficients = seam.projected(centre + samples)

    def pulled_back(self, forces: Array) -> tuple[Array, complex]:
        """From forces on the trace to those on the table and the centre, with the filling's."""
        seam = self._seam
        pulls = seam.sampled(forces) + self._own_pulls
        by_amplitude = seam.factors * ((pulls.conj() * self._moving).real @ self._waves)
        return by_amplitude.view(float).T @ seam.rows, pulls.sum()

    def derivatives(self, forces: Array) -> tuple[Array, Array]:
        """The trace's Jacobian, and the second derivatives of these forces' work and the filling.

        The Jacobian has x and y in turn. Its columns are the centre, then the amplitudes.
        """
        seam = self._seam
        count = len(self._P)
        waves = seam.functions(self._waves)
        moved = seam.lifted(self._moving, waves.real)
        misfits = seam.misfit(np.hstack([moved.real, moved.imag])).reshape(2 * count, -1)
        projected = seam.projected(np.column_stack([np.ones((count, 1)) * [1, 1j], moved]))
        jacobian = np.stack([projected.real, projected.imag], axis=1).reshape(-1, len(projected.T))
        second = np.zeros((len(jacobian.T), len(jacobian.T)))
        second[2:, 2:] = self._curvature(seam.sampled(forces) + self._own_pulls, waves)
        second[2:, 2:] += self._filling.spring * (misfits.T @ misfits)
        if self._filling.W_J.any():
            half = moved.real.T @ seam.on_slivers(self._filling.W_J, moved.imag)
            second[2:, 2:] += half + half.T
        return jacobian, second

    def _curvature(self, pulls: Array, waves: Array) -> Array:
        """The second derivatives of the work of constant forces on the points.

        Theta is implicit, so they are those of a Lagrangian: the work, less `reaction` times the
        equation for Theta.
        """
        seam = self._seam
        P = self._P
        count = len(seam.rows)
        tables, slopes = waves.real, waves.imag * -(seam.modes // 2)
        _, _, v, Z_t, _, v_t = self._values[:6]
        outward, sideways = ((pulls.conj() * each).real for each in (self._ray, self._across))
        reaction = (pulls.conj() * self._along).real / self._slope
        by_P = outward + 2 * reaction * v
        by_variables = np.array([by_P / (2 * P), -reaction, 2 * reaction * P])[:count]
        bending = (by_variables * self._values[6 : 6 + count]).sum(axis=0) - P * outward
        # How Theta, and the variables at that Theta, change with each coefficient.
        own = np.eye(count)[:, :, None]
        dTheta = seam.lifted(self._turning, tables)
        dZ = seam.lifted(own[0] + Z_t * self._turning, tables)
        with_Theta = seam.lifted(by_variables, slopes) + (bending / 2)[:, None] * dTheta
        with_Z = (sideways / (2 * P))[:, None] * dTheta - (by_P / (8 * P**3))[:, None] * dZ
        if count == 3:
            dv = seam.lifted(own[2] + v_t * self._turning, tables)
            with_Z += (reaction / P)[:, None] * dv
        half = dTheta.T @ with_Theta + dZ.T @ with_Z
        return half + half.T
