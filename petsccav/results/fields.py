"""From a state of the unit problem to fields at the user's points, in the user's axes."""

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import ArrayLike

from petsccav.arrays import Array
from petsccav.discretisations.polar.kinematics import rotation
from petsccav.errors import InputError
from petsccav.model.boundary import Frame, Matrix, Stretch
from petsccav.model.problem import Problem
from petsccav.model.reduction import reduce_problem
from petsccav.model.response import Partials, Response
from petsccav.results.spatial_values import AtPoints, InChunks, Turned

if TYPE_CHECKING:
    from petsccav.discretisations.ball.fields import BallFields
    from petsccav.discretisations.ball.state import BallState
    from petsccav.discretisations.polar.state import PointMultiplier
    from petsccav.discretisations.stored_states import Deformation

_CHUNK = 100_000  # points times functions evaluated at once, to bound the memory


def _times(factor: Array | float, tensor: Array) -> Array:
    return np.asarray(factor)[..., None, None] * tensor


class Values:
    """The deformation at some points. Each lies in a plane through the axis x1, or in the plane."""

    def __init__(
        self,
        local: tuple[Array, Array, Array, Array],
        azimuth: Array | None,
        response: Response,
        with_multipliers: Callable[[Array], Array],
    ) -> None:
        """`with_multipliers` takes the material's W_J, and gives the one that acts."""
        self._u, self._F, self.J, self._hoop = local
        self._azimuth = azimuth
        self._response = response
        self._with_multipliers = with_multipliers

    @property
    def u(self) -> Array:
        if self._azimuth is None:
            return np.stack([self._u.real, self._u.imag], axis=-1)
        across = self._u.imag * np.exp(1j * self._azimuth)
        return np.stack([self._u.real, across.real, across.imag], axis=-1)

    def _whole(self, in_plane: Array, hoop: Array) -> Array:
        if self._azimuth is None:
            return in_plane
        tensor, turn = np.zeros((2, *self.J.shape, 3, 3))
        tensor[..., :2, :2] = in_plane
        tensor[..., 2, 2] = hoop
        turn[..., 0, 0] = 1
        turn[..., 1:, 1:] = rotation(self._azimuth)
        return turn @ tensor @ turn.swapaxes(-1, -2)

    @property
    def F(self) -> Array:
        return self._whole(self._F, self._hoop)

    @np.errstate(invalid="ignore")
    def _partials(self) -> Partials:
        return self._response.at(np.sum(self._F**2, axis=(-2, -1)), self.J, self._hoop**2)

    def _stress_partials(self) -> Partials:
        W = self._partials()
        return W._replace(J=self._with_multipliers(np.asarray(W.J)))

    def energy_density(self) -> Array:
        return np.asarray(self._partials().W)

    def piola_stress(self) -> Array:
        W = self._stress_partials()
        F = self._F
        hoop = self._hoop
        cofactor = F[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
        in_plane = _times(2 * W.I, F) + _times(W.J * hoop, cofactor)
        return self._whole(in_plane, 2 * W.h * hoop + W.J * self.J / hoop)

    def cauchy_stress(self) -> Array:
        W = self._stress_partials()
        F = self._F
        in_plane = _times(2 * W.I / self.J, F @ F.swapaxes(-1, -2)) + _times(W.J, np.eye(2))
        return self._whole(in_plane, 2 * W.h * self._hoop**2 / self.J + W.J)

    def out_of_plane_stress(self) -> Array:
        if not self._response.has_third_axis:
            return np.full(self.J.shape, np.nan)
        I = np.sum(self._F**2, axis=(-2, -1))  # noqa: E741
        W = self._response.with_third_axis(self._stress_partials(), I, self.J)
        return np.asarray(2 * W.h / self.J + W.J)


class Fields:
    def __init__(self, problem: Problem, state: "Deformation", frame: Frame, size: int) -> None:
        """`size` is about the count of functions that a point needs."""
        self._problem = problem
        self._state = state
        self._frame = frame
        self._stride = max(1, _CHUNK // size)

    @cached_property
    def _multiplier(self) -> "PointMultiplier | None":
        return self._state.pressure_field(reduce_problem(self._problem)[0])

    def _with_multipliers(self, r: Array, phi: Array, W_J: Array) -> Array:
        if (multiplier := self._multiplier) is None:
            return W_J
        (acting,) = self._in_chunks(lambda *at: [multiplier.at_points(*at)], r, phi)
        return np.where(np.isnan(acting), W_J, acting)

    def checked(self, points: ArrayLike) -> Array:
        try:
            x = np.asarray(points, float)
        except (TypeError, ValueError):
            x = np.empty(0)
        problem = self._problem
        if x.shape[-1:] != (problem.dim,):
            raise InputError(f"points must be an array of numbers shaped (..., {problem.dim})")
        return x

    def _polar(self, x: Array) -> tuple[Array, Array, Array | None]:
        """The radius over gamma, the angle from x1, and in 3D the azimuth."""
        problem = self._problem
        across = x[..., 1]
        azimuth = None
        if problem.dim == 3:
            across = np.hypot(x[..., 1], x[..., 2])
            azimuth = np.arctan2(x[..., 2], x[..., 1])
        z = np.asarray(x[..., 0] + 1j * across)
        return problem.body.inside(z, problem.gamma), np.angle(z), azimuth

    def _in_chunks(
        self, function: Callable[[Array, Array], Iterable[Array]], r: Array, phi: Array
    ) -> list[Array]:
        flat = (r.ravel(), phi.ravel())
        starts = range(0, max(r.size, 1), self._stride)
        chunks = [function(*(each[i : i + self._stride] for each in flat)) for i in starts]
        joined = (np.concatenate(parts) for parts in zip(*chunks, strict=True))
        return [each.reshape(r.shape + each.shape[1:]) for each in joined]

    @np.errstate(all="ignore")  # a state that did not converge may have no radius somewhere
    def with_an_axis(self, x: Array) -> Values:
        """In the plane, or of a state that is symmetric about the solver's x1."""
        r, theta, azimuth = self._polar(x)
        frame = self._frame
        phi = np.asarray(theta - frame.reference)
        u, F, J, hoop = self._in_chunks(self._state.at_points, np.asarray(r), phi)
        u = frame.shift + self._problem.gamma * np.exp(1j * frame.deformed) * u
        F = rotation(np.array(frame.deformed)) @ F @ rotation(np.array(-frame.reference))
        with_multipliers = partial(self._with_multipliers, np.asarray(r), phi)
        return Values((u, F, J, hoop), azimuth, self._problem.response, with_multipliers)

    @cached_property
    def _of_the_ball(self) -> "BallFields":
        from petsccav.discretisations.ball.fields import BallFields

        return BallFields(cast("BallState", self._state), reduce_problem(self._problem)[0])

    def _in_the_solvers_axes(self, x: Array) -> AtPoints:
        if getattr(self._state, "kind", None) != "ball":
            return self.with_an_axis(x)
        self._polar(x)  # which refuses a point outside the body
        stride = max(1, _CHUNK // self._state.resolution.N**2)
        return InChunks(self._of_the_ball.at, x, stride, self._problem.gamma)

    def at(self, points: ArrayLike) -> AtPoints:
        x, axes = self.checked(points), self._frame.axes
        if axes is None:
            return self._in_the_solvers_axes(x)
        return Turned(self._in_the_solvers_axes(x @ axes.reference), axes)

    def mean_stretches(self, load_factor: float) -> tuple[float, ...]:
        """Exactly, where the boundary's data give them, and otherwise from the state."""
        problem = self._problem
        boundary = problem.boundary if problem.is_confined else None
        if boundary is not None and (problem.dim == 2 or isinstance(boundary, Matrix)):
            return tuple(each * load_factor for each in boundary.mean_stretches(problem.gamma))
        if isinstance(boundary, Stretch) and boundary.kind == "affine":
            return tuple(each * load_factor for each in boundary.stretches)
        found = self._state.mean_stretches()
        given = boundary.stretches if isinstance(boundary, Stretch) else problem.dead_load or ()
        if len(given) < 3:
            return found
        return tuple((self._frame.turn @ [*found[:2], found[-1]]).tolist())

    def semi_axes(self) -> tuple[float, ...] | None:
        """Of one cavity whose loads have the coordinate planes as mirrors."""
        problem = self._problem
        if problem.has_inclusions or not isinstance(problem.boundary, Stretch | None):
            return None
        return tuple(self.at(problem.eps * np.eye(problem.dim)).u.diagonal().tolist())
