"""The ball's variables in any directions.

Along a meridian each angular function is a short Fourier series, so one matrix product gives them
all at many points.
"""

from collections.abc import Iterable

import numpy as np

from petsccav.arrays import Array
from petsccav.caches import kept
from petsccav.discretisations.ball.modes import Modes
from petsccav.discretisations.ball.transforms import (
    IS_SINE,
    Parts,
    frames_at,
    padded_on_meridian,
    round_the_axis,
)
from petsccav.spectral.fourier import uniform_angles

_LONGEST_STEP = 0.3  # of Newton's method for a direction; a longer one could leap a wave
_MOST_STEPS = 60
_LAST_STEP = 1e-14


def _waves(theta: Array, degree: int) -> Array:
    angles = np.arange(degree + 1)[:, None] * theta
    return np.vstack([np.cos(angles), np.sin(angles[1:])])


def polar_angles(directions: Array) -> tuple[Array, Array]:
    """theta and phi, of vectors along the first axis."""
    x1, x2, x3 = directions
    return np.arctan2(np.hypot(x2, x3), x1), np.arctan2(x3, x2)


class Anywhere:
    """For the modes of one class."""

    def __init__(self, modes: Modes) -> None:
        self._modes = modes
        theta = uniform_angles(2 * modes.degree + 3)
        to_series = np.linalg.inv(_waves(theta, modes.degree + 1))
        tables = padded_on_meridian(modes, theta)
        self._series = Parts(*(table.swapaxes(2, 3) @ to_series for table in tables))

    def values(self, amplitudes: Parts, theta: Array, phi: Array, parts: Iterable[str]) -> Array:
        """The variables of these parts. Each point has its own circle among the amplitudes."""
        along = _waves(theta, self._modes.degree + 1)
        round_it = round_the_axis(self._modes, phi)[:, 0]
        found = []
        for part in parts:
            series = getattr(self._series, part)
            table = (series.reshape(-1, len(along)) @ along).reshape(*series.shape[:3], len(theta))
            by_order = np.einsum("mvfp,mfp->vpm", table, getattr(amplitudes, part))
            found.append((by_order * round_it[getattr(IS_SINE, part)]).sum(axis=2))
        return np.concatenate(found)

    def on_mesh(self, amplitudes: Array, theta: Array, phi: Array) -> Array:
        """A scalar field, shaped (theta, phi), from amplitudes shaped (orders, degrees)."""
        series = (amplitudes[:, None] @ self._series.swelling[:, 0])[:, 0]
        along = _waves(theta, self._modes.degree + 1)
        return along.T @ series.T @ round_the_axis(self._modes, phi)[0, 0].T

    def deformed_directions(self, amplitudes: Parts, reference: Array) -> tuple[Array, Array]:
        """The angles at which the points from these unit vectors lie, by Newton's method."""
        theta, phi = polar_angles(reference)
        for _ in range(_MOST_STEPS):
            v1, v1_1, v1_2, v2, v2_1, v2_2 = self.values(amplitudes, theta, phi, ["turn"])
            frames = frames_at(theta, phi)
            outward, *sideways = np.einsum("fip,ip->fp", frames, reference)
            # The step for which n + v is, to first order, along the reference direction.
            goal_1, goal_2 = np.divide(sideways, outward)
            a, b = 1 + v1_1 + goal_1 * v1, v1_2 + goal_1 * v2
            c, d = v2_1 + goal_2 * v1, 1 + v2_2 + goal_2 * v2
            miss_1, miss_2 = goal_1 - v1, goal_2 - v2
            step = np.array([d * miss_1 - b * miss_2, a * miss_2 - c * miss_1]) / (a * d - b * c)
            lengths = np.hypot(*step)
            if not lengths.max(initial=0) > _LAST_STEP:
                break
            step /= np.maximum(lengths / _LONGEST_STEP, 1)
            theta, phi = polar_angles(frames[0] + step[0] * frames[1] + step[1] * frames[2])
        return theta, phi


@kept(4)
def anywhere(modes: Modes) -> Anywhere:
    return Anywhere(modes)
