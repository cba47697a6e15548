"""The words on a figure: what was solved, and what its numbers are in."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from petsccav.files.text import counted
from petsccav.model.materials.built_in import BUILT_IN
from petsccav.model.materials.families import COMPRESSIBILITIES
from petsccav.model.problem import Problem
from petsccav.model.regions import measured
from petsccav.pictures.figures import SYMBOLS, Caption, math_number, plain_text
from petsccav.pictures.mesh import has_three_axes
from petsccav.results.solution import Solution

_SYMBOLS = SYMBOLS | {
    "stretch1": r"\lambda_1",
    "stretch2": r"\lambda_2",
    "ratio": r"\lambda_1/\lambda_2",
    "stretch3": r"\lambda_3",
    "ratio3": r"\lambda_1/\lambda_3",
    "dead_load3": "s_3",
    "volume": "V/V_0",
    "dead_load1": "s_1",
    "dead_load2": "s_2",
    "dead_load_ratio": "s_2/s_1",
    "p": "p",
    "b": "b",
    "mu_i": r"\mu_i",
    "alpha_i": r"\alpha_i",
}
_DIGITS = 6  # as in the summary of a solve
ENERGY_DENSITY = "$W$"  # has the unit of a stress, whatever a user's own constants mean


class Units(NamedTuple):
    """A solve has no named units, so an axis names an input whose unit it shares.

    "In units of mu" would be read as a division by mu.
    """

    size: str
    modulus: str

    @property
    def length(self) -> str:
        return f"(same unit as {self.size})"

    @property
    def area(self) -> str:
        return f"(same unit as {self.size} squared)"

    @property
    def volume(self) -> str:
        return "(your unit of length, cubed)"

    @property
    def force(self) -> str:
        return "(your unit of stress times area)"

    @property
    def stress(self) -> str:
        return f"(same unit as {self.modulus})"

    @property
    def tension(self) -> str:
        return f"(same unit as {self.modulus} times {self.size})"


def symbol(name: str) -> str:
    return f"${_SYMBOLS[name]}$" if name in _SYMBOLS else plain_text(name)


def _numbers(values: ArrayLike, digits: int = _DIGITS) -> str:
    listed = [math_number(value, digits) for value in np.ravel(values).tolist()]
    if len(listed) == 1:
        return listed[0]
    # In braces, a minus after a comma is not spaced as a subtraction.
    return "(" + r",\ ".join(each.replace("-", "{-}") for each in listed) + ")"


def equation(name: str, values: ArrayLike, digits: int = _DIGITS) -> str:
    if name in _SYMBOLS:
        return f"${_SYMBOLS[name]} = {_numbers(values, digits)}$"
    return f"{plain_text(name)} = ${_numbers(values, digits)}$"


def units_of(material: str | None, constants: Mapping[str, object], body: str = "") -> Units:
    """`body` names a box, a cell or a cylinder, if gamma is not the size."""
    modulus = ENERGY_DENSITY
    if material in BUILT_IN:
        first = BUILT_IN[material].stiffnesses[0]
        if constants.get(first) is not None:
            modulus = symbol(first)
    size = "the height" if "cylinder" in body else "the box" if body else symbol("gamma")
    return Units(size, modulus)


def problem_units(problem: Problem) -> Units:
    body = problem.region.name if problem.has_faces else ""
    return units_of(problem.material.label, problem.material.constants, body)


def material_phrases(
    label: str | None, incompressible: bool, constants: Mapping[str, ArrayLike]
) -> list[str]:
    phrases = [plain_text(label)] if label else []
    if incompressible:
        phrases.append("incompressible")
    for name, value in constants.items():
        if not (incompressible and name in COMPRESSIBILITIES):
            phrases.append(equation(name, value))
    return phrases


def _body_phrases(solution: Solution) -> list[str]:
    problem = solution.problem
    sections = (
        "the three principal sections" if has_three_axes(solution) else "section through the axis"
    )
    phrases = ["plane strain" if problem.dim == 2 else f"{problem.region.name} ({sections})"]
    counts = {"void": len(problem.voids), "bead": len(problem.beads)}
    phrases += [counted(count, kind) for kind, count in counts.items() if count]
    if not any(counts.values()):
        phrases.append(equation("eps", problem.eps))
    if problem.box:
        width, height = (_numbers(side) for side in measured(problem.box)[1:])
        phrases.append(f"{problem.region.name} ${width}$ by ${height}$")
        if problem.repeat:
            phrases.append("repeated {} by {}".format(*problem.repeat))
    elif problem.cylinder:
        phrases.append("radius ${}$ and height ${}$".format(*map(_numbers, problem.cylinder)))
    else:
        phrases.append(equation("gamma", problem.gamma))
    if problem.faces:
        phrases.append(f"faces {', '.join(problem.faces)}")
    if solution.scheme != "graded":
        phrases.append(f"scheme {solution.scheme}")
    return phrases


def _outer_load(solution: Solution) -> str:
    """As it acts, which under volume control may be a multiple of what was given."""
    problem = solution.problem
    factor = solution.load_factor
    if problem.dead_load:
        return f"dead load $s = {_numbers(factor * np.array(problem.dead_load))}$"
    if problem.boundary is None:
        return "free outer boundary"
    record = problem.boundary.describe()
    if any(problem.boundary.free):
        found = " and ".join(rf"$\lambda_{i + 1}$" for i in np.flatnonzero(problem.boundary.free))
        return rf"stretch $\lambda = {_numbers(solution.mean_stretches)}$, with {found} free"
    if "stretch" in record:
        stretch = rf"stretch $\lambda = {_numbers(factor * np.array(record['stretch']))}$"
        return stretch if record["kind"] == "affine" else f"{record['kind']} {stretch}"
    if "matrix" in record:
        *rows, last = (f"${_numbers(row)}$" for row in factor * np.array(record["matrix"]))
        return f"matrix with rows {'; '.join(rows)} and {last}"
    return f"boundary data with mean stretches ${_numbers(solution.mean_stretches)}$"


def _load_phrases(solution: Solution) -> list[str]:
    problem = solution.problem
    phrases = [_outer_load(solution)]
    pressures = [
        solution.pressure if void.pressure is None else void.pressure for void in problem.all_voids
    ]
    pressures = pressures or [solution.pressure]
    if min(pressures) < max(pressures):
        phrases.append(
            f"pressures from ${_numbers(min(pressures))}$ to ${_numbers(max(pressures))}$"
        )
    elif pressures[0]:
        phrases.append(equation("pressure", pressures[0]))
    phrases += [equation(name, value) for name, value in problem.surface._asdict().items() if value]
    if problem.volume is not None:
        found = problem.find.replace("-", " ")
        phrases.append(f"{found} found for {equation('volume', problem.volume)}")
    return phrases


def solution_caption(solution: Solution) -> Caption:
    """The body, the material, the loads, and what came of them."""
    problem = solution.problem
    outcome = []
    if not solution.converged:
        outcome.append("NOT CONVERGED")
    if solution.stable is False:
        outcome.append("UNSTABLE")
    if solution.voids is None or len(solution.voids) == 1:
        major, minor = _numbers(solution.semi_major), _numbers(solution.semi_minor)
        outcome.append(
            f"cavity radius ${major}$" if major == minor else f"semi-axes ${major}$ and ${minor}$"
        )
    material = material_phrases(
        solution.material, problem.incompressible, problem.material.constants
    )
    return [_body_phrases(solution), material, _load_phrases(solution), outcome]
