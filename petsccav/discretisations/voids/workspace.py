"""What a body with voids keeps from one load to the next: its mesh, and its costly tables."""

from functools import lru_cache

import numpy as np

from petsccav.caches import kept
from petsccav.discretisations.protocol import SparseCholesky
from petsccav.discretisations.voids.condensation import Condensation
from petsccav.discretisations.voids.energy import BodyEnergy
from petsccav.discretisations.voids.layout import BodyResolution, Layout
from petsccav.discretisations.voids.share import Share, divided
from petsccav.discretisations.voids.state import BodyState
from petsccav.mesh.mesh import Mesh
from petsccav.mesh.tiling import tile
from petsccav.model.bodies import Perforated
from petsccav.model.curves import Curve
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import Comm


@kept(1)
def _mesh(body: Perforated, wavenumber: int) -> Mesh:
    return Mesh(body, tile(body, wavenumber))


def _bandwidth(curve: Curve) -> int:
    """The highest wavenumber that strains the wall by a thousandth."""
    k = np.abs(curve.wavenumbers)
    return int(k[k * np.abs(curve.series) > 1e-3].max(initial=1))


def _mesh_for(body: Perforated, wall: Curve, start: BodyState | None) -> Mesh:
    if start is not None:
        theirs = start.layout.mesh
        if theirs.body[:3] == body[:3] and _bandwidth(start.problem.outer.curve) >= _bandwidth(
            wall
        ):
            return Mesh(body, theirs.tiling)
    return _mesh(body, _bandwidth(wall))


class Workspace:
    def __init__(
        self,
        problem: UnitProblem,
        comm: Comm,
        cholesky: SparseCholesky,
        start: BodyState | None = None,
    ) -> None:
        """A start keeps its own tiling if that serves, since another release may have made it."""
        assert isinstance(problem.body, Perforated)
        self.comm = comm
        self.mesh = mesh = _mesh_for(problem.body, problem.outer.curve, start)
        self.voids = divided(mesh, comm.size)[comm.rank]  # this rank's, as are the elements
        self.elements = mesh.elements_of(self.voids)
        self.latest: list[Condensation] = []  # the last factor, which `cholesky` still serves
        self._cholesky = cholesky

        # These are functions and not methods, so that no cycle keeps their memory from being freed.
        @lru_cache(4)
        def layout(resolution: BodyResolution) -> Layout:
            return Layout(mesh, resolution, problem.response)

        @lru_cache(1)
        def share(resolution: BodyResolution, tense: bool) -> Share:
            return Share(layout(resolution), problem, tense, comm)

        self.layout = layout
        self._share = share

    def energy(self, near: BodyState, descending: bool) -> BodyEnergy:
        share = self._share(near.resolution, any(near.problem.surface))
        return BodyEnergy(share, near, self._cholesky, descending, self.latest)
