"""Where the outer boundary is taken to."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from petsccav.arrays import Array, Record
from petsccav.errors import InputError, ParameterError, require_count, require_number
from petsccav.model import curves
from petsccav.model.axes import Axes, principal_stretches
from petsccav.model.curves import Curve
from petsccav.model.noise import Noise, noise_in, smoothed
from petsccav.model.regions import FREE

KINDS = ("affine", "radial-ellipse")
_SMOOTHING = "smooth it with -cav_boundary_smoothing auto"
_ROUNDING = 1e-15  # a few units in the last place of a number near 1
_SAME_ANGLE = 1e-9  # radians
_PRINTED_TURN = 1e-3  # radians by which a file's 2 pi may be off, as 6.283 or 6.284 is
_MOST_MISFIT = 1e-7  # relative; a Fourier series comes closer than this to a smooth function


class Frame(NamedTuple):
    """The rigid motions taken out of the data.

    With v the solution for the reduced data on a ring of radius 1, and complex coordinates,
    u(x) = shift + gamma exp(i deformed) v(exp(-i reference) x / gamma).
    In 3D they are the `axes` instead, unless the solver's are the user's own.
    """

    reference: float = 0.0
    deformed: float = 0.0
    shift: complex = 0j
    axes: Axes | None = None

    @property
    def turn(self) -> Array:
        """The 3 x 3 matrix that takes the solver's deformed axes to the user's."""
        if self.axes is not None:
            return self.axes.deformed
        cos, sin = math.cos(self.deformed), math.sin(self.deformed)
        return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


class Reduced(NamedTuple):
    """Boundary data on a ring of radius 1, centred and turned to show its symmetry."""

    curve: Curve
    symmetry: str  # "radial", "mirror" (in both axes) or "none"
    frame: Frame = Frame()


class Boundary:
    """What the solvers need of boundary data."""

    free: tuple[bool, bool] = (False, False)  # the axes along which the mean stress is 0 instead

    def require_suited_to(self, dim: int) -> None:
        if dim == 3:
            raise ParameterError("dim", "3 takes a stretch or a matrix, and no boundary curve")

    def reduced(self, gamma: float) -> Reduced:
        """In the plane, or about the axis x1."""
        raise NotImplementedError

    def in_space(self) -> tuple[list[float], Axes]:
        """In 3D: three principal stretches, and their axes."""
        raise NotImplementedError

    def describe(self) -> Record:
        """The data in plain form, as results and saved solutions record it."""
        raise NotImplementedError

    def mean_stretches(self, gamma: float) -> tuple[float, ...]:
        """The principal stretches of the affine map that fits the data best, the larger first."""
        curve = self.reduced(gamma).curve
        shearing, turning = np.abs(curve.series[[curve.degree - 1, curve.degree + 1]])
        return float(turning + shearing), float(turning - shearing)

    def dilatation(self, gamma: float, dim: int) -> float:
        """The volume enclosed, over that of the reference, less 1."""
        return _beyond_rounding(self.reduced(gamma).curve.area() / np.pi - 1)

    def doubts(self, rtol: float, automatic: bool) -> list[str]:
        """Warnings about the data's own accuracy. Raises if a solve could only fail, and slowly."""
        return []


