"""A volume that is stiff or fixed. Z is then swept out by the reference area D along each ray:

    Z = S + the integral of (D + e) da.

That leaves no constraint and no multiplier, so the energy has a minimum and its blocks precondition
it at any bulk modulus. The price is that Z is not linear in the coefficients, and nor is the tie.
"""

from contextlib import suppress
from functools import cached_property

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.ball import kinematics
from petsccav.discretisations.ball.kinematics import (
    PLACES,
    RADIUS,
    SLIDE,
    SWELLING,
    TURN,
    VARIABLES,
)
from petsccav.discretisations.ball.modes import Modes
from petsccav.discretisations.ball.sampling import Sampling
from petsccav.discretisations.ball.transforms import TURN_VALUES, Parts, Transforms
from petsccav.discretisations.tensor.layout import summed

_MOST_TIE_STEPS = 40
_TIED = 1e-14  # a step, times the solid's share of the volume, that is little more than rounding
_STALLED = 1e-10  # one that is rounding, if the next is no shorter
_SLOW = 0.02  # of a step to the one before: then a fresh Jacobian is quicker
_VALUES_AT_ONCE = 1_000_000  # in making that Jacobian


def _table(turn: Array, weights: Array | float) -> Array:
    """For `kinematics.spread`, from variables shaped (6, *points)."""
    table = np.ones((*turn.shape[1:], 8))
    table[..., :6] = np.moveaxis(turn, 0, -1)
    table[..., 6] = weights
    return table.reshape(-1, 8)


def spread_of(turn: Array) -> Array:
    """D and then its slopes, along the first axis."""
    found = kinematics.spread().value_and_slopes(_table(turn, 1.0))
    return np.ascontiguousarray(found.T).reshape(7, *turn.shape[1:])


def waves_of(values: Array, weights: Array, modes: Modes, transforms: Transforms) -> Array:
    """The amplitudes of a field shaped (classes, *points), without its mean.

    The mean of D is 1, but only to the quadrature's error, which could swamp a tiny cavity.
    """
    moments = transforms.swelling.analyse((values * (weights / (4 * np.pi)))[:, None])
    return moments * (modes.l > 0)[:, :, None]


def _all_but_the_radius(sampling: Sampling, padded: Array) -> tuple[Array, Array]:
    """What S and e add to the amplitudes of Z, and the variables with room for those of Z."""
    Z, *others = sampling.radial.amplitudes(padded)
    transforms = sampling.transforms
    values = transforms.radius.room(len(VARIABLES), Z.shape[2])
    for transform, each, places in zip(transforms.all[1:], others, PLACES[1:], strict=True):
        transform.synthesise(each, values[:, places])
    return Z, values


