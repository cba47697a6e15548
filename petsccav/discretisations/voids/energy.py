"""The energy of the whole body, as a function of each rank's unknowns.

An incompressible ring is so exactly. In the elements, multipliers hold the moments of det F - 1.
SNES has them as unknowns. TAO needs a minimum, so for it they follow an augmented Lagrangian.
"""

from typing import Any

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Breakdown, SparseCholesky
from petsccav.discretisations.tensor.layout import summed
from petsccav.discretisations.voids.elements import compliance_of, partials
from petsccav.discretisations.voids.hessian import BodyHessian
from petsccav.discretisations.voids.share import Share
from petsccav.discretisations.voids.state import BodyState
from petsccav.model.response import Response
from petsccav.parallel import everywhere

_DESCENT_COMPLIANCE = 1e-2  # over the shear modulus; less makes a narrow curved valley


class BodyEnergy:
    """The protocol's `Energy`."""

    def __init__(
        self,
        share: Share,
        near: BodyState,
        response: Response,
        cholesky: SparseCholesky,
        descending: bool,
        latest: list[Any],
    ) -> None:
        self.share, self.comm, self.response, self.cholesky = share, share.comm, response, cholesky
        layout, self._near, self._loads = share.layout, near, near.loads
        self.latest = latest  # holds the last factor of any energy, which `cholesky` still serves
        self.mixed = layout.has_multipliers and not descending
        self.compliance = self._give = near.loads.compliance + (compliance_of(response) or 0.0)
        self._units = np.full(layout.size, len(layout.mesh.centres) ** -0.5)
        for void in share.voids:
            layout.table(self._units, void)[:] = near.ring(void).free_and_units(False)[1]
        self._units[layout.starts[:-1]] = np.abs(near.values[layout.starts[:-1]])
        largest = np.abs(layout.multipliers(near.values)).max(initial=0)
        layout.multipliers(self._units)[:] = 10 * max(response.shear_modulus, largest)
        free = share.free.copy()
        if not self.mixed:
            layout.multipliers(free)[:] = False
            self.compliance += _DESCENT_COMPLIANCE / response.shear_modulus
        self.places = np.flatnonzero(free & share.owned)
        self.units, self._fixed = self._units[self.places], np.where(free, 0.0, near.values)
        self._loaded = np.full(1, np.nan)
        self.stored_energy, self.definite, self.buckles = np.inf, True, False

    def unknowns(self) -> Array:
        return self._near.values[self.places] / self.units

    def spread(self, mine: Array) -> Array:
        """To an array like a state's, with what other ranks own of the skeleton."""
        values = np.zeros(self.share.layout.size)
        values[self.places] = mine
        return self.share.summed(values)

    def _load(self, unknowns: Array) -> bool:
        """Whether my cells are admissible."""
        share, layout = self.share, self.share.layout
        self._loaded = np.array(unknowns)
        self._values = values = self._fixed + self.spread(self.units * unknowns)
        for cell in share.cells:
            table = layout.table(values, cell.void)
            trace = cell.rim.trace(table, complex(*layout.centre(values, cell.void)))
            if trace is None or not table[0, 0] > 0:
                return False
            layout.nodal(values)[cell.trace] = trace * cell.trace_signs
            if not all(term.load(term.sampler.synthesise(table)) for term in cell.terms):
                return False
        elements, multiplier = share.elements, 0.0
        self._F = elements.gradient(layout.on_elements(values, share.mine))
        if not self._F.J.min(initial=1) > 0:
            return False
        if layout.has_multipliers:
            multipliers = layout.multipliers(values)[share.mine]
            self._misfit = elements.constraints(self._F) - self._give * elements.weighed(
                multipliers
            )
            if not self.mixed:
                multipliers += elements.unweighed(self._misfit) / self.compliance
            multiplier = multipliers @ elements.multiplier_functions
        self._W = partials(self.response, self._F, multiplier)
        return True

    def _multipliers_part(self, slopes: Array) -> tuple[float, float]:
        """Of the stored energy, and of the rest of the potential."""
        share, layout, weighed = self.share, self.share.layout, self.share.elements.weighed
        now, before = (layout.multipliers(v)[share.mine] for v in (self._values, self._near.values))
        layout.multipliers(slopes)[share.mine] = self._misfit
        lag = (self.compliance - self._give) * np.vdot(now - before, weighed(now - before)) / 2
        return self._give * np.vdot(now, weighed(now)) / 2, np.vdot(now, self._misfit) - lag

    def _mine(self) -> tuple[float, float, Array]:
        """My part of the stored energy, of the rest of the potential, and of the derivatives."""
        share, layout, loads = self.share, self.share.layout, self._loads
        slopes = share.scattered(share.elements.forces(self._F, self._W))
        stored = float(np.sum(share.elements.weights * self._W.W))
        bulk, rest = self._multipliers_part(slopes) if layout.has_multipliers else (0.0, 0.0)
        stored += bulk
        self._rim_forces = [layout.nodal(slopes)[c.trace] * c.trace_signs for c in share.cells]
        for cell, forces in zip(share.cells, self._rim_forces, strict=True):
            table, by_centre = cell.rim.pulled_back(forces)
            for term, factor in zip(cell.terms, (1.0, loads.tension), strict=False):
                value, pulls = term.value_and_forces()
                table += factor * term.sampler.analyse(pulls)
                if term is cell.terms[0]:
                    stored += value
                else:
                    rest += factor * value
            work = loads.pressures[cell.void] * np.pi * layout.mesh.rims[cell.void] ** 2
            rest += cell.rim.energy - work * self._values[layout.starts[cell.void]]
            table[0, 0] -= work
            layout.table(slopes, cell.void)[:] = table
            layout.centre(slopes, cell.void)[:] = by_centre.real, by_centre.imag
        return stored, rest + 0 * slopes.sum(), slopes

    def value_and_gradient(self, unknowns: Array) -> tuple[float, Array]:
        *mine, slopes = self._mine() if self._load(unknowns) else (np.nan, np.nan, np.empty(0))
        stored, rest = summed(np.array(mine), self.comm).tolist()
        if not np.isfinite(stored + rest):
            self.stored_energy = np.inf
            return np.inf, np.zeros(len(unknowns))
        self.stored_energy = stored
        return stored + rest, self.units * self.share.summed(slopes)[self.places]

    def hessian(self, unknowns: Array) -> BodyHessian:
        if not everywhere(np.array_equal(unknowns, self._loaded), self.comm):
            self.value_and_gradient(unknowns)
        if self.stored_energy == np.inf:  # a rim that all but folds may pass from one start only
            raise Breakdown("a ring's rim folds")
        share, factors = self.share, (1.0, self._loads.tension)
        rings = [
            [factor * term.tangent() for term, factor in zip(cell.terms, factors, strict=False)]
            for cell in share.cells
        ]
        rims = [c.rim.derivatives(f) for c, f in zip(share.cells, self._rim_forces, strict=True)]
        return BodyHessian(
            self, *share.elements.tangent(self._F, self._W), rings, rims, self._units
        )

    def state(self, unknowns: Array) -> Any:
        if not everywhere(np.array_equal(unknowns, self._loaded), self.comm):
            self._load(unknowns)  # for the rims' traces
            self._loaded = np.full(1, np.nan)
        values = summed(np.where(self.share.owned, self._values, 0.0), self.comm)
        return BodyState(self.share.layout, values, self._loads, self.definite, self.buckles)
