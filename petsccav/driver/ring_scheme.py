"""The scheme for one cavity in the plane, or about an axis."""

from petsccav.discretisations.ring.ring import Ring
from petsccav.discretisations.ring.state import GradedState
from petsccav.driver.cavity_scheme import CavityScheme
from petsccav.model.unit_problem import UnitProblem


class RingScheme(CavityScheme[GradedState]):
    def discretised(self, unit: UnitProblem, start: object = None) -> Ring:
        body = Ring(unit, self._comm, self._settings.fixed)
        least = body.least_resolution()
        self._require_room(least, body.size(least))
        return body