@dataclass(frozen=True, init=False)
class Stretch(Boundary):
    """A load that stretches the outer boundary along the coordinate axes.

    Args:
        l1: The stretch along x1: the deformed length over the length at rest.
        l2: That along x2, by default l1. In a periodic cell, l1 or l2 may be "free". The mean
            stress along that axis is then zero, and the attribute is 1.
        kind: "affine" is u = (l1 x1, l2 x2). "radial-ellipse" gives the same ellipse, but each
            point moves along its own ray.
        l3: In 3D, the stretch along x3, by default l2.

    Example:
        >>> load = petsccav.Stretch(1.2, 1.1, l3=1.0)
        >>> ball = petsccav.Problem(eps=0.1, boundary=load, dim=3)
    """

    l1: float
    l2: float
    kind: str
    l3: float | None
    free: tuple[bool, bool]

    def __init__(
        self,
        l1: float | str,
        l2: float | str | None = None,
        kind: str = "affine",
        l3: float | None = None,
    ) -> None:
        if isinstance(kind, int | float):
            raise ParameterError("stretch", f"takes a third value by its name: l3={kind:g}")
        if kind not in KINDS:
            raise ParameterError("boundary", f"must be {' or '.join(KINDS)}, not {kind!r}")
        given = {"l1": l1, "l2": l1 if l2 is None else l2}
        free = tuple(isinstance(each, str) and each.lower() == FREE for each in given.values())
        for (name, value), is_free in zip(given.items(), free, strict=True):
            object.__setattr__(self, name, 1.0 if is_free else require_number("stretch", value))
        object.__setattr__(self, "free", free)
        object.__setattr__(self, "kind", kind)
        object.__setattr__(self, "l3", None if l3 is None else require_number("stretch", l3))

    def __repr__(self) -> str:
        third = "" if self.l3 is None else f", l3={self.l3!r}"
        l1, l2, *_ = self.as_given
        return f"Stretch(l1={l1!r}, l2={l2!r}, kind={self.kind!r}{third})"

    @property
    def as_given(self) -> list[float | str]:
        """The `stretches`, with the word for those that are free."""
        pairs = zip(self.stretches, (*self.free, False), strict=False)
        return [FREE if is_free else stretch for stretch, is_free in pairs]

    @property
    def stretches(self) -> list[float]:
        """As many as were given, but at least two."""
        return [self.l1, self.l2] if self.l3 is None else [self.l1, self.l2, self.l3]

    def require_suited_to(self, dim: int) -> None:
        if dim == 2 and self.l3 is not None:
            raise ParameterError("stretch", "has three numbers, which needs dim = 3")

    def in_space(self) -> tuple[list[float], Axes]:
        return [self.l1, self.l2, self.stretches[-1]], Axes.of_the_user()

    def reduced(self, gamma: float) -> Reduced:
        l1, l2 = self.l1, self.l2
        if self.kind == "affine" or l1 == l2:
            curve = Curve(np.array([(l1 - l2) / 2, 0, (l1 + l2) / 2], complex))
        else:
            curve, _ = curves.through_function(
                lambda t: np.exp(1j * t) / np.hypot(np.cos(t) / l1, np.sin(t) / l2)
            )
        return Reduced(curve, "radial" if l1 == l2 else "mirror")

    def dilatation(self, gamma: float, dim: int) -> float:
        return _beyond_rounding(math.prod(map(_decimal, self.in_space()[0][:dim])) - 1)

    def describe(self) -> Record:
        return {"kind": self.kind, "stretch": self.as_given}


@dataclass(frozen=True, init=False)
class Matrix(Boundary):
    """A load that takes each point x of the outer boundary to A x.

    Args:
        A: A 2 x 2 matrix, or in 3D a 3 x 3 one, with a positive determinant.

    Example:
        >>> sheared = petsccav.Problem(boundary=petsccav.Matrix([[2.2, 0.3], [0, 2]]))
        >>> petsccav.solve(sheared).converged
        True
    """

    A: tuple[tuple[float, ...], ...]

    def __init__(self, A: ArrayLike) -> None:
        entries = _finite_array("matrix", A)
        if entries.shape not in ((2, 2), (3, 3)):
            raise ParameterError("matrix", f"must be 2 x 2 or 3 x 3, not of shape {entries.shape}")
        object.__setattr__(self, "A", tuple(map(tuple, entries.tolist())))
        stretches = np.linalg.svd(entries, compute_uv=False)
        exact = self._determinant()
        # The least of three stretches is known only to the rounding of the largest.
        if exact <= 0 or (len(entries) == 3 and stretches[2] < _ROUNDING * stretches[0]):
            determinant = -math.prod(stretches.tolist()) if exact < 0 else 0.0
            raise ParameterError(
                "matrix",
                f"has determinant {determinant:g}, so it flattens the body or reverses its "
                "orientation; the determinant must be positive",
            )

    def _determinant(self) -> Fraction:
        A = np.identity(3, object)
        A[: len(self.A), : len(self.A)] = [list(map(_decimal, row)) for row in self.A]
        minors = (A[1, j - 2] * A[2, j - 1] - A[1, j - 1] * A[2, j - 2] for j in range(3))
        return Fraction(sum(entry * minor for entry, minor in zip(A[0], minors, strict=True)))

    def require_suited_to(self, dim: int) -> None:
        if (size := len(self.A)) != dim:
            raise ParameterError("matrix", f"is {size} x {size}, but dim is {dim}")

    def in_space(self) -> tuple[list[float], Axes]:
        return principal_stretches(np.array(self.A))

    def mean_stretches(self, gamma: float) -> tuple[float, ...]:
        return tuple(self.in_space()[0]) if len(self.A) == 3 else super().mean_stretches(gamma)

    def reduced(self, gamma: float) -> Reduced:
        # A z = turning z + shearing conj(z): the singular value decomposition in closed form.
        (a, b), (c, d) = self.A
        turning, shearing = complex(a + d, c - b) / 2, complex(a - d, c + b) / 2
        larger = abs(turning) + abs(shearing)
        stretch = Stretch(larger, (a * d - b * c) / larger if shearing else larger)
        turn, axis = float(np.angle(turning)), float(np.angle(shearing))
        return stretch.reduced(gamma)._replace(frame=Frame((axis - turn) / 2, (axis + turn) / 2))

    def dilatation(self, gamma: float, dim: int) -> float:
        return _beyond_rounding(self._determinant() - 1)

    def describe(self) -> Record:
        return {"kind": "matrix", "matrix": [list(row) for row in self.A]}


