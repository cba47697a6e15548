"""What a sweep's curves show, in a line each: where a void opens, and where a load peaks."""

from petsccav.arrays import Record
from petsccav.continuation.peaks import first_peak
from petsccav.files.sweep_columns import Row
from petsccav.model.problem import Problem
from petsccav.parallel import Comm
from petsccav.results.sweep_curves import (
    count_of_voids,
    curves_of,
    is_open,
    sought_load,
    steepest_step,
)
from petsccav.studies.cases import NUMERICS, case_of_row
from petsccav.studies.peak import find_peak
from petsccav.studies.sharing import shared_map


def _where(names: list[str], values: tuple[float, ...]) -> str:
    """Which curve, if there are several."""
    words = ", ".join(f"{name} {value:g}" for name, value in zip(names, values, strict=True))
    return words and f" at {words}"


def _bracketed(curve: list[Row], step: int, where: str) -> str:
    before, after = curve[step : step + 2]
    words = (
        f"the void opens{where}: it grows fastest between the stretches "
        f"{before['stretch1']:.6g} and {after['stretch1']:.6g}\n"
        f"  there, the mean stress along x1 is {before['stress1']:.4g} and {after['stress1']:.4g}"
    )
    if before["force"]:
        words += f", and the force is {before['force']:.5g} and {after['force']:.5g}"
    # The steepest place may lie in a neighbouring step, if this one is long.
    low, high = curve[step - 1]["stretch1"], curve[step + 2]["stretch1"]
    return f"{words}\n  to narrow that, give -cav_sweep_stretch {low:.6g}:{high:.6g}:13"


def _opening(curve: list[Row], where: str) -> str | None:
    """A plane hole may well grow without ever opening, so only in 3D is that worth a remark."""
    if (step := steepest_step(curve)) is None:
        return None
    if is_open(curve[-1]) and 0 < step < len(curve) - 2:
        return _bracketed(curve, step, where)
    if curve[0]["dim"] == 2:
        return None
    if not is_open(curve[-1]):
        return f"the void has not opened{where} by the stretch {curve[-1]['stretch1']:.6g}"
    end, other = ("first", "smaller") if step == 0 else ("last", "larger")
    return f"the void{where} grows fastest in the {end} step; sweep {other} stretches too"


def openings(rows: list[Row]) -> list[str]:
    """For each curve along which the one void of a box or a cylinder is stretched."""
    solved = [row for row in rows if row["converged"]]
    if not (solved and solved[0]["body"] and count_of_voids(solved[0]) == 1):
        return []
    x, others, curves = curves_of(solved)
    if x != "stretch1" or sought_load(solved):
        return []
    found = (_opening(curve, _where(others, values)) for values, curve in curves.items())
    return [words for words in found if words]


def peaks(rows: list[Row], base: Problem, settings: Record, comm: Comm) -> list[str]:
    """A line for each curve of a sweep over the volume."""
    solved = [row for row in rows if row["converged"]]
    if not solved or (sought := sought_load(solved)) is None:
        return []
    x, others, curves = curves_of(solved)

    def located(values: tuple[float, ...], own: Comm) -> str:
        curve = curves[values]
        heading = f"peak of the {sought.replace('_', ' ')}{_where(others, values)}"
        if (index := first_peak([row[sought] for row in curve])) is None:
            return f"{heading}: none between these volumes"
        case = case_of_row(base, curve[index])
        between = [curve[index + i]["volume"] for i in (-1, 1)]
        numerics = settings | {name: curve[index][name] for name in NUMERICS if name in others}
        peak = find_peak(case.problem, between, **numerics, comm=own)
        if peak is None or not peak.converged:
            return f"{heading}: not located, but near the volume {curve[index]['volume']:g}"
        return f"{heading}: {getattr(peak, sought):.9g} at volume {peak.problem.volume:.9g}"

    return shared_map(comm, located, list(curves)) if x == "volume" else []
