"""The words on a sweep's picture: what all its cases share, and what was swept."""

from petsccav.files.sweep_columns import Row
from petsccav.files.text import counted
from petsccav.model.materials.built_in import BUILT_IN
from petsccav.model.surface import SURFACE_LOADS
from petsccav.pictures.captions import (
    ENERGY_DENSITY,
    Units,
    equation,
    material_phrases,
    symbol,
    units_of,
)
from petsccav.pictures.figures import Caption, plain_text
from petsccav.results.sweep_curves import (
    count_of_beads,
    count_of_voids,
    free_stretches,
    shared_constants,
    shared_inputs,
)

_WORDS = {
    "stretch1": "stretch",
    "stretch2": "stretch",
    "stretch3": "stretch",
    "ratio": "stretch ratio",
    "ratio3": "stretch ratio",
    "dead_load3": "dead load",
    "volume": "cavity volume",
    "dead_load1": "dead load",
    "dead_load2": "dead load",
    "eps": "defect radius",
    "gamma": "body radius",
}
_STRESSES = ("pressure", "dead_load1", "dead_load2", "dead_load3")
_MODULI = {name for kind in BUILT_IN.values() for name in kind.stiffnesses}


def _material(row: Row) -> str | None:
    """Rows of format 1 do not name it, but only the power law gave them a kappa."""
    if row.get("material") is None and row.get("kappa") is not None:
        return "power-law"
    return row.get("material")


def sweep_units(solved: list[Row]) -> Units:
    return units_of(_material(solved[0]), solved[0], solved[0].get("body") or "")


def input_label(name: str, units: Units) -> str:
    """For an axis. The inputs that set the units need none."""
    label = f"{_WORDS[name]} {symbol(name)}" if name in _WORDS else symbol(name)
    if symbol(name) == units.modulus:
        return label
    if name == "eps":
        unit = units.length
    elif name in SURFACE_LOADS:
        unit = units.tension
    elif name in _STRESSES or (name in _MODULI and units.modulus != ENERGY_DENSITY):
        unit = units.stress
    else:
        return label
    return f"{label}\n{unit}"


def _body_phrases(row: Row, shared: dict[str, float]) -> list[str]:
    phrases = []
    if row.get("dim") != 3:
        phrases.append("plane strain")
    elif not row.get("body"):
        phrases.append("ball")
    counts = {"void": count_of_voids(row), "bead": count_of_beads(row)}
    phrases += [counted(count, kind) for kind, count in counts.items() if count]
    if "eps" in shared and not any(counts.values()):
        phrases.append(equation("eps", shared["eps"]))
    if row.get("body"):
        phrases.append(plain_text(row["body"]))
    elif "gamma" in shared:
        phrases.append(equation("gamma", shared["gamma"]))
    return phrases


def _load_phrases(shared: dict[str, float]) -> list[str]:
    phrases = []
    for load, proportions in (("stretch", ["ratio", "ratio3"]), ("dead_load", ["dead_load_ratio"])):
        # The proportions are worth stating only where the loads themselves vary.
        names = [f"{load}{axis}" for axis in (1, 2, 3) if f"{load}{axis}" in shared] or proportions
        if equations := [equation(name, shared[name]) for name in names if name in shared]:
            phrases.append(f"{_WORDS[load + '1']} {', '.join(equations)}")
    if "volume" in shared:
        phrases.append(f"cavity volume {equation('volume', shared['volume'])}")
    for name in ("pressure", *SURFACE_LOADS):
        if shared.get(name):
            phrases.append(equation(name, shared[name]))
    return phrases


def sweep_caption(solved: list[Row], failures: int) -> Caption:
    first = solved[0]
    shared = shared_inputs(solved)
    material = material_phrases(
        _material(first), bool(first.get("incompressible")), shared_constants(solved)
    )
    notes = []
    if failures:
        notes.append(f"not shown: {counted(failures, 'case')} that did not converge")
    if any(row.get("stable") is False for row in solved):
        notes.append("crossed: unstable")
    free = [rf"$\sigma_{name[-1]} = 0$" for name in free_stretches(solved) if name[-1].isdigit()]
    return [[*_body_phrases(first, shared), *material], [*_load_phrases(shared), *free], notes]
