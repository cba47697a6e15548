"""A ring's rim, as the elements round it see it.

The rim is known at each deformed angle Theta, and the elements need it at reference angles phi.
So Theta solves Theta + g - 2 P v = phi, where v is the sideways drift of an incompressible ring.
The elements' trace is the projection of centre + P exp(i Theta) onto their own functions.
What the projection drops meets the stiffness that a half-space has to so short a wave. That
vanishes with the error, and in an affine state. Without it, a thin ring would buckle into waves
that the elements cannot feel.
"""

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.ring.state import GradedState
from petsccav.spectral import hierarchical
from petsccav.spectral.angular import factors_of

_MOST_STEPS = 40
_FIRMNESS = 50.0  # shear moduli; it must outweigh the stress at a rim


class Rim:
    def __init__(
        self, like: GradedState, radius: float, phi: Array, order: int, modulus: float
    ) -> None:
        """`phi` has a row for each sector, at sampling points that are enough for the order."""
        x, projection = hierarchical.sampling(order, phi.shape[1])
        dropped = np.eye(len(x)) - hierarchical.tabulate(order, x)[0] @ projection
        self._dropped = np.sqrt(_FIRMNESS * modulus * order * np.gradient(x))[:, None] * dropped
        affine = np.column_stack([np.cos(phi).ravel(), np.sin(phi).ravel()])
        self._affine = np.linalg.qr(self._by_sector(self._dropped, affine))[0]
        projection = np.delete(projection, 1, axis=0)  # a sector's end is the next one's start
        names = ["Z", "g", "drift_t"][: 2 + like.incompressible]
        self._radius, self._phi, self._projection = radius, phi.ravel(), projection
        self._rows = like.radial_tables(names, np.ones(1))[:, 0]
        self._ik = 1j * np.arange(len(like.coefficients) // 2)
        self._factors = factors_of(like.parts(names), self._ik.imag.astype(int))
        self._Theta: Array | None = None
        reaches = np.repeat(self._factors != 0, 2, axis=1)[:, :, None] * self._rows[:, None]
        self.modes, self.columns = np.nonzero(reaches.any(axis=0))  # of the coefficients that count
        self._lift = reaches[:, self.modes, self.columns]

    @staticmethod
    def _by_sector(matrix: Array, samples: Array) -> Array:
        """Along the first axis."""
        sectors = samples.reshape(-1, matrix.shape[1], samples[0].size)
        return (matrix @ sectors).reshape(-1, *samples.shape[1:])

    def _projected(self, samples: Array) -> Array:
        return self._by_sector(self._projection, samples)

    def _sampled(self, forces: Array) -> Array:
        """With those of the stiffness."""
        return (
            forces.reshape(-1, len(self._projection)) @ self._projection
        ).ravel() + self._springs

    def _misfit(self, samples: Array) -> Array:
        """Half its square is the energy of the stiffness."""
        dropped = self._by_sector(self._dropped, samples)
        return dropped - self._affine @ (self._affine.T @ dropped)

    def trace(self, table: Array, centre: complex) -> Array | None:
        """None if the rim folds. The other methods refer to the last trace."""
        series = np.zeros((3, len(self._ik)), complex)
        series[: len(self._rows)] = self._factors * (self._rows @ table.T).view(complex).conj()
        series = np.concatenate([series, series * self._ik, series * self._ik**2]).T
        Theta = self._phi - series[0, 1].real if self._Theta is None else self._Theta
        self._Theta = None
        waves = np.ones((len(Theta), len(self._ik)), complex)
        for _ in range(_MOST_STEPS):
            waves[:, 1:] = np.exp(1j * Theta)[:, None]
            np.cumprod(waves, axis=1, out=waves)
            Z, g, v, Z_t, g_t, v_t = (values := (waves @ series).real.T)[:6]
            P = np.sqrt(Z)
            slope = 1 + g_t - 2 * P * v_t - Z_t * v / P
            step = (Theta + g - 2 * P * v - self._phi) / slope
            if not slope.min() > 0 or not (longest := np.abs(step).max()) > 1e-9:
                break
            Theta = Theta - (step if longest < 0.3 else np.clip(step, -0.3, 0.3))
        if not (slope.min() > 0 and np.abs(step).max() <= 1e-9):
            return None
        self._Theta, self._waves, self._values = Theta - step, waves, values
        self._P, self._slope, self._ray = P, slope, self._radius * np.exp(1j * Theta)
        self._along = self._ray * (Z_t / (2 * P) + 1j * P)
        # How Theta and the point move with each of Z, g and v.
        self._turning = np.array([v / P, -np.ones(len(P)), 2 * P])[: len(self._rows)] / slope
        self._moving = self._along * self._turning
        self._moving[0] += self._ray / (2 * P)
        samples = P * self._ray - step * self._along
        misfit = self._misfit(samples)
        self._springs = self._by_sector(self._dropped.T, misfit)
        self.energy = np.vdot(misfit, misfit).real / 2
        return self._projected(centre + samples)

    def pulled_back(self, forces: Array) -> tuple[Array, complex]:
        """From derivatives in the trace to those in the table and in the centre."""
        pulls = self._sampled(forces)
        by_amplitude = (self._factors * ((pulls.conj() * self._moving).real @ self._waves)).view(
            float
        )
        return by_amplitude.T @ self._rows, pulls.sum()

    def _lifted(self, weights: Array, tables: Array) -> Array:
        """From weights on the variables at each point to rows over the coefficients that count."""
        return ((weights[:, :, None] * tables)[:, :, self.modes] * self._lift[:, None]).sum(axis=0)

    def derivatives(self, forces: Array) -> tuple[Array, Array]:
        """The trace's Jacobian, and the second derivatives of the work of these forces on it.

        The Jacobian has x and y in turn. Its columns are the centre, then what counts.
        """
        waves = self._waves * self._factors[:, None]
        tables, slopes = waves.view(float), (waves * self._ik).view(float)
        count, P, pulls = len(tables), self._P, self._sampled(forces).conj()
        moved = self._lifted(self._moving, tables)
        misfits = self._misfit(np.hstack([moved.real, moved.imag])).reshape(2 * len(P), -1)
        moved = self._projected(np.column_stack([np.ones((len(P), 1)) * [1, 1j], moved]))
        # The Lagrangian is the work, less `reaction` times the equation for Theta.
        work, reaction = pulls * self._ray, (pulls * self._along).real / self._slope
        by_P = work.real + 2 * reaction * self._values[2]
        first = np.array([by_P / (2 * P), -reaction, 2 * reaction * P])[:count]
        dTheta, own = self._lifted(self._turning, tables), np.eye(count)[:, :, None]
        dZ = self._lifted(own[0] + self._values[3] * self._turning, tables)
        bending = (first * self._values[6 : 6 + count]).sum(axis=0) - P * work.real
        with_Theta = self._lifted(first, slopes) + (bending / 2)[:, None] * dTheta
        with_Z = (-work.imag / (2 * P))[:, None] * dTheta - (by_P / (8 * P**3))[:, None] * dZ
        if count == 3:
            dv = self._lifted(own[2] + self._values[5] * self._turning, tables)
            with_Z += (reaction / P)[:, None] * dv
        half = dTheta.T @ with_Theta + dZ.T @ with_Z
        jacobian = np.stack([moved.real, moved.imag], axis=1).reshape(2 * len(moved), -1)
        second = np.zeros((len(half) + 2,) * 2)
        second[2:, 2:] = half + half.T + misfits.T @ misfits
        return jacobian, second
