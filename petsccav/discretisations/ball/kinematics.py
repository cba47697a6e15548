"""The deformation with the deformed direction as a coordinate. See docs/method.md.

The sphere of radius r goes to u = B P(n) n, where n is a unit vector and B the constant shear. The
point there came from the direction of n + v, where v is tangent to the unit sphere. With
s = log r and a = r^3, the variables are Z = P^3, v, and their derivatives: _1 and _2 along e1 and
e2, and (w1, w2) = dv/ds. det F = Z_a / D, where D is the reference area of a unit of the sphere.
"""

from collections.abc import Sequence
from enum import Enum
from functools import cache
from itertools import combinations_with_replacement

import symengine as se

from petsccav.forms.density import Density
from petsccav.kernels import Expression, Kernel
from petsccav.model.response import Response

Vector = Sequence[Expression]  # in the frame (n, e1, e2)

_STIFF = 30.0  # a bulk modulus, in shear moduli, beyond which the modes' blocks precondition badly
# A density's variables come in alphabetical order, which is also this one.
VARIABLES = ("Z", "Z_1", "Z_2", "e", "v1", "v1_1", "v1_2", "v2", "v2_1", "v2_2", "w1", "w2")
RADIUS, SWELLING, TURN, SLIDE = PLACES = slice(0, 3), slice(3, 4), slice(4, 10), slice(10, 12)
UPPER = tuple(combinations_with_replacement(range(3), 2))
_METRIC, _INVERSE = ([f"{name}{i}{j}" for i, j in UPPER] for name in "CK")
GIVEN = ("r", *_METRIC, *_INVERSE)  # C is B^2 in the frame, and K its inverse
TRACTIONS = ("t0", "t1", "t2")  # the dead load times B n, in the frame

Z, Z_1, Z_2, e, v1, v1_1, v1_2, v2, v2_1, v2_2, w1, w2 = se.symbols(VARIABLES)
r, Z_a = se.symbols("r Z_a")


class Volume(Enum):
    """What the variable e stands for."""

    LOOSE = "loose"  # Z_a
    STIFF = "stiff"  # Z_a - D, so that the bulk modulus acts on it alone
    FIXED = "fixed"  # the same, and it is 0

    @classmethod
    def of(cls, response: Response) -> "Volume":
        if response.incompressible:
            return cls.FIXED
        moduli = response.moduli
        return cls.STIFF if moduli and moduli.bulk > _STIFF * moduli.shear else cls.LOOSE


def _dot(a: Vector, b: Vector) -> Expression:
    return sum(x * y for x, y in zip(a, b, strict=True))


def _cross(a: Vector, b: Vector) -> Vector:
    return [a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)]


def _times(names: Sequence[str], vector: Vector) -> Vector:
    """A symmetric matrix, from the names of its upper triangle."""
    entries = dict(zip(UPPER, se.symbols(names), strict=True))
    return [_dot([entries[min(i, j), max(i, j)] for j in range(3)], vector) for i in range(3)]


# m = n + v, and its derivatives along e1 and e2, and in s.
_m, _m_s = (1, v1, v2), (0, w1, w2)
_m_by = (-v1, 1 + v1_1, v2_1), (-v2, v1_2, 1 + v2_2)
_length2 = _dot(_m, _m)
_duals = _cross(_m_by[1], _m), _cross(_m, _m_by[0])
_triple = _dot(_duals[0], _m_by[0])
D = _triple / _length2 ** se.Rational(3, 2)
_veer = [-_dot(dual, _m_s) / _triple for dual in _duals]  # dn/ds along a reference ray
_tilt = Z_1 / (3 * Z), Z_2 / (3 * Z)  # the gradient of log P
_normal = 1, -_tilt[0], -_tilt[1]  # of the deformed sphere, before B
_rise = Z_a * r**3 / Z  # d(log P)/ds
_hoop = Z ** se.Rational(1, 3) / r
_area2 = _dot(_normal, _times(_INVERSE, _normal))  # the square of the deformed area, over P^4


def _reference_metric(i: int, j: int) -> Expression:
    """Of the unit reference sphere, along e1 and e2."""
    outward = _dot(_m, _m_by[i]) * _dot(_m, _m_by[j]) / _length2
    return (_dot(_m_by[i], _m_by[j]) - outward) / _length2