class BoundaryCurve(Boundary):
    """A plane load without symmetry, given point by point round the outer circle.

    Args:
        position: A smooth function from an angle, in radians, to the deformed position (u1, u2)
            of the point at that angle. For measured points, use `from_points`.

    Example:
        >>> from math import cos, sin
        >>> egg = petsccav.BoundaryCurve(lambda t: (2.2 * cos(t) + 0.1 * cos(2 * t), 2 * sin(t)))
        >>> petsccav.solve(petsccav.Problem(boundary=egg)).converged
        True
    """

    _noise: Noise | None = None
    _smoothed = False

    def __init__(self, position: Callable[[float], ArrayLike]) -> None:
        if not callable(position):
            raise ParameterError("boundary", "must be a function; for points, use from_points")

        def at(angles: Array) -> Array:
            points = _finite_array("boundary", [position(float(angle)) for angle in angles])
            if points.shape != (len(angles), 2):
                raise ParameterError("boundary", "function must return two numbers, (u1, u2)")
            return points[:, 0] + 1j * points[:, 1]

        curve, misfit = curves.through_function(at)
        if misfit > _MOST_MISFIT:
            raise ParameterError(
                "boundary",
                f"function has a jump or a corner, or its period is not 2 pi: a Fourier series "
                f"misses it by {misfit:.0e} of its size",
            )
        self._adopt(curve)

    @classmethod
    def from_points(
        cls, theta: ArrayLike, u1: ArrayLike, u2: ArrayLike, smoothing: int | str | None = None
    ) -> "BoundaryCurve":
        """The smooth curve through points all round the outer circle.

        Args:
            theta: The angles of the points at rest, in radians, in any order.
            u1, u2: Their deformed positions.
            smoothing: For noisy points, fit the closest curve with wavenumbers up to this number.
                "auto" keeps those that stand out from the noise.

        Example:
            >>> import numpy as np
            >>> t = np.linspace(0, 2 * np.pi, 16, endpoint=False)
            >>> oval = petsccav.BoundaryCurve.from_points(t, 2.4 * np.cos(t), 2 * np.sin(t))
        """
        angles, x, y = (_finite_array("boundary", column) for column in (theta, u1, u2))
        if angles.ndim != 1 or not angles.shape == x.shape == y.shape:
            raise ParameterError("boundary", "needs theta, u1 and u2 as lists of one length")
        angles, z = _one_turn(angles, x + 1j * y)
        count = len(z)
        noise = noise_in(angles, z)
        degree = smoothing
        if smoothing == "auto":
            degree = None if noise is None else noise.degree
        if degree is None:
            boundary = cls._through(angles, z, noise)
        else:
            if (
                isinstance(degree, str)
                or 2 * require_count("boundary_smoothing", degree, 1) >= count
            ):
                wanted = f"auto, or a wavenumber below half the count of points, not {degree!r}"
                raise ParameterError("boundary_smoothing", f"must be {wanted}")
            boundary = cls._from_curve(smoothed(angles, z, degree))
        boundary._noise = noise
        boundary._smoothed = degree is not None
        return boundary

    @classmethod
    def _through(cls, angles: Array, z: Array, noise: Noise | None) -> "BoundaryCurve":
        try:
            _require_simple(z)
            return cls._from_curve(curves.through_points(angles, z))
        except ParameterError as error:
            if noise is None or noise.scatter > 0.02 * np.abs(z - z.mean()).mean():
                raise
            cure = f"Its noise of about {noise.scatter:.0e} may be the cause; {_SMOOTHING}"
            raise ParameterError("boundary", f"{error.complaint}. {cure}") from None

    def doubts(self, rtol: float, automatic: bool) -> list[str]:
        if self._noise is None or self._noise.accuracy <= rtol:
            return []
        limit = (
            f"the boundary data has noise of about {self._noise.scatter:.0e}, which limits the "
            f"results to a relative accuracy of about {self._noise.accuracy:.0e}"
        )
        if self._smoothed:
            return [f"{limit}; the error estimate does not include that"]
        k = self._curve.wavenumbers
        strains = np.abs(k * self._curve.series) / np.sqrt(self._curve.area() / np.pi)
        # The energy of the waves too fine to be worth chasing.
        if automatic and 10 * np.sum(strains[np.abs(k) > 128] ** 2) > rtol:
            raise InputError(
                f"{limit}, and the curve through every point is too rough to solve to "
                f"rtol = {rtol:g}; {_SMOOTHING}"
            )
        return [f"{limit}, and the curve follows that noise; {_SMOOTHING}"]

    @classmethod
    def _from_curve(cls, curve: Curve) -> "BoundaryCurve":
        boundary = cls.__new__(cls)
        boundary._adopt(curve)
        return boundary

    def _adopt(self, curve: Curve) -> None:
        _require_simple(curve.sample(max(257, 2 * curve.degree + 1)))
        centre = curves.star_centre(curve)
        if centre is None:
            raise ParameterError(
                "boundary",
                "is not star-shaped, which polar unknowns need: no point inside sees all of it. "
                "Take the data from a smaller circle round the defect",
            )
        self._curve = curve
        self._centre = centre

    def reduced(self, gamma: float) -> Reduced:
        turn = float(np.angle(self._curve.series[self._curve.degree + 1]))
        curve = self._curve.moved(-self._centre, np.exp(-1j * turn) / gamma)
        return Reduced(curve, "none", Frame(0.0, turn, self._centre))

    def describe(self) -> Record:
        series = self._curve.series
        return {"kind": "curve", "real": series.real.tolist(), "imag": series.imag.tolist()}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BoundaryCurve) and self.describe() == other.describe()

    def __hash__(self) -> int:
        return hash(tuple(self._curve.series))

    def __repr__(self) -> str:
        return f"BoundaryCurve(<Fourier series of degree {self._curve.degree}>)"


