"""The energy of the whole body, as a function of each rank's unknowns.

An incompressible ring is so exactly. In the elements, multipliers hold the moments of det F - 1.
SNES has them as unknowns: that is the mixed form. TAO needs a minimum, so for it they follow an
augmented Lagrangian.
"""

import copy
import math
from dataclasses import replace

import numpy as np

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Breakdown, SparseCholesky
from petsccav.discretisations.tensor.layout import summed
from petsccav.discretisations.voids.cells import Cell
from petsccav.discretisations.voids.compliance import compliance_of
from petsccav.discretisations.voids.condensation import Condensation
from petsccav.discretisations.voids.edge_loads import EdgeLoads
from petsccav.discretisations.voids.hessian import BodyHessian, RingTangent
from petsccav.discretisations.voids.penalties import penalties_near
from petsccav.discretisations.voids.seam import Trace
from petsccav.discretisations.voids.share import Share
from petsccav.discretisations.voids.solid import Solid
from petsccav.discretisations.voids.state import BodyState
from petsccav.discretisations.voids.supports import total_volume
from petsccav.mesh.constraints import Constraints
from petsccav.mesh.mesh import components
from petsccav.parallel import everywhere


def _units(share: Share, near: BodyState, modulus: float) -> Array:
    """The natural size of each place, so that a step in the unknowns is a relative change."""
    layout = share.layout
    units = np.full(layout.size, len(layout.mesh.inner_radii) ** -0.5)  # about a cell's size
    # Or a step that is short for the body could turn a corner's elements inside out.
    graded = np.flatnonzero(layout.mesh.at_a_singularity)
    places = components(layout.numbering.functions[graded])
    np.minimum.at(units, places, units[0] * layout.mesh.motions[graded, None, None])
    for void in share.ringed:
        layout.table(units, void)[:] = layout.to_table(near.ring(void).free_and_units(False)[1])
    units[layout.volume_places] = np.abs(near.values[layout.volume_places])
    # A stress may change some ten times as fast as a length does.
    largest = np.abs(layout.multipliers(near.values)).max(initial=0)
    layout.multipliers(units)[:] = 10 * max(modulus, largest)
    return units


