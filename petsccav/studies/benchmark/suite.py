"""The measures with their targets: launching them, and the table and picture of the outcome."""

import json
import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from petsccav.errors import InputError
from petsccav.parallel import THREAD_VARIABLES
from petsccav.studies.benchmark.timing import Figures

_LAUNCH = re.compile(r"PMIX?_|HYDRA_|HYDI_|OMPI_(?!ALLOW|MCA_rmaps)")


def _unbind() -> None:
    """A launcher may have tied this process to one core."""
    if hasattr(os, "sched_setaffinity") and "OMPI_COMM_WORLD_SIZE" in os.environ:
        os.sched_setaffinity(0, os.sched_getaffinity(os.getppid()))


class Measure(NamedTuple):
    title: str
    ranks: int
    unit: str
    least: float = -float("inf")
    most: float = float("inf")
    by_default: bool = True

    @property
    def target(self) -> str:
        if (self.least, self.most) == (-float("inf"), float("inf")):
            return "none"
        bound = f">= {self.least:g}" if self.most == float("inf") else f"<= {self.most:g}"
        return f"{bound} {self.unit}"


MEASURES = {
    "cold": Measure("oval case to 1e-8, against NGSolve", 1, "x", least=1),
    "tight": Measure("the same to 1e-11", 1, "x", least=1),
    "elongated": Measure("stretch 4,2 to 1e-8, against NGSolve", 1, "x", least=1.5),
    "shut": Measure("stretch 2,1 at eps = 1e-6, to 1e-8", 1, "s"),
    "sweep_case": Measure("a case in a sweep, against NGSolve", 1, "x", least=1),
    "rubber": Measure("incompressible ball, against NGSolve", 1, "x", least=1),
    "triaxial": Measure("three stretches to 1e-8, against NGSolve", 1, "x", least=0.5),
    "triaxial_tight": Measure("the same to 1e-11", 1, "x", least=2),
    "process": Measure("whole process, beyond the imports", 1, "s", most=0.3),
    "sweep_ranks": Measure("a sweep of 500, 2 ranks against 1", 2, "x", least=1.8),
    "gradient_ranks": Measure("gradient, N=256 M=64, 2 against 1", 2, "x", least=1.6),
    "solve_ranks": Measure("solve, N=512 M=48, 2 against 1", 2, "x", least=1.6),
    "large_memory": Measure("that solve, peak memory of both ranks", 2, "GB", most=1),
    "growth": Measure("its time, against N=50", 1, "x", most=15),
    "ball_memory": Measure("three stretches, degree 40, peak memory", 1, "GB", most=2),
    "ball_ranks": Measure("that solve, 2 ranks against 1", 2, "x", least=1.6),
    "onset_surface": Measure("onset surface of 100 points, 2 ranks", 2, "s", most=300),
    "fit": Measure("fit to 250 points, against a sweep", 1, "x", most=10),
    "voids_example": Measure("5 voids to 1e-8, peak memory", 1, "GB", most=0.5),
    "lattice": Measure("16 voids that buckle, to 1e-6", 1, "s"),
    "voids_alone": Measure("100 voids to 1e-4, peak memory", 1, "GB", most=1),
    "voids_ranks": Measure("those, 2 ranks against 1", 2, "x", least=1.7),
    "voids_memory": Measure("those, peak memory of both ranks", 2, "GB", most=4),
    "voids_growth": Measure("a step, or the memory, against 10 voids", 1, "x", most=15),
    "porous": Measure("periodic cell of 100, against the disc", 1, "x", most=2),
    "porous_memory": Measure("that cell, peak memory", 1, "GB", most=2),
    "two_voids": Measure("two voids in a ball, against NGSolve", 1, "x", least=0.125),
    "poker_chip": Measure("a poker chip's 30 cases, 2 ranks", 2, "s", most=60),
    "memory": Measure("memory, from solve 100 to solve 1,000", 1, "MB", most=1),
    "thousand_voids": Measure(
        "1,000 voids to 1e-4, time against 100", 1, "x", most=15, by_default=False
    ),
}

# Names that users may have in their scripts, and the measure that has taken the place of each.
SUCCESSORS = {"hessian": "growth"}


def launch(job: str, ranks: int) -> Figures:
    """The job's figures, or {"failed": why}."""
    command = [sys.executable, "-m", "petsccav.studies.benchmark.jobs", job]
    if ranks > 1:
        launcher = shutil.which("mpiexec")
        if launcher is None:
            raise InputError("the benchmark needs mpiexec on PATH")
        command = [launcher, "-n", str(ranks), *command]
    # If this process was itself launched, the new job must not take itself for part of that one.
    environment = {name: value for name, value in os.environ.items() if not _LAUNCH.match(name)}
    environment |= dict.fromkeys(THREAD_VARIABLES, "1")
    done = subprocess.run(
        command, env=environment, preexec_fn=_unbind, capture_output=True, text=True
    )
    if done.returncode:
        return {"failed": done.stderr.strip()[-2000:]}
    return dict(json.loads(done.stdout.splitlines()[-1]))


def measure(name: str) -> Figures:
    goal = MEASURES[name]
    figures = launch(name, goal.ranks)
    if "value" in figures:
        figures["met"] = goal.least <= figures["value"] <= goal.most
    return {"target": goal.target} | figures


def table_line(name: str, figures: Figures) -> str:
    goal = MEASURES[name]
    if "value" not in figures:
        return f"{goal.title:38} not measured: {figures.get('skipped') or figures['failed']}"
    details = ", ".join(
        f"{k} {v:.3g}" for k, v in figures.items() if isinstance(v, float) and k != "value"
    )
    verdict = "met" if figures["met"] else "MISSED"
    if goal.target == "none":
        verdict = ""
    outcome = f"{figures['value']:6.2f} {goal.unit:5} {goal.target:14} {verdict:6}"
    return f"{goal.title:38} {outcome} {details}"


def hardware() -> dict[str, object]:
    details = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    return {"processor": model[1] if model else platform.processor(), "cores": os.cpu_count()}


def draw(curves: dict[str, list[tuple[float, float]]], path: str) -> None:
    from petsccav.pictures.charts import finish_charts, row_of_charts
    from petsccav.pictures.figures import save_figure

    figure, (axes,) = row_of_charts(1)
    for name, points in curves.items():
        axes.loglog(*zip(*points, strict=True), "o-", label=name)
    axes.set(
        xlabel="seconds on one core, from a cold start",
        ylabel="largest relative error\nin energy and semi-axes",
    )
    title = r"The oval case: $\varepsilon = 10^{-4}$, $\lambda = (2.4, 2)$"
    finish_charts(figure, [[title]], list(axes.lines))
    save_figure(figure, path)
