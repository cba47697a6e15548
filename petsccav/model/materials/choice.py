"""From what a user or a file gives to a material."""

from typing import cast

import numpy as np

from petsccav.arrays import Record
from petsccav.errors import ParameterError
from petsccav.model.materials.built_in import BUILT_IN, NeoHookean, PowerLaw
from petsccav.model.materials.stored_energy import StoredEnergy
from petsccav.model.materials.trees import names_in
from petsccav.model.materials.user import Material
from petsccav.model.response import Response

_DEFAULTS = {2: PowerLaw(), 3: NeoHookean()}


def as_material(material: object, dim: int) -> StoredEnergy:
    """Accept a material, a bare function, or None for the dimension's default."""
    if material is None:
        return _DEFAULTS[dim]
    if callable(material) and not isinstance(material, type):
        material = Material(material)
    if isinstance(material, Material):
        material.require_isotropic(dim)
        with np.errstate(all="ignore"):
            if np.all(Response(material, dim).at(np.array([2.1, 3.0]), 1.0, 1.0).I == 0):
                raise ParameterError("material", "must depend on I1: without shear it is a fluid")
    if isinstance(material, StoredEnergy):
        return material
    raise ParameterError(
        "material",
        f"must be a material such as PowerLaw() or a function W(I1, J), not {material!r}",
    )


def material_from_record(record: Record, label: str | None = None) -> StoredEnergy:
    """The inverse of `describe`."""
    constants = {key: value for key, value in record.items() if key not in ("name", "h")}
    material: StoredEnergy
    if "W" in record:
        material = Material.from_record(record)
    else:
        material = BUILT_IN[record["name"]](**constants)
    if "h" in record:
        names_in(record["h"])
        material = cast(PowerLaw, material).with_h_tree(record["h"])
    return material if label is None else material.labelled(label)
