"""A solved problem: its results, and its fields at any point."""

import math
import os
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from petsccav.arrays import Array
from petsccav.discretisations.polar.kinematics import rotation
from petsccav.discretisations.stored_states import Deformation
from petsccav.errors import InputError, require_count
from petsccav.model.boundary import Frame
from petsccav.model.problem import Problem, describe_problem, problem_from_record
from petsccav.results.archive import opened_archive, write_archive
from petsccav.spectral.fourier import uniform_angles

RESULT_FORMAT = 1
_CHUNK = 100_000  # points times modes evaluated at once, to bound the memory


@dataclass(frozen=True, eq=False)
class Solution:
    """What `solve` and `load` return. Trust its numbers only if `converged` is true.

    The field methods take reference points shaped (..., 2) and need no communication.
    """

    problem: Problem
    converged: bool
    energy: float
    semi_major: float
    semi_minor: float
    cavity_area: float
    min_det: float
    error_estimate: float | None
    stable: bool | None
    N: int
    M: int
    reason: str
    warnings: tuple[str, ...]
    iterations: dict[str, int] = field(repr=False)
    timings: dict[str, float] = field(repr=False)
    ranks: int = field(repr=False)
    versions: dict[str, str] = field(repr=False)
    _settings: dict[str, Any] = field(repr=False)
    _state: Deformation = field(repr=False)
    _frame: Frame = field(repr=False)

    @property
    def scheme(self) -> str:
        return self._state.scheme

    @property
    def material(self) -> str:
        """Its name."""
        return self.problem.material.label

    @property
    def mean_stretches(self) -> tuple[float, float]:
        """Of the affine map that fits the deformed outer boundary best, the larger first."""
        return self.problem.boundary.mean_stretches(self.problem.gamma)

    def deformation(self, points: ArrayLike) -> Array:
        """u(x), the deformed position."""
        return self._evaluate(points)[0]

    def deformation_gradient(self, points: ArrayLike) -> Array:
        """F[..., i, j] = du_i / dx_j."""
        return self._evaluate(points)[1]

    def det(self, points: ArrayLike) -> Array:
        """det F. Near the cavity this is more accurate than the determinant of F's entries."""
        return self._evaluate(points)[2]

    def energy_density(self, points: ArrayLike) -> Array:
        """W, per unit of reference area."""
        return np.asarray(self._response(points)[2].W)

    def piola_stress(self, points: ArrayLike) -> Array:
        """The first Piola-Kirchhoff stress, dW / dF."""
        F, _, W = self._response(points)
        cofactor = F[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
        return _times(2 * W.I, F) + _times(W.J, cofactor)

    def cauchy_stress(self, points: ArrayLike) -> Array:
        """The true stress, in the deformed body."""
        F, J, W = self._response(points)
        return _times(2 * W.I / J, F @ F.swapaxes(-1, -2)) + _times(W.J, np.eye(2))

    def cavity_outline(self, count: int = 256) -> Array:
        """The deformed positions of equally spaced points of the defect's surface: (count, 2)."""
        angles = uniform_angles(require_count("count", count, 1))
        return self.deformation(self.problem.eps * rotation(angles)[..., 0])

    def outer_traction(self, theta: ArrayLike) -> Array:
        """The force per unit of reference length on the outer boundary, at these angles."""
        if np.asarray(theta).dtype.kind not in "iuf":
            raise InputError("theta must be angles in radians")
        normal = rotation(np.asarray(theta, float))[..., 0]
        return np.einsum("...ij,...j->...i", self.piola_stress(self.problem.gamma * normal), normal)

    @np.errstate(invalid="ignore")
    def _response(self, points: ArrayLike) -> tuple[Array, Array, Any]:
        _, F, J = self._evaluate(points)
        return F, J, self.problem.material.derivatives(np.sum(F * F, axis=(-2, -1)), J)

    @np.errstate(invalid="ignore")  # a state that did not converge may have no radius somewhere
    def _evaluate(self, points: ArrayLike) -> tuple[Array, Array, Array]:
        """u, F and det F."""
        shape, r, theta = self._polar(points)
        state, frame = self._state, self._frame
        u, F, J = np.empty(len(r), complex), np.empty((len(r), 2, 2)), np.empty(len(r))
        stride = _CHUNK // (self.N + self.M)
        for first in range(0, len(r), stride):
            part = slice(first, first + stride)
            u[part], F[part], J[part] = state.at_points(r[part], theta[part] - frame.reference)
        F = rotation(np.array(frame.deformed)) @ F @ rotation(np.array(-frame.reference))
        u = frame.shift + self.problem.gamma * np.exp(1j * frame.deformed) * u
        return u.view(float).reshape(*shape, 2), F.reshape(*shape, 2, 2), J.reshape(shape)

    def _polar(self, points: ArrayLike) -> tuple[tuple[int, ...], Array, Array]:
        try:
            x = np.asarray(points, float)
        except (TypeError, ValueError):
            x = np.empty(0)
        if x.shape[-1:] != (2,):
            raise InputError("points must be an array of numbers shaped (..., 2)")
        x1, x2 = x.reshape(-1, 2).T
        eps, gamma, r = self.problem.eps, self.problem.gamma, np.hypot(x1, x2)
        inside = (r >= eps * (1 - 1e-9)) & (r <= gamma * (1 + 1e-9))
        if not inside.all():
            raise InputError(
                f"points must lie in the reference ring {eps:g} <= |x| <= {gamma:g}, "
                f"but one has |x| = {r[~inside][0]:.9g}"
            )
        return x.shape[:-1], np.clip(r, eps, gamma) / gamma, np.arctan2(x2, x1)

    def to_dict(self) -> dict[str, Any]:
        """The result as -cav_output writes it. A number that is not finite becomes None."""
        record: dict[str, Any] = {"format_version": RESULT_FORMAT}
        for name in _REPORTED:
            value = getattr(self, name)
            record[name] = None if isinstance(value, float) and not math.isfinite(value) else value
        inputs = describe_problem(self.problem) | self._settings
        record |= {"material": self.material, "mean_stretches": list(self.mean_stretches)}
        return record | {"warnings": list(self.warnings), "inputs": inputs}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Store the problem, results and coefficients. One rank may call it, or all of them."""
        write_archive(path, self.to_dict(), self._state, self._frame)


_REPORTED = [item.name for item in fields(Solution)[1:] if not item.name.startswith("_")]


def _times(factor: Any, tensor: Array) -> Array:
    return np.asarray(factor)[..., None, None] * tensor


def load(path: str | os.PathLike[str]) -> Solution:
    """Read what `Solution.save` wrote. It runs no code from the file and needs no MPI."""
    with opened_archive(path) as (record, state, frame):
        inputs = record["inputs"]
        problem = problem_from_record(inputs, record.get("material"))
        settings = {key: inputs[key] for key in inputs if key not in describe_problem(problem)}
        results = {name: record[name] for name in _REPORTED}
        for name in ("energy", "semi_major", "semi_minor", "cavity_area", "min_det"):
            results[name] = math.nan if results[name] is None else float(results[name])
        results["warnings"] = tuple(results["warnings"])
        return Solution(problem, **results, _settings=settings, _state=state, _frame=frame)
