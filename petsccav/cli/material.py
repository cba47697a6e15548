"""The material that the options name, with its constants."""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from petsccav import parallel
from petsccav.arrays import Record
from petsccav.cli.catalogue import CONSTANTS, OPTIONS
from petsccav.cli.options import Options
from petsccav.errors import InputError, ParameterError
from petsccav.files.text import suggestion
from petsccav.files.user_material import read_member
from petsccav.model.materials.built_in import BUILT_IN
from petsccav.model.materials.choice import as_material
from petsccav.model.materials.families import COMPRESSIBILITIES
from petsccav.model.materials.stored_energy import StoredEnergy
from petsccav.model.materials.user import Material, constants_of

_OTHER_OPTIONS = {option.name.lower() for option in OPTIONS} - {name.lower() for name in CONSTANTS}


class MaterialChoice:
    """Read in two steps, since the names of a user's constants decide which options exist."""

    def __init__(self, options: Options, guesses: Mapping[str, float] | None = None) -> None:
        """`guesses` take the place of a built-in material's defaults."""
        self._guesses = guesses or {}
        self._options = options
        self._dim = 3 if options.number("dim") == 3 else 2
        self.name = options.text("material") or ("neo-hookean" if self._dim == 3 else "power-law")
        # A built-in class, or whatever the user's file has under that name.
        self._source: Any = BUILT_IN.get(self.name.lower())
        path, colon, member = self.name.rpartition(":")
        if self._source is not None:
            self.constants = self._source.constant_names()
        elif colon:
            options.protect("material", path)
            self._label = f"{Path(path).name}:{member}"
            try:
                self._source = parallel.on_every_rank(
                    options.comm, lambda: read_member(path, member)
                )
            except InputError as error:
                raise options.error("material", f"{self.name} is unusable: {error}") from None
            is_material = isinstance(self._source, StoredEnergy)
            if is_material:
                self.constants = [*self._source.constants, *self._source.alternative_constants]
            else:
                self.constants = constants_of(self._source)
        else:
            hint = suggestion(self.name, list(BUILT_IN))
            known = ", ".join(BUILT_IN)
            raise options.error(
                "material", f"must be {known} or FILE.py:NAME, not {self.name!r}{hint}"
            )
        # An option such as -cav_N keeps its own meaning, and such a constant its default.
        self.constants = [name for name in self.constants if name.lower() not in _OTHER_OPTIONS]
        options.reject_unknown(self.constants)
        own = {name.lower() for name in self.constants}
        for name in (each for each in CONSTANTS if each.lower() not in own):
            for option in filter(options.given, (name, f"sweep_{name}")):
                raise options.error(
                    option, f"is not a constant of the material {self.name}; leave it out"
                )
        stated = [
            option
            for name in COMPRESSIBILITIES
            for option in (name, f"sweep_{name}")
            if options.given(option)
        ]
        is_formula = callable(self._source) and self._source not in BUILT_IN.values()
        if is_formula:  # its constants mean what its author likes
            stated = [option for option in stated if option == "lame"]
        if stated and options.flag("incompressible"):
            raise options.error(
                stated[0], "does nothing in an incompressible material; leave it out"
            )
        if len({option.removeprefix("sweep_") for option in stated}) > 1:
            raise options.error(stated[-1], f"takes the place of -cav_{stated[0]}; give only one")

    def material(self, stand_ins: Mapping[str, object]) -> StoredEnergy:
        """`stand_ins` serve for constants that no option gives, and that have no default."""
        options = self._options
        source = self._source
        given: Record = {
            name: options.numbers(name) if name in ("mu_i", "alpha_i") else options.number(name)
            for name in filter(options.given, self.constants)
        }
        if not isinstance(source, StoredEnergy) and callable(source):
            parameters = inspect.signature(source).parameters
            for name in self.constants:
                if name not in given and parameters[name].default is inspect.Parameter.empty:
                    if name not in stand_ins:
                        raise options.error(name, f"must be given for the material {self.name}")
                    given[name] = stand_ins[name]
        if source in BUILT_IN.values():
            guesses = {k: v for k, v in self._guesses.items() if k in self.constants}
            return source(**guesses | given)
        try:
            if isinstance(source, StoredEnergy) or not callable(source):
                material = as_material(source, self._dim)
                material = material.with_constants(**given) if given else material
            else:
                material = as_material(Material(source, **given), self._dim)
        except ParameterError as error:
            if error.name != "material":
                raise
            raise options.error("material", f"{self.name} {error.complaint}") from None
        return material.labelled(self._label)
