"""What a fit's own numbers say against it."""

import itertools

import numpy as np

from petsccav.files.measured_curve import MeasuredCurve
from petsccav.studies.fitting.least_squares import Estimate

FEWEST_FOR_A_TREND = 20  # with fewer points, noise alone often makes neighbours alike
_LOOSE = 0.2  # a standard error beyond this share of a constant leaves its first digit in doubt
_ALIKE = 0.5  # a likeness of residuals halfway from that of noise to that of a smooth misfit


def _likeness(found: Estimate, curve: MeasuredCurve) -> float:
    """Of the residuals at neighbouring sizes: near 0 for noise, and near 1 for a smooth misfit."""
    residuals = found.residuals[np.argsort(curve.size)]
    return 0.0 if found.exact else float(residuals[1:] @ residuals[:-1] / (residuals @ residuals))


def has_trend(found: Estimate, curve: MeasuredCurve) -> bool:
    return len(curve.size) >= FEWEST_FOR_A_TREND and _likeness(found, curve) > _ALIKE


def looks_like_noise(found: Estimate, curve: MeasuredCurve) -> bool:
    """Among few points even a smooth misfit swings quickly, so less likeness is allowed."""
    return _likeness(found, curve) <= (_ALIKE if len(curve.size) >= FEWEST_FOR_A_TREND else 0.0)


def undetermined(found: Estimate, curve: MeasuredCurve) -> list[str]:
    """Warnings about constants that the data do not fix."""
    labels = found.unknowns.labels
    sizes = np.abs(found.values)
    if found.unknowns.has_offset:
        # An offset of zero is a good result, so its error is set against the curve's rise.
        sizes[labels.index("offset")] = np.ptp(curve.pressure)
    loose = ~(found.errors <= _LOOSE * sizes)
    # An offset always moves with the stiffness and eps, which is harmless if all are well fixed.
    suspect = 1.0 if found.unknowns.has_offset else 0.998
    warnings = []
    paired = set()
    for i, j in itertools.combinations(range(len(labels)), 2):
        correlation = found.correlations[i, j]
        if abs(correlation) > (0.9 if loose[i] or loose[j] else suspect):
            paired |= {i, j}
            warnings.append(
                f"the data cannot separate {labels[i]} and {labels[j]} (correlation "
                f"{correlation:.4f}); fix one of them, or measure a wider range"
            )
    return warnings + [
        f"the data hardly determine {labels[i]}" for i in np.flatnonzero(loose) if i not in paired
    ]
