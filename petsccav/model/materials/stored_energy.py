"""What the solvers need of a material."""

from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from petsccav.arrays import Array
from petsccav.model.materials.compiled import Compiled, Formula

AnyMaterial = TypeVar("AnyMaterial", bound="StoredEnergy")


class Derivatives(NamedTuple):
    """W and its partial derivatives in the plane."""

    W: Any
    I: Any  # noqa: E741
    J: Any
    II: Any
    IJ: Any
    JJ: Any


class StoredEnergy:
    name: ClassVar[str]
    stiffnesses: ClassVar[tuple[str, ...]] = ()  # the constants that have the unit of a stress

    def _formula(self, dim: int) -> tuple[Formula, Sequence[float]]:
        """Equal formulas are compiled once, whatever their constants."""
        raise NotImplementedError

    @property
    def constants(self) -> dict[str, Any]:
        raise NotImplementedError

    @property
    def alternative_constants(self) -> tuple[str, ...]:
        """Names that `with_constants` takes in place of one of the `constants`."""
        return ()

    @property
    def has_default_lame(self) -> bool:
        """Whether its compressibility was left to a default, whatever its unit of stress."""
        return False

    @property
    def has_3d_form(self) -> bool:
        """Whether its energy in the plane is that of a solid in plane strain."""
        return False

    def with_constants(self: AnyMaterial, **constants: Any) -> AnyMaterial:
        raise NotImplementedError

    def describe(self) -> dict[str, Any]:
        """The material as plain data, as results and saved solutions record it."""
        raise NotImplementedError

    @property
    def label(self) -> str:
        """What results call it."""
        return str(vars(self).get("_label", self.name))

    def labelled(self: AnyMaterial, label: str) -> AnyMaterial:
        """The same material under a user's name for it."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _label=label)
        return twin

    def _compiled(self, dim: int) -> Compiled:
        key = f"_compiled_{dim}"
        if key not in vars(self):
            formula, constants = self._formula(dim)
            vars(self)[key] = Compiled(formula, dim, constants)
        return vars(self)[key]

    def __getstate__(self) -> dict[str, Any]:
        """Without compiled code, or a user's function, which may not pickle."""
        dropped = {"_compiled_2", "_compiled_3"}
        state = {name: value for name, value in vars(self).items() if name not in dropped}
        return state | {name: None for name in ("_function", "h") if name in state}

    def derivatives(self, I1: Any, J: Any) -> Derivatives:
        """In the plane: W with its first and second derivatives in the invariants."""
        return Derivatives(*self._compiled(2)(I1, J))

    def rows(self, invariants: Array) -> Array:
        """The derivatives in the plane or in 3D, for a row of invariants at each point."""
        dim = invariants.shape[1]
        if dim == 2 and type(self).derivatives is not StoredEnergy.derivatives:
            # A subclass's own must not be passed over.
            return np.column_stack(np.broadcast_arrays(*self.derivatives(*invariants.T)))
        return self._compiled(dim).rows(invariants)

    def axial_derivatives(self, I: Any, J: Any, h: Any) -> Array:  # noqa: E741
        """In 3D; see `compiled`."""
        return self._compiled(3)(I, J, h)
