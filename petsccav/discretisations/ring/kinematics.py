"""The deformation with the deformed angle Theta as a coordinate. See docs/method.md.

The circle of radius r goes to u = c + P exp(i Theta), and the point at Theta comes from the
reference angle phi = Theta + g. With s = log r and a = r^2, the variables are Z = P^2, its
derivatives Z_a and Z_t in a and Theta, those of g in s and Theta, and the drift dc/da in the polar
frame.
"""

from functools import cache

import symengine

from petsccav.discretisations.polar.kinematics import Kinematics


@cache
def ring_kinematics(drifts: bool) -> Kinematics:
    """Without drift, det F = Z_a / (1 + g_t) is a ratio of two linear forms."""
    r, Z, Z_a, Z_t, g_s, g_t = symengine.symbols("r Z Z_a Z_t g_s g_t")
    outward, sideways = symengine.symbols("drift_r drift_t") if drifts else (0, 0)
    P, D = symengine.sqrt(Z), 1 + g_t
    by_s = r**2 * (Z_a / P + 2 * outward), 2 * r**2 * sideways
    by_angle = Z_t / (2 * P), P
    F = [
        [(along - across * g_s / D) / r, across / (D * r)]
        for along, across in zip(by_s, by_angle, strict=True)
    ]
    # Not the determinant of those entries, which at an open cavity is a difference of large terms.
    J = (Z_a + 2 * (by_angle[1] * outward - by_angle[0] * sideways)) / D
    return Kinematics(F, J, measure=D, positive=[Z, D])
