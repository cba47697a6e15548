"""What differs between a plane body and a body of revolution, whose section is meshed.

Points of a section are complex numbers. About an axis, the real part is along it and the imaginary
part is the distance from it. In the plane, a volume is an area.
"""

from typing import ClassVar

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.ring.geometry import Axial, Plane
from petsccav.discretisations.ring.shear import Shear
from petsccav.model.regions import UNIT_BALL


class PlaneSection:
    dim: ClassVar[int] = 2
    ball: ClassVar[float] = UNIT_BALL[2]
    stability_scope: ClassVar[str] = "all perturbations in the plane"
    # How many of these a rigid body has: a shift along x, a shift along y, and a turn.
    freedoms: ClassVar[int] = 3
    mode_step: ClassVar[int] = 1  # between the rows of a ring's coefficients that hold a mode
    turn: ClassVar[float] = 2 * np.pi  # the angle that the mesh spans round a void

    def geometry(self, strain: complex = 0j) -> Plane:
        """That of a ring whose shear has this strain."""
        return Plane(drifts=True, shear=Shear(complex(strain)))

    def girth(self, z: Array) -> Array:
        """The body's volume for each unit of the section's area."""
        return np.ones(z.shape)

    def mirrored(self, z: Array) -> Array:
        """Points of the mesh, followed by any images that complete the section."""
        return z

    def centre(self, z: Array) -> Array:
        """Of all that a point of the section stands for."""
        return z

    def averaged(self, tensor: Array) -> Array:
        """A 3 x 3 tensor over all that a point stands for. Its third axis is across the section."""
        return tensor


class AxialSection:
    """See `PlaneSection`."""

    dim: ClassVar[int] = 3
    ball: ClassVar[float] = UNIT_BALL[3]
    stability_scope: ClassVar[str] = (
        "perturbations that are symmetric about the axis, and short waves in any direction"
    )
    freedoms: ClassVar[int] = 1
    mode_step: ClassVar[int] = 2
    turn: ClassVar[float] = np.pi

    def geometry(self, strain: complex = 0j) -> Axial:
        return Axial(Shear(complex(strain), dim=3), drifts=True)

    def girth(self, z: Array) -> Array:
        return 2 * np.pi * z.imag

    def mirrored(self, z: Array) -> Array:
        return np.append(z, z[::-1].conj())

    def centre(self, z: Array) -> Array:
        return z.real + 0j

    def averaged(self, tensor: Array) -> Array:
        along, *across = tensor.diagonal()
        return np.diag([along, *[sum(across) / 2] * 2])


Section = PlaneSection | AxialSection
SECTIONS: dict[int, Section] = {2: PlaneSection(), 3: AxialSection()}
