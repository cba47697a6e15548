"""The constants that bring the model's curve nearest to the data, with their covariance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from petsccav.arrays import Array
from petsccav.errors import InputError
from petsccav.files.measured_curve import MeasuredCurve
from petsccav.model.problem import Problem
from petsccav.studies.fitting.first_guess import Guess
from petsccav.studies.fitting.model import Model, ModelFailure, Prediction
from petsccav.studies.fitting.unknowns import Unknowns

_STEP = 1e-4  # of the differences for the Jacobian: far above the solver's noise, far below data's


@dataclass(frozen=True, eq=False)
class Estimate:
    """Arrays over the constants follow `unknowns.labels`, and those over points the curve."""

    unknowns: Unknowns
    values: Array
    errors: Array
    correlations: Array
    problem: Problem
    offset: float
    residuals: Array
    jacobian: Array
    exact: bool  # whether the residuals are no more than the solver's own error
    unstable: bool
    failure: str  # why it is not converged, or nothing

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))


class _Misfit:
    """The residuals as a function of the unknowns, relative to the pressure's size."""

    def __init__(self, model: Model, curve: MeasuredCurve, unknowns: Unknowns) -> None:
        self._model = model
        self._curve = curve
        self._unknowns = unknowns
        self._predictions: dict[str, Prediction] = {}
        self.last_failure = ""
        start = np.zeros(len(unknowns.labels))
        self.scale = float(np.abs(curve.pressure - unknowns.offset(start)).max()) or 1.0
        self.prediction(start)  # without a curve there, least squares cannot begin

    def prediction(self, x: Array) -> Prediction:
        key = repr(self._unknowns.of_the_problem(x))
        if key not in self._predictions:
            self._predictions[key] = self._model.predict(self._unknowns.problem(x), self._curve)
        return self._predictions[key]

    def __call__(self, x: Array) -> Array:
        """NaN where the model has no curve, at which SciPy takes a shorter step."""
        try:
            predicted = self.prediction(x).pressures + self._unknowns.offset(x)
        except (ModelFailure, InputError) as failure:
            self.last_failure = str(failure)
            return np.full(len(self._curve.pressure), np.nan)
        return (self._curve.pressure - predicted) / self.scale

    def jacobian(self, x: Array) -> Array:
        return np.column_stack([self._derivative(x, index) for index in range(len(x))])

    def _derivative(self, x: Array, index: int) -> Array:
        """By a forward difference, or a backward one where the model fails ahead."""
        for step in (_STEP, -_STEP):
            moved = x.copy()
            moved[index] += step
            if moved[index] >= self._unknowns.least[index]:
                column = (self(moved) - self(x)) / step
                if np.isfinite(column).all():
                    return column
        label = self._unknowns.labels[index]
        value = self._unknowns.values(x)[index]
        raise ModelFailure(f"it fails on both sides of {label} = {value:.6g}: {self.last_failure}")

    def is_blocked(self, x: Array, jacobian: Array) -> bool:
        """Whether the way downhill ends in a failure of the model, which SciPy takes for rest."""
        if not self.last_failure:
            return False
        step = np.linalg.lstsq(jacobian, -self(x), rcond=None)[0]
        step *= min(1.0, 10 * _STEP / max(np.abs(step).max(), _STEP))
        return not np.isfinite(self(np.maximum(x + step, self._unknowns.least))).all()


def estimate(
    model: Model, curve: MeasuredCurve, start: Guess, names: Sequence[str], rough: bool = False
) -> Estimate:
    """A rough one takes only a few steps. Raises ModelFailure."""
    unknowns = Unknowns(start.problem, names, start.offset)
    misfit = _Misfit(model, curve, unknowns)
    # Shifted by one, since SciPy's first step is as long as its start.
    found = least_squares(
        lambda y: misfit(y - 1),
        np.ones(len(unknowns.labels)),
        lambda y: misfit.jacobian(y - 1),
        bounds=(unknowns.least + 1, np.inf),
        xtol=10 * model.rtol,
        ftol=1e-2 if rough else 1e-7,
        gtol=None,
        max_nfev=6 if rough else 60,
    )
    x = found.x - 1
    points = len(curve.pressure)
    exact = bool(np.abs(found.fun).max() < 100 * model.rtol)
    failure = ""
    if found.status <= 0:
        failure = "least squares reached its limit on steps"
    elif not exact and misfit.is_blocked(x, found.jac):
        failure = f"the best constants lie where the model fails: {misfit.last_failure}"

    _, singular, axes = np.linalg.svd(found.jac, full_matrices=False)
    # A direction that changes the curve less than the solver's own noise does is undetermined.
    noise = 1e-2 * model.rtol / _STEP * math.sqrt(points)
    singular = np.where(singular > noise, singular, 1e-12 * noise)
    inverse = (axes.T / singular**2) @ axes
    spread = np.sqrt(np.diag(inverse))
    slopes = unknowns.slopes(x)
    variance = max(2 * found.cost / (points - len(x)), model.rtol**2)
    signed_spread = np.copysign(spread, slopes)
    return Estimate(
        unknowns=unknowns,
        values=unknowns.values(x),
        errors=math.sqrt(variance) * spread * np.abs(slopes),
        correlations=inverse / np.outer(signed_spread, signed_spread),
        problem=unknowns.problem(x),
        offset=unknowns.offset(x),
        residuals=misfit.scale * found.fun,
        jacobian=found.jac,
        exact=exact,
        unstable=misfit.prediction(x).unstable,
        failure=failure,
    )
