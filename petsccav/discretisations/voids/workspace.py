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
from petsccav.mesh import corners
from petsccav.mesh.mesh import Mesh
from petsccav.mesh.tiling import tile
from petsccav.model.bodies import Perforated
from petsccav.model.curves import Curve
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import Comm

# Of the cavities' volume. Elements lose det F in a surface that is stretched further.
_MOST_BARE_GROWTH = 10.0


@kept(1)
def _mesh(body: Perforated, wavenumber: int, all_ringed: bool, corner_depth: int) -> Mesh:
    return Mesh(body, tile(body, wavenumber, all_ringed), corner_depth)


def _bandwidth(curve: Curve) -> int:
    """The highest wavenumber that strains the wall by a thousandth."""
    k = np.abs(curve.wavenumbers)
    return int(k[k * np.abs(curve.series) > 1e-3].max(initial=1))


def _mesh_for(problem: UnitProblem, start: BodyState | None, rtol: float) -> Mesh:
    body, wavenumber = problem.body, _bandwidth(problem.outer.curve)
    assert isinstance(body, Perforated)
    # Only a ring has its volume as an unknown that can be held. A lone void is followed so.
    holds_volumes = problem.finds_pressure or problem.has_one_free_cavity or len(body.radii) == 1
    depth = corners.depth_for(rtol) if body.region.singular.any() else 0
    if start is not None:
        theirs = start.layout.mesh
        serves = (
            _bandwidth(start.problem.outer.curve) >= wavenumber and theirs.corner_depth >= depth
        )
        if theirs.body.is_like(body) and serves and not (holds_volumes and len(theirs.bare)):
            return Mesh(body, theirs.tiling, theirs.corner_depth)
    moduli = problem.response.moduli
    # Before a void opens, the material takes up the swelling that one shear modulus gives.
    swollen = body.solid * (1 + (moduli.shear / moduli.bulk if moduli else 0))
    cavitates = problem.enclosed - swollen > _MOST_BARE_GROWTH * body.defects.sum()
    return _mesh(body, wavenumber, bool(holds_volumes or cavitates), depth)


class Workspace:
    def __init__(
        self,
        problem: UnitProblem,
        comm: Comm,
        cholesky: SparseCholesky,
        start: BodyState | None = None,
        rtol: float = 1e-8,
    ) -> None:
        """A start keeps its own tiling if that serves, since another release may have made it."""
        self.comm = comm
        self.mesh = mesh = _mesh_for(problem, start, rtol)
        self.inclusions = divided(mesh, comm.size)[comm.rank]  # this rank's, as are the next two
        self.ringed = mesh.ringed_among(self.inclusions)
        self.elements = mesh.elements_of(self.inclusions)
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

    def share(self, state: BodyState) -> Share:
        return self._share(state.resolution, any(state.problem.surface))

    def energy(self, near: BodyState, descending: bool) -> BodyEnergy:
        return BodyEnergy(self.share(near), near, self._cholesky, descending, self.latest)
