"""A sweep's identity. Resuming relies on it, so what a stored sweep had must hash as it did."""

from collections.abc import Sequence
from dataclasses import astuple

from petsccav.driver.settings import Settings
from petsccav.errors import InputError
from petsccav.files.sweep_store import SweepIdentity
from petsccav.model.bodies import Perforated
from petsccav.model.problem import DEFAULTS, Problem, describe_problem
from petsccav.model.reduction import reduce_problem
from petsccav.results.identity import digest, rounded_curve, start_identity
from petsccav.results.solution import Solution
from petsccav.studies.cases import Case


def _values(case: Case, base: Problem) -> list[object]:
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
    for name in further.keys() & {"voids", "beads"}:
        further[name] = list(map(astuple, further[name]))
    further |= case.numerics
    for name, value in problem.material.constants.items():
        is_listed = name in ("p", "kappa") and name in material
        if value != base.material.constants.get(name) and not is_listed:
            further[name] = value
    return [*values, further] if further else values


def _fingerprint(base: Problem, cases: Sequence[Case], settings: Settings) -> str:
    """Of all that decides the rows, but for the start."""
    described = describe_problem(base)
    left_out = ("stretch", "p", "kappa", "constants")  # the cases or the formula have those
    load, material = (
        {name: value for name, value in (described[part] or {}).items() if name not in left_out}
        for part in ("boundary", "material")
    )
    load = rounded_curve(load) if load.get("kind") == "curve" else load
    numerics = {k: v for k, v in settings.as_dict().items() if k != "stress_rtol" or v is not None}
    content = [[load, material], [_values(case, base) for case in cases], numerics]
    return digest(content)


def depends_on_the_start(problem: Problem) -> bool:
    """Whether it may have several equilibria, among which a start then chooses."""
    if isinstance(problem.body, Perforated):  # even one void there follows its buckling
        return True
    try:
        return reduce_problem(problem)[0].has_branches
    except InputError:  # such a case fails from any start
        return False


def identity(
    base: Problem, cases: Sequence[Case], settings: Settings, start: Solution | None
) -> SweepIdentity:
    from_rest = _fingerprint(base, cases, settings)
    if not any(depends_on_the_start(case.problem) for case in cases):
        return SweepIdentity(from_rest, None, from_rest)
    name = start_identity(start)
    return SweepIdentity(from_rest if start is None else digest([from_rest, name]), name, from_rest)
