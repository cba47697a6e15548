"""The pressure in an incompressible ball, recovered from equilibrium.

Let T be the derivative of the energy in Z_a, with the pressure's part. It is the radial traction
on a material sphere, over the radial component of its normal. The energy is stationary in Z if
dT/ds is three times the force on Z. T is known on the cavity, so it follows by integration.
"""

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.ball.grid import Grid
from petsccav.discretisations.ball.kinematics import RADIUS
from petsccav.discretisations.ball.points import anywhere
from petsccav.discretisations.ball.state import BallState
from petsccav.discretisations.ball.terms import Terms
from petsccav.discretisations.ball.transforms import Angles, Parts, transforms_of
from petsccav.model.outer import Pulled
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import Comm
from petsccav.spectral.radial import antiderivative


class Traction:
    """T. It is collective over `comm` to make, and then its methods are not."""

    def __init__(self, state: BallState, problem: UnitProblem, comm: Comm) -> None:
        self._state = state
        grid = Grid(state.eps, state.resolution, state.angles, [0.0], comm)
        terms = Terms(problem._replace(outer=Pulled()), grid, state.volume, state.B)
        values = state.on_circles(grid.x, grid.angles)
        forces = terms.value_and_forces()[2] if terms.load(values) else np.nan * values
        on_Z = transforms_of(state.modes, state.angles).radius.analyse(forces[None, RADIUS])
        on_Z = grid.of_every_circle(on_Z) / problem.response.ball
        self._rates = on_Z[:, :, :-1] / grid.every_weight
        self._on_cavity = on_Z[:, :, -1:].copy()
        self._on_cavity[0, 0] -= state.pressure

    def _amplitudes(self, x: Array) -> Array:
        resolution = self._state.resolution
        integration = antiderivative(resolution.radius_counts, resolution.cuts, x)
        return self._on_cavity + self._rates @ integration.T

    def on_circles(self, x: Array, angles: Angles) -> Array:
        transform = transforms_of(self._state.modes, angles).swelling
        return transform.synthesise(self._amplitudes(x))[0, 0]

    def at_points(self, r: Array, theta: Array, phi: Array) -> Array:
        """At these reference radii and deformed angles."""
        amplitudes = Parts(*[self._amplitudes(self._state.radial_map.position(r))] * 4)
        return anywhere(self._state.modes).values(amplitudes, theta, phi, ["swelling"])[0]
