"""The pressure that holds the cavities' volume, along a path of problems that hold it.

Such a path has no fold at a peak of the pressure, so it can be followed where a load cannot. Where
that pressure is the one given, the volume need not be held, and the state is an equilibrium.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Generic

from petsccav.continuation.events import Stuck, require_sound
from petsccav.continuation.follower import Follower, Path, Point
from petsccav.continuation.peaks import exact_peak, rough_peak
from petsccav.continuation.rules import Rules
from petsccav.discretisations.roles import R, S
from petsccav.solvers.equilibrium import Equilibrium
from petsccav.verification.comparison import Refined
from petsccav.verification.refinement import Refinement

ROUGH_ERROR = 1e-2  # in shear moduli: the most by which a rough pressure is off
_MOST_STRIDES = 150  # enough to cross every scale from a closed cavity to a thin shell
_LEVEL = 0.02  # a relative slope so slight that fifty units of the path would not reach a root
_OVERSHOOT = 1.2  # of the secant's step to a root, so as to pass it

# From the place, the last stride, and the last two values: the longest that the next may be.
StrideRule = Callable[[float, float, float, float], float]


class PressureCurve(Generic[S, R]):
    """At any place x on the path, each from the nearest that are known. Raises Stuck."""

    def __init__(
        self,
        refinement: Refinement[S, R],
        path: Path,
        rules: Rules,
        start: Point[S],
    ) -> None:
        self.start = start.t
        self.modulus = start.level.problem.response.shear_modulus
        self._follower = Follower(refinement, path, rules, start, 0.0)
        self._known = {start.t: start}
        self._exact: Refinement[S, R] | None = None
        self._refined: dict[float, Refined[S]] = {}

    @property
    def is_exact(self) -> bool:
        return self._exact is not None

    def make_exact(self, refinement: Refinement[S, R]) -> None:
        """From now on, every pressure is of a solution with this accuracy."""
        self._exact = refinement

    @property
    def last(self) -> Equilibrium[S]:
        """The last state that was solved."""
        return self._follower.here.level

    def _restart_near(self, x: float) -> None:
        nearest = sorted(self._known.values(), key=lambda point: -abs(point.t - x))[-2:]
        self._follower.restart(nearest, abs(x - nearest[-1].t))

    def _note(self) -> Point[S]:
        """Pressures at different resolutions cannot be compared, so the rougher are forgotten."""
        point = self._follower.here
        resolution = point.level.state.resolution
        self._known = {
            x: known
            for x, known in self._known.items()
            if known.level.state.resolution == resolution
        }
        self._known[point.t] = point
        return point

    def stride(self, x: float, length: float) -> float:
        """Go from x as far as one step gets of this length, and say where that is."""
        if x + length not in self._known:
            self.rough(x)
            behind = [point for point in self._known.values() if (point.t - x) * length <= 0]
            self._follower.restart(sorted(behind, key=lambda p: p.t * length)[-3:], abs(length))
            self._follower.advance(x + length)
            return self._note().t
        return x + length

    def rough(self, x: float) -> Equilibrium[S]:
        if x not in self._known:
            self._restart_near(x)
            self._follower.go_to(x)
            self._note()
        return self._known[x].level

    def refined(self, x: float) -> Refined[S]:
        assert self._exact is not None
        if x not in self._refined:
            refined = self._exact(self.rough(x))
            if refined.failure:
                raise Stuck(refined.failure)
            self._refined[x] = refined
        return self._refined[x]

    def at(self, x: float) -> Equilibrium[S]:
        return self.refined(x).finest if self.is_exact else self.rough(x)

    def surplus(self, x: float) -> float:
        return self.at(x).surplus


@dataclass
class Walk(Generic[S, R]):
    """Along a curve in one direction, in search of the places where the push on the cavity ends.

    The `resistance` is the surplus pressure, with the sign that makes it negative until then.
    """

    curve: PressureCurve[S, R]
    direction: float
    sign: float  # of the surplus where the walk meets resistance
    first_stride: float
    longest: StrideRule
    is_last: Callable[[float], bool] = lambda _: False  # if the resistance still rises there
    peaks: list[float] = field(default_factory=list)  # passed, where resistance rose but fell short
    near_miss: bool = False  # whether a peak was too close to 0 for a rough curve to tell the side
    level_since: float | None = None  # the place from which the resistance has stayed as it is

    def resistance(self, x: float) -> float:
        return self.sign * self.curve.surplus(x)

    def brackets(self) -> Iterator[tuple[float, float]]:
        """Round each place where the resistance rises through 0, in turn. Raises Stuck."""
        curve, stride = self.curve, self.first_stride
        # A point behind the start gives the slope, and shows a peak that is close to the start.
        places = [curve.stride(curve.start, -self.direction * stride), curve.start]
        for _ in range(_MOST_STRIDES):
            x = places[-1]
            before, here = self.resistance(places[-2]), self.resistance(x)
            if 0 < before < here and self.is_last(x):
                return
            last_stride = abs(x - places[-2])
            if abs(here - before) > _LEVEL * last_stride * abs(here):
                self.level_since = None
            elif self.level_since is None:
                self.level_since = x
            was_cut_short = last_stride < 0.9 * stride
            stride = self.longest(x, last_stride, before, here)
            if was_cut_short:
                stride = min(stride, 2 * last_stride)
            if before < here < 0:
                to_root = last_stride * here / (before - here)
                stride = min(stride, _OVERSHOOT * to_root + 1e-3 * last_stride)
            places.append(curve.stride(x, self.direction * stride))
            ahead, here, before = map(self.resistance, places[:-4:-1])
            if here < 0 <= ahead:
                yield x, places[-1]
            elif before < 0 <= here and len(places) == 3:  # the start is on the root itself
                yield places[-3], x
            elif before < here < 0 and ahead < here:
                yield from self._under_peak(places[-3], places[-1])
            require_sound(curve.last.problem, curve.rough(places[-1]).state)
        raise Stuck("the limit on steps was reached")

    def _under_peak(self, behind: float, ahead: float) -> Iterator[tuple[float, float]]:
        ends = sorted((behind, ahead))
        peak = rough_peak(self.resistance, *ends)
        if abs(self.resistance(peak)) < ROUGH_ERROR * self.curve.modulus:
            self.near_miss = True
            if self.curve.is_exact:
                peak = exact_peak(self.resistance, *ends)
        if self.resistance(peak) >= 0:
            yield behind, peak
        else:
            self.peaks.append(peak)

    def root(self, bracket: tuple[float, float], tolerance: float) -> float:
        from scipy.optimize import brentq

        behind, ahead = map(self.resistance, bracket)
        if behind * ahead > 0:  # the resolution has changed since, and the root is beside an end
            return bracket[0] if abs(behind) < abs(ahead) else bracket[1]
        return float(brentq(self.resistance, *bracket, xtol=tolerance))


def towards_balance(curve: PressureCurve[S, R]) -> float:
    """+1 if the given pressure is more than holds the cavity at the start, and otherwise -1."""
    return -math.copysign(1, curve.surplus(curve.start))
