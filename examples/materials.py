"""Materials of one's own: python scripts/solve.py -cav_material examples/materials.py:yeoh"""

from sympy import log

import petsccav


def yeoh(I1, J):
    """A two-term Yeoh solid, which stiffens at large stretch."""
    return (I1 - 2) / 2 + 0.01 * (I1 - 2) ** 2 - log(J) + (J - 1) ** 2 / 2


# The paper's family with another h. Its slope at J = 1 cancels the power law's stress at rest.
logarithmic = petsccav.PowerLaw(p=1.5, kappa=2 / 3, h=lambda J: (J - 1) ** 2 - 2**-0.25 * log(J))