def boundary_from_record(record: Record) -> Boundary:
    """The inverse of `describe`."""
    if record["kind"] == "matrix":
        return Matrix(record["matrix"])
    if record["kind"] == "curve":
        real, imag = _finite_array("boundary", [record["real"], record["imag"]])
        return BoundaryCurve._from_curve(Curve(real + 1j * imag))
    l1, l2, *third = record["stretch"]
    return Stretch(l1, l2, record["kind"], *third)


def _decimal(number: float) -> Fraction:
    """As the user wrote it. A tiny cavity's volume is the difference of such numbers."""
    return Fraction(repr(number))


def _beyond_rounding(dilatation: float | Fraction) -> float:
    return float(dilatation) if abs(float(dilatation)) > _ROUNDING else 0.0


def _finite_array(name: str, values: object) -> Array:
    try:
        array = np.array(values)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise ParameterError(name, "must consist of finite real numbers")
    return array.astype(float)


def _one_turn(theta: Array, z: Array) -> tuple[Array, Array]:
    """Sort by angle and drop repeated points, such as the one that closes the curve."""
    if len(theta) < 8:
        raise ParameterError("boundary", f"needs at least 8 points, not {len(theta)}")
    if np.ptp(theta) > 2 * np.pi + _PRINTED_TURN:
        raise ParameterError(
            "boundary",
            f"has angles that span {np.ptp(theta):g}; give one turn, in radians, or head a "
            "file's column theta (deg)",
        )
    order = np.argsort(theta, kind="stable")
    theta, z = theta[order], z[order]
    gaps = np.diff(theta, append=theta[0] + 2 * np.pi)
    repeated = gaps < _SAME_ANGLE
    if gaps[-1] < _PRINTED_TURN * min(1, 10 * np.median(gaps)):
        repeated[-1] = True
    clash = repeated & (np.abs(np.roll(z, -1) - z) > 2e-3 * np.abs(z - z.mean()).max())
    if clash.any():
        raise ParameterError(
            "boundary", f"has two different positions at theta = {theta[clash][0]:g}"
        )
    if gaps.max() > np.pi / 2 + _SAME_ANGLE:
        raise ParameterError(
            "boundary",
            f"has no points for {gaps.max():.3g} radians after theta = {theta[gaps.argmax()]:g}; "
            "give points all round the ring",
        )
    return theta[~repeated], z[~repeated]


def _require_simple(z: Array) -> None:
    if curves.crosses_itself(z):
        raise ParameterError("boundary", "crosses itself")
    z = z - z.mean()
    if not np.sum((z.conj() * np.roll(z, -1)).imag) > 1e-12 * np.sum(np.abs(z) ** 2):
        raise ParameterError(
            "boundary",
            "reverses orientation or encloses nothing; it must run anticlockwise as theta grows",
        )
