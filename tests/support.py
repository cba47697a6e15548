"""Reference values, and launching the product as a user does."""

import contextlib
import csv
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import petsccav
from petsccav.model.materials.built_in import BUILT_IN

ROOT = Path(__file__).parent.parent
REFERENCE = json.loads((ROOT / "tests/reference.json").read_text())
REFERENCE_2 = json.loads((ROOT / "tests/reference-2.json").read_text())
REFERENCE_3 = json.loads((ROOT / "tests/reference-3.json").read_text())
QUANTITIES = ("energy", "semi_major", "semi_minor")
OVAL = REFERENCE["oval"][0]


def problem_of(case):
    material = petsccav.PowerLaw(case.get("p", 1.5), case.get("kappa", 2 / 3))
    boundary = petsccav.Stretch(*case["stretch"], case["boundary"])
    return petsccav.Problem(case["eps"], case["gamma"], boundary, material)


def stretch_of(l1, l2=None, l3=None):
    return petsccav.Stretch(l1, l2, l3=l3)


def problem_from_options(options):
    """As the command line would read them."""
    rest = dict(options)
    kind = BUILT_IN[rest.pop("material", "neo-hookean" if rest.get("dim") == 3 else "power-law")]
    material = kind(**{name: rest.pop(name) for name in kind.constant_names() if name in rest})
    boundary = stretch_of(*rest.pop("stretch")) if "stretch" in rest else None
    if "matrix" in rest:
        boundary = petsccav.Matrix(np.reshape(rest.pop("matrix"), (2, 2)))
    return petsccav.Problem(boundary=boundary, material=material, **rest)


def options_name(case):
    return "-".join(map(str, case["options"].values())).replace(" ", "")


def worst_of(result, expected):
    values = result if isinstance(result, dict) else vars(result)
    return max(abs(values[name] / value - 1) for name, value in expected.items())


def case_name(case):
    return f"{case['eps']:g}-{case['stretch']}-{case['boundary']}"


def quantities(result):
    if isinstance(result, petsccav.RadialSolution):
        return np.array([result.energy, result.cavity_radius, result.cavity_radius])
    values = result if isinstance(result, dict) else vars(result)
    return np.array([float(values[name]) for name in QUANTITIES])


def error(found, truth):
    return np.abs(quantities(found) / quantities(truth) - 1).max()


def bent(theta):
    """Boundary data without any symmetry, as in examples/boundary.csv."""
    return 2.2 * np.cos(theta) + 0.1 * np.cos(2 * theta), 2 * np.sin(theta) + 0.1 * np.cos(
        3 * theta
    )


def words_of(*lines):
    return " ".join(lines).split()


def command(*words, ranks=1):
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, *map(str, words)]


def python(*words, ranks=1, cwd=None, **environment):
    # An explicit environment leaves out what MPI has added for the test process.
    return subprocess.run(
        command(*words, ranks=ranks),
        env=os.environ | environment,
        cwd=cwd,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=120,
    )


def script(name, *words, **keywords):
    return python(ROOT / "scripts" / f"{name}.py", *words, **keywords)


def read_rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def descendants(process):
    listing = subprocess.run(["pgrep", "-P", str(process)], capture_output=True, text=True).stdout
    children = [int(child) for child in listing.split()]
    return children + [each for child in children for each in descendants(child)]


def kill_after(rows, output, name, words, how=signal.SIGKILL):
    """Runs a command on two ranks until its output has this many rows."""
    job = subprocess.Popen(
        command(ROOT / f"scripts/{name}.py", *words, ranks=2),
        env=dict(os.environ),
        cwd=output.parent,
        stdin=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    while job.poll() is None and not (output.exists() and len(read_rows(output)) >= rows):
        time.sleep(0.01)
    for process in descendants(job.pid):
        with contextlib.suppress(ProcessLookupError):
            os.kill(process, how)
    job.wait(60)
