"""A problem and its material in words, for the head of a summary."""

import numpy as np
from numpy.typing import ArrayLike

from petsccav.files.text import counted
from petsccav.model.materials.families import COMPRESSIBILITIES
from petsccav.model.problem import Problem
from petsccav.model.surface import SURFACE_LOADS


def _listed(values: ArrayLike) -> str:
    listed = np.ravel(np.array(values, object))
    return ",".join(each if isinstance(each, str) else f"{each:g}" for each in listed)


def _body(problem: Problem) -> list[str]:
    parts = ["3D"] if problem.dim == 3 else []
    for count, name in ((len(problem.voids), "void"), (len(problem.beads), "bead")):
        if count:
            parts.append(counted(count, name))
    if not (problem.voids or problem.beads):
        parts.append(f"eps {problem.eps:g}")
    if sizes := problem.box or problem.cylinder:
        parts.append(f"{problem.region.name} {_listed(sizes)}")
    else:
        parts.append(f"gamma {problem.gamma:g}")
    for name in ("repeat", "faces"):
        if given := getattr(problem, name):
            parts.append(f"{name} {_listed(given)}")
    return parts


def _outer_load(problem: Problem) -> str:
    if problem.boundary is None:
        if problem.dead_load:
            return f"dead load {_listed(problem.dead_load)}"
        return "outer boundary free"
    boundary = problem.boundary.describe()
    if "stretch" in boundary:
        return f"stretch {_listed(boundary['stretch'])} ({boundary['kind']})"
    if "matrix" in boundary:
        return f"matrix {boundary['matrix']}"
    stretches = problem.boundary.mean_stretches(problem.gamma)
    return f"boundary curve with mean stretches {_listed(stretches)}"


def problem_in_words(problem: Problem) -> dict[str, str]:
    parts = [*_body(problem), _outer_load(problem)]
    for name in ("pressure", *SURFACE_LOADS, "volume"):
        if value := getattr(problem, name):
            parts.append(f"{name} {value:g}")

    material = [problem.material.label]
    for name, value in problem.material.constants.items():
        if not (problem.incompressible and name in COMPRESSIBILITIES):
            material.append(f"{name} {_listed(value)}")
    if problem.incompressible:
        material.append("incompressible")
    return {"problem": ", ".join(parts), "material": ", ".join(material)}


def moduli_in_words(problem: Problem) -> dict[str, str]:
    """A row for a summary, unless the material has stress at rest."""
    if (moduli := problem.response.moduli) is None:
        return {}
    words = f"shear modulus {moduli.shear:.6g}"
    if not problem.incompressible:
        poisson = round(moduli.poisson, 9)
        words += f", bulk modulus {moduli.bulk:.6g}, Poisson's ratio {poisson:.6g}"
    return {"small strain": words}
