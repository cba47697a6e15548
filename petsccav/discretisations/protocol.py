"""All that the solvers know of a discretisation.

The PETSc wiring sees an `Energy`, and the strategy a `Discretisation`. Arrays hold this rank's
share of the unknowns. Methods are collective, but for those of a `State`, which is whole on
every rank.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from petsccav.arrays import Array
from petsccav.model.unit_problem import UnitProblem
from petsccav.model.voids import Body, Loads


class Breakdown(Exception):
    """A computation that cannot go on, raised on all ranks. The message is the cause."""


class Factor(Protocol):
    """L L', a positive definite stand-in for a Hessian."""

    definite: bool  # false if it needed a shift, which proves that the Hessian is not definite

    def solve(self, right: Array) -> Array: ...

    def half_solve(self, right: Array, transposed: bool) -> Array:
        """Apply the inverse of L, or of L'."""


class Hessian(Protocol):
    """The second derivatives of an energy at one state."""

    direct: bool  # whether `factorise` leaves nothing out

    def apply(self, direction: Array) -> Array: ...

    def factorise(self) -> Factor: ...

    def factorised_rows(self) -> tuple[Array, Array, Array]:
        """My rows of what `factorise` works on, as CSR arrays."""

    def noise(self) -> Array:
        """Normal deviates, one for each unknown, that do not depend on the rank count."""


class Energy(Protocol):
    """A function of unknowns that are scaled so that a step in them is a relative change."""

    comm: Any
    stored_energy: float  # at the last evaluation: the integral of W, without the work of loads

    def unknowns(self) -> Array:
        """Those of the state that the energy was made for."""

    def state(self, unknowns: Array) -> Any:
        """With the reactions of the last evaluation."""

    def value_and_gradient(self, unknowns: Array) -> tuple[float, Array]:
        """inf and zeros where det F <= 0, or the material has no finite energy."""

    def hessian(self, unknowns: Array) -> Hessian:
        """May raise Breakdown."""


class SparseCholesky(Protocol):
    """One symmetric matrix at a time. Vectors are whole on every rank."""

    def assemble(self, pattern: Any, ends: Array, blocks: Sequence[tuple[Array, Array]]) -> None:
        """Add up all ranks' (rows, dense block). Rank i owns the rows from ends[i].

        The same `pattern` object as last time promises the same rows.
        """

    def factorise(self, shift: Array) -> bool:
        """With this added to the diagonal. True if that is positive definite.

        Raises Breakdown if it cannot tell.
        """

    def solve(self, right: Array) -> Array: ...


class Fixed(NamedTuple):
    """As much of the resolution as the user chose."""

    N: int | None = None
    M: int | None = None
    N_quad: int | None = None
    M_quad: int | None = None


class Size(NamedTuple):
    """What a resolution costs. Work is in units of about a millisecond on one core."""

    unknowns: int  # for each cavity
    points: int
    circles: int
    bytes_divided: float  # among the ranks
    bytes_repeated: float  # on each
    bytes_on_one: float
    gradient_work: float
    hessian_work: float
    beyond: str | None = None  # why the discretisation cannot have it on any machine


class Cavity(NamedTuple):
    """The deformed cavity, at the scale gamma = 1."""

    semi_major: float
    semi_minor: float
    volume: float  # in the plane, its area
    fault: str | None = None  # why no body could have this cavity


class Accuracy(NamedTuple):
    """Relative errors."""

    results: float
    stresses: float = float("inf")  # point by point


class Resolution(Protocol):
    @property
    def N(self) -> int: ...

    @property
    def M(self) -> int: ...


class State(Protocol):
    """A deformation. Only the discretisation that made it looks inside."""

    @property
    def resolution(self) -> Resolution: ...

    @property
    def cavity(self) -> Cavity: ...

    @property
    def opening(self) -> float:
        """About log(cavity volume / material volume)."""

    @property
    def pressure(self) -> float:
        """In the cavity: as given, or what it takes to hold the volume."""


