"""The scheme for one cavity under three unequal loads."""

from petsccav.discretisations.ball.ball import Ball
from petsccav.discretisations.ball.state import BallState
from petsccav.driver.cavity_scheme import CavityScheme
from petsccav.errors import ParameterError
from petsccav.model.unit_problem import UnitProblem

_LEAST_N = 4  # an ellipsoid has the degree 2


class BallScheme(CavityScheme[BallState]):
    def discretised(self, unit: UnitProblem, start: object = None) -> Ball:
        if (self._settings.N or _LEAST_N) < _LEAST_N:
            raise ParameterError("N", f"must be at least {_LEAST_N} under three unequal loads")
        body = Ball(unit, self._comm, self._settings.fixed)
        least = body.least_resolution()
        self._require_room(least, body.size(least))
        return body
