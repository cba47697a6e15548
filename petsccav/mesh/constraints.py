"""How the constrained places of a state's array follow from its unknowns.

A *reduced* array is as long as a state's, and holds each unknown at a place of its own. Most places
are their own unknowns, or are fixed. The others are *followers*, which a tie or a rigid motion
works out from the reduced array.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array


class Entries(NamedTuple):
    """Of a sparse matrix. Rows and columns are places, and repeated entries add up."""

    rows: Array
    columns: Array
    values: Array


class Fix(NamedTuple):
    """These places keep the values that they start with."""

    places: Array


class Pin(NamedTuple):
    """As `Fix`. But a factor leaves them to its last step, so that other constraints may differ."""

    places: Array


class Tie(NamedTuple):
    """Each place is its offset, plus its row of weights times the values at its row of sources."""

    places: Array
    sources: Array  # none may follow in its turn, but they may be fixed
    weights: Array
    offsets: Array

    @classmethod
    def to(cls, places: Array, sources: Array, offsets: Array) -> "Tie":
        """Each place equals one source, plus its offset."""
        return cls(places, sources[:, None], np.ones((len(places), 1)), offsets)

    def followed(self, reduced: Array) -> Array:
        """The values at its places."""
        return self.offsets + (self.weights * reduced[self.sources]).sum(axis=1)

    def slopes(self, reduced: Array) -> Entries:
        """Their derivatives in the reduced array."""
        rows = np.repeat(self.places, self.sources.shape[1])
        return Entries(rows, self.sources.ravel(), self.weights.ravel())


class Rigid(NamedTuple):
    """Two or more of the elements' functions move as one body, by a shift and a turn.

    All their coefficients turn. Only those of vertices shift, since the other functions have no
    part in a constant. In a reduced array the first three places, its `sources`, hold the x and y
    of the vertices' mean, and the angle. A body on an axis has only the first of these `freedoms`.
    """

    places: Array  # x and y of each function in turn
    at_rest: Array  # each function's coefficient, as a complex number
    is_vertex: Array
    freedoms: int = 3

    @property
    def sources(self) -> Array:
        return self.places[: self.freedoms]

    def _motion(self, unknowns: Array) -> tuple[complex, float]:
        """The vertices' mean and the angle. What is not free stays as it is at rest."""
        resting = [0.0, self.at_rest[self.is_vertex].mean().imag, 0.0]
        x, y, angle = unknowns.tolist() + resting[self.freedoms :]
        return complex(x, y), angle

    def _about_the_mean(self, coefficients: Array) -> tuple[complex, Array]:
        mean = coefficients[self.is_vertex].mean()
        return mean, np.where(self.is_vertex, coefficients - mean, coefficients)

    def _turned_arms(self, reduced: Array) -> Array:
        return self._about_the_mean(self.at_rest)[1] * np.exp(
            1j * self._motion(reduced[self.sources])[1]
        )

    def nearest_motion(self, values: Array) -> Array:
        """The unknowns that fit a state's array best."""
        mean, arms = self._about_the_mean(values[self.places].view(complex))
        angle = np.angle(np.vdot(self._about_the_mean(self.at_rest)[1], arms))
        return np.array([mean.real, mean.imag, angle][: self.freedoms])

    def followed(self, reduced: Array) -> Array:
        """The values at its places."""
        coefficients = self._turned_arms(reduced)
        coefficients[self.is_vertex] += self._motion(reduced[self.sources])[0]
        return coefficients.view(float)

    def slopes(self, reduced: Array) -> Entries:
        """Their derivatives in the reduced array."""
        by_x = np.where(self.is_vertex, 1 + 0j, 0j)
        by_each = np.concatenate(
            [by_x, 1j * by_x, 1j * self._turned_arms(reduced)][: self.freedoms]
        )
        columns = np.repeat(self.sources, len(self.places))
        return Entries(np.tile(self.places, self.freedoms), columns, by_each.view(float))

    def centre_and_turn(self, values: Array, centre: complex) -> tuple[complex, float]:
        """Where a state's array takes this point of the body, and by how much that turns."""
        mean, angle = self._motion(self.nearest_motion(values))
        arm = centre - self._about_the_mean(self.at_rest)[0]
        return mean + arm * np.exp(1j * angle), angle

    def curvature(self, reduced: Array, forces: Array) -> float:
        """The second derivative, in the angle, of the work of these forces on its places."""
        return -float(forces[self.places] @ self._turned_arms(reduced).view(float))


Constraint = Fix | Pin | Tie | Rigid


