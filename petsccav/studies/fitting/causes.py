"""Why a model misses its data: the usual slips are tried in turn, each by another fit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.files.measured_curve import MeasuredCurve, is_a_volume
from petsccav.files.units import parse_unit
from petsccav.model.problem import Problem
from petsccav.studies.fitting.doubts import FEWEST_FOR_A_TREND, has_trend, looks_like_noise
from petsccav.studies.fitting.first_guess import first_guess
from petsccav.studies.fitting.least_squares import Estimate, estimate
from petsccav.studies.fitting.model import Model, ModelFailure

THICK = 20  # gamma over the cavity's radius, beyond which gamma hardly matters
_SIGNIFICANT = 12  # of chi-squared with one degree of freedom: noise passes it once in 2,000 fits
_ATMOSPHERE = (7e4, 1.1e5)  # in pascals, from a laboratory at 3,000 m to a high barometer
_TRIAL_RTOL = 1e-6  # a trial gives only advice
_ZERO = "as from a sensor's zero (though a wrong material can look the same)"
_TREND = (
    "neighbouring residuals are alike: the model misses a trend in the data, and the standard "
    "errors are too small"
)


class _Reading(NamedTuple):
    """Another account of the same data. Its words leave out the offset, yet to be found."""

    curve: MeasuredCurve
    problem: Problem
    names: Sequence[str]
    cause: str = ""
    remedy: str = ""


def misfit_warnings(
    model: Model, curve: MeasuredCurve, names: Sequence[str], found: Estimate
) -> list[str]:
    """Nothing, if the residuals look like noise and no other reading does clearly better."""
    trend = has_trend(found, curve)
    too_few = len(curve.size) < FEWEST_FOR_A_TREND
    if found.exact or not (trend or too_few or _an_offset_would_help(found)):
        return []
    rough = replace(model, rtol=max(model.rtol, _TRIAL_RTOL))
    given = _Reading(curve, found.problem, names)
    slips = list(_slips(given, found))
    with_offset = []
    if "offset" not in [*names, *found.problem.material.constants]:
        with_offset = [each._replace(names=[*names, "offset"]) for each in (given, *slips)]
    # One slip is likelier than two.
    for readings in (slips + with_offset[:1], with_offset[1:]):
        if advice := _best_advice(rough, readings, found):
            return [advice, _TREND] if trend else [advice]
    return [f"{_TREND}. {_things_to_check(curve, names)}"] if trend else []


def _best_advice(model: Model, readings: list[_Reading], found: Estimate) -> str:
    advice, least_rms = "", math.inf
    for reading in readings:
        better = _better_fit(model, reading, found)
        if better is None:
            continue
        # Any further constant takes up part of a wrong material's misfit, but not nine tenths.
        striking = better.rms < found.rms / 10
        clean = looks_like_noise(better, reading.curve)
        if (striking or clean) and better.rms < least_rms:
            advice, least_rms = _advice(reading, found, better), better.rms
        if striking and clean:
            break
    return advice


def _slips(given: _Reading, found: Estimate) -> Iterator[_Reading]:
    curve = given.curve
    problem = given.problem
    if curve.injected and curve.size.min() > 0:
        yield given._replace(
            curve=replace(curve, injected=False),
            cause="the volumes seem to be the whole cavity's",
            remedy="-cav_volume_values total",
        )
    elif not curve.injected and is_a_volume(curve.quantity, curve.dim):
        yield given._replace(
            curve=replace(curve, injected=True),
            cause="the volumes seem to be what was injected, and not the whole cavity's",
            remedy="-cav_volume_values injected",
        )
    thick = THICK * curve.radii(found.problem.eps).max()
    if "gamma" not in given.names and problem.gamma < thick and not problem.has_inclusions:
        unit = curve.units.get("length", "the data's unit")
        gamma = curve.in_words(problem.gamma, "length")
        yield given._replace(
            problem=replace(problem, gamma=10 * thick),
            cause=f"the body seems far larger than gamma = {gamma}",
            remedy=f"-cav_gamma in {unit}",
        )


def _is_significant(before: Array, after: Array, constants: int) -> bool:
    """The likelihood-ratio test on two sets of residuals."""
    freedom = len(after) - constants
    if freedom <= 0:
        return False
    return bool(before @ before > math.exp(_SIGNIFICANT / freedom) * (after @ after))


def _an_offset_would_help(found: Estimate) -> bool:
    """To first order, which needs no solve. It shows slips too small for `has_trend` to see."""
    basis = np.column_stack([found.jacobian, np.ones(len(found.residuals))])
    remainder = found.residuals - basis @ np.linalg.lstsq(basis, found.residuals, rcond=None)[0]
    return _is_significant(found.residuals, remainder, basis.shape[1])


def _better_fit(model: Model, reading: _Reading, found: Estimate) -> Estimate | None:
    """The fit under that reading, if it is better than chance would make it."""
    if len(set(reading.curve.size)) <= len(found.values) + 1:
        return None
    try:
        start = first_guess(model, reading.curve, reading.problem, reading.names)
        if start.rms > 2 * found.rms:
            return None  # the guess is near its best already, and solves are dear
        better = estimate(model, reading.curve, start, reading.names, rough=True)
    except ModelFailure:
        return None
    if not _is_significant(found.residuals, better.residuals, len(better.values)):
        return None
    return better


def _offset_in_words(curve: MeasuredCurve, offset: float) -> str:
    amount = curve.in_words(offset, "pressure")
    unit = parse_unit(curve.units.get("pressure", ""))
    if unit is None:
        return f"the pressures seem to have an offset of {amount}, for the atmosphere or {_ZERO}"
    if _ATMOSPHERE[0] < offset * unit.size < _ATMOSPHERE[1]:
        return f"the pressures seem to be absolute, with an offset of {amount} for the atmosphere"
    return f"the pressures seem to have an offset of {amount}, {_ZERO}"


def _advice(reading: _Reading, found: Estimate, better: Estimate) -> str:
    causes, remedies = [reading.cause], [reading.remedy]
    if better.unknowns.has_offset and not found.unknowns.has_offset:
        causes.append(_offset_in_words(reading.curve, better.offset))
        remedies.append(f"-cav_fit {','.join(reading.names)}")
    before, after = (reading.curve.in_words(each.rms, "pressure") for each in (found, better))
    return (
        f"{', and '.join(filter(None, causes))}. If so, these constants are wrong: give "
        f"{' and '.join(filter(None, remedies))}, which brings the rms from {before} to {after}"
    )


def _things_to_check(curve: MeasuredCurve, names: Sequence[str]) -> str:
    things = ["another -cav_material", "a -cav_fit_range that ends before any tear"]
    if "offset" not in names:
        things.append("offset in -cav_fit")
    if is_a_volume(curve.quantity, curve.dim) and not curve.injected:
        things.append("-cav_volume_values injected")
    return f"Try {', or '.join(things)}"
