"""A ring's rim as trigonometric series in its deformed angle Theta, for the seam.

The variables are Z, g and, if the ring is incompressible, the drift v. In n dimensions the point
at Theta has the reference angle phi for which

    h(phi) = h(Theta) + g - n P^(n - 1) v.

In the plane, h is the angle itself. About an axis it is minus the cosine, and g and v then have a
factor sin^2 that the ring's own variables leave out.

The rim's *amplitudes* are listed by mode: those of each variable that the mode has.
"""

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.ring.state import GradedState
from petsccav.spectral import legendre
from petsccav.spectral.angular import factors_of


class FourierRim:
    """`modes` and `variables` are those of each amplitude, and `ik` is i times each wavenumber."""

    def __init__(self, like: GradedState) -> None:
        self.names = ["Z", "g", "drift_t"][: 3 if like.incompressible else 2]
        self.mode_count = len(like.coefficients)
        wavenumbers = np.arange(self.mode_count // 2)
        self.ik = 1j * wavenumbers
        self._factors = factors_of(like.parts(self.names), wavenumbers)
        self.modes, self.variables = np.nonzero(np.repeat(self._factors != 0, 2, axis=1).T)

    def series(self, by_mode: Array) -> Array:
        """From a row over the modes for each variable, to its coefficients of exp(i k Theta)."""
        return self._factors * by_mode.view(complex).conj()

    def by_mode(self, moments: Array) -> Array:
        """The adjoint of `series`, for sums of forces times exp(i k Theta)."""
        return (self._factors * moments).view(float)

    def functions(self, waves: Array) -> tuple[Array, Array]:
        """From exp(i k Theta) at each point, to each amplitude's function and its slope there."""
        k = self.modes // 2
        factors = self._factors[self.variables, k] * np.where(self.modes % 2, -1j, 1)
        functions = waves[:, k] * factors
        return functions.real, functions.imag * -k

    @staticmethod
    def angles(z: Array) -> Array:
        """The values of phi at points round the rim."""
        return np.angle(z)

    @staticmethod
    def h(Theta: Array) -> tuple[Array, Array | float, Array | float]:
        """With its first two derivatives."""
        return Theta, 1.0, 0.0


class LegendreRim:
    """See `FourierRim`. Its series have only cosines."""

    def __init__(self, like: GradedState) -> None:
        self.names = ["Z", "g", "drift_g"][: 3 if like.incompressible else 2]
        self.mode_count = count = len(like.coefficients) // 2
        self.ik = 1j * np.arange(count + 1)
        P, k = legendre.cosine_series(count + 1), np.arange(count)
        # The integral of P_k in the cosine. It is sin^2 times the turn of mode k.
        integrals = (P[k + 1] - P[np.abs(k - 1)]) / (2 * k[:, None] + 1)
        kept = np.array([part.keeps(k) for part in like.parts(self.names)])
        kept[1:, 0] = False
        self._cosines = np.array([P[:count], -integrals, integrals])[: len(kept)] * kept[..., None]
        self.modes, self.variables = np.nonzero(kept.T)

    def series(self, by_mode: Array) -> Array:
        return (by_mode[:, None] @ self._cosines)[:, 0]

    def by_mode(self, moments: Array) -> Array:
        return (self._cosines @ moments.real[:, :, None])[:, :, 0]

    def functions(self, waves: Array) -> tuple[Array, Array]:
        cosines = self._cosines[self.variables, self.modes].T
        return waves.real @ cosines, (waves * self.ik).real @ cosines

    @staticmethod
    def angles(z: Array) -> Array:
        return np.abs(np.angle(z))  # rounding may put a pole below the axis

    @staticmethod
    def h(Theta: Array) -> tuple[Array, Array | float, Array | float]:
        """The two ends are the poles. They cannot move, for which an infinite slope stands."""
        cos, slope = np.cos(Theta), np.sin(Theta)
        slope[[0, -1]] = np.inf
        return -cos, slope, cos


def rim_series(like: GradedState) -> FourierRim | LegendreRim:
    return FourierRim(like) if like.dim == 2 else LegendreRim(like)