class Discretisation(Protocol):
    """One problem, at any resolution. Its states and resolutions are of its own types."""

    problem: UnitProblem
    comm: Any
    most_descent_steps: int  # of Newton's method, before another start is the better way on

    @property
    def stability_scope(self) -> str:
        """In words, the perturbations that the tests of stability cover."""

    def least_resolution(self) -> Any:
        """What the user fixed, with small values for the rest."""

    def size(self, resolution: Any) -> Size: ...

    def energy(self, near: Any) -> Energy: ...

    def cold_start(self, resolution: Any) -> State: ...

    def adopted(self, state: Any) -> State | None:
        """A state from elsewhere in this discretisation's terms, if it can serve as a start."""

    def transferred(
        self, states: Sequence[Any], resolution: Any, weights: Sequence[float] = (1.0,)
    ) -> State:
        """A combination of states of nearby problems, fitted to this one."""

    def safer_starts(self, state: Any) -> Iterator[State]:
        """Ever further from an inadmissible state, and ever more likely to be admissible."""

    def least_det(self, state: Any) -> float:
        """On a grid finer than the quadrature's, which includes the boundaries."""

    def mean_stress(self, state: Any) -> Array:
        """The Cauchy stress over the body with its cavities, as a 3 x 3 tensor."""

    def short_wave_trouble(self, state: Any) -> str | None:
        """Why the state is unstable to perturbations finer than any resolution, if it is."""

    def second_variations(self, state: Any) -> Iterator[Hessian]:
        """Hessians that together cover the state's own modes and those of every other symmetry."""

    def warnings(self, state: Any, rtol: float) -> list[str]:
        """Signs that a resolution which the user fixed is too low."""


class Refinable(Discretisation, Protocol):
    """A discretisation that chooses its own resolution."""

    def first_resolution(self) -> Any: ...

    def next_resolution(self, state: Any, target: Accuracy, verifying: bool) -> Any:
        """One expected to meet the target. To verify, it is finer in every respect."""

    def expected_error(self, state: Any) -> Accuracy:
        """What `next_resolution` compares with its target."""

    def disagreement(self, coarse: Any, fine: Any) -> tuple[float, float]:
        """How far the cavities' outlines differ, and what the finer one's tails leave in doubt."""

    def stress_change(self, coarse: Any, fine: Any) -> tuple[float, float]:
        """Of the mean, and at any point; relative to the stress, or the shear modulus if larger."""

    def unresolved_load(self, state: Any) -> float:
        """The effect of boundary data too fine for the state's resolution."""


class Adaptive(Refinable, Protocol):
    """For one cavity, whose size can be guessed. The user may fix some of the resolution."""

    @property
    def family(self) -> Hashable:
        """Equal for problems whose solutions may be extrapolated to each other."""

    def for_problem(self, problem: UnitProblem) -> "Adaptive": ...

    def lend_factors(self, shelves: dict[Hashable, Any] | None) -> None:
        """Keep its preconditioners here, and use those that very near problems have left."""

    def first_resolution(self, generous: bool = False) -> Any: ...

    def is_as_fixed(self, resolution: Any, wholly: bool = False) -> bool:
        """Whether it has what the user fixed; and, if `wholly`, that leaves no choice."""

    def widened(self, state: Any, change: float) -> State:
        """The state with this added to its opening."""

    def is_smooth(self, state: Any) -> bool:
        """Whether the coefficients decay. If not, the state is an artefact of a coarse grid."""


class Stepped(Refinable, Protocol):
    """For several voids, which must be loaded step by step. Its cold start is the body at rest.

    Its states also have their `loads`, the cavities' `areas`, `fault` and `closing`, and whether
    the last Hessian on the way was `definite`. If not even with the areas held, a state `buckles`.
    """

    body: Body
    loads: Loads
    has_minima: bool  # if not, `descending` changes the energy, and its minima are only close

    def under(self, loads: Loads) -> "Stepped":
        """With no descent steps, so that a solve stays near its start or fails."""

    def descending(self) -> "Stepped":
        """With an energy that has a minimum near each stable state."""

    def coarser_resolutions(self, resolution: Any) -> list[Any]:
        """From the first, up to well short of this one."""

    def hardest_void(self, state: Any) -> str:
        """The name of the one that is resolved least."""


class Guided(Discretisation, Protocol):
    """A discretisation at one fixed resolution, whose energy may have several local minima."""

    def guide(self) -> Adaptive:
        """A discretisation of the same problem whose rough solution makes a good start."""

    def starts_from(self, guide_state: Any) -> Iterator[State]: ...

    def coarser_resolutions(self) -> list[Any]:
        """From very coarse up to the fixed one."""
