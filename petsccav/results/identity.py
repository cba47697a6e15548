"""Short names for what decides a result, so that a stored run is resumed only by its like."""

import hashlib
import json

import numpy as np

from petsccav.arrays import Record
from petsccav.model.problem import DEFAULTS, describe_problem
from petsccav.results.solution import Solution
from petsccav.results.void_results import size_key

FROM_REST = "rest"


def digest(content: object) -> str:
    """It begins with a letter, so that no spreadsheet takes it for a number."""
    return "s" + hashlib.sha256(json.dumps(content).encode()).hexdigest()[:15]


def rounded_curve(load: Record) -> Record:
    """So that another machine's last bits do not count. The mean is a translation."""
    series = np.array([load["real"], load["imag"]])
    middle = series.shape[1] // 2
    series[:, middle] = 0
    size = np.abs(series).max()
    digits = np.rint(series / size * 1e11).astype(int)
    return {
        "size": f"{size:.11e}",
        "terms": [[k - middle, *pair] for k, pair in enumerate(digits.T.tolist()) if any(pair)],
    }


def start_identity(start: Solution | None) -> str:
    """Its problem, and its cavities to the few digits that tell one equilibrium from another."""
    if start is None:
        return FROM_REST
    # Defaults are left out, so that a new kind of load does not change the name of an old start.
    problem = {
        name: value
        for name, value in describe_problem(start.problem).items()
        if name not in DEFAULTS or getattr(start.problem, name) != DEFAULTS[name]
    }
    if problem["boundary"] and problem["boundary"]["kind"] == "curve":
        problem["boundary"] = rounded_curve(problem["boundary"])
    volumes = [void[size_key(start.problem)] for void in start.voids or ()] or [start.cavity_volume]
    return digest([problem, [f"{volume or 0:.2e}" for volume in volumes]])
