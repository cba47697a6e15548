"""What the choice of resolutions needs to know of a state on panels in log r."""

from typing import Protocol

from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.polar.state import Spectra
from petsccav.spectral.radial import RadialMap


class Graded(Protocol):
    @property
    def eps(self) -> float: ...

    @property
    def dim(self) -> int: ...

    @property
    def resolution(self) -> Resolution: ...

    @property
    def radial_map(self) -> RadialMap: ...

    @property
    def volumes(self) -> tuple[float, float]:
        """Of the cavity and of the material, in units of the unit ball's."""

    @property
    def spectra(self) -> Spectra: ...

    @property
    def holds_slopes(self) -> bool:
        """Whether its radial series are of the slopes of the deformation, and not of its values."""
