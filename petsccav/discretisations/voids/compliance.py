"""Whether a material is so nearly incompressible that the elements need multipliers."""

from petsccav.model.response import Response

# Both in shear moduli.
BULK = 4.0  # holds det F near 1 between the multipliers, and vanishes in the limit
# By dimension. Beyond this, Newton's method follows a narrow curved valley, and low orders lock.
_STIFF = {2: 150.0, 3: 15.0}


def compliance_of(response: Response) -> float | None:
    """Of the part of the bulk stiffness that multipliers carry. None if the material needs none."""
    if response.incompressible:
        return 0.0
    excess = float(response.at(2.0, 1.0, 1.0).JJ) - BULK * response.shear_modulus
    return 1 / excess if excess > _STIFF[response.dim] * response.shear_modulus else None