class Constraints:
    """All those on an array of one size."""

    def __init__(self, size: int, constraints: Sequence[Constraint]) -> None:
        """Raises ValueError if they contradict each other, or if one tie leads to another."""
        self._all = list(constraints)
        self._links = [each for each in constraints if isinstance(each, Tie | Rigid)]
        self._rigid = [each for each in constraints if isinstance(each, Rigid)]
        self.fixed = np.zeros(size, bool)
        self.follows = np.zeros(size, bool)
        self.linked = np.zeros(size, bool)  # the followers and their sources, and what is pinned
        self._pinned = np.zeros(size, bool)
        for each in constraints:
            if isinstance(each, Fix):
                self.fixed[each.places] = True
            elif isinstance(each, Pin):
                self._pinned[each.places] = self.linked[each.places] = True
            else:
                self.follows[each.places] = True
                self.linked[each.places] = self.linked[each.sources] = True
        self._require_consistent()
        # Where a reduced array has an unknown.
        self.free = ~(self.fixed | self._pinned | self.follows)
        for body in self._rigid:
            self.free[body.sources] = True

    def _require_consistent(self) -> None:
        named = sum(len(link.places) for link in self._links)
        if np.count_nonzero(self.follows & ~self.fixed & ~self._pinned) < named:
            raise ValueError("a place that is tied or rigid can have no other constraint")
        if any(self.follows[tie.sources].any() for tie in self._links if isinstance(tie, Tie)):
            raise ValueError("the source of a tie cannot itself be tied or rigid")

    def adding(self, constraint: Constraint) -> "Constraints":
        return Constraints(len(self.free), [*self._all, constraint])

    @property
    def pattern(self) -> list[tuple[bytes, bytes]]:
        """Equal where the same places follow the same sources, and the same are pinned."""
        links = [(link.places.tobytes(), link.sources.tobytes()) for link in self._links]
        return [*links, (np.flatnonzero(self._pinned).tobytes(), b"")]

    def reduced(self, values: Array) -> Array:
        """From a state's array, which need not meet the constraints yet."""
        reduced = values.copy()
        for body in self._rigid:
            reduced[body.sources] = body.nearest_motion(values)
        return reduced

    def expanded(self, reduced: Array) -> Array:
        """The state's array."""
        values = reduced.copy()
        for link in self._links:
            values[link.places] = link.followed(reduced)
        return values

    def jacobian(self, reduced: Array) -> "Jacobian":
        """The derivative of `expanded`."""
        none = Entries(np.empty(0, int), np.empty(0, int), np.empty(0))
        parts = zip(none, *(link.slopes(reduced) for link in self._links), strict=True)
        rows, columns, values = map(np.concatenate, parts)
        moves = self.free[columns]
        entries = Entries(rows[moves], columns[moves], values[moves])
        return Jacobian(self.follows | self._pinned, entries)

    def curvatures(self, reduced: Array, forces: Array) -> tuple[Array, Array]:
        """What the second derivative of `expanded` adds to a Hessian's diagonal, and where.

        The forces are the energy's derivatives in the state's array.
        """
        turning = [body for body in self._rigid if body.freedoms == 3]
        angles = np.array([body.sources[2] for body in turning], int)
        return angles, np.array([body.curvature(reduced, forces) for body in turning])


class Jacobian:
    """The matrix T from a change in the reduced array to the change in the state's."""

    def __init__(self, follows: Array, entries: Entries) -> None:
        """The entries are those of the followers' rows. The other rows are the identity's."""
        self._follows = follows
        self._followers = np.flatnonzero(follows)
        self._entries = entries

    def push(self, change: Array) -> None:
        """Multiply by T, in place."""
        rows, columns, values = self._entries
        moves = values * change[columns]
        change[self._followers] = 0
        np.add.at(change, rows, moves)

    def pull(self, forces: Array) -> None:
        """Multiply by T', in place."""
        rows, columns, values = self._entries
        pulls = values * forces[rows]
        forces[self._followers] = 0
        np.add.at(forces, columns, pulls)

    def transformed(self, places: Array, block: Array) -> tuple[Array, Array]:
        """T' K T, for a dense block K on these sorted places: its places, and its block."""
        own = np.flatnonzero(~self._follows[places])
        if len(own) == len(places):
            return places, block
        reaches = np.isin(self._entries.rows, places)
        rows, columns, values = (each[reaches] for each in self._entries)
        unknowns = np.union1d(places[own], columns)
        T = np.zeros((len(places), len(unknowns)))
        T[own, unknowns.searchsorted(places[own])] = 1
        np.add.at(T, (places.searchsorted(rows), unknowns.searchsorted(columns)), values)
        return unknowns, T.T @ block @ T
