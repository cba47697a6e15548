"""Between the amplitudes of modes and the variables at angles: along meridians, then round them.

Amplitudes are shaped (orders, functions, circles), and values (classes, variables, phi, theta,
circles). Each class has values of its own, so that a rule on one octant serves them all.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from petsccav.arrays import Array
from petsccav.caches import kept
from petsccav.discretisations.ball.modes import Modes
from petsccav.spectral.angular import Rule
from petsccav.spectral.harmonics import meridian
from petsccav.spectral.legendre import Legendre

T = TypeVar("T")


class Parts(NamedTuple):
    """The variables in the sets that share their amplitudes, as in `kinematics`."""

    radius: Array  # Z and its two angular derivatives
    swelling: Array  # e
    turn: Array  # v and its four angular derivatives
    slide: Array  # the derivative of v in log r


# Whether each variable goes round the axis as the sine, in a mode whose Z goes as the cosine.
IS_SINE = Parts(*map(np.array, ([0, 0, 1], [0], [0, 0, 1, 1, 1, 0], [0, 1])))
TURN_VALUES = [0, 3]  # the places of v itself in the turn


def on_meridian(l: Array, m: Array, theta: Array) -> Parts:  # noqa: E741
    """The angular functions, shaped (variables, fields, modes, angles).

    The turn has two fields: v = -grad(chi) / k + e_r x grad(tau) / k, with k = l (l + 1) of each.
    So chi is, to first order, the change in the reference area of a unit of the deformed sphere.
    """
    degrees = np.array([l, l + 1])
    pairs, places = np.unique(degrees + 1j * m, return_inverse=True)
    distinct = meridian(pairs.real.astype(int)[:, None], pairs.imag.astype(int)[:, None], theta)
    both = np.array(distinct)[:, places.reshape(degrees.shape)]
    scalar = both[:3, :1]
    _, Y_1, Y_2, Y_11, Y_12, Y_22 = both / np.maximum(degrees * (degrees + 1), 1)[:, :, None]
    chi = -np.array([Y_1, Y_11, Y_12, Y_2, Y_12, Y_22])[:, 0]
    tau = np.array([Y_2, Y_12, -Y_22, Y_1, Y_11, -Y_12])[:, 1]
    turn = np.stack([chi, tau], axis=1)
    return Parts(scalar, scalar[:1], turn, turn[TURN_VALUES])


def padded_on_meridian(modes: Modes, theta: Array) -> Parts:
    """Shaped (orders, variables, angles, functions). A mode's two fields are side by side."""
    present = np.array([modes.rows(modes.has_scalar), modes.rows(modes.has_swirl)])[:, :, None]

    def arranged(table: Array) -> Array:
        padded = modes.padded((table * present[: table.shape[1]]).transpose(2, 0, 3, 1))
        return padded.transpose(0, 2, 3, 1, 4).reshape(len(padded), len(table), len(theta), -1)

    return Parts(*map(arranged, on_meridian(modes.degrees, modes.rows(modes.m), theta)))


def round_the_axis(modes: Modes, phi: Array) -> Array:
    """The factors of the cosine's variables and the sine's: (2, classes, angles, orders)."""
    orders = modes.orders[:, None]
    angles = orders * phi[:, None] - modes.odd_in_x3[:, None, None] * np.pi / 2
    return np.where(orders > 0, 2**0.5, 1) * np.array([np.cos(angles), np.sin(angles)])


def frames_at(theta: Array, phi: Array) -> Array:
    """The direction, e1 and e2 along the first axis, and their components along the second."""
    theta, phi = np.broadcast_arrays(theta, phi)
    cos, sin = np.cos(theta), np.sin(theta)
    return np.array(
        [
            [cos, sin * np.cos(phi), sin * np.sin(phi)],
            [-sin, cos * np.cos(phi), cos * np.sin(phi)],
            [0 * cos, -np.sin(phi), np.cos(phi)],
        ]
    )


class Angles:
    """A quadrature on one octant that stands for the whole sphere, with `count` angles round it.

    If `axial`, it is on half of one meridian. Its arrays are shaped (..., phi, theta, 1).
    """

    def __init__(self, count: int, axial: bool) -> None:
        self.theta, weights = Legendre.quadrature(Rule(count, "mirror"))
        steps = len(self.theta)
        self.phi = np.zeros(1) if axial else (np.arange(steps) + 0.5) * np.pi / (2 * steps)
        self.weights = np.tile(weights / len(self.phi), (len(self.phi), 1))[:, :, None]
        self.frames = frames_at(self.theta[:, None], self.phi[:, None, None])


@kept(16)
def angles_of(count: int, axial: bool = False) -> Angles:
    return Angles(count, axial)


class Transform:
    """For one of the `Parts`."""

    def __init__(self, table: Array, waves: Array | None, classes: int) -> None:
        """`waves` is shaped (classes, variables, phi, orders). Without it each order is a class."""
        self._classes = classes
        orders, self._count, self._angles, _ = table.shape
        self._orders = orders // classes
        self._table = table.reshape(orders, -1, table.shape[3])
        self._waves = waves

    def synthesise(self, amplitudes: Array, out: Array | None = None) -> Array:
        """`out` may be some of the variables of a larger array."""
        circles = amplitudes.shape[2]
        shape = self._classes, self._orders, self._count, self._angles * circles
        values = (self._table @ amplitudes).reshape(shape).swapaxes(1, 2)
        if out is None:
            out = self.room(self._count, circles)
        if self._waves is None:
            out[:] = values.reshape(out.shape)
        else:
            np.matmul(self._waves, values, out=out.reshape(*out.shape[:3], shape[3]))
        return out

    def room(self, variables: int, circles: int) -> Array:
        azimuths = 1 if self._waves is None else self._waves.shape[2]
        return np.empty((self._classes, variables, azimuths, self._angles, circles))

    def analyse(self, values: Array) -> Array:
        """The adjoint of `synthesise`."""
        circles = values.shape[4]
        moments = values.reshape(*values.shape[:3], self._angles * circles)
        if self._waves is not None:
            by_order = np.empty((self._classes, self._orders, self._count, moments.shape[3]))
            np.matmul(self._waves.swapaxes(2, 3), moments, out=by_order.swapaxes(1, 2))
            moments = by_order
        return self._table.swapaxes(1, 2) @ moments.reshape(*self._table.shape[:2], circles)


class Transforms:
    def __init__(self, modes: Modes, angles: Angles) -> None:
        waves = round_the_axis(modes, angles.phi)
        self.radius, self.swelling, self.turn, self.slide = self.all = [
            Transform(table, None if modes.axial else waves[is_sine].swapaxes(0, 1), modes.classes)
            for table, is_sine in zip(padded_on_meridian(modes, angles.theta), IS_SINE, strict=True)
        ]


@kept(6)
def transforms_of(modes: Modes, angles: Angles) -> Transforms:
    return Transforms(modes, angles)
