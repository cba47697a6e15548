"""The jobs of a discretisation. Each function that uses one asks only for the jobs that it needs.

A discretisation belongs to one problem, and serves at any resolution. Its states and resolutions
are of its own types, S and R. Its methods are collective. A state is whole on every rank.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import Protocol, TypeVar

from petsccav.arrays import Array
from petsccav.discretisations.protocol import Accuracy, Cavity, Energy, Factor, Hessian, Size
from petsccav.model.unit_problem import UnitProblem
from petsccav.parallel import Comm


class Resolution(Protocol):
    @property
    def N(self) -> int: ...

    @property
    def M(self) -> int: ...

    @property
    def in_words(self) -> str: ...


class State(Protocol):
    """A deformation. Only the discretisation that made it looks further inside."""

    @property
    def resolution(self) -> Resolution: ...

    @property
    def cavity(self) -> Cavity:
        """Of several, the largest one's semi-axes with the volume of all."""

    @property
    def cavity_volumes(self) -> Array:
        """One for each void, in units of the unit ball's."""

    @property
    def opening(self) -> float:
        """About log(the cavities' volume / the material's)."""

    @property
    def pressure(self) -> float:
        """Common to the cavities: as given, or what it takes to hold their volume."""

    @property
    def fault(self) -> str | None:
        """Why no body could have these cavities."""

    @property
    def definite(self) -> bool:
        """Whether the last factor on the way to this state took its Hessian to be definite."""

    @property
    def buckles(self) -> bool:
        """Whether it has shown that not to be so, even with every cavity's volume held."""


S = TypeVar("S", bound=State)
R = TypeVar("R", bound=Resolution)
S_contra = TypeVar("S_contra", bound=State, contravariant=True)
R_contra = TypeVar("R_contra", bound=Resolution, contravariant=True)
Shelves = dict[Hashable, list[Factor]]  # preconditioners that one problem leaves for the next


class Solvable(Protocol[S]):
    """Its first job: the energy, for TAO and SNES."""

    problem: UnitProblem
    comm: Comm
    most_descent_steps: int  # of Newton's method, before another start is the better way on

    def energy(self, near: S) -> Energy[S]: ...

    def size_of(self, state: S) -> Size: ...

    def safer_starts(self, state: S) -> Iterator[S]:
        """Ever further from an inadmissible state, and ever more likely to be admissible."""


class Transfers(Protocol[S, R_contra]):
    """Its second job: making its own states out of others."""

    def adopted(self, state: object) -> S | None:
        """A state from elsewhere, if it can serve as a start."""

    def resampled(self, state: S, resolution: R_contra) -> S:
        """The same deformation at another resolution, fitted to this problem."""

    def combined(self, states: Sequence[S], weights: Sequence[float]) -> S:
        """Of nearby problems, the nearest last. It is fitted to this one, at that resolution."""


class Estimates(Protocol[S_contra, R]):
    """Its third job: judging its own error, and choosing resolutions by that."""

    def first_resolution(self) -> R: ...

    def next_resolution(self, state: S_contra, target: Accuracy, verifying: bool) -> R:
        """One expected to meet the target. To verify, it is finer in every respect."""

    def size(self, resolution: R) -> Size: ...

    def is_as_fixed(self, resolution: R) -> bool:
        """Whether it has as much of the resolution as the user fixed."""

    def expected_error(self, state: S_contra) -> Accuracy:
        """What `next_resolution` compares with its target."""

    def disagreement(self, coarse: S_contra, fine: S_contra) -> tuple[float, float]:
        """How far the cavities' outlines differ, and what the finer one's tails leave in doubt."""

    def stress_change(self, coarse: S_contra, fine: S_contra) -> tuple[float, float]:
        """Of the mean, and at any point; relative to the stress, or the shear modulus if larger."""

    def unresolved_load(self, state: S_contra) -> float:
        """The effect of boundary data too fine for the state's resolution."""


class Measures(Protocol[S_contra]):
    """Its fourth job: what the verdict needs to know of a state."""

    problem: UnitProblem
    comm: Comm

    @property
    def stability_scope(self) -> str:
        """In words, the perturbations that the tests of stability cover."""

    def least_det(self, state: S_contra) -> float:
        """On a grid finer than the quadrature's, which includes the boundaries."""

    def mean_stress(self, state: S_contra) -> Array:
        """The Cauchy stress over the body with its cavities, as a 3 x 3 tensor."""

    def short_wave_trouble(self, state: S_contra) -> str | None:
        """Why the state is unstable to perturbations finer than any resolution, if it is."""

    def second_variations(self, state: S_contra) -> Iterator[Hessian]:
        """Hessians that together cover the state's own modes and those of every other symmetry."""

    def doubts(self, state: S_contra, rtol: float) -> list[str]:
        """Signs that a resolution which the user fixed is too low."""


class Loadable(Solvable[S], Transfers[S, R], Estimates[S, R], Measures[S], Protocol[S, R]):
    """All four jobs, and what it takes to be followed along a load."""

    follows_buckling: bool  # if not, it stays on the unstable branch, which keeps its symmetry
    needs_tangents: bool  # whether one state alone is a poor start for another load

    @property
    def has_minima(self) -> bool:
        """If not, `descending` changes the energy, and its minima are only close."""

    def under(self, problem: UnitProblem) -> "Loadable[S, R]":
        """The same body under other loads."""

    def descending(self) -> "Loadable[S, R]":
        """With an energy that has a minimum near each stable state."""

    def at_rest(self) -> S:
        """Undeformed, at a resolution from which this problem's loads can be approached."""

    def predicted(self, states: Sequence[S], weights: Sequence[float], last: UnitProblem) -> S:
        """As `combined`, unless it knows better. `last` is the problem of the last state."""

    def coarser_resolutions(self, state: S) -> list[R]:
        """At which a fine state might be followed more cheaply, the coarsest first."""

    def least_resolved(self, state: S) -> str | None:
        """The part of the body that is, if one stands out."""


class Guessable(Loadable[S, R], Protocol[S, R]):
    """For one cavity, whose size can be guessed, so that it may go straight to its load."""

    @property
    def family(self) -> Hashable:
        """Equal for problems whose solutions may be extrapolated to each other."""

    def under(self, problem: UnitProblem) -> "Guessable[S, R]": ...

    def cold_start(self, resolution: R) -> S: ...

    def generous_resolution(self) -> R:
        """For a case in which the first was not enough."""

    def is_smooth(self, state: S) -> bool:
        """Whether the coefficients decay. If not, the state is an artefact of a coarse grid."""

    def is_wholly_fixed(self, state: S) -> bool:
        """Whether the user has fixed all of the resolution, and the state has it."""

    def lend_factors(self, shelves: Shelves | None) -> None:
        """Keep its preconditioners here, and use those that very near problems have left."""