class BodyEnergy:
    """The protocol's `Energy`, under the loads of a state `near` which it will be used."""

    def __init__(
        self,
        share: Share,
        near: BodyState,
        cholesky: SparseCholesky,
        descending: bool,
        latest: list[Condensation],
    ) -> None:
        """`latest` holds the last factor of any energy, which `cholesky` still serves."""
        self.share = share
        self.comm = share.comm
        self.response = near.problem.response
        self.cholesky = cholesky
        self.latest = latest
        self._near = near
        self.shears = near.shears
        self.mixed = share.layout.has_multipliers and not descending
        self._augmented = share.layout.has_multipliers and descending
        self.penalties = penalties_near(share, near.values, self.response)
        self._read_loads()
        self._choose_unknowns()
        self._loaded = np.full(1, np.nan)
        self.stored_energy = np.inf
        self.definite = True  # this and the next are those of the last factor
        self.buckles = False

    def _read_loads(self) -> None:
        share = self.share
        problem = self._near.problem
        response = self.response
        self._volume_weights = response.ball * share.layout.mesh.rims**response.dim  # of a ring's
        self._pressures = problem.pressures
        self._laws = response.law, problem.surface.law  # of a ring's terms
        self._solids = [Solid(group, response, problem.compliance) for group in share.groups]
        self._edge_loads = [EdgeLoads.of(group, problem) for group in share.groups]
        self.compliance = problem.compliance + (compliance_of(response) or 0.0)
        if self._augmented:
            self.compliance += 1 / self.penalties.descent
        self.constraints = share.constraints
        self._tied_void: int | None = None  # the one whose volume makes up a held total
        if problem.cavity is not None and problem.finds_pressure:
            tie = total_volume(share.layout, self._near.values, problem.cavity)
            self.constraints = share.constraints.adding(tie)
            self._tied_void = int(share.layout.volume_places.searchsorted(tie.places[0]))

    def _choose_unknowns(self) -> None:
        share = self.share
        free = self.constraints.free.copy()
        if self._augmented:
            share.layout.multipliers(free)[:] = False
        self.places = np.flatnonzero(free & share.owned)  # of my unknowns, in a reduced array
        self.units = _units(share, self._near, self.response.shear_modulus)[self.places]
        self._fixed = np.where(free, 0.0, self._near.values)

    def constrained(self, constraints: Constraints) -> "BodyEnergy":
        """Under others that leave the same skeleton. It serves only for a Hessian's unknowns."""
        other = copy.copy(self)
        other.constraints = constraints
        other._choose_unknowns()
        return other

    def unknowns(self) -> Array:
        return self.constraints.reduced(self._near.values)[self.places] / self.units

    def placed(self, mine: Array) -> Array:
        """As a reduced array that is otherwise zero."""
        values = np.zeros(self.share.layout.size)
        values[self.places] = mine
        return values

    def spread(self, mine: Array) -> Array:
        """The same, with what other ranks own of the skeleton."""
        return self.share.summed(self.placed(mine))

    def volume_stiffnesses(self) -> Array:
        """As a diagonal: a relative change of each volume meets the shear modulus times it."""
        places = self.share.layout.volume_places
        stiffnesses = np.zeros(self.share.layout.size)
        sizes = np.abs(self._near.values[places])
        stiffnesses[places] = (
            self.response.shear_modulus
            * self._volume_weights[self.share.layout.mesh.ringed]
            / sizes
        )
        return stiffnesses

    def _is_loaded(self, unknowns: Array) -> bool:
        """Another energy on the same share may have had a turn since."""
        mine = self.share.loaded is self._loaded and np.array_equal(unknowns, self._loaded)
        return everywhere(mine, self.comm)

    def _load(self, unknowns: Array) -> bool:
        """Work out the state's array, and say whether my cells are admissible in it."""
        self._loaded = self.share.loaded = np.array(unknowns)
        self._reduced = self._fixed + self.spread(self.units * unknowns)
        self._values = self.constraints.expanded(self._reduced)
        self._traces: list[Trace] = []
        return all(self._load_ring(cell) for cell in self.share.cells) and all(
            map(self._load_elements, self._solids, self._edge_loads)
        )

    def _load_ring(self, cell: Cell) -> bool:
        layout, values = self.share.layout, self._values
        table = layout.table(values, cell.void)
        centre = complex(*layout.centre(values, cell.void))
        ring = self._near.ring(cell.void)
        trace = cell.seam.trace(table, centre, ring.shear, self.penalties.fillings[cell.void])
        if trace is None or not table[0, 0] > 0:
            return False
        self._traces.append(trace)
        layout.nodal(values)[cell.trace] = trace.coefficients * cell.trace_signs
        for term in cell.terms:
            term.take_shear_of(ring)
        terms = zip(cell.terms, self._laws, strict=False)
        return all(term.load(term.sampler.synthesise(table), law) for term, law in terms)

    def _load_elements(self, solid: Solid, edge_loads: EdgeLoads | None) -> bool:
        group, values = solid.group, self._values
        coefficients = group.coefficients(values)
        if not solid.load(coefficients, values[group.multipliers]):
            return False
        if edge_loads is not None and not edge_loads.load(coefficients):
            return False
        if self._augmented:
            # They go from those of the start to where the augmented Lagrangian is greatest.
            misfit = solid.value_and_forces()[2]
            values[group.multipliers] += group.unweighed(misfit) / self.compliance
            solid.reload_multipliers(values[group.multipliers])
        return True

    def _of_elements(self) -> tuple[float, float, Array]:
        """My elements' stored energy, the rest of their potential, and its derivatives."""
        found = [solid.value_and_forces() for solid in self._solids]
        stored = rest = 0.0
        for edge_loads, (_, moments, _) in zip(self._edge_loads, found, strict=True):
            if edge_loads is not None:
                rest += edge_loads.add_forces(moments)
        forces = self.share.scattered([moments for _, moments, _ in found])
        for group, (value, _, misfit) in zip(self.share.groups, found, strict=True):
            forces[group.multipliers] = misfit
            multipliers = self._values[group.multipliers]
            work = float(np.vdot(multipliers, misfit))
            stored += value - work
            rest += work
            if self._augmented:
                moved = multipliers - self._near.values[group.multipliers]
                rest -= np.vdot(moved, group.weighed(moved)) / (2 * self.penalties.descent)
        return stored, rest, forces

    def _of_ring(self, cell: Cell, trace: Trace, forces: Array) -> tuple[float, float]:
        """The same for a ring. Its derivatives go into `forces`, which has the elements'."""
        layout, void = self.share.layout, cell.void
        table, by_centre = trace.pulled_back(self._on_trace(forces, cell))
        values = []
        for term in cell.terms:
            value, pulls = term.value_and_forces()
            values.append(value)
            table += term.sampler.analyse(pulls)
        layout.table(forces, void)[:] = table
        layout.centre(forces, void)[:] = by_centre.real, by_centre.imag
        volume = cell.table[0, 0]
        push = self._pressures[void] * self._volume_weights[void]
        forces[volume] -= push
        return values[0], sum(values[1:]) + trace.energy - push * self._values[volume]

    def _on_trace(self, forces: Array, cell: Cell) -> Array:
        return self.share.layout.nodal(forces)[cell.trace] * cell.trace_signs

    def _my_part(self) -> tuple[float, float, Array]:
        stored, rest, forces = self._of_elements()
        for cell, trace in zip(self.share.cells, self._traces, strict=True):
            ring_stored, ring_rest = self._of_ring(cell, trace, forces)
            stored += ring_stored
            rest += ring_rest
        return stored, rest if math.isfinite(forces.sum()) else math.nan, forces

    def value_and_gradient(self, unknowns: Array) -> tuple[float, Array]:
        *mine, forces = self._my_part() if self._load(unknowns) else (np.nan, np.nan, np.empty(0))
        stored, rest = summed(np.array(mine), self.comm).tolist()
        if not math.isfinite(stored + rest):
            self.stored_energy = np.inf
            return np.inf, np.zeros(len(unknowns))
        self.stored_energy = stored
        self._forces = self.share.summed(forces)  # the derivatives in the state's array
        self._jacobian = self.constraints.jacobian(self._reduced)
        gradient = forces.copy()
        self._jacobian.pull(gradient)
        return stored + rest, self.units * gradient[self.places]

    def _ring_tangent(self, cell: Cell, trace: Trace) -> RingTangent:
        jacobian, second = trace.derivatives(self._on_trace(self._forces, cell))
        return RingTangent(
            cell,
            terms=[term.tangent() for term in cell.terms],
            jacobian=jacobian * np.repeat(cell.trace_signs, 2)[:, None],
            second=second,
        )

    def hessian(self, unknowns: Array) -> BodyHessian:
        if not self._is_loaded(unknowns):
            self.value_and_gradient(unknowns)
        if self.stored_energy == np.inf:  # a rim that all but folds may pass from one start only
            raise Breakdown("a ring's rim folds")
        rings = list(map(self._ring_tangent, self.share.cells, self._traces))
        curvatures = self.constraints.curvatures(self._reduced, self._forces)
        tangents = [
            solid.tangent()._replace(edges=None if edge_loads is None else edge_loads.tangent())
            for solid, edge_loads in zip(self._solids, self._edge_loads, strict=True)
        ]
        return BodyHessian(self, tangents, rings, self._jacobian, curvatures)

    def _reaction(self) -> float:
        """The further pressure in all voids that holds their total volume."""
        if self._tied_void is None:
            return 0.0
        if self.stored_energy == np.inf:
            return self._near.surplus
        force = self._forces[self.share.layout.volume_places[self._tied_void]]
        return float(force / self._volume_weights[self._tied_void])

    def _without_a_mean_pressure(self, values: Array) -> None:
        """Any would do in an incompressible body that has no void and no free face."""
        totals = np.zeros(2)
        for group in self.share.groups:
            totals += group.weighed(values[group.multipliers])[:, 0].sum(), group.weights.sum()
        pressure, volume = summed(totals, self.comm)
        self.share.layout.multipliers(values)[:, 0] -= pressure / volume

    def state(self, unknowns: Array) -> BodyState:
        if not self._is_loaded(unknowns):
            if self._tied_void is None:
                self._load(unknowns)  # for the rims' traces
                self.share.loaded = None  # since the forces are not these unknowns'
            else:
                self.value_and_gradient(unknowns)
        values = summed(np.where(self.share.owned, self._values, 0.0), self.comm)
        if self._near.problem.cavity == 0:
            self._without_a_mean_pressure(values)
        return replace(
            self._near,
            layout=self.share.layout,
            values=values,
            surplus=self._reaction(),
            definite=self.definite,
            buckles=self.buckles,
        )
