"""The results of a body with inclusions: for each void, for each bead, and on the end face."""

import cmath
from collections.abc import Sequence
from typing import Any

from petsccav.arrays import Record
from petsccav.model.boundary import Frame
from petsccav.model.problem import Problem


def _as_given(results: list[Record], rows: Sequence[int]) -> list[Record]:
    by_row = dict(zip(rows, results, strict=True))
    return [by_row[row] for row in sorted(by_row)]


def size_key(problem: Problem) -> str:
    """Under which each void reports the size of its cavity."""
    return "cavity_area" if problem.dim == 2 else "cavity_volume"


def inclusion_results(state: Any, problem: Problem, frame: Frame) -> Record:
    """Fields of a `Solution`, by name. There are none for a single ring or shell."""
    if not problem.has_inclusions:
        return {}
    gamma, body = problem.gamma, state.layout.mesh.body
    to_user = gamma * cmath.exp(1j * frame.deformed)
    places = [[z.real, z.imag] for z in (frame.shift + to_user * state.centroids).tolist()]
    size = size_key(problem)
    voids = [
        {
            size: cavity.volume * gamma**problem.dim,
            "centroid": centroid,
            "semi_major": cavity.semi_major * gamma,
            "semi_minor": cavity.semi_minor * gamma,
        }
        for cavity, centroid in zip(state.cavities, places, strict=False)
    ]
    turns = (state.turns + frame.deformed).tolist()
    beads = [
        {"centre": z, "turn": turn} if problem.dim == 2 else {"centre": z}
        for z, turn in zip(places[len(voids) :], turns, strict=True)
    ]
    return {
        "voids": _as_given(voids, body.voids.rows),
        "beads": _as_given(beads, body.beads.rows) or None,
        "force": None
        if state.force is None
        else (to_user * state.force).real * gamma ** (problem.dim - 2),
    }