class Swept:
    """`Sampling`, linearised at a state whose D has these `slopes` in the variables of the turn."""

    def __init__(self, sampling: Sampling, slopes: Array) -> None:
        self.sampling = sampling
        self.slopes = slopes
        self._grid = grid = sampling.grid
        self._transforms = sampling.transforms
        self._to_mine = sampling.sweeps[:-1][grid.mine]
        self._to_boundary = sampling.sweeps[-1, grid.mine]
        self._bubble = sampling.radial.values[sampling.tied]
        self._bubble_slope = sampling.radial.slopes[sampling.tied]

    def waves(self, values: Array) -> Array:
        return waves_of(values, self._grid.angles.weights, self.sampling.modes, self._transforms)

    def _from_waves(self, moments: Array) -> Array:
        """The adjoint of `waves`."""
        moments = moments * (self.sampling.modes.l > 0)[:, :, None]
        weights = self._grid.angles.weights / (4 * np.pi)
        return self._transforms.swelling.synthesise(moments)[:, 0] * weights

    def within(self, D: Array) -> Array:
        """What D adds to the amplitudes of Z on my circles."""
        return self._grid.of_every_circle(self.waves(D)) @ self._to_mine.T

    def on_boundary(self, D: Array, circles: slice = slice(None)) -> Array:
        """The same on the boundary, from D on these of my circles."""
        swept = D @ self._to_boundary[circles, None]
        return summed(self.waves(swept)[:, :, 0], self._grid.comm)

    def of_chi(self, amplitudes: Array) -> Array:
        """The variables of the turn, from amplitudes shaped (orders, degrees, circles)."""
        both = np.zeros((len(amplitudes), 2 * amplitudes.shape[1], amplitudes.shape[2]))
        both[:, ::2] = amplitudes
        return self._transforms.turn.synthesise(both)

    @cached_property
    def _tie(self) -> tuple[Array, Array]:
        """For each class: the modes in which chi is tied, and the inverse of their effect on Z.

        A class with fewer of them than another has is made up with some that do nothing.
        """
        modes, comm = self.sampling.modes, self._grid.comm
        ties = (modes.has_scalar & (modes.l > 0)).reshape(modes.classes, -1)
        count = int(ties.sum(axis=1).max())
        members = np.argsort(~ties, axis=1, kind="stable")[:, :count]
        classes = np.arange(modes.classes)[:, None]
        slopes = summed(self.slopes @ (self._to_boundary * self._bubble)[:, None], comm)
        jacobian = np.zeros((modes.classes, count, count))
        mine = np.arange(count)[comm.rank :: comm.size]
        batches = 1 + len(mine) * modes.classes * slopes.size // _VALUES_AT_ONCE
        for some in np.array_split(mine, batches):
            probes = np.zeros((*ties.shape, len(some)))
            probes[classes, members[:, some], np.arange(len(some))] = 1
            turns = self.of_chi(probes.reshape(*modes.l.shape, len(some)))
            effects = self.waves(np.einsum("vft,kvftp->kftp", slopes[..., 0], turns))
            jacobian[:, :, some] = effects.reshape(probes.shape)[classes, members]
        idle = ~ties[classes, members]
        jacobian = summed(jacobian, comm) + idle[:, :, None] * np.eye(count)
        return members, np.linalg.inv(jacobian) * ~idle[:, :, None]

    def tie_step(self, misses: Array, transposed: bool = False) -> Array:
        """The change in the tied coefficients that takes these misses off the boundary's Z."""
        members, inverses = self._tie
        classes = np.arange(len(members))[:, None]
        right = misses.reshape(len(members), -1)
        steps = np.zeros(right.shape)
        inverses = inverses.swapaxes(1, 2) if transposed else inverses
        steps[classes, members] = -(inverses @ right[classes, members, None])[:, :, 0]
        return steps.reshape(misses.shape)

    def changes(self, padded: Array) -> Array:
        sampling, transforms = self.sampling, self._transforms
        sampling.tie_e(padded)
        Z, values = _all_but_the_radius(sampling, padded)
        turn, slide = values[:, TURN], values[:, SLIDE]
        D = np.einsum("vftc,kvftc->kftc", self.slopes, turn)
        if sampling.clamped:
            misses = sampling.on_boundary(padded) + self.on_boundary(D)
            tied = self.of_chi(self.tie_step(misses)[:, :, None])
            turn += tied * self._bubble
            slide += tied[:, TURN_VALUES] * self._bubble_slope
            D = np.einsum("vftc,kvftc->kftc", self.slopes, turn)
        transforms.radius.synthesise(Z + self.within(D), values[:, RADIUS])
        return values

    def pulled_back(self, forces: Array) -> Array:
        return self.with_reactions(forces)[0]

    def with_reactions(self, forces: Array) -> tuple[Array, Array]:
        """The adjoint of `changes`, and the forces that it found on D."""
        sampling, transforms, grid = self.sampling, self._transforms, self._grid
        on_Z = transforms.radius.analyse(forces[:, RADIUS])
        on_D = self._from_waves(grid.of_every_circle(on_Z) @ sampling.sweeps[:-1, grid.mine])
        on_turn = forces[:, TURN] + self.slopes * on_D[:, None]
        on_boundary = np.zeros(sampling.modes.l.shape)
        if sampling.clamped:
            on_tied = on_turn @ self._bubble[:, None]
            on_tied[:, TURN_VALUES] += forces[:, SLIDE] @ self._bubble_slope[:, None]
            on_chi = summed(transforms.turn.analyse(on_tied)[:, ::2, 0], grid.comm)
            on_boundary = self.tie_step(on_chi, transposed=True)
            further = self._from_waves(on_boundary[:, :, None]) * self._to_boundary
            on_turn += self.slopes * further[:, None]
            on_D += further
        moments = Parts(
            on_Z,
            transforms.swelling.analyse(forces[:, SWELLING]),
            transforms.turn.analyse(on_turn),
            transforms.slide.analyse(forces[:, SLIDE]),
        )
        slopes = summed(sampling.radial.moments(moments), grid.comm)
        slopes[:, :, sampling.columns.radius] += on_boundary[:, :, None] * sampling.gains
        sampling.untie_e(slopes)
        return slopes, on_D


