"""From a state of the unit problem to fields at the user's points, in the user's axes."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from petsccav.arrays import Array
from petsccav.discretisations.polar.kinematics import rotation
from petsccav.errors import InputError
from petsccav.model.boundary import Frame, Stretch
from petsccav.model.problem import Problem
from petsccav.model.response import Partials, Response
from petsccav.model.unit_problem import reduce_problem
from petsccav.model.voids import to_wall
from petsccav.spectral.legendre import roots_legendre

if TYPE_CHECKING:
    from petsccav.discretisations.stored_states import Deformation

_CHUNK = 100_000  # points times functions evaluated at once, to bound the memory


def _times(factor: Any, tensor: Array) -> Array:
    return np.asarray(factor)[..., None, None] * tensor


def _isochoric(F: Array, J: Array) -> tuple[Array, Array]:
    """F / sqrt(det F) in the plane, and its determinant.

    The elements of an incompressible body hold det F = 1 only weakly, and their material sees this
    part of F alone. Where a failed solve has turned the body inside out, F stays as it is.
    """
    area_change = np.where(J > 0, J, 1.0)
    return _times(1 / np.sqrt(area_change), F), J / area_change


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
        self._azimuth, self._response = azimuth, response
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
        tensor[..., :2, :2], tensor[..., 2, 2] = in_plane, hoop
        turn[..., 0, 0], turn[..., 1:, 1:] = 1, rotation(self._azimuth)
        return turn @ tensor @ turn.swapaxes(-1, -2)

    @property
    def F(self) -> Array:
        return self._whole(self._F, self._hoop)

    @np.errstate(invalid="ignore")
    def _partials(self) -> Partials:
        return self._response.at(np.sum(self._F**2, axis=(-2, -1)), self.J, self._hoop**2)

    def _stress_partials(self) -> Partials:
        W = self._partials()
        return W._replace(J=self._with_multipliers(W.J))

    def energy_density(self) -> Array:
        return np.asarray(self._partials().W)

    def piola_stress(self) -> Array:
        W, F, hoop = self._stress_partials(), self._F, self._hoop
        cofactor = F[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
        in_plane = _times(2 * W.I, F) + _times(W.J * hoop, cofactor)
        return self._whole(in_plane, 2 * W.h * hoop + W.J * self.J / hoop)

    def cauchy_stress(self) -> Array:
        W, F = self._stress_partials(), self._F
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
        self._problem, self._state, self._frame = problem, state, frame
        self._stride = max(1, _CHUNK // size)

    @cached_property
    def _pressure(self) -> Any:
        return self._state.pressure_field(reduce_problem(self._problem)[0])

    def _multipliers(self, r: Array, phi: Array) -> Array:
        return self._in_chunks(lambda *at: [self._pressure.at_points(*at)], r, phi)[0]

    def _with_multipliers(self, r: Array, phi: Array, W_J: Array) -> Array:
        if self._problem.incompressible:
            return W_J if self._pressure is None else self._multipliers(r, phi)
        if not self._problem.all_voids:
            return W_J
        from petsccav.discretisations.voids.locating import locate

        layout = self._state.layout  # type: ignore[attr-defined]
        if not layout.has_multipliers:
            return W_J

        # The elements of a nearly incompressible body have multipliers too, though its rings do
        # not. The material's own W_J there is the error in det F times a huge bulk modulus.
        def in_an_element(r: Array, phi: Array) -> list[Array]:
            return [locate(layout.mesh, layout.order, r * np.exp(1j * phi)).elements >= 0]

        (chosen,) = self._in_chunks(in_an_element, r, phi)
        acting = np.array(W_J)
        if chosen.any():
            acting[chosen] = self._multipliers(r[chosen], phi[chosen])
        return acting

    def _require_in_the_material(self, z: Array) -> None:
        gamma = self._problem.gamma
        wrong = {"is outside it": ~(to_wall(z, gamma, self._problem.box) >= -1e-9 * gamma)}
        for row, void in enumerate(self._problem.all_voids, start=1):
            inside = np.abs(z - complex(void.x, void.y)) < void.radius * (1 - 1e-9) - 1e-14 * gamma
            wrong |= {f"is in void {row}": inside} if inside.any() else {}
        for where, which in wrong.items():
            for point in np.asarray(z)[which]:
                place = f"({point.real:.9g}, {point.imag:.9g})"
                raise InputError(f"points must lie in the reference body, but {place} {where}")

    def _polar(self, points: ArrayLike) -> tuple[Array, Array, Array | None]:
        """The radius over gamma, the angle from x1, and in 3D the azimuth."""
        try:
            x = np.asarray(points, float)
        except (TypeError, ValueError):
            x = np.empty(0)
        eps, gamma, dim = self._problem.eps, self._problem.gamma, self._problem.dim
        if x.shape[-1:] != (dim,):
            raise InputError(f"points must be an array of numbers shaped (..., {dim})")
        across = x[..., 1] if dim == 2 else np.hypot(x[..., 1], x[..., 2])
        r = np.hypot(x[..., 0], across)
        if self._problem.all_voids:
            self._require_in_the_material(x[..., 0] + 1j * x[..., 1])
            return r / gamma, np.arctan2(across, x[..., 0]), None
        if not (inside := (r >= eps * (1 - 1e-9)) & (r <= gamma * (1 + 1e-9))).all():
            raise InputError(
                f"points must lie in the reference {'ring' if dim == 2 else 'shell'} {eps:g} <= "
                f"|x| <= {gamma:g}, but one has |x| = {r[~inside][0]:.9g}"
            )
        azimuth = None if dim == 2 else np.arctan2(x[..., 2], x[..., 1])
        return np.clip(r, eps, gamma) / gamma, np.arctan2(across, x[..., 0]), azimuth

    def _in_chunks(
        self, function: Callable[[Array, Array], Any], r: Array, phi: Array
    ) -> list[Array]:
        flat, starts = (r.ravel(), phi.ravel()), range(0, max(r.size, 1), self._stride)
        chunks = [function(*(each[i : i + self._stride] for each in flat)) for i in starts]
        joined = (np.concatenate(parts) for parts in zip(*chunks, strict=True))
        return [each.reshape(r.shape + each.shape[1:]) for each in joined]

    @np.errstate(all="ignore")  # a state that did not converge may have no radius somewhere
    def at(self, points: ArrayLike) -> Values:
        (r, theta, azimuth), frame = self._polar(points), self._frame
        phi = np.asarray(theta - frame.reference)
        u, F, J, hoop = self._in_chunks(self._state.at_points, np.asarray(r), phi)
        if self._problem.incompressible and self._problem.all_voids:
            F, J = _isochoric(F, J)
        u = frame.shift + self._problem.gamma * np.exp(1j * frame.deformed) * u
        F = rotation(np.array(frame.deformed)) @ F @ rotation(np.array(-frame.reference))
        with_multipliers = partial(self._with_multipliers, np.asarray(r), phi)
        return Values((u, F, J, hoop), azimuth, self._problem.response, with_multipliers)

    def mean_stretches(self, load_factor: float) -> tuple[float, float]:
        problem, boundary = self._problem, self._problem.boundary
        if boundary is not None and problem.dim == 2:
            first, second = boundary.mean_stretches(problem.gamma)
        elif problem.all_voids:
            _, turning, shearing = np.abs(self._state.affine_fit).tolist()  # type: ignore[attr-defined]
            first, second = turning + shearing, turning - shearing
        elif isinstance(boundary, Stretch) and boundary.kind == "affine":
            first, second = boundary.l1, boundary.l2
        else:
            nodes, weights = roots_legendre(24)
            phi, load_factor = np.pi / 4 * (nodes + 1), 1.0
            weights = weights * np.sin(phi) ** (problem.dim - 2)
            with np.errstate(all="ignore"):
                u = self._state.at_points(np.ones(len(phi)), phi).u
            pairs = (u.real, np.cos(phi)), (u.imag, np.sin(phi))
            first, second = (float(weights @ (a * b) / (weights @ b**2)) for a, b in pairs)
            first, second = (
                sorted((first, second), reverse=True) if problem.dim == 2 else (first, second)
            )
        return first * load_factor, second * load_factor
