"""A sweep's identity. Resuming relies on it, so what a stored sweep had must hash as it did."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import numpy as np

from petsccav.model.problem import DEFAULTS, Problem, describe_problem
from petsccav.strategy.settings import Settings
from petsccav.studies.cases import Case


def _rounded_curve(load: dict[str, Any]) -> dict[str, Any]:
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


def _values(case: Case, base: Problem) -> list[Any]:
    problem = case.problem
    stretch = problem.boundary.describe().get("stretch") if problem.boundary else None
    material = problem.material.describe()
    values = [
        problem.eps,
        problem.gamma,
        *(stretch or (None, None)),
        material.get("p"),
        material.get("kappa"),
    ]
    further = {name: getattr(problem, name) for name in DEFAULTS}
    further = {name: value for name, value in further.items() if value != DEFAULTS[name]}
    further |= {"voids": list(map(astuple, problem.voids))} if problem.voids else {}
    further |= case.numerics | {
        name: value
        for name, value in problem.material.constants.items()
        if value != base.material.constants.get(name)
        and not (name in ("p", "kappa") and name in material)
    }
    return values + [further] * bool(further)


def fingerprint(base: Problem, cases: Sequence[Case], settings: Settings) -> str:
    """Of all that decides the rows."""
    described = describe_problem(base)
    left_out = ("stretch", "p", "kappa", "constants")  # the cases or the formula have those
    load, material = (
        {name: value for name, value in (described[part] or {}).items() if name not in left_out}
        for part in ("boundary", "material")
    )
    load = _rounded_curve(load) if load.get("kind") == "curve" else load
    numerics = {k: v for k, v in vars(settings).items() if k != "stress_rtol" or v is not None}
    content = [[load, material], [_values(case, base) for case in cases], numerics]
    return "s" + hashlib.sha256(json.dumps(content).encode()).hexdigest()[:15]