def add_curvature(tangent: Array, values: Array, on_D: Array) -> None:
    """The second derivatives of D, times the forces on it."""
    curvature = kinematics.spread().tangent(_table(values[TURN], on_D))
    tangent[TURN, TURN] += curvature.reshape(6, 6, *on_D.shape)


class Sweeper:
    """Finds the variables of one state after another, each near the last."""

    def __init__(self, sampling: Sampling, outer_Z: Array) -> None:
        """`outer_Z` has the amplitudes that a held boundary prescribes."""
        self._sampling = sampling
        self._outer_Z = outer_Z.copy()
        self._solid = sampling.gains[1]
        self._outer_Z[0, 0] -= self._solid  # which the mean of D sweeps out
        self._least_step = _TIED * max(1, outer_Z[0, 0] / self._solid)
        self._column = sampling.columns.chi + sampling.tied
        self._tied: Array | None = None  # the last values of that column
        self._last: Swept | None = None

    def _tie_chi(self, padded: Array, turn: Array) -> bool:
        """By Newton's method, in place. False if there is no solution nearby."""
        sampling = self._sampling
        bubble = sampling.radial.values[sampling.tied]
        shortfall = sampling.on_boundary(padded) - self._outer_Z
        linear, before = self._last, np.inf
        for _ in range(_MOST_TIE_STEPS):
            spread = spread_of(turn[0])
            linear = linear or Swept(sampling, spread[1:])
            steps = linear.tie_step(shortfall + linear.on_boundary(spread[:1]))
            length = np.abs(steps).max()
            if not length < 10:
                return False
            padded[:, :, self._column] += steps
            turn += linear.of_chi(steps[:, :, None]) * bubble
            if length < self._least_step or before / 2 < length < _STALLED:
                return True
            if length > _SLOW * before:
                linear = None
            before = length
        return False

    def tie(self, padded: Array) -> bool:
        """Sets the tied coefficients, in place. False on every rank if they have no values."""
        sampling = self._sampling
        if not sampling.clamped:
            return True
        sampling.tie_e(padded, self._outer_Z)
        if self._tied is not None:
            padded[:, :, self._column] = self._tied
        turn = sampling.transforms.turn.synthesise(sampling.radial.amplitudes(padded).turn)
        with suppress(np.linalg.LinAlgError):
            if self._tie_chi(padded, turn):
                self._tied = padded[:, :, self._column].copy()
                return True
        return False

    def __call__(self, padded: Array) -> tuple[Array, Swept] | None:
        """The variables once it is tied, and the linearisation there."""
        sampling, transforms = self._sampling, self._sampling.transforms
        if not self.tie(padded):
            return None
        Z, values = _all_but_the_radius(sampling, padded)
        spread = spread_of(values[0, TURN])
        self._last = swept = Swept(sampling, spread[1:])
        Z += swept.within(spread[:1])
        Z[0, 0] += sampling.radial.of_Z[1]
        transforms.radius.synthesise(Z, values[:, RADIUS])
        return values, swept
