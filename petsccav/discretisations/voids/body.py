"""Rings joined to elements. See `roles.Loadable` for what its methods do."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from petsccav.discretisations.protocol import Size
from petsccav.discretisations.voids import transfer
from petsccav.discretisations.voids.energy import BodyEnergy
from petsccav.discretisations.voids.estimates import BodyEstimates
from petsccav.discretisations.voids.layout import BodyResolution
from petsccav.discretisations.voids.rim_fit import with_rims_fitted
from petsccav.discretisations.voids.state import BodyState
from petsccav.discretisations.voids.workspace import Workspace
from petsccav.model.unit_problem import UnitProblem

_STEPS_PER_DESCENT = 5  # the unknowns' units then go stale, since a cavity may double at each
_STEPS_AFTER_SNES = 20  # where that has failed near a solution, so that no cavity has far to go


class ManyVoids(BodyEstimates):
    follows_buckling = True
    needs_tangents = True

    def __init__(self, problem: UnitProblem, workspace: Workspace, descends: bool = False) -> None:
        super().__init__(problem, workspace)
        self._descends = descends
        self.most_descent_steps = _STEPS_AFTER_SNES if self.has_minima else 0
        if descends:
            self.most_descent_steps = _STEPS_PER_DESCENT

    def under(self, problem: UnitProblem) -> "ManyVoids":
        return self if problem is self.problem else ManyVoids(problem, self._workspace)

    def descending(self) -> "ManyVoids":
        return ManyVoids(self.problem, self._workspace, descends=True)

    def energy(self, near: BodyState) -> BodyEnergy:
        return self._workspace.energy(replace(near, problem=self.problem), self._descends)

    def size_of(self, state: BodyState) -> Size:
        return self.size(state.resolution)

    def safer_starts(self, state: BodyState) -> Iterator[BodyState]:
        """There is no guess to fall back on; a shorter load step is the way."""
        return iter(())

    def at_rest(self) -> BodyState:
        layout = self._workspace.layout(self.first_resolution())
        return transfer.at_rest(layout, self.problem.at_rest())

    def adopted(self, state: object) -> BodyState | None:
        if not isinstance(state, BodyState):
            return None
        theirs, mine = state.layout.mesh, self._mesh
        same_mesh = theirs.body.is_like(mine.body) and all(
            a.shape == b.shape and np.allclose(a, b, 0, 1e-12)
            for a, b in zip(theirs.tiling, mine.tiling, strict=True)
        )
        if not (
            same_mesh
            and theirs.corner_depth == mine.corner_depth
            and state.problem.outer.free_axes == self.problem.outer.free_axes
        ):
            return None
        layout = self._workspace.layout(state.resolution)
        if (layout.size, layout.incompressible) != (state.layout.size, state.layout.incompressible):
            return None
        return replace(state, layout=layout, problem=state.problem._replace(body=mine.body))

    def _combined(
        self, states: Sequence[BodyState], weights: Sequence[float], resolution: BodyResolution
    ) -> BodyState:
        layout, mine = self._workspace.layout(resolution), self._workspace.ringed
        return transfer.combined(layout, states, np.array(weights), self.problem, mine, self.comm)

    def resampled(self, state: BodyState, resolution: BodyResolution) -> BodyState:
        return self._combined([state], [1.0], resolution)

    def combined(self, states: Sequence[BodyState], weights: Sequence[float]) -> BodyState:
        return self._combined(states, weights, states[-1].resolution)

    def predicted(
        self, states: Sequence[BodyState], weights: Sequence[float], last: UnitProblem
    ) -> BodyState:
        by_radius = transfer.weights_by_radius(states, np.array(weights), self.problem)
        state = self.combined(states, by_radius.tolist())
        return state if len(states) == 1 else with_rims_fitted(state, self._workspace.share(state))
