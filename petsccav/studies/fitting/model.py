"""The pressure that a problem predicts at the measured sizes."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from petsccav.arrays import Array
from petsccav.errors import InputError
from petsccav.files.measured_curve import MeasuredCurve
from petsccav.files.sweep_columns import Row
from petsccav.model.problem import Problem
from petsccav.runtime import MPI
from petsccav.studies.sweep import sweep

_COUNTS = (9, 17, 33, 65)  # Chebyshev points; each set holds the one before


class ModelFailure(Exception):
    """The model has no curve for these constants. The message says why."""


class Prediction(NamedTuple):
    pressures: Array
    unstable: bool  # whether the curve has such a state


@dataclass(frozen=True)
class Model:
    """A few solves, interpolated in the log of the volume, serve any number of points."""

    rtol: float
    options_prefix: str | None

    def rows(self, problem: Problem, volumes: Array) -> list[Row]:
        """A solve for each of these volumes of the cavity."""
        defect = problem.response.ball * problem.eps**problem.dim
        try:
            return sweep(
                replace(problem, volume=1.0),
                volume=volumes / defect,
                rtol=self.rtol,
                comm=MPI.COMM_SELF,
                options_prefix=self.options_prefix,
            )
        except InputError as error:
            raise ModelFailure(str(error)) from None

    def predict(self, problem: Problem, curve: MeasuredCurve) -> Prediction:
        """Raises ModelFailure."""
        volumes = curve.volumes(problem.eps)
        if volumes.min() <= 0:
            raise ModelFailure("more is withdrawn than the defect holds")
        log_volumes = np.log(volumes)
        domain = [log_volumes.min(), log_volumes.max()]
        values = np.empty(0)
        unstable = False
        for count in _COUNTS:
            x = np.interp(chebyshev.chebpts2(count), [-1, 1], domain)
            rows = self.rows(problem, np.exp(x[1::2] if len(values) else x))
            for row in rows:
                if not row["converged"]:
                    raise ModelFailure(row["reason"])
            unstable |= any(row["stable"] is False for row in rows)
            new = [row["pressure"] for row in rows]
            if len(values):
                values = np.insert(values, np.arange(1, len(values)), new)
            else:
                values = np.array(new)
            series = Chebyshev.fit(x, values, count - 1, domain)
            if np.abs(series.coef[-2:]).max() <= 10 * self.rtol * np.abs(values).max():
                return Prediction(series(log_volumes), unstable)
        raise ModelFailure("the pressure is not a smooth function of the volume over this range")
