"""The points that a fit uses, from a file or from columns in Python."""

import os
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from petsccav.errors import InputError, ParameterError
from petsccav.files.atomic import PathLike
from petsccav.files.curve_file import read_curve
from petsccav.files.measured_curve import QUANTITIES, MeasuredCurve, is_a_volume
from petsccav.studies.fitting.unloading import on_first_loading

Data = PathLike | Mapping[str, ArrayLike]
_VOLUME_VALUES = ("total", "injected")


def points_to_fit(
    data: Data, dim: int, volume_values: str | None, fit_range: Sequence[float] | None
) -> MeasuredCurve:
    """Those of the loading that lie within the range, which is in the data's own numbers."""
    if volume_values is not None and volume_values not in _VOLUME_VALUES:
        raise ParameterError("volume_values", f"must be total or injected, not {volume_values!r}")
    if fit_range is not None and not (np.shape(fit_range) == (2,) and fit_range[0] < fit_range[1]):
        raise ParameterError("fit_range", "needs two numbers, the smaller first")
    if isinstance(data, str | os.PathLike):
        curve = read_curve(data, dim, volume_values)
    else:
        curve = _from_columns(data, dim, volume_values == "injected")
    curve = _without_unloading(curve)
    if fit_range is not None:
        curve = curve.kept((curve.size >= fit_range[0]) & (curve.size <= fit_range[1]))
    _require_positive(curve)
    return curve


def _from_columns(data: Mapping[str, ArrayLike], dim: int, injected: bool) -> MeasuredCurve:
    try:
        given = [name for name in QUANTITIES if name in data]
        volumes = [name for name in given if is_a_volume(name, dim)]
        quantity = volumes[0] if injected and volumes else given[0]
        pressure, size = np.array([data["pressure"], data[quantity]], float)
    except (TypeError, LookupError, ValueError):
        raise InputError(
            "data must be a file, or map pressure and radius or volume (or diameter or area) to "
            "lists of one length"
        ) from None
    if injected and not volumes:
        raise ParameterError("volume_values", f"injected needs volumes, not the {quantity}")
    if size.ndim != 1 or np.isinf([pressure, size]).any():
        raise InputError("the data must be lists of finite numbers")
    missing = np.isnan(pressure) | np.isnan(size)
    curve = MeasuredCurve(pressure, size, quantity, dim, injected).kept(~missing)
    if missing.any():
        return curve.with_warning(f"skipped {missing.sum()} of the points, which are NaN")
    return curve


def _without_unloading(curve: MeasuredCurve) -> MeasuredCurve:
    loading = on_first_loading(curve.size, curve.pressure)
    if loading.all():
        return curve
    turn = curve.in_words(curve.size[np.argmin(loading) - 1], curve.quantity)
    return curve.kept(loading).with_warning(
        f"the data go out and back, turning at the {curve.quantity} {turn}: only the "
        f"{loading.sum()} points of the loading are fitted, and {(~loading).sum()} of unloading "
        "or reloading are left out"
    )


def _require_positive(curve: MeasuredCurve) -> None:
    if curve.injected or (curve.size > 0).all():
        return
    advice = "-cav_fit_range can leave such points out"
    if is_a_volume(curve.quantity, curve.dim):
        advice = (
            "It is taken for that of the whole cavity, not what was injected: give "
            f"-cav_volume_values injected if it is that. Otherwise {advice}"
        )
    least = curve.in_words(curve.size.min(), curve.quantity)
    raise InputError(f"the {curve.quantity} must be positive, but one is {least}. {advice}")
