"""A solved problem: its results, and its fields at any point."""

import math
import os
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from petsccav.arrays import Array, Record
from petsccav.errors import InputError, ParameterError, require_count
from petsccav.model.boundary import Frame
from petsccav.model.problem import Problem, describe_problem, problem_from_record
from petsccav.results.fields import Fields
from petsccav.results.summary import with_warnings
from petsccav.results.void_results import size_key
from petsccav.spectral.fourier import uniform_angles

RESULT_FORMAT = 1
_LEAST_FUNCTIONS = 10  # that a point needs, even in a body without a ring


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """What `solve` and `load` return. Printing it shows a summary.

    Its methods give the fields at points of the body at rest, and need no other rank.

    Attributes:
        problem: The `Problem` that was solved.
        converged, reason: Whether every check passed, and why. If not, do not use the numbers.
        error_estimate: The relative error in all that `rtol` covers.
        stress_error_estimate: That of the stress at the worst point.
        stable, stable_against: Whether it is a local minimum, and which perturbations were tried.
        warnings: What a command would have printed as warnings.
        energy: The integral of W, without the surface energy or the work of the loads.
        semi_major, semi_minor: The greatest and least distance from the cavity's centroid to it.
        cavity_volume, cavity_area: The deformed cavities' size. In 3D the area is None.
        pressure, load_factor: As given, or as found to hold a volume.
        stress1, stress2, stress3, stress12, stress13, stress23: The mean Cauchy stresses.
        force: On the face at the high end of x1, in a box or a cylinder.
        voids, beads: A dictionary of results for each, in input order.
        min_det: The least det F.
        N, M: The angular and the radial resolution that were reached.
        iterations, timings, ranks, versions: How the run went.

    Example:
        >>> solution = petsccav.solve(petsccav.Problem())
        >>> print(f"{solution.semi_major:.4f} {solution.semi_minor:.4f}")
        1.6446 1.4570
    """

    problem: Problem
    converged: bool
    energy: float
    semi_major: float
    semi_minor: float
    cavity_area: float | None
    min_det: float
    error_estimate: float | None
    stable: bool | None
    N: int
    M: int
    reason: str
    warnings: tuple[str, ...]
    iterations: dict[str, int]
    timings: dict[str, float]
    ranks: int
    versions: dict[str, str]
    _settings: Record
    _state: Any  # the discretisation's own; see stored_states.Deformation
    _frame: Frame
    # The defaults are for files saved before these results existed.
    cavity_volume: float = math.nan
    pressure: float = 0.0
    load_factor: float = 1.0
    stress1: float = math.nan
    stress2: float = math.nan
    stress_error_estimate: float | None = None
    stable_against: str | None = None
    voids: list[Record] | None = None
    stress3: float | None = None
    stress12: float = math.nan
    stress13: float | None = None
    stress23: float | None = None
    beads: list[Record] | None = None
    force: float | None = None

    def __repr__(self) -> str:
        return with_warnings(self)

    @property
    def scheme(self) -> str:
        """Either "graded" or "wei-li"."""
        return self._state.scheme

    @property
    def material(self) -> str:
        """Its name."""
        return self.problem.material.label

    @property
    def mean_stretches(self) -> tuple[float, ...]:
        """Of the affine map that fits the deformed outer boundary best.

        In the plane the larger comes first, and in 3D the one along the axis. A load of three
        numbers has three, along the axes. A 3 x 3 matrix has three, the largest first. With a free
        stretch, they are along the axes.
        """
        return self._fields.mean_stretches(self.load_factor)

    @property
    def semi_axes(self) -> tuple[float, ...] | None:
        """The cavity's half-lengths along the coordinate axes.

        None under a matrix or a boundary curve, and with several voids.
        """
        return self._fields.semi_axes()

    @cached_property
    def _fields(self) -> Fields:
        return Fields(
            self.problem, self._state, self._frame, max(self.N + self.M, _LEAST_FUNCTIONS)
        )

    def __getstate__(self) -> dict[str, object]:
        """Without `_fields`, which is made again when it is needed."""
        return {name: value for name, value in vars(self).items() if name != "_fields"}

    def deformation(self, points: ArrayLike) -> Array:
        """u(x), the deformed position.

        Args:
            points: In the body at rest, shaped (..., dim).

        Example:
            >>> solution.deformation([1, 0]).round(6)[:1]
            array([2.4])
        """
        return self._fields.at(points).u

    def deformation_gradient(self, points: ArrayLike) -> Array:
        """F[..., i, j] = du_i / dx_j.

        Args:
            points: In the body at rest, shaped (..., dim).

        Example:
            >>> solution.deformation_gradient([[0.5, 0], [0, 0.5]]).shape
            (2, 2, 2)
        """
        return self._fields.at(points).F

    def det(self, points: ArrayLike) -> Array:
        """det F. Near the cavity this is more accurate than the determinant of F's entries.

        Args:
            points: In the body at rest, shaped (..., dim).

        Example:
            >>> print(solution.det([0.5, 0]) > 0)
            True
        """
        return self._fields.at(points).J

    def energy_density(self, points: ArrayLike) -> Array:
        """W, for each unit of volume at rest.

        Args:
            points: In the body at rest, shaped (..., dim).

        Example:
            >>> solution.energy_density([[0.5, 0], [0.9, 0]]).shape
            (2,)
        """
        return self._fields.at(points).energy_density()

    def piola_stress(self, points: ArrayLike) -> Array:
        """The first Piola-Kirchhoff stress, with the pressure of an incompressible body.

        Args:
            points: In the body at rest, shaped (..., dim).

        Example:
            >>> solution.piola_stress([0.5, 0]).shape
            (2, 2)
        """
        return self._fields.at(points).piola_stress()

    def cauchy_stress(self, points: ArrayLike) -> Array:
        """The true stress: the force on each unit of deformed area.

        Args:
            points: In the body at rest, shaped (..., dim).

        Example:
            >>> solution.cauchy_stress([0.5, 0]).shape
            (2, 2)
        """
        return self._fields.at(points).cauchy_stress()

    def out_of_plane_stress(self, points: ArrayLike) -> Array:
        """The Cauchy stress along x3 that holds a plane body in plane strain.

        It is NaN if the material has no 3D form, as with the power law or a W(I1, J).

        Args:
            points: In the body at rest, shaped (..., dim).

        Example:
            >>> solution.out_of_plane_stress([[0.5, 0], [0.9, 0]]).shape
            (2,)
        """
        if self.problem.dim == 3:
            raise InputError("out_of_plane_stress is for plane bodies; in 3D use cauchy_stress")
        return self._fields.with_an_axis(self._fields.checked(points)).out_of_plane_stress()

    def _directions(self, theta: Array) -> Array:
        """In 3D, within the plane x3 = 0."""
        return np.stack([np.cos(theta), np.sin(theta), 0 * theta][: self.problem.dim], axis=-1)

    def cavity_outline(self, count: int = 256, void: int | None = None) -> Array:
        """Points on the deformed cavity, shaped (count, dim). In 3D they are in the plane x3 = 0.

        Args:
            count: How many. They were equally spaced round the defect at rest.
            void: Of several voids, its index in `voids`. The default is the largest cavity.

        Example:
            >>> x, y = solution.cavity_outline(100).T
        """
        directions = self._directions(uniform_angles(require_count("count", count, 1)))
        if self.voids == []:
            raise InputError("this body has only beads, and so no cavity")
        sizes = [each[size_key(self.problem)] or 0 for each in self.voids or ()] or [0]
        index = int(np.argmax(sizes)) if void is None else require_count("void", void, 0)
        if index >= len(sizes):
            raise ParameterError("void", f"must be less than the count of voids, {len(sizes)}")
        if not self.voids:
            return self.deformation(self.problem.eps * directions)
        own = self.problem.all_voids[index]
        return self.deformation([own.x, own.y, 0][: self.problem.dim] + own.radius * directions)

    def outer_traction(self, theta: ArrayLike) -> Array:
        """The force on each unit of the outer boundary's surface at rest.

        Args:
            theta: Polar angles from the axis x1, in radians.

        Example:
            >>> solution.outer_traction([0.0, 0.5, 1.0]).shape
            (3, 2)
        """
        if np.asarray(theta).dtype.kind not in "iuf":
            raise InputError("theta must be angles in radians")
        points, normals = self.problem.body.wall(self._directions(np.asarray(theta, float)))
        return np.einsum(
            "...ij,...j->...i", self.piola_stress(self.problem.gamma * points), normals
        )

    def _results(self) -> Record:
        """Those that are at hand, with no field to evaluate."""
        return {name: _finite(getattr(self, name)) for name in (*_REPORTED, "material")}

    def to_dict(self) -> Record:
        """The result as -cav_output writes it. A number that is not finite becomes None.

        Example:
            >>> solution.to_dict()["inputs"]["eps"]
            0.0001
        """
        semi_axes = self.semi_axes
        return {
            "format_version": RESULT_FORMAT,
            **self._results(),
            "warnings": list(self.warnings),
            "mean_stretches": [_finite(each) for each in self.mean_stretches],
            "semi_axes": semi_axes and [_finite(each) for each in semi_axes],
            "inputs": describe_problem(self.problem) | self._settings,
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Store the problem, the results and the fields, for `load`. One rank may call it, or all.

        Args:
            path: The .npz file to write.

        Example:
            >>> solution.save("oval.npz")
        """
        from petsccav.results.archive import write_archive

        write_archive(path, self.to_dict(), self._state, self._frame)


_REPORTED = [item.name for item in fields(Solution)[1:] if not item.name.startswith("_")]
_NUMBERS = [item.name for item in fields(Solution) if item.type is float]


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {name: _finite(each) for name, each in value.items()}
    if isinstance(value, list):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def load(path: str | os.PathLike[str]) -> Solution:
    """Read a saved `Solution`. This runs no code from the file, and needs no MPI.

    Args:
        path: A file that `Solution.save` or -cav_save wrote, in this release or an earlier one.

    Example:
        >>> petsccav.solve(petsccav.Problem()).save("oval.npz")
        >>> petsccav.load("oval.npz").converged
        True
    """
    from petsccav.results.archive import opened_archive

    with opened_archive(path) as (record, state, frame):
        inputs = record["inputs"]
        problem = problem_from_record(inputs, record.get("material"))
        settings = {key: inputs[key] for key in inputs if key not in describe_problem(problem)}
        results = {"cavity_volume": record["cavity_area"]}
        results |= {name: record[name] for name in _REPORTED if name in record}
        numbers = [*_NUMBERS, "cavity_area"] if problem.dim == 2 else _NUMBERS
        for name in results.keys() & numbers:
            results[name] = math.nan if results[name] is None else float(results[name])
        results["warnings"] = tuple(results["warnings"])
        return Solution(problem, **results, _settings=settings, _state=state, _frame=frame)
