"""The energy of one void's ring, on one rank, and the dense matrices of its lower modes."""

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from petsccav.arrays import Array
from petsccav.caches import kept
from petsccav.discretisations.ring.state import GradedState
from petsccav.discretisations.tensor.energy import Circles, Term
from petsccav.discretisations.tensor.layout import Split
from petsccav.discretisations.tensor.space import Sampler
from petsccav.forms.density import Density
from petsccav.forms.pointwise import Law
from petsccav.model.response import Response
from petsccav.model.surface import Surface
from petsccav.runtime import MPI
from petsccav.spectral.angular import Fourier, Part, Rule
from petsccav.spectral.legendre import Legendre
from petsccav.spectral.radial import gauss_legendre


class _Group(NamedTuple):
    """Variables that share their columns and modes within a panel."""

    variables: list[int]
    columns: slice
    modes: slice


class _Pair(NamedTuple):
    """What one block of a panel's matrix is made of."""

    one: _Group
    other: _Group
    entries: tuple[Array, Array, slice]  # of the tangent
    left: Array  # the first group's angular functions
    right: Array  # the other's, transposed
    radial: Array  # the products of their radial functions


@kept(16)
def _tabulated(
    angular: Fourier | Legendre, parts: tuple[Part, ...], modes: tuple[int, ...], rule: Rule
) -> Array:
    return angular.at_rule(parts, np.array(modes), rule)


class DenseTerm(Term):
    """A term over every mode of a ring, on the circles at `x`."""

    def __init__(
        self,
        like: GradedState,
        density: Density,
        law: Law,
        x: Array,
        weights: Array,
        dense_modes: int,
    ) -> None:
        names = density.variables
        counts = like.resolution.radius_counts if len(x) > 1 else (1,)
        modes = like.angular.modes(like.resolution.N, "none")
        rule = Rule(like.resolution.N_quad, "none")
        angles = like.angular.quadrature(rule)
        parts = like.parts(names)
        self._radial = like.radial_tables(names, x)
        self._angular = _tabulated(like.angular, tuple(parts), tuple(modes[:dense_modes]), rule)
        drift = slice(*modes.searchsorted([2, 4]))  # those with wavenumber 1
        self._modes = [slice(None) if part.only is None else drift for part in parts]
        sampler = Sampler(
            self._radial,
            counts,
            like.angular.transform(parts, modes, rule),
            Split(len(modes), MPI.COMM_SELF),
        )
        super().__init__(
            density,
            law,
            sampler,
            Circles(x, like.radial_map.radius(x), weights),
            angles,
            like.given,
        )
        self._shear = like.shear
        self.columns = [columns for _, columns in sampler.panels]

    def take_shear_of(self, ring: GradedState) -> None:
        if ring.shear != self._shear:
            self._shear = ring.shear
            self.regive(ring.given(self.radii, self.angles))

    def _pairs(self, circles: slice, columns: Array) -> Iterator[_Pair]:
        """For one panel. Variables are grouped by field, since most columns reach only one."""
        radial = self._radial[:, circles][:, :, columns]
        fields: dict[tuple[int, bool], list[int]] = {}
        reached = np.asarray(radial.any(axis=1))
        for variable, (row, modes) in enumerate(zip(reached, self._modes, strict=True)):
            fields.setdefault((row.nonzero()[0][-1], modes == slice(None)), []).append(variable)
        groups = [
            _Group(
                variables,
                slice(reached[variables].any(axis=0).argmax(), last + 1),
                self._modes[variables[0]],
            )
            for (last, _), variables in fields.items()
        ]
        for one, other in combinations_with_replacement(groups, 2):
            left, right = (radial[each.variables, :, each.columns] for each in (one, other))
            products = np.einsum("arc,brd->cdbar", left, right)
            yield _Pair(
                one,
                other,
                (np.array(other.variables)[:, None], np.array(one.variables), circles),
                self._angular[one.variables, None, one.modes].copy(),
                self._angular[other.variables, other.modes].swapaxes(1, 2).copy(),
                products.reshape(*products.shape[:2], -1).copy(),
            )

    @cached_property
    def _plans(self) -> list[list[_Pair]]:
        return [list(self._pairs(*panel)) for panel in self.sampler.panels]

    def matrices(self, tangent: Array) -> Iterator[Array]:
        """For each panel: between its columns, with the dense modes of each column together."""
        modes = self._angular.shape[1]
        for columns, plan in zip(self.columns, self._plans, strict=True):
            matrix = np.zeros((len(columns), modes, len(columns), modes))
            for one, other, entries, left, right, radial in plan:
                weighted = np.multiply(tangent[entries][:, :, :, None], left, order="C")
                angular = weighted.reshape(len(right), -1, right.shape[1]) @ right
                flat = radial.reshape(-1, radial.shape[2]) @ angular.reshape(radial.shape[2], -1)
                block = flat.reshape(*radial.shape[:2], left.shape[2], -1).swapaxes(1, 2)
                matrix[one.columns, one.modes, other.columns, other.modes] += block
                if one is not other:
                    mirrored = block.transpose(2, 3, 0, 1)
                    matrix[other.columns, other.modes, one.columns, one.modes] += mirrored
            yield matrix.reshape(len(columns) * modes, -1)


def ring_terms(
    like: GradedState, radius: float, response: Response, tense: bool, dense_modes: int
) -> list[DenseTerm]:
    """At the body's scale: the stored energy, then that of the cavity's surface if it has any."""
    x, weights = gauss_legendre(like.resolution.radius_counts, like.resolution.cuts)
    radial_map = like.radial_map
    weights = weights * radial_map.log_slope(x) * (radius * radial_map.radius(x)) ** like.dim
    terms = [DenseTerm(like, like.kinematics.bulk, response.law, x, weights, dense_modes)]
    if tense:
        unloaded = Surface().law  # the terms outlast a load, so each evaluation brings its own
        terms.append(
            DenseTerm(
                like,
                like.kinematics.surface,
                unloaded,
                np.zeros(1),
                np.full(1, radius ** (like.dim - 1)),
                dense_modes,
            )
        )
    return terms
