"""A deformation of the unit ring by its global coefficients, the same on every rank."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from petsccav.arrays import Array
from petsccav.discrete.kinematics import Kinematics, Q, fitted_kinematics, plain_kinematics
from petsccav.discrete.resolution import Resolution
from petsccav.spectral import fourier
from petsccav.spectral.radial import RadialMap


@dataclass(frozen=True, eq=False)
class State:
    """u = centre + P exp(i (phi + Q)), with P from X as `kinematics` describes."""

    eps: float
    resolution: Resolution
    fields: Array  # X and Q, shaped (2, N / 2 + 1, M + 1)
    outlines: Array  # S and G, shaped (2, N / 2 + 1); zero in the paper's scheme
    centre: complex = 0j

    @property
    def radial_map(self) -> RadialMap:
        return RadialMap(self.eps, self.resolution.graded)

    def on_grid(self, x: Array, phi: Array, derivatives: int = 1) -> tuple[Kinematics, Array]:
        """The kinematics and the angle Theta at all pairs of x (rows) and phi (columns)."""
        series, waves = self._factors(x, phi)
        X_and_Q = (series @ waves).reshape(6, len(x), len(phi))
        return self._kinematics(self.radial_map.radius(x)[:, None], phi, X_and_Q, derivatives)

    def at_points(self, x: Array, phi: Array) -> tuple[Kinematics, Array]:
        """The same at the points (x[i], phi[i])."""
        X_and_Q = np.einsum("fdik,dki->fdi", *self._factors(x, phi)).reshape(6, len(x))
        return self._kinematics(self.radial_map.radius(x), phi, X_and_Q, 1)

    @cached_property
    def _wavenumbers(self) -> Array:
        """Those in use: a symmetric state has half of them or only one."""
        used = self.fields.any(axis=(0, 2)) | self.outlines.any(axis=0)
        return np.flatnonzero(used | (np.arange(self.fields.shape[1]) == 0))

    def _factors(self, x: Array, phi: Array) -> tuple[Array, Array]:
        """Real radial and angular factors of each field and of its two derivatives."""
        k = self._wavenumbers
        values, slopes = self.resolution.basis.tabulate(x)
        table = np.array([values, slopes / self.radial_map.log_slope(x)[:, None], values])
        fields, waves = self.fields[:, k], fourier.wave_table(phi, k)
        fields = np.concatenate([fields.real, -fields.imag], axis=1)
        waves = np.array([waves, waves, 1j * k[:, None] * waves])
        return table @ fields[:, None].swapaxes(-1, -2), np.concatenate(
            [waves.real, waves.imag], axis=1
        )

    def _kinematics(
        self, r: Array, phi: Array, fields: Array, derivatives: int
    ) -> tuple[Kinematics, Array]:
        angle = phi + fields[Q]
        if not self.resolution.graded:
            return plain_kinematics(r, fields), angle
        k = self._wavenumbers
        waves = fourier.Waves(angle, k[-1] + 1, int(np.gcd.reduce(k)) or 1)
        series = self.outlines[:, : k[-1] + 1]
        outlines, third = (
            waves.evaluate(series, derivatives),
            partial(waves.third_derivative, series),
        )
        return fitted_kinematics(r, fields, self.eps, outlines, third), angle