def _invariants() -> tuple[Expression, Expression]:
    """|F|^2 and |cof F|^2, each as a sum of squares, so that nothing cancels at an open cavity."""
    g11, g12, g22 = (_reference_metric(i, j) for i, j in ((0, 0), (0, 1), (1, 1)))

    def on_sphere(matrix: Sequence[str], first: Vector, second: Vector) -> Expression:
        one, other = _times(matrix, first), _times(matrix, second)
        return g11 * _dot(first, one) + 2 * g12 * _dot(second, one) + g22 * _dot(second, other)

    ray = _rise + _dot(_tilt, _veer), *_veer
    tangents = on_sphere(_METRIC, (_tilt[1], 0, 1), (-_tilt[0], -1, 0)) / D**2
    flanks = (
        [_rise * int(i == axis + 1) - _veer[axis] * _normal[i] for i in range(3)]
        for axis in range(2)
    )
    I1 = _hoop**2 * (_dot(ray, _times(_METRIC, ray)) + tangents)
    return I1, _hoop**4 / D**2 * (_area2 + on_sphere(_INVERSE, *flanks))


def _gradients() -> tuple[se.Matrix, se.Matrix]:
    """F and its cofactor before B, both from the frame to the frame."""
    length = se.sqrt(_length2)
    direction = se.Matrix(_m) / length
    turns = [
        se.Matrix(dual) * length / _triple + x * direction
        for dual, x in zip(_duals, _veer, strict=True)
    ]
    outward = _rise * direction + _tilt[0] * turns[0] + _tilt[1] * turns[1]

    def moved(change: Vector) -> se.Matrix:
        return (se.Matrix(change) - se.Matrix(_m) * (_dot(_m, change) / _length2)) / length

    ray = direction + moved(_m_s)
    flanks = [_rise * moved(by) - tilt * ray for by, tilt in zip(_m_by, _tilt, strict=True)]
    F, cofactor = (
        se.Matrix([list(row) for row in rows]) for rows in ([outward, *turns], [ray, *flanks])
    )
    return _hoop * F, _hoop**2 / D * cofactor


def _with_e(formula: Expression, volume: Volume) -> Expression:
    meanings = {Volume.LOOSE: e, Volume.STIFF: D + e, Volume.FIXED: D}
    return se.sympify(formula).xreplace({Z_a: meanings[volume]})


def _det(volume: Volume) -> Expression:
    return {Volume.LOOSE: e / D, Volume.STIFF: 1 + e / D, Volume.FIXED: 1}[volume]


@cache
def bulk(volume: Volume, has_I2: bool) -> Density:
    """The stored energy. Its invariants are those of `Response.in_space`."""
    invariants = [_with_e(each, volume) for each in _invariants()[: 1 + has_I2]]
    if volume is not Volume.FIXED:
        invariants.append(_det(volume))
    return Density(D, invariants, [Z, D], given=GIVEN)


@cache
def surface() -> Density:
    """An energy of a sphere, whose one invariant is the stretch of its area."""
    return Density(r**2 * D, [_hoop**2 * se.sqrt(_area2) / D], [Z, D], given=GIVEN)


@cache
def reach() -> Density:
    """The work of a dead load on the unit sphere."""
    work = Z ** se.Rational(1, 3) * _dot(se.symbols(TRACTIONS), _m) * _triple / _length2**2
    return Density(work, [], [Z, D], given=TRACTIONS)


@cache
def spread() -> Density:
    """D itself, of the variables of the turn."""
    return Density(D, [], [], given=())


@cache
def strain(volume: Volume) -> Kernel:
    """From the variables, r, and the frame's vectors under B and under its inverse.

    It gives F and its cofactor from the frame to the axes; J and D; and D times the derivatives of
    I1 and I2 in Z_a.
    """
    images = [se.Matrix(3, 3, se.symbols([f"{name}{i}" for i in range(9)])) for name in "MN"]
    tensors = [image.T * each for image, each in zip(images, _gradients(), strict=True)]
    entries = [entry for tensor in tensors for entry in tensor]
    slopes = [2 * D * sum(entry * entry.diff(Z_a) for entry in tensor) for tensor in tensors]
    formulas = [_with_e(each, volume) for each in (*entries, _det(volume), D, *slopes)]
    return Kernel([*VARIABLES, "r", *images[0], *images[1]], formulas)
