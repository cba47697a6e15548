"""From the expanded fields at a point to the deformation u = P exp(i (phi + Q)).

The schemes differ in how the field X gives Z = P^2:

    wei-li   Z = X^2
    graded   Z = S(Theta) + w(r) (G(Theta) + X),   w = (r^2 - eps^2) / (1 - eps^2)

S is the cavity's squared radius and S + G the outer boundary's, both as functions of the deformed
angle Theta = phi + Q. Sliding along the cavity then drops out of det F exactly, not by
cancellation. Suffixes _s and _p are derivatives in s = log r and in phi.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from petsccav.arrays import Array

# The variables at a point. The last three vary S, S' and S'' at a fixed angle Theta.
X, X_S, X_P, Q, Q_S, Q_P, S, S_1, S_2 = range(9)

Partials = dict[int, Any]
SecondPartials = dict[tuple[int, int], Any]


class Kinematics(NamedTuple):
    """Z, its gradient and J, with their derivatives in the variables."""

    r: Array
    Z: Array
    Z_s: Array
    Z_p: Array
    J: Array
    Theta_s: Array
    Theta_p: Array
    variables: int
    # The derivatives of (Z, Z_s, Z_p, J), and their second derivatives summed with multipliers.
    partials: Callable[[], tuple[Partials, Partials, Partials, Partials]]
    second_partials: Callable[[Array, Array, Array, Array], SecondPartials]

    def first_invariant(self) -> Array:
        """|F|^2."""
        stretching = (self.Z_s**2 + self.Z_p**2) / (4 * self.Z)
        return (stretching + self.Z * (self.Theta_s**2 + self.Theta_p**2)) / self.r**2

    def polar_gradient(self) -> Array:
        """F from the frame at the angle phi to the frame at Theta, on the last two axes."""
        P = np.sqrt(self.Z)
        rows = [[self.Z_s / (2 * P), self.Z_p / (2 * P)], [P * self.Theta_s, P * self.Theta_p]]
        return np.moveaxis(np.array(rows) / self.r, (0, 1), (-2, -1))


def plain_kinematics(r: Array, fields: Array) -> Kinematics:
    """Wei and Li's unknowns: X is P itself."""
    P, P_s, P_p, _, Ts, Q_p = fields
    Tp = 1 + Q_p
    swept, lever = (P_s * Tp - P_p * Ts) / r**2, P / r**2

    def partials() -> tuple[Partials, Partials, Partials, Partials]:
        return (
            {X: 2 * P},
            {X: 2 * P_s, X_S: 2 * P},
            {X: 2 * P_p, X_P: 2 * P},
            {X: swept, X_S: lever * Tp, X_P: -lever * Ts, Q_S: -lever * P_p, Q_P: lever * P_s},
        )

    def second_partials(mZ: Array, mS: Array, mP: Array, mJ: Array) -> SecondPartials:
        m = mJ / r**2
        return {
            (X, X): 2 * mZ,
            (X, X_S): 2 * mS + m * Tp,
            (X, X_P): 2 * mP - m * Ts,
            (X, Q_S): -m * P_p,
            (X, Q_P): m * P_s,
            (X_S, Q_P): m * P,
            (X_P, Q_S): -m * P,
        }

    # The sign makes a negative P show as a negative Z, which is inadmissible.
    Z = P * np.abs(P)
    return Kinematics(
        r, Z, 2 * P * P_s, 2 * P * P_p, P * swept, Ts, Tp, 6, partials, second_partials
    )


def fitted_kinematics(
    r: Array, fields: Array, eps: float, outlines: Array, third: Callable[[], Array]
) -> Kinematics:
    """The graded scheme's unknowns; outlines[d] holds the d-th derivatives of S and of G.

    The values need d <= 1 and the partials d <= 2. Only second partials call `third`.
    """
    x, x_s, x_p, _, Ts, Q_p = fields
    Tp = 1 + Q_p
    b = 1 / (1 - eps**2)
    w, w_s = b * (r - eps) * (r + eps), 2 * b * r**2
    a, v = w / (2 * r**2), 1 - w
    G = outlines[:, 1]
    blend = outlines[:, 0] + w * G
    gap = G[0] + x
    radial_part = b * gap + a * x_s

    def partials() -> tuple[Partials, Partials, Partials, Partials]:
        bTp = b * Tp
        return (
            {X: w, Q: blend[1], S: v},
            {X: w_s, X_S: w, Q: w_s * G[1] + blend[2] * Ts, Q_S: blend[1], S: -w_s, S_1: v * Ts},
            {X_P: w, Q: blend[2] * Tp, Q_P: blend[1], S_1: v * Tp},
            {X: bTp, X_S: a * Tp, X_P: -a * Ts, Q: G[1] * bTp, Q_S: -a * x_p, Q_P: radial_part}
            | {S: -bTp},
        )

    def second_partials(mZ: Array, mS: Array, mP: Array, mJ: Array) -> SecondPartials:
        S3, G3 = third()
        along, across = mS * Ts + mP * Tp, mS * w_s + b * mJ * Tp
        return {
            (Q, Q): mZ * blend[2] + along * (S3 + w * G3) + across * G[2],
            (Q, Q_S): mS * blend[2],
            (Q, Q_P): mP * blend[2] + b * mJ * G[1],
            (Q, S_1): mZ * v - across,
            (Q, S_2): along * v,
            (Q_S, S_1): mS * v,
            (Q_P, S_1): mP * v,
            (Q_P, S): -b * mJ,
            (X, Q_P): b * mJ,
            (X_S, Q_P): a * mJ,
            (X_P, Q_S): -a * mJ,
        }

    Z = blend[0] + w * x
    Z_s = w_s * gap + w * x_s + blend[1] * Ts
    Z_p = w * x_p + blend[1] * Tp
    J = radial_part * Tp - a * x_p * Ts
    return Kinematics(r, Z, Z_s, Z_p, J, Ts, Tp, 9, partials, second_partials)
