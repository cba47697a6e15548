"""What the solvers need of a material."""

from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np

from petsccav.arrays import Array, Numbers, Record
from petsccav.model.materials.compiled import Compiled, Formula
from petsccav.model.materials.spatial import Spatial

AnyMaterial = TypeVar("AnyMaterial", bound="StoredEnergy")


class Derivatives(NamedTuple):
    """W and its partial derivatives in the plane."""

    W: Numbers
    I: Numbers  # noqa: E741
    J: Numbers
    II: Numbers
    IJ: Numbers
    JJ: Numbers


class StoredEnergy:
    name: ClassVar[str]
    stiffnesses: ClassVar[tuple[str, ...]] = ()  # the constants that have the unit of a stress
    _label: str | None = None

    def _formula(self, dim: int) -> tuple[Formula, Sequence[float]]:
        """Equal formulas are compiled once, whatever their constants."""
        raise NotImplementedError

    @property
    def constants(self) -> Record:
        """Each is a number, or for Ogden's a tuple with a number for each term."""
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

    def with_constants(self: AnyMaterial, **constants: object) -> AnyMaterial:
        raise NotImplementedError

    def describe(self) -> Record:
        """The material as plain data, as results and saved solutions record it."""
        raise NotImplementedError

    @property
    def label(self) -> str:
        """What results call it."""
        return self.name if self._label is None else self._label

    def labelled(self: AnyMaterial, label: str) -> AnyMaterial:
        """The same material under a user's name for it."""
        # copy.copy would go through __getstate__, and lose the function and the compiled code.
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        object.__setattr__(twin, "_label", label)  # the built-in materials are frozen
        return twin

    def _compile(self, dim: int) -> Compiled:
        formula, constants = self._formula(dim)
        return Compiled(formula, dim, constants)

    @cached_property
    def _compiled_2(self) -> Compiled:
        return self._compile(2)

    @cached_property
    def _compiled_3(self) -> Compiled:
        return self._compile(3)

    @cached_property
    def _spatial_form(self) -> Spatial:
        return Spatial(*self._formula(3), self._compiled_3)

    def __getstate__(self) -> dict[str, object]:
        """Without compiled code, or a user's function, which may not pickle."""
        dropped = {"_compiled_2", "_compiled_3", "_spatial_form"}
        state = {name: value for name, value in vars(self).items() if name not in dropped}
        return state | {name: None for name in ("_function", "h") if name in state}

    def derivatives(self, I1: Numbers, J: Numbers) -> Derivatives:
        """In the plane: W with its first and second derivatives in the invariants."""
        return Derivatives(*self._compiled_2(I1, J))

    def rows(self, invariants: Array) -> Array:
        """The derivatives in the plane or in 3D, for a row of invariants at each point."""
        dim = invariants.shape[1]
        if dim == 2 and type(self).derivatives is not StoredEnergy.derivatives:
            # A subclass's own must not be passed over.
            return np.column_stack(np.broadcast_arrays(*self.derivatives(*invariants.T)))
        compiled = self._compiled_2 if dim == 2 else self._compiled_3
        return compiled.rows(invariants)

    def spatial_rows(self, invariants: Array) -> Array:
        """The derivatives in I1, I2 and J, for a row of those at each point."""
        return self._spatial_form.rows(invariants)

    @property
    def has_I2(self) -> bool:
        """Whether its energy in 3D depends on that."""
        return self._spatial_form.has_I2

    def axial_derivatives(self, I: Numbers, J: Numbers, h: Numbers) -> Array:  # noqa: E741
        """In 3D; see `compiled`."""
        return self._compiled_3(I, J, h)
