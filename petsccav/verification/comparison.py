"""The error estimate: how far two levels of resolution disagree, and whether that is too far."""

import math
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from petsccav.discretisations.protocol import Accuracy
from petsccav.discretisations.roles import Loadable, Measures, R, S
from petsccav.solvers.equilibrium import Equilibrium

ROUNDING = 1e-13  # no estimate is smaller: sums of this many terms are no better
_SLOWEST_FALL = 0.8  # from one level to the next; a slower one ends the refinement soon anyway
_STRESS_MARGIN = 2.0  # stresses converge slowly enough for two levels to share half their error
# In shear moduli. An energy vanishes at rest, and a pressure may pass through zero, so neither
# can be judged against itself alone.
_LEAST_ENERGY, _LEAST_PRESSURE = 5e-7, 1e-2


@dataclass(frozen=True)
class Refined(Generic[S]):
    """The last levels reached, coarse first, and what is known of the finest."""

    body: Measures[S]
    levels: list[Equilibrium[S]]
    error_estimate: float | None = None
    stress_error_estimate: float | None = None
    failure: str | None = None
    min_det: float | None = None
    disagreement: float | None = None  # the part of the estimate that resolution decides
    warnings: tuple[str, ...] = ()
    stable: bool | None = None  # if the way to it has shown that already
    explained: bool = False  # whether the failure's cause is known, and is not the state's

    @classmethod
    def unchecked(cls, body: Measures[S], level: Equilibrium[S]) -> "Refined[S]":
        return cls(body, [level], failure=level.failure, explained=level.final)

    @property
    def finest(self) -> Equilibrium[S]:
        return self.levels[-1]

    def given_up(self, why: str) -> "Refined[S]":
        return replace(self, failure="; ".join(filter(None, [self.failure, why])))


def pressure_scale(level: Equilibrium[S]) -> float:
    """What an error in the pressure is relative to."""
    return max(abs(level.state.pressure), _LEAST_PRESSURE * level.problem.response.shear_modulus)


def _difference(coarse: Equilibrium[S], fine: Equilibrium[S]) -> float:
    """The largest relative one, in the energy, the pressure and the semi-axes."""
    old, new = (
        np.array([level.energy, level.state.pressure, *level.state.cavity[:2]])
        for level in (coarse, fine)
    )
    energy_scale = max(abs(fine.energy), _LEAST_ENERGY * fine.problem.response.shear_modulus)
    lengths = np.where(new[2:], new[2:], 1)  # they are 0 in a body that has only beads
    return float(np.max(np.abs(new - old) / [energy_scale, pressure_scale(fine), *lengths]))


def _what_may_follow(disagreement: float, before: float | None) -> float:
    """Where it falls by less than half, all later levels together change more than this one did."""
    if before is None or disagreement < 100 * ROUNDING:
        return disagreement
    ratio = min(disagreement / max(before, ROUNDING), _SLOWEST_FALL)
    return disagreement * max(1, ratio / (1 - ratio))


def compare(
    body: Loadable[S, R],
    coarse: Equilibrium[S],
    fine: Equilibrium[S],
    accuracy: Accuracy,
    before: float | None = None,
) -> Refined[S]:
    """The coarse level's error, taken as a bound for the fine one's.

    `before` is the disagreement between the coarse level and the one before it.
    """
    outlines, tails = body.disagreement(coarse.state, fine.state)
    mean_stress, stress = body.stress_change(coarse.state, fine.state)
    disagreement = max(mean_stress, _difference(coarse, fine), outlines) + tails
    unsolved = coarse.step + 2 * fine.step
    estimate = max(
        _what_may_follow(disagreement, before) + unsolved,
        body.unresolved_load(fine.state),
        ROUNDING,
    )
    stress = max(_STRESS_MARGIN * stress, estimate)
    # A state past a material's limit has no stress there.
    estimate, stress = (1.0 if math.isnan(each) else each for each in (estimate, stress))
    refined = Refined(body, [coarse, fine], estimate, stress, disagreement=disagreement)
    rtol, stress_rtol = accuracy
    if estimate > rtol:
        return refined.given_up(f"the error estimate {estimate:.1e} is above rtol = {rtol:g}")
    if stress > stress_rtol:
        return refined.given_up(
            f"the stresses' error estimate {stress:.1e} is above stress_rtol = {stress_rtol:g}"
        )
    if not (det := body.least_det(fine.state)) > 0:
        return refined.given_up(f"det F falls to {det:.1e} between the quadrature points")
    return replace(refined, min_det=det)
