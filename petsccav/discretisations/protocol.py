"""All that TAO and SNES know of a discretisation: an energy, its Hessian and a factor of that.

Arrays hold this rank's share of the unknowns, and methods are collective. The rest of what a
discretisation does is in `roles`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeVar

from petsccav.arrays import Array
from petsccav.parallel import Comm

S_co = TypeVar("S_co", covariant=True)  # a discretisation's own type of state
CLOSED = "the cavity closes up, and contact is not modelled"  # a `Cavity.fault`


class Breakdown(Exception):
    """A computation that cannot go on, raised on all ranks. The message is the cause."""


class Factor(Protocol):
    """L S L', a positive definite stand-in for a Hessian. S has a unit diagonal, and is often I."""

    definite: bool  # false if it needed a shift that proves the Hessian not to be definite

    def solve(self, right: Array) -> Array: ...

    def half_solve(self, right: Array, transposed: bool) -> Array:
        """Apply the inverse of L, or of L'."""

    @property
    def between_halves(self) -> Callable[[Array], Array] | None:
        """What applies the inverse of S. None if S is I."""


class Hessian(Protocol):
    """The second derivatives of an energy at one state."""

    direct: bool  # whether `factorise` leaves nothing out

    def apply(self, direction: Array) -> Array: ...

    def factorise(self) -> Factor: ...

    def factorised_rows(self) -> tuple[Array, Array, Array]:
        """My rows of what `factorise` works on, as CSR arrays."""

    def noise(self) -> Array:
        """Normal deviates, one for each unknown, that do not depend on the rank count."""


class Energy(Protocol[S_co]):
    """A function of unknowns that are scaled so that a step in them is a relative change."""

    comm: Comm
    stored_energy: float  # at the last evaluation: the integral of W, without the work of loads

    def unknowns(self) -> Array:
        """Those of the state that the energy was made for."""

    def state(self, unknowns: Array) -> S_co:
        """With the reactions of the last evaluation."""

    def value_and_gradient(self, unknowns: Array) -> tuple[float, Array]:
        """inf and zeros where det F <= 0, or the material has no finite energy."""

    def hessian(self, unknowns: Array) -> Hessian:
        """May raise Breakdown."""


class SparseCholesky(Protocol):
    """One symmetric matrix at a time. Vectors are whole on every rank."""

    def assemble(self, pattern: object, ends: Array, blocks: Sequence[tuple[Array, Array]]) -> None:
        """Add up all ranks' (rows, dense block). Rank i owns the rows from ends[i].

        A `pattern` equal to the last one promises the same rows.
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
